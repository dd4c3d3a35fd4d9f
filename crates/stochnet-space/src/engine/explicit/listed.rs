//! The reachable markings as a list, with the outcomes of the vanishing ones.

use super::graph::Graph;
use super::vanishing::Outcomes;
use crate::error::Result;
use crate::options::{Elimination, Generator};
use crate::petri::Marking;
use crate::system::EventSystem;

pub(crate) struct Listed {
    pub(super) graph: Graph,
    pub(super) outcomes: Outcomes,
    pub(super) is_concurrent: bool,
}

impl Listed {
    pub fn generate(system: &dyn EventSystem, options: &Generator) -> Result<Self> {
        let is_concurrent = options.elimination != Elimination::After;
        let firings = |state: &Marking| {
            if is_concurrent {
                system.concurrent_firings(state)
            } else {
                system.firings(state)
            }
        };
        let graph = Graph::search(
            system,
            options,
            &[system.outline().initial_state()],
            &firings,
        )?;
        Ok(Self {
            outcomes: Outcomes::counting_firings(&graph)?,
            graph,
            is_concurrent,
        })
    }
}
