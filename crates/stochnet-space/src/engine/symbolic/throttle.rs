//! Pauses, resumes and stops a computation on another thread, at points that do not depend on
//! timing.

use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::exploration::Standing;
use crate::dd::{Observer, Progress};

/// Holds a computation back, as the observer of its forest. The computation waits in each report
/// that is beyond its allowance.
pub(super) struct Throttle {
    status: Mutex<Status>,
    changed: Condvar,
    observer: Option<Arc<dyn Observer>>,
}

#[derive(Default)]
struct Status {
    reports: u64,
    allowance: u64,
    standing: Standing,
    is_stopped: bool,
    has_ended: bool,
}

impl Throttle {
    pub fn new(allowance: u64, observer: Option<Arc<dyn Observer>>) -> Arc<Self> {
        let status = Mutex::new(Status {
            allowance,
            ..Status::default()
        });
        Arc::new(Self {
            status,
            changed: Condvar::new(),
            observer,
        })
    }

    pub fn standing(&self) -> Standing {
        self.status().standing
    }

    pub fn record(
        &self,
        Standing {
            magnitude,
            looks_unbounded,
        }: Standing,
    ) {
        let standing = &mut self.status().standing;
        standing.magnitude = standing.magnitude.max(magnitude);
        standing.looks_unbounded = looks_unbounded;
    }

    /// Lets the computation run until it has used up `allowance` in all. Returns whether it has
    /// ended.
    pub fn run_until(&self, allowance: u64) -> bool {
        let mut status = self.status();
        status.allowance = allowance;
        self.wait_while(status, |status| {
            !status.has_ended && status.reports <= status.allowance
        })
        .has_ended
    }

    fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tells the other side that the status has changed, and waits for as long as `blocked` holds.
    fn wait_while<'a>(
        &self,
        status: MutexGuard<'a, Status>,
        blocked: impl FnMut(&mut Status) -> bool,
    ) -> MutexGuard<'a, Status> {
        self.changed.notify_all();
        self.changed
            .wait_while(status, blocked)
            .unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Throttle {
    fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        let mut status = self.status();
        status.reports += 1;
        let is_stopped = self
            .wait_while(status, |status| {
                !status.is_stopped && status.reports > status.allowance
            })
            .is_stopped;
        match &self.observer {
            _ if is_stopped => ControlFlow::Break(()),
            Some(observer) => observer.observe(progress),
            None => ControlFlow::Continue(()),
        }
    }
}

/// Cancels the computation when it is dropped, so that it never waits for a side that has left.
pub(super) struct StopOnDrop(pub Arc<Throttle>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.status().is_stopped = true;
        self.0.changed.notify_all();
    }
}

/// Marks the computation as ended when it is dropped, so that nobody waits for one that has
/// panicked.
pub(super) struct EndOnDrop(pub Arc<Throttle>);

impl Drop for EndOnDrop {
    fn drop(&mut self) {
        self.0.status().has_ended = true;
        self.0.changed.notify_all();
    }
}
