//! Numbers and vectors that know how far they may be off.

use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use crate::dd::OffsetVector;
use crate::error::Result;
use crate::method::{Method, Report, Survey};
use crate::petri::property::formula::{Binary, Unary};
use crate::vector::Vector;

/// The relative error that rounding leaves in a solution without subtractions.
const ROUNDING: f64 = 4e-15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    /// Absolute. 0 if the value is taken as it is.
    pub error: f64,
}

impl Estimate {
    pub const ZERO: Self = Self::exact(0.0);

    pub const fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// A value with a relative error, and that of rounding.
    pub fn within(value: f64, error: f64) -> Self {
        Self {
            value,
            error: value.abs() * (error + ROUNDING),
        }
    }

    pub fn relative_error(self) -> f64 {
        if self.error == 0.0 {
            0.0
        } else {
            self.error / self.value.abs()
        }
    }

    fn ends(self) -> [f64; 2] {
        if self.error == 0.0 {
            return [self.value; 2];
        }
        [self.value - self.error, self.value + self.error]
    }

    pub fn may_equal(self, other: Self) -> bool {
        self.value == other.value || (self.value - other.value).abs() <= self.error + other.error
    }

    /// A value whose error is its distance from the furthest of some others.
    fn among(value: f64, others: impl IntoIterator<Item = f64>) -> Self {
        let distance = |other: f64| match (other - value).abs() {
            _ if other == value || value.is_nan() => 0.0,
            distance if distance.is_nan() => f64::INFINITY,
            distance => distance,
        };
        Self {
            value,
            error: others.into_iter().map(distance).fold(0.0, f64::max),
        }
    }

    pub fn unary(self, op: Unary) -> Self {
        Self::among(op.apply(self.value), self.ends().map(|end| op.apply(end)))
    }

    /// Two values that are too close to tell apart compare as equal, with an error of 1.
    pub fn binary(self, op: Binary, other: Self) -> Self {
        if op.is_comparison() && self.error + other.error > 0.0 && self.may_equal(other) {
            return Self {
                value: op.apply(0.0, 0.0),
                error: 1.0,
            };
        }
        let corners = self
            .ends()
            .map(|left| other.ends().map(|right| op.apply(left, right)));
        let mut result = Self::among(op.apply(self.value, other.value), corners.concat());
        if op == Binary::Divide && other.relative_error() >= 1.0 {
            result.error = f64::INFINITY;
        }
        // An error too small to move an operand still counts in what is left of a difference.
        if matches!(op, Binary::Add | Binary::Subtract) && result.value.is_finite() {
            result.error = result.error.max(self.error + other.error);
        }
        result
    }

    pub fn over(self, other: Self) -> Self {
        self.binary(Binary::Divide, other)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        impl $trait for Estimate {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.binary(Binary::$op, other)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply);

impl Neg for Estimate {
    type Output = Self;

    fn neg(self) -> Self {
        Self {
            value: 0.0 - self.value,
            ..self
        }
    }
}

/// A vector that is not negative, and the relative error of its worst state.
#[derive(Clone)]
pub(crate) struct Solved {
    pub vector: Arc<Vector>,
    pub error: f64,
    /// The sweeps that it took, if it came from sweeps alone.
    pub sweeps: Option<u64>,
}

impl Solved {
    /// The result of a method that was asked for a precision.
    pub fn new(vector: Vector, report: Report, precision: f64) -> Self {
        Self::shared(Arc::new(vector), report, precision)
    }

    pub fn shared(vector: Arc<Vector>, report: Report, precision: f64) -> Self {
        Self {
            vector,
            error: if report.error == 0.0 { 0.0 } else { precision },
            sweeps: (report.method == Method::GaussSeidel).then_some(report.iterations),
        }
    }

    /// The sum of a reward times the vector.
    pub fn weigh(&self, reward: &OffsetVector) -> Result<Estimate> {
        let sums = Survey::integrals(&[reward.clone(), reward.map(f64::abs)], &self.vector)?;
        Ok(Estimate {
            value: sums[0],
            ..Estimate::within(sums[1], self.error)
        })
    }
}
