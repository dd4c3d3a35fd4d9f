//! The stopping rule: how far an iteration still is from its limit, judged by its steps.
//!
//! A mode of the error that relaxes in τ iterations leaves τ times its step still to go. So the
//! rule needs the τ of the slowest mode, the *gain*, although slow modes make the smallest steps.
//! It takes the largest of three estimates.
//!
//! 1. What the acceleration has seen.
//! 2. How fast the step of the worst state has shrunk of late.
//! 3. What that step allows at all. The methods see to it that no mode starts with a relative
//!    amplitude below some `excitation` A. At the age t, such a mode still moves some state by the
//!    share δ ≥ A·e^(−t/τ)/τ of its value. Unless τ is beyond t / δt, which the methods rule out as
//!    well, it follows that τ ≤ t / ln(A / δt).

/// The estimate must be this much better than the precision.
const MARGIN: f64 = 4.0;
/// Relative steps up to this may be rounding noise, and show no rate.
pub(super) const NOISE: f64 = 1e-13;
/// No step is known better than this.
const ROUNDING: f64 = f64::EPSILON / 4.0;
/// Nothing is vouched for until the slowest mode has had so many times its τ.
const LEAST_RELAXATION: f64 = 5.0;
/// Acceleration can take a mode down faster than e^(−t/τ), by extrapolating to its limit. So there
/// the logarithm counts for no more than this.
const MOST_RELAXATION_IF_ACCELERATED: f64 = 3.0;
/// The recent rate is taken over the last part of the run, from this share of its age on.
const RECENT: f64 = 0.6;

/// Fewer observations show no rate.
const FEWEST_OBSERVATIONS: usize = 5;
/// The logarithm seldom grows by more than this from one observation to the next.
const MOST_RELAXATION_PER_ROUND: f64 = 2.0;

#[derive(Clone, Copy)]
struct Observation {
    iterations: f64,
    age: f64,
    worst_step: f64,
}

pub(super) struct StoppingRule {
    precision: f64,
    seen_gain: f64,
    most_relaxation: f64,
    history: Vec<Observation>,
}

impl StoppingRule {
    pub fn new(precision: f64) -> Self {
        Self {
            precision,
            seen_gain: 1.0,
            most_relaxation: f64::INFINITY,
            history: Vec::new(),
        }
    }

    /// The rule for an iteration whose steps are combined.
    pub fn accelerated(precision: f64) -> Self {
        Self {
            most_relaxation: MOST_RELAXATION_IF_ACCELERATED,
            ..Self::new(precision)
        }
    }

    /// Takes in the largest relative change of any state in one iteration. The `age` is the number
    /// of plain iterations that would have brought a slow mode as far as these `iterations` have.
    pub fn observe(&mut self, iterations: f64, age: f64, worst_step: f64) {
        self.history.push(Observation {
            iterations,
            age: age.max(1.0),
            worst_step,
        });
    }

    /// Takes in a ratio of error to step that the acceleration has seen.
    pub fn observe_gain(&mut self, gain: f64) {
        self.seen_gain = self.seen_gain.max(gain);
    }

    pub fn seen_gain(&self) -> f64 {
        self.seen_gain
    }

    /// The latest observation, and the last one before the recent part of the run.
    fn recent(&self) -> Option<(Observation, Observation)> {
        let latest = *self.history.last()?;
        let earlier = self
            .history
            .iter()
            .rfind(|earlier| earlier.iterations <= RECENT * latest.iterations);
        // A resumed run has no early history.
        let oldest = self
            .history
            .first()
            .filter(|_| self.history.len() >= FEWEST_OBSERVATIONS);
        Some((*earlier.or(oldest)?, latest))
    }

    /// The remaining error for each unit of the latest step. Infinite as long as a slow mode could
    /// be hidden.
    pub fn gain(&self, excitation: f64) -> f64 {
        let Some(latest) = self.history.last() else {
            return f64::INFINITY;
        };
        let relaxation = (excitation / (latest.worst_step.max(ROUNDING) * latest.age)).ln();
        if relaxation.is_nan() || relaxation < LEAST_RELAXATION {
            return f64::INFINITY;
        }
        let recent_gain = match self.recent() {
            _ if latest.worst_step <= NOISE => 0.0,
            Some((earlier, _)) => {
                (latest.age - earlier.age).max(1.0)
                    / (earlier.worst_step / latest.worst_step).ln().max(0.0)
            }
            None => f64::INFINITY,
        };
        self.seen_gain
            .max(recent_gain)
            .max(latest.age / relaxation.min(self.most_relaxation))
    }

