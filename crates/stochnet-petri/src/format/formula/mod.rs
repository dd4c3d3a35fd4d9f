//! The expressions of the other net tools. They differ in little but their spelling, so one parser
//! takes them all. This is no format itself.

mod value;
mod names;
mod parser;
mod functions;
mod colours;
mod definitions;

#[cfg(feature = "xml")]
pub(super) use colours::parse_bag;
pub(super) use definitions::{Definition, define};
pub(super) use functions::binomial;
pub(super) use names::{Dialect, Names};
pub(super) use parser::{Context, parse, quoting, read};
