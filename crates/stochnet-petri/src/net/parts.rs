//! What a net is made of, apart from its transitions.

use rustc_hash::FxHashMap;

use super::transition::Transition;
use crate::expr::Expr;
use crate::id::{PlaceId, TransitionId};

/// A place.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub(crate) id: PlaceId,
    pub(crate) name: String,
    pub(crate) initial: u32,
}

impl Place {
    /// The place's id.
    pub fn id(&self) -> PlaceId {
        self.id
    }

    /// The place's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The tokens that it holds at first.
    pub fn initial_tokens(&self) -> u32 {
        self.initial
    }
}

/// A named reward, whose mean and variance are wanted.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    pub(crate) name: String,
    pub(crate) reward: Expr,
}

impl Measure {
    /// The measure's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value in each tangible marking.
    pub fn reward(&self) -> &Expr {
        &self.reward
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Parts {
    pub params: Vec<(String, f64)>,
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    pub measures: Vec<Measure>,
    pub groups: Vec<Vec<PlaceId>>,
    /// The transitions from the highest priority down.
    pub by_priority: Vec<TransitionId>,
    pub scope: Scope,
    pub warnings: Vec<String>,
}

/// What the names in an expression mean.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    pub places: FxHashMap<String, PlaceId>,
    pub transitions: FxHashMap<String, TransitionId>,
    /// Parameters and `let` definitions.
    pub values: FxHashMap<String, Expr>,
}
