//! Chooses the variable order by letting the candidates race.
//!
//! No metric tells reliably which order is best: the same order upside down can be a thousand times slower. So each
//! candidate explores in a forest and on a thread of its own, and is paused whenever it has used up its allowance.
//! Small nets finish under the first candidate before a second is started, and late in a race those that have found
//! the fewest markings drop out.
//!
//! Invariant: allowances count reports to the observer, not seconds, and the winner is the first candidate to finish
//! in the earliest round. So the winner depends neither on timing nor on the number of threads.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::thread::{self, ScopedJoinHandle};

use super::exploration::Exploration;
use super::pacer::{Pacer, Signal};
use crate::dd::{Observer, Progress};
use crate::order::{self, Orders};
use crate::petri::{Encoding, Marking, Net, PlaceId};
use crate::watchdog::Watchdog;
use crate::{Bytes, Elimination, Error, Generator, Result};

/// The first allowance, in reports of a few milliseconds, and the places and transitions that earn one more.
const FIRST_ALLOWANCE: u64 = 16;
const NODES_PER_REPORT: usize = 150;
const HEAD_START: u64 = 250;
/// The work between two reports, roughly.
const WORK_PER_REPORT: u64 = 1 << 14;
/// The runner that tunes its order by trials is the favourite, and gets this many allowances.
const TUNED_SHARE: u64 = 10;
/// From each of these allowances on, only so many candidates stay in the race.
const CUTS: [(u64, usize); 3] = [(1000, 6), (3000, 4), (8000, 2)];

struct Course<'a> {
    net: &'a Net,
    options: &'a Generator,
    bounds: Vec<Option<u32>>,
    budget: Bytes,
}

struct Runner<'scope> {
    is_tuned: bool,
    stop: Signal,
    /// Gives the result or, if it outgrew its share of the memory, its order.
    thread: ScopedJoinHandle<'scope, Result<ControlFlow<Exploration, Vec<PlaceId>>>>,
}

