//! The MTBDD and ZDD engines: Lampka and Siegle, "Analysis of Markov reward models using zero-suppressed
//! multi-terminal BDDs" (ValueTools 2006). The constant `Z` says whether the diagrams are zero-suppressed.

mod chain;
mod exploration;
mod layout;
mod matrix;
mod tables;

pub(crate) use chain::{chain_of, markings};
