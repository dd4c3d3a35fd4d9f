//! Continuous-time Markov chains in the PRISM language.

mod lexer;
mod syntax;
mod parser;
mod expressions;
mod evaluate;
mod system;
mod read;
mod write;

pub(super) use read::{open, recognises};
pub(super) use write::write;
