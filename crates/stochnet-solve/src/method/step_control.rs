//! The length and the order of the next step through time.

use super::extrapolation::Scheme;

/// How much longer than an accepted step the next may be, by scheme. The first scheme sees an
/// oscillation through 500 radians, and the others through 50.
const GROWTH: [f64; 3] = [32.0, 4.0, 4.0];
/// After an error of less than this share of the tolerance, a cheaper scheme is tried.
const FAR_WITHIN: f64 = 0.02;
/// After a step has been shortened, so many are made before a longer one is tried.
const STEPS_HELD: u32 = 3;

/// So many last steps are made equal. A remainder of this share of a step is rounding.
const EQUAL_STEPS: f64 = 4.0;
const ROUNDING: f64 = 1e-12;
/// Halving a step of the highest order divides its error by up to this.
const GAIN_OF_HALVING: f64 = 1e5;

pub(super) struct StepControl {
    /// From the cheapest to the most accurate, and the one in use.
    schemes: [Scheme; 3],
    scheme: usize,
    /// The length from which the next step grows.
    trusted: f64,
    /// The steps that must still keep this length.
    held: u32,
    /// By scheme, the steps to wait before it is tried again, and how long the next wait will be.
    waits: [u32; 3],
    next_waits: [u32; 3],
}

impl StepControl {
    pub fn new(first_step: f64) -> Self {
        // Each has about the least error on the negative real axis for its number of steps. The
        // first serves while no mode relaxes at the pace of the steps. The last is within 2e-10 of
        // any decay, and its weights add up to 3,000 in size.
        let schemes = [
            Scheme::new(8, 7, 1, 5),
            Scheme::new(32, 13, 2, 21),
            Scheme::new(128, 18, 5, 74),
        ];
        Self {
            schemes,
            scheme: 1,
            trusted: first_step,
            held: 1,
            waits: [0; 3],
            next_waits: [1; 3],
        }
    }

    pub fn scheme(&self) -> &Scheme {
        &self.schemes[self.scheme]
    }

    /// The length of the next step, if so much time remains.
    pub fn length(&self, remaining: f64) -> f64 {
        let longest = if self.held > 0 {
            self.trusted
        } else {
            GROWTH[self.scheme] * self.trusted
        };
        // The last few steps are made equal, so that they share a matrix.
        let count = (remaining / longest * (1.0 - ROUNDING)).ceil();
        if count > EQUAL_STEPS {
            longest
        } else {
            remaining / count.max(1.0)
        }
    }

    /// `excess` is the error of the step over its tolerance.
    pub fn accept(&mut self, length: f64, excess: f64) {
        self.trusted = self.trusted.max(length);
        self.held = self.held.saturating_sub(1);
        let Some(cheaper) = self.scheme.checked_sub(1) else {
            return;
        };
        if self.waits[cheaper] > 0 {
            self.waits[cheaper] -= 1;
        } else if excess < FAR_WITHIN && self.held == 0 {
            self.scheme = cheaper;
        }
    }

    pub fn reject(&mut self, length: f64, excess: f64) {
        if self.scheme + 1 < self.schemes.len() {
            self.waits[self.scheme] = self.next_waits[self.scheme];
            self.next_waits[self.scheme] = self.next_waits[self.scheme].saturating_mul(2);
            self.scheme += 1;
        } else {
            self.trusted = length / if excess > GAIN_OF_HALVING { 4.0 } else { 2.0 };
            self.held = STEPS_HELD;
        }
    }
}
