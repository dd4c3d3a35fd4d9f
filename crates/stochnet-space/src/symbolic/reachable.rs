//! The reachable markings as diagrams.

use std::sync::Arc;

use super::exploration::Exploration;
use super::{chain, checks, queries, race};
use crate::dd::{BigUint, Set};
use crate::petri::{Encoding, Marking, Net};
use crate::space::Markings;
use crate::{Chain, Details, DiagramSizes, Generator, Result, Target, Trace};

pub(crate) struct Reachable {
    pub(super) found: Exploration,
    pub(super) options: Generator,
    tangible_count: BigUint,
    vanishing_count: Option<BigUint>,
}

impl Reachable {
    pub fn generate(net: &Net, options: &Generator) -> Result<Self> {
        let found = race::explore(net, options)?;
        checks::run(&found)?;
        let tangible_count = found.tangible.count()?;
        let vanishing = found.all.as_ref().map(|all| all.difference(&found.tangible)?.count());
        Ok(Self { vanishing_count: vanishing.transpose()?, tangible_count, found, options: options.clone() })
    }

    /// All reachable markings, and an encoding that tabulates expressions over exactly their token counts.
    pub(super) fn complete(&self) -> Result<(Set, Encoding)> {
        let (all, mut encoding) = (self.found.all()?, self.found.encoding.clone());
        for (&place, domain) in self.found.encoding.order().iter().zip(all.domains()?) {
            encoding.set_domain(place, domain)?;
        }
        Ok((all, encoding))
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
        Ok(Box::new(self.found.tangible.states()?.filter_map(|state| self.found.encoding.marking(&state).ok())))
    }

    fn chain(self: Arc<Self>) -> Result<Chain> {
        chain::build(self)
    }

    fn details(&self) -> Result<Details> {
        queries::details(&self.found)
    }

    fn trace(&self, target: &Target) -> Result<Option<Trace>> {
        queries::trace(self, target)
    }

    fn diagram_sizes(&self) -> Result<Option<DiagramSizes>> {
        DiagramSizes::new(self.found.tangible.node_count()?, self.found.encoding.forest()).map(Some)
    }
}
