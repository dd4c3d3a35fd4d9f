//! The matrix-diagram engine. It follows Miner, "Efficient state space generation of GSPNs using decision diagrams"
//! (DSN 2002), and never lists a marking.

mod events;
mod classes;
mod folding;
mod exploration;
mod checks;
mod throttle;
mod attempt;
mod race;
mod cascades;
mod queries;
mod chain;

use std::sync::Arc;

use super::{DiagramSizes, Generated, Markings, Path, Survey, Target};
use crate::dd::BigUint;
use crate::error::Result;
use crate::options::Generator;
use crate::petri::Marking;
use crate::system::{EventSystem, SharedSystem};
use exploration::Exploration;

/// The reachable markings as diagrams.
pub(crate) struct Reachable {
    found: Exploration,
    options: Generator,
    tangible_count: BigUint,
    vanishing_count: Option<BigUint>,
}

impl Reachable {
    /// Explores in the order that was asked for, or else in the one that wins a race.
    pub fn generate(system: &SharedSystem<'_>, options: &Generator) -> Result<Self> {
        match options.given_order() {
            Some(order) => Self::in_order(system, options, &order),
            None => Self::checked(system, options, race::explore(system, options)?),
        }
    }

    /// Explores on this thread alone.
    pub fn in_order(
        system: &dyn EventSystem,
        options: &Generator,
        order: &[usize],
    ) -> Result<Self> {
        Self::checked(system, options, attempt::alone(system, options, order)?)
    }

    fn checked(system: &dyn EventSystem, options: &Generator, found: Exploration) -> Result<Self> {
        checks::run(system, &found)?;
        let tangible_count = found.tangible.count()?;
        let vanishing_count = match &found.all {
            Some(all) => Some(all.difference(&found.tangible)?.count()?),
            None => None,
        };
        Ok(Self {
            found,
            options: options.clone(),
            tangible_count,
            vanishing_count,
        })
    }
}

impl Markings for Reachable {
    fn tangible_count(&self) -> BigUint {
        self.tangible_count.clone()
    }

    fn vanishing_count(&self) -> Option<BigUint> {
        self.vanishing_count.clone()
    }

    fn tangible(&self) -> Result<Box<dyn Iterator<Item = Marking> + '_>> {
        Ok(Box::new(
            self.found
                .tangible
                .states()?
                .map(|path| self.found.levels().state(&path)),
        ))
    }

    fn has_eliminated_during(&self) -> bool {
        self.found.folded.is_some()
    }

    fn chain(self: Arc<Self>, system: &dyn EventSystem) -> Result<Generated> {
        chain::build(system, self)
    }

    fn survey(&self, _: &SharedSystem<'_>) -> Result<Survey> {
        queries::survey(&self.found)
    }

    fn path(&self, system: &SharedSystem<'_>, target: &Target) -> Result<Option<Path>> {
        queries::path(system, &self.found, target)
    }

    fn diagram_sizes(&self) -> Result<Option<DiagramSizes>> {
        DiagramSizes::new(
            self.found.tangible.node_count()?,
            &self.found.levels().forest,
        )
        .map(Some)
    }
}
