//! One sweep over all panels, by several threads on one vector.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::panel::{self, Scratch};
use crate::BlockMatrix;

/// Below this many states for each, threads cost more than they save.
const STATES_PER_THREAD: usize = 1 << 14;
const SPINS_BEFORE_YIELDING: u32 = 1 << 10;

/// A vector that threads read and write at once, each where the schedule allows it.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a> {
    values: *mut f64,
    len: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: the only access is through `read` and `write`, whose callers rule out races.
unsafe impl Send for Shared<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Shared<'_> {}

impl<'a> Shared<'a> {
    fn new(values: &'a mut [f64]) -> Self {
        Self { values: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    /// Asks the processor to start loading the first of these states. It finds the rest by itself.
    #[inline(always)]
    pub fn prefetch(self, states: Range<usize>) {
        #[cfg(target_arch = "x86_64")]
        for state in states.step_by(8).take(256) {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            // SAFETY: a prefetch accesses nothing, and every x86-64 processor has it.
            unsafe { _mm_prefetch::<_MM_HINT_T1>(self.values.wrapping_add(state).cast()) };
        }
    }

    /// # Safety
    /// Nobody may write to these states while the result lives.
    #[inline]
    pub unsafe fn read(self, states: Range<usize>) -> &'a [f64] {
        assert!(states.start <= states.end && states.end <= self.len);
        // SAFETY: the range is in bounds, and the caller rules out writes.
        unsafe { std::slice::from_raw_parts(self.values.add(states.start), states.len()) }
    }

    /// # Safety
    /// Nobody else may read or write these states while the result lives.
    #[inline]
    pub unsafe fn write(self, states: Range<usize>) -> &'a mut [f64] {
        assert!(states.start <= states.end && states.end <= self.len);
        // SAFETY: the range is in bounds, and the caller has it alone.
        unsafe { std::slice::from_raw_parts_mut(self.values.add(states.start), states.len()) }
    }
}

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

/// Sweeps a matrix, and keeps each thread's working memory from one sweep to the next.
pub(crate) struct Sweeper<'a> {
    matrix: &'a BlockMatrix,
    scratch: Vec<Scratch>,
    /// The second vector, for the updates that cannot work in place.
    spare: Vec<f64>,
}

impl<'a> Sweeper<'a> {
    pub fn new(matrix: &'a BlockMatrix) -> Self {
        let useful = matrix.panels.len().min(matrix.states() / STATES_PER_THREAD);
        Self {
            matrix,
            spare: Vec::new(),
            scratch: (0..rayon::current_num_threads().min(useful).max(1)).map(|_| Scratch::default()).collect(),
        }
    }

    /// Updates every state once.
    pub fn sweep(&mut self, x: &mut Vec<f64>, update: Update) {
        if matches!(update, Update::GaussSeidel { .. } | Update::PseudoGaussSeidel) {
            return self.sweep_in_place(x, update);
        }
        let mut spare =
            if self.spare.len() == x.len() { std::mem::take(&mut self.spare) } else { super::zeros(x.len()) };
        self.run([Shared::new(x), Shared::new(&mut spare)], update);
        self.spare = std::mem::replace(x, spare);
    }

    pub fn sweep_in_place(&mut self, x: &mut [f64], update: Update) {
        self.run([Shared::new(x); 2], update);
    }

    /// Reads the first vector and writes the second, which may be the same.
    fn run(&mut self, vectors: [Shared<'_>; 2], update: Update) {
        let (matrix, is_in_place) = (self.matrix, vectors[0].values == vectors[1].values);
        let next = AtomicUsize::new(0);
        let done: Vec<AtomicBool> = matrix.panels.iter().map(|_| AtomicBool::new(false)).collect();
        // Panels are claimed in order, so the first unfinished one is always being worked on and never waits.
        let work = |scratch: &mut Scratch| {
            let mut finished = 0;
            loop {
                let claimed = next.fetch_add(1, Ordering::Relaxed);
                let Some(panel) = matrix.panels.get(claimed) else { return };
                while is_in_place && finished < panel.after as usize {
                    wait_for(&done[finished]);
                    finished += 1;
                }
                // SAFETY: every panel that shares an entry with this one either is among those just waited for, or
                // waits for this one. With two vectors, nothing that is read is written, and no block is in two panels.
                unsafe { panel::sweep(matrix, panel, vectors, update, scratch) };
                done[claimed].store(true, Ordering::Release);
            }
        };
        rayon::in_place_scope(|scope| {
            let mut scratch = self.scratch.iter_mut();
            let own = scratch.next();
            scratch.for_each(|scratch| scope.spawn(|_| work(scratch)));
            own.into_iter().for_each(work);
        });
    }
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
