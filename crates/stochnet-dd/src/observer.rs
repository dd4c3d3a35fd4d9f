//! Progress and cancellation.

use std::ops::ControlFlow;

/// Hears how a long computation is going, and can cancel it. Any matching closure is an observer.
pub trait Observer: Send + Sync {
    /// Called many times a second. `Break` makes the computation return a cancellation error.
    fn observe(&self, progress: &Progress) -> ControlFlow<()>;

    /// Called with a sentence for people, on a decision that they may want to know of.
    fn note(&self, _message: &str) {}
}

impl<F: Fn(&Progress) -> ControlFlow<()> + Send + Sync> Observer for F {
    fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}

/// A report to an [`Observer`].
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    stage: &'static str,
    count: u64,
    unit: &'static str,
    fraction: Option<f64>,
}

impl Progress {
    /// A report that `stage` has come to `count` of `unit`.
    pub fn new(stage: &'static str, count: u64, unit: &'static str) -> Self {
        Self {
            stage,
            count,
            unit,
            fraction: None,
        }
    }

    /// Adds an estimate of the share of the stage that is done.
    #[must_use]
    pub fn with_fraction(self, fraction: f64) -> Self {
        Self {
            fraction: (!fraction.is_nan()).then(|| fraction.clamp(0.0, 1.0)),
            ..self
        }
    }

    /// What is being done, in words for people.
    pub fn stage(&self) -> &'static str {
        self.stage
    }

    /// How far the stage has come, in [`unit`](Self::unit)s.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// What is counted, in words for people: "nodes" or "sweeps", say.
    pub fn unit(&self) -> &'static str {
        self.unit
    }

    /// The share of the stage that is done, from 0 to 1, where that can be estimated.
    pub fn fraction(&self) -> Option<f64> {
        self.fraction
    }
}
