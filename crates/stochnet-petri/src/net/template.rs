//! Where a net came from, kept so that it can be made again with other parameters.
//!
//! The net calls back through two traits, and so names no format.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::parts::Parts;
use crate::error::{Error, Result, suggestion};

/// A message lists at most this many parameters.
const MOST_LISTED: usize = 20;

/// The values that replace the defaults of parameters, by name.
pub(crate) type Overrides = FxHashMap<String, f64>;

/// A model whose parameters are still open: a file, or a builder.
pub(crate) trait Template: Debug + Send + Sync + RefUnwindSafe {
    /// Names that the model does not have are ignored.
    fn instantiate(&self, overrides: &Overrides) -> Result<Parts>;
}

/// Something that was added to a finished net, and must be added again when the parameters change.
pub(crate) trait Amendment: Debug + Send + Sync + RefUnwindSafe {
    fn apply(&self, parts: &mut Parts, overrides: &Overrides) -> Result<()>;
}

#[derive(Clone, Debug)]
pub(super) struct Origin {
    template: Arc<dyn Template>,
    pub overrides: Overrides,
    pub amendments: Vec<Arc<dyn Amendment>>,
}

impl Origin {
    pub fn new(template: Arc<dyn Template>) -> Self {
        Self {
            template,
            overrides: Overrides::default(),
            amendments: Vec::new(),
        }
    }

    pub fn set<'a>(&mut self, params: impl IntoIterator<Item = (&'a str, f64)>) -> Result<()> {
        for (name, value) in params {
            if !value.is_finite() {
                return Err(Error::invalid(format!(
                    "the parameter `{name}` must be a finite number, not {value}"
                )));
            }
            self.overrides.insert(name.into(), value);
        }
        Ok(())
    }

    pub fn make(&self) -> Result<Parts> {
        let mut parts = self.template.instantiate(&self.overrides)?;
        for amendment in &self.amendments {
            amendment.apply(&mut parts, &self.overrides)?;
        }
        self.check_names(&parts)?;
        Ok(parts)
    }

    /// Refuses a value for a parameter that the net does not have.
    fn check_names(&self, parts: &Parts) -> Result<()> {
        let declared = Vec::from_iter(parts.params.iter().map(|(name, _)| name.as_str()));
        let unknown = self
            .overrides
            .keys()
            .filter(|name| !declared.contains(&name.as_str()));
        let Some(name) = unknown.min() else {
            return Ok(());
        };
        let mut hint = suggestion(name, declared.iter().copied());
        if declared.is_empty() {
            hint = "; it has none at all".into();
        } else if hint.is_empty() {
            hint = format!(
                "; it has {}",
                declared[..declared.len().min(MOST_LISTED)].join(", ")
            );
        }
        Err(Error::invalid(format!(
            "the net has no parameter `{name}`{hint}"
        )))
    }
}
