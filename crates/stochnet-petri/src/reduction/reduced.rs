//! The result of a reduction.

use super::obstacle::Obstacle;
use crate::expr::{Expr, Leaf};
use crate::id::TransitionId;
use crate::net::Net;
use crate::structure::Bag;

/// A net without some or all of its immediate transitions, and how it relates to the original.
#[derive(Clone, Debug)]
pub struct Reduction {
    pub(super) net: Net,
    pub(super) removed: Vec<TransitionId>,
    pub(super) kept: Vec<KeptSubnet>,
    /// By original transition: the transitions of the reduced net in which it fires, and how often
    /// in each.
    pub(super) firings: Vec<Bag<TransitionId>>,
}

/// Immediate transitions that are still in the reduced net. Ids are the original net's.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeptSubnet {
    /// The transitions of the subnet.
    pub transitions: Vec<TransitionId>,
    /// Why they were kept.
    pub reason: Obstacle,
}

impl Reduction {
    /// The reduced net. Its measures are the original's [reported
    /// measures](Net::reported_measures). It has no parameters, because it relies on the token
    /// bounds that their present values give.
    pub fn net(&self) -> &Net {
        &self.net
    }

    /// The original's immediate transitions that are gone.
    pub fn removed(&self) -> &[TransitionId] {
        &self.removed
    }

    /// The immediate subnets that remain, and why.
    pub fn kept(&self) -> &[KeptSubnet] {
        &self.kept
    }

    /// A reward of the original net, as the reward of the reduced net that has the same value in
    /// each tangible marking.
    pub fn translate(&self, reward: &Expr) -> Expr {
        translate(&self.firings, reward)
    }
}

pub(super) fn translate(firings: &[Bag<TransitionId>], reward: &Expr) -> Expr {
    let term = |(id, times): (TransitionId, u32)| {
        if times == 1 {
            id.rate()
        } else {
            Expr::from(times) * id.rate()
        }
    };
    reward.substitute(|leaf| match leaf {
        Leaf::Rate(id) => firings
            .get(id.index())
            .map_or(f64::NAN.into(), |within| within.iter().map(term).sum()),
        other => other.into(),
    })
}
