//! What a solution may use: memory, disk, threads and ranks. Nothing in here knows of chains.

#[cfg(feature = "mpi")]
mod cluster;
mod pages;
mod ranks;
mod run;
mod settings;
mod storage;
#[cfg(test)]
pub(crate) mod threads_as_ranks;

#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub(crate) use pages::{HUGE_PAGE, release, whole_pages, zeros};
pub(crate) use ranks::{Network, Ranks};
pub(crate) use run::{Run, room_for, usable};
pub(crate) use settings::{FINEST_PRECISION, Settings, shared_options};
pub use storage::{Plan, Storage};
