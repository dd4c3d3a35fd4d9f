//! A solved distribution and its measures.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::fmt;

use crate::petri::{Expr, Marking, PlaceId};
use crate::space::Chain;
use crate::{Error, Method, Moments, Result};

/// The probability of each state of a chain, with the measures that follow from it.
#[derive(Clone)]
pub struct Distribution {
    pub(crate) chain: Chain,
    pub(crate) probabilities: Vec<f64>,
    pub(crate) measures: Vec<(String, Moments)>,
    pub(crate) report: Report,
}

/// How a solution went.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Report {
    pub method: Method,
    pub iterations: u64,
    pub residual: f64,
    pub error: f64,
}

impl Report {
    /// The report of a solution that involved no approximation.
    pub const EXACT: Self = Self { method: Method::Direct, iterations: 0, residual: 0.0, error: 0.0 };

    /// The report of two solutions that go into one result.
    pub fn and(self, other: Self) -> Self {
        Self {
            method: if self.iterations > 0 { self.method } else { other.method },
            iterations: self.iterations + other.iterations,
            residual: self.residual.max(other.residual),
            error: if self.error.is_nan() || self.error > other.error { self.error } else { other.error },
        }
    }
}

impl Distribution {
    /// The chain.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The name and the moments of each of the net's [reported measures](crate::petri::Net::reported_measures).
    pub fn measures(&self) -> impl Iterator<Item = (&str, Moments)> {
        self.measures.iter().map(|(name, moments)| (name.as_str(), *moments))
    }

    /// The moments of the measure with this name.
    pub fn measure(&self, name: &str) -> Result<Moments> {
        let found = self.measures().find(|&(known, _)| known == name);
        found.map(|(_, moments)| moments).ok_or_else(|| Error::no_measure(name))
    }

    /// The moments of any other reward. The precision was checked for the net's measures only, so a reward on far
    /// rarer states than theirs may be less accurate.
    pub fn moments(&self, reward: &Expr) -> Result<Moments> {
        Ok(Moments::of(&self.chain.reward(reward)?, &self.probabilities))
    }

    /// The probability of each state, in the chain's order.
    pub fn probabilities(&self) -> impl Iterator<Item = f64> {
        self.probabilities.iter().copied()
    }

    /// The probability of a marking: 0 unless it is reachable and tangible.
    pub fn probability(&self, marking: &Marking) -> f64 {
        self.chain.state(marking).map_or(0.0, |state| self.probabilities[state as usize])
    }

    /// The probability of each number of tokens that a place can hold, ascending by that number.
    pub fn tokens(&self, place: PlaceId) -> Result<Vec<(u32, f64)>> {
        let mut totals = BTreeMap::new();
        for (tokens, probability) in self.chain.reward(&place.tokens())?.iter().zip(self.probabilities()) {
            *totals.entry(tokens as u32).or_default() += probability;
        }
        Ok(totals.into_iter().collect())
    }

    /// Up to `count` markings with their probabilities, from the likeliest down.
    pub fn likeliest(&self, count: usize) -> Vec<(Marking, f64)> {
        // Numbers that are not negative sort as their bits do.
        let mut best = BinaryHeap::new();
        for (state, probability) in (0u64..).zip(self.probabilities()) {
            let entry = (Reverse(probability.max(0.0).to_bits()), state);
            if best.len() < count {
                best.push(entry);
            } else if let Some(mut least) = best.peek_mut().filter(|least| entry < **least) {
                *least = entry;
            }
        }
        let marked = |(Reverse(bits), state)| Some((self.chain.marking(state)?, f64::from_bits(bits)));
        best.into_sorted_vec().into_iter().filter_map(marked).collect()
    }

    /// The method that gave the result. Never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.report.method
    }

    /// The sweeps made over the matrix: 0 for a direct solution.
    pub fn iterations(&self) -> u64 {
        self.report.iterations
    }

    /// How far one update of every state from its inflow moves the distribution, in the 1-norm.
    pub fn residual(&self) -> f64 {
        self.report.residual
    }

    /// The estimated relative error of the worst measure, apart from rounding: 0 for a direct solution, and NaN
    /// after [`Stopping::RelativeChange`](crate::Stopping::RelativeChange). At a finite time it is the
    /// [`error_bound`](crate::TimePoint::error_bound).
    pub fn error_estimate(&self) -> f64 {
        self.report.error
    }
}

impl fmt::Debug for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Distribution")
            .field("measures", &self.measures)
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}
