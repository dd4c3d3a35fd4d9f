//! What the names in a file mean.

use rustc_hash::FxHashMap;

use super::value::Value;
use crate::expr::Expr;
use crate::format::colours::{Bag, Palette};
use crate::id::PlaceId;

/// What a tool's language has beyond the common part.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::format) enum Dialect {
    #[default]
    Plain,
    /// GreatSPN's editor: integer quotients, and colours.
    GreatSpn,
    /// GreatSPN's `.def` files: `o` for or, and products without `*`.
    Definitions,
    /// Snoopy and ORIS: the name of a place stands for its tokens.
    BarePlaces,
}

#[derive(Default)]
pub(in crate::format) struct Names {
    pub dialect: Dialect,
    /// The tokens of each place.
    pub tokens: FxHashMap<String, Expr>,
    /// The rate of each transition.
    pub rates: FxHashMap<String, Expr>,
    pub values: FxHashMap<String, Value>,
    pub capacities: FxHashMap<String, u32>,
    /// What `MassAction(1)` is for the transition at hand.
    pub mass_action: Option<Expr>,
    pub palette: Palette,
    /// Constants that are bags of colours, and the markings `#place`, each with its domain.
    pub bags: FxHashMap<String, (Vec<usize>, Bag)>,
}

impl Names {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            ..Self::default()
        }
    }

    /// Makes a place known before it is declared, and gives the id that it will have.
    pub fn announce(&mut self, position: usize, name: &str) -> PlaceId {
        let place = PlaceId::new(position, name);
        self.tokens.insert(name.into(), place.tokens());
        place
    }

    pub(super) fn value(&self, name: &str) -> Option<Value> {
        match (self.values.get(name), self.dialect) {
            (None, Dialect::BarePlaces) => self.tokens.get(name).map(Value::whole),
            (value, _) => value.cloned(),
        }
    }
}
