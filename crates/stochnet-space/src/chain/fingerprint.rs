//! The identity of a chain, by which stored files know it.
//!
//! Invariant: a chain that an earlier release could make keeps its fingerprint.

use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

use super::Chain;
use crate::dd::OffsetVector;
use crate::engine::Rates;

/// A hash leaves out so many last bits of a value, which rounding may move.
const NOISE_BITS: u32 = 16;

/// Whether a chain's rates and initial distribution are part of its fingerprint.
#[derive(Clone)]
pub(crate) enum Numbers {
    FollowFromNet,
    /// The net gives only names.
    Given,
    /// The same, but this gives their hash. If it cannot, the chain's own numbers serve.
    HashedBy(Arc<dyn Fn() -> Option<u128> + Send + Sync>),
}

impl Numbers {
    /// A sum, so that the order of the entries does not matter.
    pub fn hash(rates: &Rates, initial: &OffsetVector) -> u128 {
        let mut sum = 0u128;
        rates.for_each(|from, to, rate| sum = sum.wrapping_add(hash_of_entry(from, to, rate)));
        for (state, probability) in (0..).zip(initial.iter()) {
            if probability > 0.0 {
                sum = sum.wrapping_add(hash_of_entry(state, state, probability));
            }
        }
        sum
    }
}

impl Chain {
    /// A hash of the model with its parameters, but without its measures. It stays the same in
    /// later releases.
    pub fn fingerprint(&self) -> u128 {
        let own = || Numbers::hash(&self.rates, &self.initial);
        let of_numbers = match &self.numbers {
            Numbers::FollowFromNet => 0,
            Numbers::Given => own(),
            Numbers::HashedBy(hash) => hash().unwrap_or_else(own),
        };
        self.net.fingerprint().wrapping_add(of_numbers)
    }

    /// A hash of the measures that were given by their values, as those of a
    /// [`Model`](crate::Model) are, if the chain has any. The others have
    /// [`Net::measure_fingerprint`](crate::petri::Net::measure_fingerprint). It stays the same in
    /// later releases.
    pub fn reward_fingerprint(&self) -> Option<u128> {
        if self.given_measures.is_empty() {
            return None;
        }
        let mut fingerprint = 0u128;
        for (number, (name, reward)) in (0..).zip(self.given_measures.iter()) {
            fingerprint = xxh3_128(&[&fingerprint.to_le_bytes(), name.as_bytes()].concat());
            for (state, value) in (0..).zip(reward.iter()).filter(|&(_, value)| value != 0.0) {
                fingerprint = fingerprint.wrapping_add(hash_of_entry(number, state, value));
            }
        }
        Some(fingerprint)
    }
}

fn hash_of_entry(row: u64, column: u64, value: f64) -> u128 {
    let half = 1 << (NOISE_BITS - 1);
    let rounded = value.to_bits().wrapping_add(half) >> NOISE_BITS;
    xxh3_128([row, column, rounded].map(u64::to_le_bytes).as_flattened())
}
