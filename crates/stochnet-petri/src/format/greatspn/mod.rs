//! The projects of the GreatSPN editor (`.PNPRO`).

mod classes;
mod read;
mod print;
mod write;

pub(super) use read::read;
pub(super) use write::write;

/// Where stochnet keeps what GreatSPN cannot hold: a name that is no identifier, and a measure.
const OWN_NAME: &str = "stochnet-name";
const OWN_MEASURE: &str = "stochnet-measure";
