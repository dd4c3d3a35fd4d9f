//! Numbers that are not negative, with a range far beyond that of `f64`. A queue of 2,000 places at half load already
//! has probabilities that differ by more.

use std::ops::{Add, Div, Mul};

/// What the direct method computes with.
pub(super) trait Number:
    Copy + From<f64> + Into<Wide> + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Whether a product of two such numbers could leave the range.
    fn is_extreme(self) -> bool;
}

impl Number for f64 {
    fn is_extreme(self) -> bool {
        self != 0.0 && !(1e-140..1e140).contains(&self)
    }
}

impl Number for Wide {
    fn is_extreme(self) -> bool {
        false
    }
}

/// 2^400, so that scaling by it is exact.
const BASE: f64 = f64::from_bits((1023 + 400) << 52);

/// `digits × BASE^power`, with `1 <= digits < BASE` unless the number is 0.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Wide {
    power: i64,
    digits: f64,
}

impl Wide {
    pub const ZERO: Self = Self { power: i64::MIN / 4, digits: 0.0 };

    fn new(mut digits: f64, mut power: i64) -> Self {
        if digits == 0.0 {
            return Self::ZERO;
        }
        while digits >= BASE && digits.is_finite() {
            (digits, power) = (digits / BASE, power + 1);
        }
        while digits < 1.0 {
            (digits, power) = (digits * BASE, power - 1);
        }
        Self { power, digits }
    }

    pub fn to_f64(self) -> f64 {
        let factor = if self.power < 0 { BASE.recip() } else { BASE };
        (0..self.power.abs().min(5)).fold(self.digits, |value, _| value * factor)
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (large, small) = if self.power >= other.power { (self, other) } else { (other, self) };
        match large.power - small.power {
            0 => Self::new(large.digits + small.digits, large.power),
            1 => Self::new(large.digits + small.digits / BASE, large.power),
            _ => large,
        }
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.digits * other.digits, self.power + other.power)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::new(self.digits / other.digits, self.power - other.power)
    }
}
