//! The markings that meet a condition, as a diagram.

use super::graph::Graph;
use crate::dd::{BigUint, Set};
use crate::error::Result;
use crate::petri::{Expr, Marking, PlaceId};
use crate::space::StateSpace;
use crate::system::Levels;

/// Some of the reachable tangible markings of a net.
#[derive(Clone)]
pub struct MarkingSet {
    diagram: Set,
    levels: Levels,
    order: Vec<PlaceId>,
}

impl StateSpace {
    /// The tangible markings in which an expression is a number other than 0. With the default
    /// engine, all sets of one state space are in one forest, so their diagrams can be combined.
    ///
    /// ```
    /// use stochnet_space::{StateSpace, petri::Net};
    ///
    /// let net: Net = "place up = 9, down; timed fail: up -> down rate 1;".parse()?;
    /// let space = StateSpace::generate(&net)?;
    /// let few = space.markings_where(&net.expression("#up < 5")?)?;
    /// let even = space.markings_where(&net.expression("#down % 2 == 0")?)?;
    /// assert_eq!(few.diagram().intersection(even.diagram())?.count()?, 2u32.into());
    /// # Ok::<(), stochnet_space::Error>(())
    /// ```
    pub fn markings_where(&self, condition: &Expr) -> Result<MarkingSet> {
        let graph = Graph::new(self)?;
        Ok(MarkingSet {
            diagram: graph.select(&graph.function(condition)?, |value| value.abs() > 0.0)?,
            levels: graph.reachable.levels().clone(),
            order: graph.order(),
        })
    }
}

impl MarkingSet {
    /// The diagram. Its variables are the tokens of the places, in the [`order`](Self::order).
    pub fn diagram(&self) -> &Set {
        &self.diagram
    }

    /// The place of each variable of the diagram, from the top.
    pub fn order(&self) -> &[PlaceId] {
        &self.order
    }

    /// The number of markings.
    pub fn count(&self) -> Result<BigUint> {
        Ok(self.diagram.count()?)
    }

    /// The markings, sorted by the tokens of the places in that order.
    pub fn markings(&self) -> Result<impl Iterator<Item = Marking>> {
        Ok(self.diagram.states()?.map(|path| self.levels.state(&path)))
    }
}

impl std::fmt::Debug for MarkingSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MarkingSet")
            .field("diagram", &self.diagram)
            .finish_non_exhaustive()
    }
}
