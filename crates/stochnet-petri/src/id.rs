//! The ids of places and transitions.
//!
//! An id holds a position and a hash of the name. So a net knows an id from another net, unless
//! that has the same name at the same position, and ids stay valid when a net is read again or
//! given other parameters.

use std::fmt;

use xxhash_rust::xxh3::xxh3_64;

/// Names a place of a net.
///
/// It is valid in every net that has a place of the same name at the same position. Any other net
/// refuses it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlaceId(Id);

/// Names a transition of a net.
///
/// It is valid in every net that has a transition of the same name at the same position. Any other
/// net refuses it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TransitionId(Id);

/// The position comes first, so that ids sort as they were declared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Id {
    position: u32,
    name_hash: u32,
}

impl Id {
    fn new(position: usize, name: &str) -> Self {
        Self {
            position: position as u32,
            name_hash: xxh3_64(name.as_bytes()) as u32,
        }
    }
}

impl PlaceId {
    pub(crate) fn new(position: usize, name: &str) -> Self {
        Self(Id::new(position, name))
    }

    /// The place's position among the net's places, and so in a [`Marking`](crate::Marking).
    pub fn index(self) -> usize {
        self.0.position as usize
    }
}

impl TransitionId {
    pub(crate) fn new(position: usize, name: &str) -> Self {
        Self(Id::new(position, name))
    }

    /// The transition's position among the net's transitions.
    pub fn index(self) -> usize {
        self.0.position as usize
    }
}

impl fmt::Debug for PlaceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PlaceId").field(&self.index()).finish()
    }
}

impl fmt::Debug for TransitionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TransitionId").field(&self.index()).finish()
    }
}