    /// The estimated relative error of something that the latest iteration has moved by the share
    /// `step`.
    pub fn error(&self, step: f64, excitation: f64) -> f64 {
        (step + ROUNDING) * self.gain(excitation)
    }

    pub fn accepts(&self, error: f64) -> bool {
        MARGIN * error <= self.precision
    }

    /// Whether the next iteration could be accepted, if it made this step.
    pub fn may_accept(&self, step: f64, excitation: f64) -> bool {
        let Some(latest) = self.history.last() else {
            return false;
        };
        let is_near = excitation
            > latest.worst_step * latest.age * (LEAST_RELAXATION - MOST_RELAXATION_PER_ROUND).exp();
        latest.worst_step <= NOISE || (is_near && self.accepts(step * self.seen_gain))
    }

    /// A guess at the iterations that are still needed, if the recent rate goes on.
    pub fn remaining(&self) -> f64 {
        let Some((earlier, latest)) = self.recent() else {
            return 0.0;
        };
        let rate = (earlier.worst_step / latest.worst_step).ln().max(0.0)
            / (latest.iterations - earlier.iterations);
        if rate > 0.0 {
            (latest.worst_step / self.precision).ln().max(1.0) / rate
        } else {
            f64::INFINITY
        }
    }

    /// Whether the step has not halved for `patience` iterations and three quarters of the run.
    pub fn has_stalled(&self, patience: f64) -> bool {
        let (Some(first), Some(latest)) = (self.history.first(), self.history.last()) else {
            return false;
        };
        let mut best = *first;
        for &observation in &self.history {
            // The step of a well that is still filling shrinks like 1 / age, which is no progress.
            if observation.worst_step * observation.age < best.worst_step * best.age / 2.0 {
                best = observation;
            }
        }
        latest.iterations > patience + 4.0 * best.iterations
    }

    /// The share of the way that seems done.
    pub fn fraction(&self) -> f64 {
        self.history.last().map_or(0.0, |latest| {
            (latest.worst_step * latest.age).min(1.0).ln() / self.precision.ln()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Iterates modes of these amplitudes and relaxation times, and returns the true error when the
    /// rule stops.
    fn error_at_stop(modes: &[(f64, f64)], precision: f64) -> Option<f64> {
        let mut rule = StoppingRule::new(precision);
        for age in (4..20_000).step_by(4).map(f64::from) {
            let left = |&(amplitude, time): &(f64, f64)| amplitude * (-age / time).exp();
            // A mode fills a state from nothing, so the step is relative to what has arrived.
            let step = |mode: &(f64, f64)| {
                left(mode) / mode.1 / (1.0 - mode.0 - mode.0 * (-age / mode.1).exp_m1())
            };
            let worst = modes.iter().map(step).fold(0.0, f64::max);
            rule.observe(age, age, worst);
            if rule.accepts(rule.error(worst, 1.0)) {
                return Some(modes.iter().map(left).fold(0.0, f64::max));
            }
        }
        None
    }

    #[test]
    fn whatever_the_modes_the_rule_stops_within_the_precision_or_not_at_all() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut stopped = 0;
        for _ in 0..1000 {
            let modes = Vec::from_iter(
                (0..rng.usize(1..4)).map(|_| (1.0, 10f64.powf(20.0 * rng.f64().powi(5)))),
            );
            let precision = 10f64.powf(-3.0 - 7.0 * rng.f64());
            match error_at_stop(&modes, precision) {
                Some(error) => assert!(error <= precision, "{modes:?} {precision:e} {error:e}"),
                None => {
                    assert!(modes.iter().any(|mode| mode.1 > 500.0), "{modes:?}");
                    continue;
                }
            }
            stopped += 1;
        }
        assert!(stopped > 300, "{stopped}");
    }

    #[test]
    fn a_well_that_keeps_filling_is_no_progress() {
        let mut rule = StoppingRule::new(1e-3);
        for age in (1..2000).map(f64::from) {
            rule.observe(age, age, 1.0 / age);
        }
        assert!(rule.has_stalled(1000.0) && rule.gain(1.0).is_infinite());
    }
}
