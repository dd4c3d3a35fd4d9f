//! The state space of a net by way of its structural reduction, which has the same tangible markings and rates.

use std::sync::{Arc, OnceLock};

use crate::dd::BigUint;
use crate::petri::{Marking, Net, Reduction};
use crate::space::{Markings, explore};
use crate::{Chain, Details, DiagramSizes, Elimination, Error, Generator, Result, Target, Trace};

/// Unasked, a timed transition is given at most this many replicas.
const MOST_REPLICAS_UNASKED: usize = 64;

pub(crate) struct Reduced {
    net: Net,
    options: Generator,
    reduction: Arc<Reduction>,
    markings: Arc<dyn Markings>,
    /// For the questions that are about single firings of the original.
    original: OnceLock<Arc<dyn Markings>>,
}

impl Reduced {
    /// `None` if the net is better explored as it is.
    pub fn generate(net: &Net, options: &Generator) -> Result<Option<Self>> {
        let reduction = match options.elimination {
            _ if !net.transitions().iter().any(|t| t.is_immediate()) => return Ok(None),
            Elimination::Structural => net.reduce()?,
            Elimination::Auto => net.reduce_within(MOST_REPLICAS_UNASKED)?,
            Elimination::After | Elimination::During => return Ok(None),
        };
        if reduction.removed().is_empty() {
            return Ok(None);
        }
        let markings = match explore(reduction.net(), options) {
            // The original has the same fault, and words it with the names that the user knows.
            Err(Error::Net(_) | Error::Unbounded { .. } | Error::TimelessTrap { .. }) => return Ok(None),
            result => result?,
        };
        let (net, options, reduction) = (net.clone(), options.clone(), Arc::new(reduction));
        Ok(Some(Self { net, options, reduction, markings, original: OnceLock::new() }))
    }

    fn original(&self) -> Result<&Arc<dyn Markings>> {
        match self.original.get() {
            Some(original) => Ok(original),
            None => explore(&self.net, &self.options).map(|original| self.original.get_or_init(|| original)),
        }
    }
}

impl Markings for Reduced {
    fn tangible_count(&self) -> BigUint {
        self.markings.tangible_count()
    }

    fn vanishing_count(&self) -> Option<BigUint> {
        None
    }

    fn tangible(&self) -> Result<Box<dyn Iterator<Item = Marking> + '_>> {
        self.markings.tangible()
    }

    fn chain(self: Arc<Self>) -> Result<Chain> {
        Ok(self.markings.clone().chain()?.of_original(&self.net, self.reduction.clone()))
    }

    fn details(&self) -> Result<Details> {
        self.original()?.details()
    }

    fn trace(&self, target: &Target) -> Result<Option<Trace>> {
        self.original()?.trace(target)
    }

    fn diagram_sizes(&self) -> Result<Option<DiagramSizes>> {
        self.markings.diagram_sizes()
    }
}
