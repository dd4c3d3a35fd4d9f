//! The files of PIPE 4 and 5, which are an early draft of PNML with rates added.

mod read;

pub(super) use read::{read, recognises};
