//! Where a net came from, kept so that it can be made again with other parameters.
//!
//! The net calls back through two traits, and so names no format.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Net, Parts};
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
    fn apply(&self, parts: &mut Parts) -> Result<()>;
}

#[derive(Clone, Debug)]
pub(super) struct Origin {
    template: Arc<dyn Template>,
    overrides: Overrides,
    amendments: Vec<Arc<dyn Amendment>>,
}

impl Origin {
    fn set<'a>(&mut self, params: impl IntoIterator<Item = (&'a str, f64)>) -> Result<()> {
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

    fn make(self) -> Result<Net> {
        let mut parts = self.template.instantiate(&self.overrides)?;
        for amendment in &self.amendments {
            amendment.apply(&mut parts)?;
        }
        self.check_names(&parts)?;
        Ok(Net {
            parts: Arc::new(parts),
            origin: Arc::new(self),
        })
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

impl Net {
    pub(crate) fn from_template<'a>(
        template: Arc<dyn Template>,
        params: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<Self> {
        let mut origin = Origin {
            template,
            overrides: Overrides::default(),
            amendments: Vec::new(),
        };
        origin.set(params)?;
        origin.make()
    }

    /// The same net with another value for a parameter. An unknown name is an error.
    pub fn with_param(&self, name: &str, value: impl Into<f64>) -> Result<Self> {
        self.with_params([(name, value.into())])
    }

    /// [`with_param`](Self::with_param) for a `usize`, which Rust does not convert by itself.
    pub fn with_usize_param(&self, name: &str, value: usize) -> Result<Self> {
        self.with_param(name, value as f64)
    }

    /// The same net with several parameters changed at once, for values that only make sense together.
    pub fn with_params<'a>(
        &self,
        params: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<Self> {
        let mut origin = Origin::clone(&self.origin);
        origin.set(params)?;
        if origin.overrides == self.origin.overrides {
            Ok(self.clone())
        } else {
            origin.make()
        }
    }

    /// The same net with one more amendment. The model is not read again.
    pub(crate) fn amended(&self, amendment: impl Amendment + 'static) -> Result<Self> {
        let mut parts = Parts::clone(&self.parts);
        amendment.apply(&mut parts)?;
        let mut origin = Origin::clone(&self.origin);
        origin.amendments.push(Arc::new(amendment));
        Ok(Self {
            parts: Arc::new(parts),
            origin: Arc::new(origin),
        })
    }
}