impl Course<'_> {
    fn explore(&self, order: &[PlaceId], budget: Bytes, pacer: &Arc<Pacer>) -> Result<Exploration> {
        let encoding = Encoding::new(self.net, order)?;
        let forest = encoding.forest().clone();
        forest.set_memory_budget(budget.for_tables())?;
        forest.set_observer(Some(pacer.clone()))?;
        let mut watchdog = Watchdog::new(self.net, self.options, &self.bounds);
        let found = |magnitude: f64, looks_unbounded| {
            let mut lane = pacer.lane();
            (lane.magnitude, lane.looks_unbounded) = (lane.magnitude.max(magnitude), looks_unbounded);
        };
        let exploration = Exploration::run(
            encoding,
            &self.net.initial_marking(),
            self.options.elimination,
            &self.bounds,
            &mut watchdog,
            &found,
        )
        .map_err(|error| {
            error.while_doing(|| {
                let (nodes, magnitude) = (forest.peak_nodes().unwrap_or(0), pacer.lane().magnitude);
                let markings = 10f64.powf((magnitude / std::f64::consts::LN_10).fract()).floor();
                let power = (magnitude / std::f64::consts::LN_10) as u64;
                format!(
                    "generating the markings, at {nodes} nodes and at least {markings}e{power} markings{}",
                    watchdog.remark()
                )
            })
        })?;
        forest.set_memory_budget(self.budget.for_tables())?;
        forest.set_observer(self.options.observer.clone())?;
        Ok(exploration)
    }

    /// The work of exploring from another marking, unless that fails or takes more than `limit`.
    fn trial(&self, order: &[PlaceId], start: &Marking, limit: u64, pacer: &Pacer) -> Result<Option<u64>> {
        let encoding = Encoding::new(self.net, order)?;
        let (forest, reports) = (encoding.forest().clone(), AtomicU64::new(0));
        let is_spent = move || reports.fetch_add(1, Ordering::Relaxed) * WORK_PER_REPORT >= limit;
        forest.set_observer(Some(Arc::new(move |_: &Progress| {
            if is_spent() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })))?;
        forest.set_memory_budget(self.share().for_tables())?;
        let mut watchdog = Watchdog::new(self.net, self.options, &self.bounds);
        let finished =
            Exploration::run(encoding, start, self.options.elimination, &self.bounds, &mut watchdog, &|_, _| ())
                .is_ok();
        let progress = Progress::new("trying variable orders", forest.peak_nodes()? as u64, "nodes");
        if (0..=forest.work()? / WORK_PER_REPORT / 2).any(|_| pacer.observe(&progress).is_break()) {
            return Err(Error::Cancelled);
        }
        Ok(Some(forest.work()?).filter(|_| finished))
    }

    fn share(&self) -> Bytes {
        Bytes(self.budget.0 / order::CANDIDATES as u64)
    }

    fn alone(&self, order: &[PlaceId]) -> Result<Exploration> {
        self.explore(order, self.budget, &Pacer::new(u64::MAX, self.options.observer.clone()))
    }

    /// Starts a runner, paused. Given several orders, it first looks for a better one by trials.
    fn start<'scope>(
        &'scope self,
        scope: &'scope thread::Scope<'scope, '_>,
        orders: Vec<Vec<PlaceId>>,
    ) -> Option<Runner<'scope>> {
        let (pacer, is_tuned) = (Pacer::new(0, self.options.observer.clone()), orders.len() > 1);
        let end = Signal(pacer.clone(), |lane| lane.has_ended = true);
        let run = move || {
            let end = end;
            if end.0.observe(&Progress::new("building diagrams", 0, "nodes")).is_break() {
                return Err(Error::Cancelled);
            }
            let order = match &orders[..] {
                [order] => order.clone(),
                _ => order::trials::improve(self.net, &orders, |order, start, limit| {
                    self.trial(order, start, limit, &end.0)
                })?,
            };
            match self.explore(&order, self.share(), &end.0) {
                Err(Error::OutOfMemory { .. }) => Ok(ControlFlow::Continue(order)),
                result => result.map(ControlFlow::Break),
            }
        };
        let thread = thread::Builder::new().stack_size(16 << 20).spawn_scoped(scope, run).ok()?;
        Some(Runner { is_tuned, stop: Signal(pacer, |lane| lane.is_stopped = true), thread })
    }

    /// Runs one round, a few runners at a time, and returns the first that has ended. Later ones may be left out.
    fn round(&self, runners: &[Runner<'_>], allowance: u64) -> Option<usize> {
        let pacers: Vec<(&Pacer, u64)> =
            runners.iter().map(|runner| (&*runner.stop.0, if runner.is_tuned { TUNED_SHARE } else { 1 })).collect();
        let (next, first) = (AtomicUsize::new(0), AtomicUsize::new(pacers.len()));
        let coach = || {
            loop {
                let runner = next.fetch_add(1, Ordering::SeqCst);
                if runner >= first.load(Ordering::SeqCst) {
                    return;
                }
                if pacers[runner].0.run_until(pacers[runner].1 * allowance) {
                    first.fetch_min(runner, Ordering::SeqCst);
                }
            }
        };
        let threads = self.options.threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
        thread::scope(|scope| {
            (1..threads.min(pacers.len())).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, coach)));
            coach();
        });
        Some(first.into_inner()).filter(|&first| first < pacers.len())
    }

    /// The result or, if every runner outgrew its share of the memory, the order of the one that came furthest.
    fn race<'scope>(
        &'scope self,
        scope: &'scope thread::Scope<'scope, '_>,
        mut orders: Orders<'_>,
    ) -> ControlFlow<Result<Exploration>, Vec<PlaceId>> {
        let mut allowance =
            FIRST_ALLOWANCE + ((self.net.places().len() + self.net.transitions().len()) / NODES_PER_REPORT) as u64;
        let (mut runners, head_start) = (Vec::new(), allowance + HEAD_START);
        let mut furthest: Option<(f64, Vec<PlaceId>)> = None;
        loop {
            // The first order and its reverse have a head start on the rest, which take time to work out.
            if orders.batches() < 2 || allowance >= head_start || runners.is_empty() {
                match orders.next_batch() {
                    Some(batch) => runners.extend(batch.into_iter().filter_map(|order| self.start(scope, vec![order]))),
                    None if runners.is_empty() => {
                        return ControlFlow::Continue(furthest.map_or_else(|| orders.first(), |(_, order)| order));
                    }
                    None => {}
                }
                if orders.batches() == 3 && order::trials::may_pay(self.net) {
                    runners.splice(..0, self.start(scope, orders.proposed()));
                }
            }
            while let Some(position) = self.round(&runners, allowance) {
                let Runner { stop, thread, is_tuned } = runners.remove(position);
                let promise = if is_tuned { f64::INFINITY } else { stop.0.lane().magnitude };
                match thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
                    Ok(ControlFlow::Continue(order)) if furthest.as_ref().is_none_or(|(best, _)| *best < promise) => {
                        furthest = Some((promise, order))
                    }
                    Ok(ControlFlow::Continue(_)) => {}
                    Ok(ControlFlow::Break(exploration)) => return ControlFlow::Break(Ok(exploration)),
                    Err(error) => return ControlFlow::Break(Err(error)),
                }
            }
            let kept = CUTS.iter().rfind(|&&(from, _)| allowance >= from).map_or(usize::MAX, |&(_, kept)| kept);
            // No order helps an unbounded net, so one runner is enough to find that out.
            if let Some(position) = runners.iter().position(|runner| runner.stop.0.lane().looks_unbounded) {
                runners = vec![runners.swap_remove(position)];
            }
            while runners.len() > kept {
                let magnitude = |position: &usize| runners[*position].stop.0.lane().magnitude;
                let last = (0..runners.len())
                    .rev()
                    .filter(|&position| !runners[position].is_tuned)
                    .min_by(|a, b| magnitude(a).total_cmp(&magnitude(b)));
                runners.remove(last.unwrap_or(0));
            }
            allowance += (allowance / 2).min(200);
        }
    }
}

pub(super) fn explore(net: &Net, options: &Generator) -> Result<Exploration> {
    let invariants = net.invariants();
    let course = Course { net, options, bounds: net.bounds(&invariants), budget: options.budget() };
    if let Some(order) = &options.order {
        return course.alone(order);
    }
    // Racing through the vanishing markings would cost the most where it is slowest, so the race folds them away.
    let unfolded = options.elimination == Elimination::After;
    let folding = options.clone().elimination(if unfolded { Elimination::Auto } else { options.elimination });
    let race = Course { options: &folding, bounds: course.bounds.clone(), ..course };
    match thread::scope(|scope| race.race(scope, Orders::new(net, &invariants))) {
        ControlFlow::Break(Ok(winner)) if unfolded && winner.folded.is_some() => course.alone(winner.encoding.order()),
        ControlFlow::Break(result) => result,
        ControlFlow::Continue(order) => course.alone(&order),
    }
}
