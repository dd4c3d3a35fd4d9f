//! What a net is made of, apart from its transitions.

use rustc_hash::FxHashMap;

use super::transition::Transition;
use crate::expr::Expr;
use crate::id::{PlaceId, TransitionId};
use crate::property::Property;
use crate::property::formula::{Extent, Formula};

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
    /// The names of the declared measures.
    pub measures: Vec<String>,
    /// The labels, formulas and Boolean constants of files of properties.
    pub labels: FxHashMap<String, Formula>,
    pub properties: Properties,
    /// The ids that a PNML file gives its places and transitions, where those are not their names.
    #[cfg_attr(not(feature = "xml"), allow(dead_code))]
    pub place_ids: FxHashMap<String, PlaceId>,
    #[cfg_attr(not(feature = "xml"), allow(dead_code))]
    pub transition_ids: FxHashMap<String, TransitionId>,
}

/// The declared properties, in their order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Properties {
    list: Vec<(String, Property)>,
    positions: FxHashMap<String, usize>,
}

impl Properties {
    pub fn get(&self, name: &str) -> Option<&Property> {
        self.positions
            .get(name)
            .map(|&position| &self.list[position].1)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Property)> {
        self.list
            .iter()
            .map(|(name, property)| (name.as_str(), property))
    }

    /// The name for a property that has none: its number, or the next one that is free.
    pub fn free_number(&self, mut number: usize) -> String {
        while self.positions.contains_key(&number.to_string()) {
            number += 1;
        }
        number.to_string()
    }

    /// Fails with a message if the name is taken, or the formula too deep.
    pub fn declare(&mut self, name: String, formula: Formula) -> Result<(), String> {
        if self.positions.contains_key(&name) {
            return Err(format!("the property `{name}` is declared twice"));
        }
        if formula.extent().depth >= Extent::DEEPEST {
            return Err(format!(
                "the property `{name}` is nested more than {} deep",
                Extent::DEEPEST
            ));
        }
        self.positions.insert(name.clone(), self.list.len());
        let property = Property(Formula::Named(name.clone(), formula.into()));
        self.list.push((name, property));
        Ok(())
    }
}
