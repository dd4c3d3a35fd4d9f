//! The chain over the numbered tangible markings, or over some of them.

use std::sync::Arc;

use super::classes;
use super::exploration::Exploration;
use super::reachable::Reachable;
use super::steps::{Steps, Stopped};
use super::weights::Weights;
use crate::dd::{Function, Index, Matrix, OffsetVector, Set};
use crate::engine::{Generated, Rates, States, recurrence};
use crate::error::Result;
use crate::petri::{Expr, Marking};
use crate::system::{EventSystem, LocalReward};

/// The states of a chain.
pub(crate) struct Numbered {
    pub weights: Arc<Weights>,
    pub index: Arc<Index>,
    /// `None` for the whole chain.
    pub part: Option<Part>,
}

/// The markings of a chain that stops once it leaves some of them.
pub(crate) struct Part {
    pub steps: Arc<Steps>,
    pub markings: Set,
    pub moving: Set,
}

pub(super) fn build(system: &dyn EventSystem, space: Arc<Reachable>) -> Result<Generated> {
    let index = Arc::new(space.found.tangible.index()?);
    let weights = Arc::new(Weights::new(system, space)?);
    let (rates, initial) = (weights.rates()?, weights.initial()?);
    Numbered {
        weights,
        index,
        part: None,
    }
    .chain(&rates, &initial)
}

impl Numbered {
    /// The chain with these rates and this start. The index drops what lies outside it, such as the
    /// columns of vanishing markings.
    pub fn chain(self, rates: &Matrix, initial: &Function) -> Result<Generated> {
        let matrix = Arc::new(self.index.matrix(&rates.off_diagonal()?)?);
        Ok(Generated {
            rates: Rates::Diagram(matrix, self.index.clone()),
            initial: self.index.vector(initial)?,
            states: Arc::new(self),
        })
    }

    fn found(&self) -> &Exploration {
        self.weights.found()
    }

    /// The recurrent markings with their labels, unless there are more than `most` classes.
    fn classes(&self, most: usize) -> Result<Option<Vec<(Set, f64)>>> {
        if let Some(Part {
            steps,
            markings,
            moving,
        }) = &self.part
        {
            return recurrence::labelled_classes(&Stopped { steps, moving }, markings, None, most);
        }
        let Exploration {
            events,
            start,
            tangible,
            folded,
            ..
        } = self.found();
        let (all, steps) = match folded {
            Some(steps) => (tangible, steps.clone()),
            None => (&self.weights.all, events.exact()?),
        };
        let start = start.is_subset(all)?.then_some(start);
        recurrence::labelled_classes(&classes::Graph::new(steps)?, all, start, most)
    }
}

impl States for Numbered {
    fn marking(&self, state: u64) -> Option<Marking> {
        Some(self.found().levels().state(&self.index.state(state)?))
    }

    fn state(&self, marking: &Marking) -> Option<u64> {
        self.index.index_of(&self.found().levels().path(marking))
    }

    fn order(&self) -> Option<&[usize]> {
        Some(&self.found().levels().order)
    }

    fn reward(&self, reward: &Expr) -> Result<OffsetVector> {
        let function = self.weights.reward(reward)?;
        Ok(self.index.vector(&function)?)
    }

    fn local_reward(&self, reward: &LocalReward<'_>) -> Result<OffsetVector> {
        Ok(self.index.vector(&self.weights.local_reward(reward)?)?)
    }

    fn recurrent_classes(&self, most: usize) -> Result<Option<OffsetVector>> {
        let Some(classes) = self.classes(most)? else {
            return Ok(None);
        };
        let Exploration { tangible, .. } = self.found();
        let forest = tangible.forest();
        let mut labels = forest.constant(0.0)?;
        for (class, label) in classes {
            // A constant is far quicker to lay out than the indicator of all states.
            let members = if class == *tangible || class == self.weights.all {
                forest.constant(1.0)?
            } else {
                class.identity()?.indicator()?
            };
            labels = labels.add(&members.multiply(&forest.constant(label)?)?)?;
        }
        Ok(Some(self.index.vector(&labels)?))
    }

    fn memory(&self) -> Result<usize> {
        let forest = self.found().tangible.forest();
        forest.shrink()?;
        Ok(forest.memory()?)
    }
}
