//! An exploration under one order, with its budget and its observer.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::exploration::{Exploration, Explorer};
use super::throttle::Throttle;
use crate::dd::{Observer, Progress};
use crate::error::{Error, Result};
use crate::memory::Bytes;
use crate::options::Generator;
use crate::petri::Marking;
use crate::system::{EventSystem, Watchdog};

/// The work between two reports of a forest, roughly.
const WORK_PER_REPORT: u64 = 1 << 14;

/// Explores with all of the budget, and with nothing holding it back.
pub(super) fn alone(
    system: &dyn EventSystem,
    options: &Generator,
    order: &[usize],
) -> Result<Exploration> {
    let throttle = Throttle::new(u64::MAX, options.observer.clone());
    let options = options.clone().memory(options.budget());
    throttled(system, &options, order, options.budget(), &throttle)
}

/// Explores within a share of the budget. The result has all of it.
pub(super) fn throttled(
    system: &dyn EventSystem,
    options: &Generator,
    order: &[usize],
    share: Bytes,
    throttle: &Arc<Throttle>,
) -> Result<Exploration> {
    let encoding = system.encode(order, &options.clone().memory(share))?;
    let forest = encoding.levels().forest.clone();
    forest.set_memory_budget(share.for_tables())?;
    forest.set_observer(Some(throttle.clone()))?;
    let watchdog = Watchdog::new(system, options);
    let mut explorer = Explorer {
        system,
        watchdog,
        listener: &|standing| throttle.record(standing),
    };
    let result = explorer.run(
        encoding,
        &system.outline().initial_state(),
        options.elimination,
    );
    let doing = || {
        let nodes = forest.peak_nodes().unwrap_or(0);
        let digits = throttle.standing().magnitude / std::f64::consts::LN_10;
        let markings = format!("{}e{}", 10f64.powf(digits.fract()).floor(), digits as u64);
        let remark = explorer.watchdog.remark();
        format!(
            "generating the markings, at {nodes} nodes and at least {markings} markings{remark}"
        )
    };
    let exploration = result.map_err(|error| error.while_doing(doing))?;
    forest.set_memory_budget(options.budget().for_tables())?;
    forest.set_observer(options.observer.clone())?;
    Ok(exploration)
}

/// A short exploration from another marking, to see what an order is worth.
pub(super) struct Trial<'a> {
    pub system: &'a dyn EventSystem,
    pub options: &'a Generator,
    pub share: Bytes,
    pub throttle: &'a Throttle,
}

impl Trial<'_> {
    /// The work that it takes, unless it fails or takes more than `limit`.
    pub fn work(&self, order: &[usize], start: &Marking, limit: u64) -> Result<Option<u64>> {
        let Self {
            system,
            options,
            share,
            throttle,
        } = *self;
        let encoding = system.encode(order, options)?;
        let forest = encoding.levels().forest.clone();
        let reports = AtomicU64::new(0);
        forest.set_observer(Some(Arc::new(move |_: &Progress| {
            let work = reports.fetch_add(1, Ordering::Relaxed) * WORK_PER_REPORT;
            if work >= limit {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })))?;
        forest.set_memory_budget(share.for_tables())?;
        let mut explorer = Explorer {
            system,
            watchdog: Watchdog::new(system, options),
            listener: &|_| (),
        };
        let has_finished = explorer.run(encoding, start, options.elimination).is_ok();

        // The work is charged to the allowance afterwards, at half price.
        let work = forest.work()?;
        let progress = Progress::new(
            "trying variable orders",
            forest.peak_nodes()? as u64,
            "nodes",
        );
        for _ in 0..=work / WORK_PER_REPORT / 2 {
            if throttle.observe(&progress).is_break() {
                return Err(Error::Cancelled);
            }
        }
        Ok(has_finished.then_some(work))
    }
}
