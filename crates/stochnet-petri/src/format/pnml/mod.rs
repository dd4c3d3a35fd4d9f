//! PNML place/transition nets (ISO/IEC 15909-2).

mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;
