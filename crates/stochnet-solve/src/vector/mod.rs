//! A value for each state, wherever the values are: in memory, on disk, or spread over the ranks of
//! a cluster.
//!
//! Every pass over a vector goes chunk by chunk, so the solvers are written once for all three.
//!
//! Invariant: chunks are summed in an order that is fixed by their number, so no sum depends on the
//! threads.

mod page_cache;
mod disk;
mod stream;
mod values;
mod part;

pub(crate) use disk::{CHUNK, Extent, free_space};
pub(crate) use part::Part;
pub(crate) use stream::{Access, Stream, Stretch};
pub(crate) use values::{Location, Values, Vector, View};
