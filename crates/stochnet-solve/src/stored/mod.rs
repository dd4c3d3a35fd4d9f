//! Checkpoints and saved distributions. Both have one format, which `docs/large-models.md`
//! describes.

mod header;
mod file;
mod scratch;

pub(crate) use file::{StoredFile, write};
pub(crate) use header::{Contents, Header, Identity, Stage, Sums, Weights};
pub(crate) use scratch::Scratch;
