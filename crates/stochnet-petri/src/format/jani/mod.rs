//! Continuous-time Markov chains in JANI (Budde and others, TACAS 2017), with their properties.

mod json;
mod expressions;
mod automata;
mod properties;
mod read;

pub(super) use read::{open, recognises};
