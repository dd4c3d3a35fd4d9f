//! Guarded commands over variables, as PRISM and JANI have them, and the net that they become. This
//! is no format itself.
//!
//! A variable becomes a place, and each way in which commands can fire together a transition. The
//! net's tangible markings are exactly the model's states.

mod state;
mod guard;
mod choice;
mod transitions;
mod synchronisation;

pub(super) use choice::{Command, Update};
pub(super) use state::State;
pub(super) use synchronisation::{Product, translate};
pub(super) use transitions::Firing;

/// Expressions are read by recursion, on a stack that grows, and so may be nested this deep.
pub(super) const DEEPEST: usize = 10_000;

/// Runs one level of a recursion, on a new segment of stack if the old one is nearly full.
pub(super) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    const RED_ZONE: usize = 128 << 10;
    const SEGMENT: usize = 2 << 20;
    stacker::maybe_grow(RED_ZONE, SEGMENT, work)
}
