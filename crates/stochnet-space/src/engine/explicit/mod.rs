//! The sparse engine: a breadth-first search through the firing rule, one marking at a time.
//!
//! With `Elimination::After` it fires one transition at a time, and shares no algorithm with the
//! symbolic engine or the reduction, because it is their reference. Otherwise it fires immediate
//! transitions concurrently where it can.

mod table;
mod graph;
mod vanishing;
mod listed;
mod queries;
mod chain;

use std::sync::Arc;

pub(crate) use graph::Graph;
pub(crate) use listed::Listed;
pub(crate) use vanishing::{Outcome, Outcomes};

use super::{DiagramSizes, Generated, Markings, Path, Survey, Target};
use crate::dd::BigUint;
use crate::error::Result;
use crate::options::Elimination;
use crate::petri::Marking;
use crate::system::{EventSystem, SharedSystem};

impl Markings for Listed {
    fn tangible_count(&self) -> BigUint {
        self.graph.tangible.len().into()
    }

    fn vanishing_count(&self) -> Option<BigUint> {
        let count = self.graph.markings.len() as usize - self.graph.tangible.len();
        (!self.graph.has_skipped_markings()).then(|| count.into())
    }

    fn tangible(&self) -> Result<Box<dyn Iterator<Item = Marking> + '_>> {
        Ok(Box::new(
            self.graph
                .tangible
                .iter()
                .map(|&number| self.graph.marking(number)),
        ))
    }

    fn has_eliminated_during(&self) -> bool {
        self.is_concurrent
    }

    fn chain(self: Arc<Self>, _: &dyn EventSystem) -> Result<Generated> {
        chain::build(self)
    }

    fn survey(&self, _: &SharedSystem<'_>) -> Result<Survey> {
        Ok(queries::survey(&self.graph))
    }

    fn path(&self, system: &SharedSystem<'_>, target: &Target) -> Result<Option<Path>> {
        if !self.is_concurrent {
            return Ok(queries::path(&self.graph, target));
        }
        let singly = self.graph.options.clone().elimination(Elimination::After);
        Self::generate(system, &singly)?.path(system, target)
    }

    fn diagram_sizes(&self) -> Result<Option<DiagramSizes>> {
        Ok(None)
    }
}
