//! The unit of time. It cannot matter, so the rates are scaled to where neither their sums overflow
//! nor their products with small probabilities underflow. The factor is a power of two, which
//! changes no digit.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::space::{Rates, SparseMatrix};

/// The largest rate is left as it is between the reciprocal of this and this.
const MODERATE: f64 = (1u64 << 40) as f64;
/// Rates that lie further apart than this leave the flows of an iteration no range.
const WIDEST_SPREAD: f64 = 1e200;

#[derive(Clone)]
pub(crate) struct ScaledRates {
    pub rates: Rates,
    /// A true rate is this times a scaled one, and a scaled time is this times a true one.
    pub unit: f64,
    /// The largest rate over the smallest.
    pub spread: f64,
    /// The largest scaled rate.
    pub largest: f64,
}

impl ScaledRates {
    pub fn new(rates: &Rates) -> Result<Self> {
        let magnitudes = match rates {
            Rates::Diagram(matrix, _) => matrix.magnitudes(),
            Rates::Sparse(matrix) => {
                let rates = || matrix.iter().map(|(.., rate)| rate);
                rates().reduce(f64::min).zip(rates().reduce(f64::max))
            }
            _ => None,
        };
        let (smallest, largest) = magnitudes.unwrap_or((1.0, 1.0));
        if !largest.is_finite() {
            return Err(Error::OutOfRange);
        }
        let spread = largest / smallest;
        // Elimination takes rates of any spread as they are.
        if (MODERATE.recip()..MODERATE).contains(&largest) || spread > WIDEST_SPREAD {
            return Ok(Self {
                rates: rates.clone(),
                unit: 1.0,
                spread,
                largest,
            });
        }
        // Two steps, since the reciprocal of the smallest double is none.
        let half = 2f64.powi(largest.log2() as i32 / 2).recip();
        let rates = match rates {
            Rates::Diagram(matrix, index) => {
                Rates::Diagram(Arc::new(matrix.scaled(half).scaled(half)), index.clone())
            }
            Rates::Sparse(matrix) => {
                Rates::Sparse(Arc::new(SparseMatrix::from_entries(matrix.size(), |add| {
                    for (from, to, rate) in matrix.iter() {
                        add(from, to, rate * half * half);
                    }
                })))
            }
            other => other.clone(),
        };
        Ok(Self {
            rates,
            unit: half.recip() / half,
            spread,
            largest: largest * half * half,
        })
    }

    /// Fails if the rates lie too far apart for anything but elimination.
    pub fn require_moderate_spread(&self) -> Result<()> {
        if self.spread > WIDEST_SPREAD {
            Err(Error::OutOfRange)
        } else {
            Ok(())
        }
    }

    /// The bytes that the scaled copy takes, if there is one.
    pub fn memory(&self) -> u64 {
        if self.unit == 1.0 {
            0
        } else {
            self.rates.memory() as u64
        }
    }
}
