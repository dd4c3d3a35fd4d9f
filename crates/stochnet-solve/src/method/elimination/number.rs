//! The numbers that elimination computes with. None is negative. A queue of 2,000 places at half
//! load already has probabilities that differ by more than the range of `f64`.

use std::iter::Sum;
use std::ops::{Add, Div, Mul};

use crate::kernel::{self, Product};

/// Two to a power between −1022 and 1023.
pub(crate) const fn power_of_two(exponent: i64) -> f64 {
    // The bits of a double: a biased exponent above 52 bits of fraction.
    const BIAS: i64 = 1023;
    f64::from_bits(((BIAS + exponent) as u64) << (f64::MANTISSA_DIGITS - 1))
}

/// A power of two, so that scaling by it is exact.
const BASE: f64 = power_of_two(400);

/// A number of any size: `digits × BASE^power`, with `1 <= digits < BASE` unless the number is 0.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Wide {
    power: i64,
    digits: f64,
}

impl Wide {
    pub const ZERO: Self = Self {
        power: i64::MIN / 4,
        digits: 0.0,
    };
    pub const ONE: Self = Self {
        power: 0,
        digits: 1.0,
    };
    /// An operation on wide numbers takes as long as this many on doubles.
    pub const COST: f64 = 30.0;

    #[inline]
    fn new(mut digits: f64, mut power: i64) -> Self {
        if digits <= 0.0 {
            return Self::ZERO;
        }
        while digits >= BASE && digits.is_finite() {
            digits *= BASE.recip();
            power += 1;
        }
        while digits < 1.0 {
            digits *= BASE;
            power -= 1;
        }
        Self { power, digits }
    }

    pub fn to_f64(self) -> f64 {
        // So many factors take any digits out of the range of a double.
        const MOST_FACTORS: i64 = 5;
        let factor = if self.power < 0 { BASE.recip() } else { BASE };
        let mut value = self.digits;
        for _ in 0..self.power.abs().min(MOST_FACTORS) {
            value *= factor;
        }
        value
    }

    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    /// The number times 2^(400 × `power`).
    pub(super) fn shifted(self, power: i64) -> Self {
        Self::new(self.digits, self.power + power)
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (large, small) = if self.power >= other.power {
            (self, other)
        } else {
            (other, self)
        };
        match large.power - small.power {
            0 => Self::new(large.digits + small.digits, large.power),
            1 => Self::new(large.digits + small.digits * BASE.recip(), large.power),
            _ => large,
        }
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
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

impl Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

/// A probability in a front.
pub(crate) trait Entry: Copy + PartialEq + Send + Sync + Add<Output = Self> {
    const NOTHING: Self;
    /// Whether a product can be lost to underflow.
    const MAY_UNDERFLOW: bool;

    fn from_wide(value: Wide) -> Self;
    fn to_wide(self) -> Wide;
    /// Divides by their sum, which it returns. `None` if that is too small to divide by.
    fn normalise(row: &mut [Self]) -> Option<Self>;
    fn add_multiple(sums: &mut [Self], factor: Self, values: &[Self]);
    /// Each of `rows` holds factors from the column `left` on, one for each of `pivot_rows`. Adds
    /// those multiples of the pivot rows to it, in the columns after the factors. All rows are
    /// `stride` long.
    fn add_product(rows: &mut [Self], pivot_rows: &[Self], stride: usize, left: usize);
}

impl Entry for Wide {
    const NOTHING: Self = Self::ZERO;
    const MAY_UNDERFLOW: bool = false;

    fn from_wide(value: Wide) -> Self {
        value
    }

    fn to_wide(self) -> Wide {
        self
    }

    fn normalise(row: &mut [Self]) -> Option<Self> {
        let sum: Self = row.iter().copied().sum();
        if sum == Self::ZERO {
            return None;
        }
        for value in row.iter_mut() {
            *value = *value / sum;
        }
        Some(sum)
    }

    fn add_multiple(sums: &mut [Self], factor: Self, values: &[Self]) {
        for (sum, &value) in sums.iter_mut().zip(values) {
            *sum = *sum + factor * value;
        }
    }

    fn add_product(rows: &mut [Self], pivot_rows: &[Self], stride: usize, left: usize) {
        use rayon::prelude::*;
        let target = left + pivot_rows.len() / stride;
        rows.par_chunks_mut(stride).for_each(|row| {
            let (factors, sums) = row.split_at_mut(target);
            for (&factor, values) in factors[left..].iter().zip(pivot_rows.chunks(stride)) {
                if factor != Self::ZERO {
                    Self::add_multiple(sums, factor, &values[target..]);
                }
            }
        });
    }
}

/// What stands for 1 in an `f64` entry. A product of two entries still fits, and the range reaches
/// down to 1e-458.
pub(super) const UNIT: f64 = power_of_two(500);

impl Entry for f64 {
    const NOTHING: Self = 0.0;
    const MAY_UNDERFLOW: bool = true;

    fn from_wide(value: Wide) -> Self {
        (value * Wide::from(UNIT)).to_f64()
    }

    #[inline]
    fn to_wide(self) -> Wide {
        // The factor is 2^(300 − 800), the reciprocal of `UNIT`.
        Wide::from(self)
            * Wide {
                power: -2,
                digits: power_of_two(300),
            }
    }

    fn normalise(row: &mut [Self]) -> Option<Self> {
        let sum: f64 = row.iter().sum();
        if sum.is_nan() || sum < UNIT.recip() {
            return None;
        }
        let factor = UNIT / sum;
        for value in row.iter_mut() {
            *value *= factor;
        }
        Some(sum)
    }

    #[inline]
    fn add_multiple(sums: &mut [Self], factor: Self, values: &[Self]) {
        kernel::add_multiple(sums, factor, values, UNIT.recip());
    }

    fn add_product(rows: &mut [Self], pivot_rows: &[Self], stride: usize, left: usize) {
        let target = left + pivot_rows.len() / stride;
        let right = Product::with(
            pivot_rows.chunks(stride).map(|row| &row[target..]),
            stride - target,
        );
        right.add_to(rows, stride, left, target, UNIT.recip());
    }
}

/// A flow in a substitution through fronts with entries of the type `E`.
pub(super) trait Flow<E>:
    Copy + PartialEq + From<f64> + Add<Output = Self> + Mul<Output = Self>
{
    fn add_shares(sums: &mut [Self], flow: Self, shares: &[E]);
    fn over(self, share: E) -> Self;
}

impl<E: Entry> Flow<E> for Wide {
    fn add_shares(sums: &mut [Self], flow: Self, shares: &[E]) {
        if flow != Self::ZERO {
            for (sum, share) in sums.iter_mut().zip(shares) {
                *sum = *sum + flow * share.to_wide();
            }
        }
    }

    fn over(self, share: E) -> Self {
        self / share.to_wide()
    }
}

impl Flow<f64> for f64 {
    #[inline]
    fn add_shares(sums: &mut [Self], flow: Self, shares: &[f64]) {
        <f64 as Entry>::add_multiple(sums, flow, shares);
    }

    fn over(self, share: f64) -> Self {
        self * (UNIT / share)
    }
}
