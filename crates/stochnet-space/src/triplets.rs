//! A chain that is given entry by entry.

use std::sync::Arc;

use crate::chain::States;
use crate::dd::OffsetVector;
use crate::petri::{Expr, Marking, NetBuilder};
use crate::{Chain, Error, Rates, Result, SparseMatrix};

impl Chain {
    /// The chain over the states `0..initial.len()` that has these `(from, to, rate)` entries, and starts in each
    /// state with a probability in proportion to `initial`. Entries for one pair of states add up.
    ///
    /// Its net has no transitions and one place, `state`, whose tokens are the number of the state. So a reward is an
    /// expression in `#state`.
    pub fn from_triplets(initial: &[f64], triplets: impl IntoIterator<Item = (u32, u32, f64)>) -> Result<Self> {
        let is_usable = |value: &f64| *value >= 0.0 && value.is_finite();
        let total: f64 = initial.iter().sum();
        let size = u32::try_from(initial.len()).map_err(|_| Error::TooManyStates { limit: u32::MAX.into() })?;
        if !(initial.iter().all(is_usable) && total.is_normal()) {
            return Err(Error::Invalid("the initial weights must be finite, none negative and not all 0".into()));
        }
        let mut entries = Vec::new();
        for (from, to, rate) in triplets {
            if from.max(to) >= size {
                return Err(Error::Invalid(format!("the entry from {from} to {to} lies outside the {size} states")));
            }
            if !is_usable(&rate) {
                return Err(Error::Invalid(format!(
                    "the rate from {from} to {to} is {rate}; it must be finite and not negative"
                )));
            }
            entries.extend((from != to && rate > 0.0).then_some((from, to, rate)));
        }
        entries.sort_by_key(|&(from, to, _)| (from, to));
        let rates = SparseMatrix::from_entries(size, |add| {
            for same in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
                add(same[0].0, same[0].1, same.iter().map(|entry| entry.2).sum());
            }
        });
        let mut net = NetBuilder::new();
        net.place("state", 0);
        let initial: Vec<f64> = initial.iter().map(|weight| weight / total).collect();
        Ok(Self::new(&net.build()?, Rates::Sparse(Arc::new(rates)), initial.into(), Numbers(size))
            .with_measures(Vec::new()))
    }
}

struct Numbers(u32);

impl States for Numbers {
    fn marking(&self, state: u64) -> Option<Marking> {
        (state < self.0.into()).then(|| vec![state as u32].into())
    }

    fn state(&self, marking: &Marking) -> Option<u64> {
        marking.first().filter(|&&state| marking.len() == 1 && state < self.0).map(|&state| state.into())
    }

    fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        Ok((0..self.0).map(|state| reward.evaluate(&vec![state].into(), |_| f64::NAN)).collect::<Vec<_>>().into())
    }

    fn memory(&self) -> Result<usize> {
        Ok(0)
    }
}
