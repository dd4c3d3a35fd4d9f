//! The update of all the panels of a segment, by several threads on one vector.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::Far;
use super::panel::{self, Scratch};
use super::shared::Shared;
use crate::BlockMatrix;
use crate::blocks::{Panel, Segment};
use crate::goal::{Change, Gauge};

/// Below this many states for each, threads cost more than they save.
const STATES_PER_THREAD: usize = 1 << 14;
const SPINS_BEFORE_YIELDING: u32 = 1 << 10;

/// How a sweep gets a state's new value from its inflow and its exit rate.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Update {
    /// Moves it the share `relaxation` of the way to their quotient, with the newest values in the inflow.
    GaussSeidel { relaxation: f64 },
    /// Their quotient, with the newest values of other blocks and the old ones of its own.
    PseudoGaussSeidel,
    /// As `GaussSeidel`, with the old values throughout.
    Jacobi { relaxation: f64 },
    /// One step of the chain uniformised at this rate.
    Uniformised { rate: f64 },
}

impl Update {
    pub fn is_in_place(self) -> bool {
        matches!(self, Self::GaussSeidel { .. } | Self::PseudoGaussSeidel)
    }
}

/// What is in memory while a segment is updated.
pub(crate) struct Window<'a> {
    /// The state at which `values` and `output` start.
    pub start: usize,
    pub values: &'a mut [f64],
    /// For an update that cannot work in place.
    pub output: Option<&'a mut [f64]>,
    pub far: Far<'a>,
}

/// The working memory of each thread.
#[derive(Default)]
pub(crate) struct Crew(Vec<Worker>);

#[derive(Default)]
struct Worker {
    scratch: Scratch,
    old: Vec<f64>,
    /// By panel.
    changes: Vec<(usize, Change)>,
}

impl Crew {
    /// Updates each state of a segment once, and returns the change if there is a gauge to measure it.
    pub fn update(
        &mut self,
        matrix: &BlockMatrix,
        segment: &Segment,
        window: Window<'_>,
        (update, gauge): (Update, Option<&Gauge<'_>>),
    ) -> Change {
        let is_in_place = window.output.is_none();
        let panels = if is_in_place { &segment.panels } else { &segment.unordered };
        let useful = panels.len().min(segment.states.len() / STATES_PER_THREAD);
        let threads = rayon::current_num_threads().min(useful).max(1);
        self.0.resize_with(self.0.len().max(threads), Worker::default);
        let x = Shared::new(window.start, window.values);
        let y = window.output.map_or(x, |output| Shared::new(window.start, output));
        let far = window.far;

        let next = AtomicUsize::new(0);
        let done: Vec<AtomicBool> = panels.iter().map(|_| AtomicBool::new(false)).collect();
        // Panels are claimed in order, so the first unfinished one is always being worked on and never waits.
        let work = |worker: &mut Worker| {
            let mut finished = 0;
            loop {
                let claimed = next.fetch_add(1, Ordering::Relaxed);
                let Some(panel) = panels.get(claimed) else { return };
                while finished < panel.after as usize {
                    wait_for(&done[finished]);
                    finished += 1;
                }
                // SAFETY: every panel that shares an entry with this one either is among those just waited for, or
                // waits for this one. With two vectors, nothing that is read is written, and no block is in two panels.
                unsafe {
                    worker.old.clear();
                    let measured = || blocks(matrix, panel).filter(|_| gauge.is_some());
                    measured().for_each(|states| worker.old.extend_from_slice(x.read(states)));
                    panel::sweep(matrix, panel, [x, y], far, update, &mut worker.scratch);
                    let mut old = &worker.old[..];
                    let changes = measured().filter_map(|states| {
                        Some(gauge?.change(states.start, old.split_off(..states.len())?, y.read(states)))
                    });
                    worker.changes.extend(changes.reduce(Change::and).map(|change| (claimed, change)));
                }
                done[claimed].store(true, Ordering::Release);
            }
        };
        rayon::in_place_scope(|scope| {
            let mut workers = self.0.iter_mut().take(threads);
            let own = workers.next();
            workers.for_each(|worker| scope.spawn(|_| work(worker)));
            own.into_iter().for_each(work);
        });
        let mut changes: Vec<_> = self.0.iter_mut().flat_map(|worker| worker.changes.drain(..)).collect();
        changes.sort_unstable_by_key(|&(panel, _)| panel);
        changes.into_iter().fold(Change::default(), |sum, (_, change)| sum.and(change))
    }
}

fn blocks(matrix: &BlockMatrix, panel: &Panel) -> impl Iterator<Item = Range<usize>> {
    panel.blocks().iter().map(|&block| matrix.blocks[block as usize].states())
}

fn wait_for(flag: &AtomicBool) {
    let mut spins = 0;
    while !flag.load(Ordering::Acquire) {
        if spins < SPINS_BEFORE_YIELDING {
            spins += 1;
            std::hint::spin_loop();
        } else {
            std::thread::yield_now();
        }
    }
}
