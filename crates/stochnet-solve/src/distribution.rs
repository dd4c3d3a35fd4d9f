//! A solved distribution and its measures.

use std::fmt;

use crate::petri::Expr;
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
            error: self.error.max(other.error),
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
        found.map(|(_, moments)| moments).ok_or_else(|| Error::Usage(format!("the net has no measure `{name}`")))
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

    /// The estimated relative error of the worst measure, apart from rounding: 0 for a direct solution.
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
