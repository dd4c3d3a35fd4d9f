//! Markings.

use std::ops::{Deref, Index};

use crate::id::PlaceId;

/// The number of tokens in each place, in the order in which the net declares its places.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Marking(pub(crate) Vec<u32>);

impl From<Vec<u32>> for Marking {
    fn from(tokens: Vec<u32>) -> Self {
        Self(tokens)
    }
}

impl Deref for Marking {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.0
    }
}

impl Index<PlaceId> for Marking {
    type Output = u32;

    fn index(&self, place: PlaceId) -> &u32 {
        &self.0[place.index()]
    }
}
