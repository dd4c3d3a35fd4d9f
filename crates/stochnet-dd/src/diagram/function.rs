//! Real functions of the state.
//!
//! A function is stored as its diagonal matrix, so a skipped level is a variable that it does not
//! depend on.

use super::{Function, Matrix, Relation};
use crate::error::Result;
use crate::forest::Forest;
use crate::ops::Pointwise;
use crate::store::arena::{Arena, MultiValued};
use crate::store::{Band, ONE, Store, ZERO};

impl Forest {
    /// The function that is `value` everywhere.
    pub fn constant(&self, value: f64) -> Result<Function> {
        self.make(|store| store.terminal(value)).map(Function)
    }

    /// The function that gives the value of `variable` where that is in `domain`, and 0 elsewhere.
    pub fn variable(&self, variable: usize, domain: &[u32]) -> Result<Function> {
        let node = |store: &mut Store| {
            let level = store.level_of(variable)?;
            let band = |&value: &u32| Ok(Band::entry(value, value, store.terminal(value.into())?));
            let bands = domain.iter().map(band).collect::<Result<Vec<_>>>()?;
            store.assemble_disjoint(level, bands)
        };
        self.make(node).map(Function)
    }

    /// The diagonal relation of the states in which the value of `variable` is in `domain`.
    pub fn one_of(&self, variable: usize, domain: &[u32]) -> Result<Relation> {
        let bands = domain.iter().map(|&value| Band::entry(value, value, ONE));
        self.make(|store| store.assemble_disjoint(store.level_of(variable)?, bands.clone()))
            .map(Relation)
    }
}

impl Function {
    /// The forest that this function belongs to.
    pub fn forest(&self) -> &Forest {
        &self.0.forest
    }

    /// Whether the function is zero everywhere.
    pub fn is_zero(&self) -> bool {
        self.0.node() == ZERO
    }

    /// The value in one state.
    pub fn get(&self, state: &[u32]) -> Result<f64> {
        self.to_matrix().get(state, state)
    }

    /// The sum, state by state.
    pub fn add(&self, other: &Self) -> Result<Self> {
        self.0
            .binary(&other.0, |store, a, b| {
                store.pointwise(Pointwise::Sum, a, b)
            })
            .map(Self)
    }

    /// The product, state by state. Zero times anything is zero, even an infinity or a NaN.
    pub fn multiply(&self, other: &Self) -> Result<Self> {
        self.0
            .binary(&other.0, |store, a, b| {
                store.pointwise(Pointwise::Times, a, b)
            })
            .map(Self)
    }

    /// Applies `function` in every state. It must not use the forest.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Result<Self> {
        self.zip(self, |value, _| function(value))
    }

    /// Combines two functions in every state. `function` must not use the forest.
    pub fn zip(&self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Result<Self> {
        let zip = |store: &mut Store, a, b| {
            let op = store.fresh_op();
            store.pointwise(Pointwise::Custom(op, &function), a, b)
        };
        self.0.binary(&other.0, zip).map(Self)
    }

    /// The diagonal relation of the states in which the function is not zero.
    pub fn support(&self) -> Result<Relation> {
        self.to_matrix().support()
    }

    /// The diagonal relation of the states whose value passes `test`, which must not use the
    /// forest.
    pub fn select(&self, test: impl Fn(f64) -> bool) -> Result<Relation> {
        Ok(Relation(self.map(|value| f64::from(test(value)))?.0))
    }

    /// The distinct values other than zero that the function takes, ascending.
    pub fn values(&self) -> Result<Vec<f64>> {
        self.forest().run(|store| {
            let nodes = MultiValued::descendants(store, self.0.node())?.into_iter();
            let terminals = nodes.filter(|&node| node != ZERO && store.level(node) == 0);
            let mut values: Vec<f64> = terminals.map(|node| store.value(node)).collect();
            values.sort_by(f64::total_cmp);
            Ok(values)
        })
    }

    /// The variables that the function depends on, ascending.
    pub fn variables(&self) -> Result<Vec<usize>> {
        self.0.support()
    }

    /// The matrix that has this function on its diagonal.
    pub fn to_matrix(&self) -> Matrix {
        Matrix(self.0.clone())
    }

    /// The number of nodes in the diagram.
    pub fn node_count(&self) -> Result<usize> {
        self.0.node_count()
    }
}
