//! Pauses, resumes and stops a computation on another thread, at points that do not depend on timing.

use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use crate::dd::{Observer, Progress};

#[derive(Default)]
pub(super) struct Lane {
    pub reports: u64,
    allowance: u64,
    /// The logarithm of the markings found.
    pub magnitude: f64,
    pub looks_unbounded: bool,
    pub is_stopped: bool,
    pub has_ended: bool,
}

/// Holds a candidate back, by way of its forest's observer.
pub(super) struct Pacer {
    lane: Mutex<Lane>,
    changed: Condvar,
    observer: Option<Arc<dyn Observer>>,
}

impl Pacer {
    pub fn new(allowance: u64, observer: Option<Arc<dyn Observer>>) -> Arc<Self> {
        Arc::new(Self { lane: Mutex::new(Lane { allowance, ..Lane::default() }), changed: Condvar::new(), observer })
    }

    pub fn lane(&self) -> MutexGuard<'_, Lane> {
        self.lane.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the lane, and waits for as long as `blocked` holds.
    fn update(&self, change: impl FnOnce(&mut Lane), blocked: impl FnMut(&mut Lane) -> bool) -> MutexGuard<'_, Lane> {
        let mut lane = self.lane();
        change(&mut lane);
        self.changed.notify_all();
        self.changed.wait_while(lane, blocked).unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets the candidate run until it has used up `allowance` in all. Returns whether it has ended.
    pub fn run_until(&self, allowance: u64) -> bool {
        self.update(|lane| lane.allowance = allowance, |lane| !lane.has_ended && lane.reports <= lane.allowance)
            .has_ended
    }
}

impl Observer for Pacer {
    fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        if self.update(|lane| lane.reports += 1, |lane| !lane.is_stopped && lane.reports > lane.allowance).is_stopped {
            return ControlFlow::Break(());
        }
        self.observer.as_ref().map_or(ControlFlow::Continue(()), |observer| observer.observe(progress))
    }
}

/// Sets a flag of a lane when it is dropped, so that neither side waits for one that has panicked or left.
pub(super) struct Signal(pub Arc<Pacer>, pub fn(&mut Lane));

impl Drop for Signal {
    fn drop(&mut self) {
        drop(self.0.update(self.1, |_| false));
    }
}
