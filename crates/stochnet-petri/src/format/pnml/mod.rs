//! PNML (ISO/IEC 15909-2): place/transition nets, with the timing that some tools add, and
//! symmetric nets.

mod objects;
mod stochastic;
mod declarations;
mod terms;
mod symmetric;
mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;
