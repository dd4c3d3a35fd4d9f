//! Checkpoints and saved distributions. Both have one format, which `docs/large-models.md` describes.

mod file;
mod header;
mod saved;
mod scratch;

pub(crate) use header::{Contents, Identity, Sums};
pub use saved::SavedDistribution;
pub(crate) use scratch::{Scratch, checkpoint_in};
