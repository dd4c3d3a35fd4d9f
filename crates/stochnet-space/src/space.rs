//! The reachable markings of a net, whichever engine found them.

use std::fmt;
use std::sync::Arc;

use crate::dd::BigUint;
use crate::petri::{Marking, Net};
use crate::reduced::Reduced;
use crate::{Chain, Details, DiagramSizes, Engine, Generator, Result, Target, Trace, binary, explicit, symbolic};

/// What each engine knows once it has the markings.
pub(crate) trait Markings: Send + Sync {
    fn tangible_count(&self) -> BigUint;
    fn vanishing_count(&self) -> Option<BigUint>;
    fn tangible(&self) -> Result<Box<dyn Iterator<Item = Marking> + '_>>;
    fn chain(self: Arc<Self>) -> Result<Chain>;
    fn details(&self) -> Result<Details>;
    fn trace(&self, target: &Target) -> Result<Option<Trace>>;
    fn diagram_sizes(&self) -> Result<Option<DiagramSizes>>;
}

/// Runs the engine on the net as it is.
pub(crate) fn explore(net: &Net, options: &Generator) -> Result<Arc<dyn Markings>> {
    Ok(match options.engine {
        Engine::Auto | Engine::MatrixDiagram => Arc::new(symbolic::Reachable::generate(net, options)?),
        Engine::Mtbdd => binary::markings::<false>(net, options)?,
        Engine::Zdd => binary::markings::<true>(net, options)?,
        Engine::Sparse => Arc::new(explicit::Graph::explore(net, options)?),
    })
}

/// The reachable markings of a net. There are finitely many, and none has a bad value or lies in a timeless trap.
#[derive(Clone)]
pub struct StateSpace {
    net: Net,
    markings: Arc<dyn Markings>,
}

impl StateSpace {
    /// Generates the state space with the default [`Generator`].
    pub fn generate(net: &Net) -> Result<Self> {
        Generator::new().state_space(net)
    }

    pub(crate) fn new(net: &Net, options: &Generator) -> Result<Self> {
        let markings = match Reduced::generate(net, options)? {
            Some(reduced) => Arc::new(reduced),
            None => explore(net, options)?,
        };
        Ok(Self { net: net.clone(), markings })
    }

    /// The net.
    pub fn net(&self) -> &Net {
        &self.net
    }

    /// The number of tangible markings.
    pub fn tangible_count(&self) -> BigUint {
        self.markings.tangible_count()
    }

    /// The number of vanishing markings, unless they were never generated.
    pub fn vanishing_count(&self) -> Option<BigUint> {
        self.markings.vanishing_count()
    }

    /// The tangible markings, in the order of the chain's states.
    pub fn tangible_markings(&self) -> Result<impl Iterator<Item = Marking>> {
        self.markings.tangible()
    }

    /// Deadlocks, firings, token bounds and the transitions that never fire.
    pub fn details(&self) -> Result<Details> {
        self.markings
            .details()
            .map_err(|error| error.while_doing(|| format!("surveying {} markings", self.tangible_count())))
    }

    /// A shortest firing sequence from the initial marking to a target, if one can be reached. Immediate firings
    /// count as steps too.
    pub fn trace(&self, target: &Target) -> Result<Option<Trace>> {
        if matches!(target, Target::Condition(condition) if condition.transitions().next().is_some()) {
            return Err(crate::Error::RateInCondition);
        }
        self.markings.trace(target).map_err(|error| error.while_doing(|| "searching for a firing sequence".into()))
    }

    /// How large the decision diagrams are and were, if the engine has any.
    pub fn diagram_sizes(&self) -> Result<Option<DiagramSizes>> {
        self.markings.diagram_sizes()
    }

    /// The Markov chain over the tangible markings.
    pub fn chain(&self) -> Result<Chain> {
        self.markings.clone().chain().map_err(|error| {
            error.while_doing(|| format!("building the rate matrix of {} tangible markings", self.tangible_count()))
        })
    }
}

impl fmt::Debug for StateSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StateSpace").field("tangible", &self.tangible_count()).finish_non_exhaustive()
    }
}
