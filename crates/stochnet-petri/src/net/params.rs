//! Making a net again, with other parameters or with an amendment.

use std::sync::Arc;

use super::template::{Amendment, Origin, Template};
use super::{Net, Parts};
use crate::error::Result;

impl Net {
    fn from_origin(origin: Origin) -> Result<Self> {
        Ok(Self {
            parts: Arc::new(origin.make()?),
            origin: Arc::new(origin),
        })
    }

    pub(crate) fn from_template<'a>(
        template: Arc<dyn Template>,
        amendments: Vec<Arc<dyn Amendment>>,
        params: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<Self> {
        let mut origin = Origin::new(template);
        origin.amendments = amendments;
        origin.set(params)?;
        Self::from_origin(origin)
    }

    /// The same net with another value for a parameter. An unknown name is an error.
    pub fn with_param(&self, name: &str, value: impl Into<f64>) -> Result<Self> {
        self.with_params([(name, value.into())])
    }

    /// [`with_param`](Self::with_param) for a `usize`, which Rust does not convert by itself.
    pub fn with_usize_param(&self, name: &str, value: usize) -> Result<Self> {
        self.with_param(name, value as f64)
    }

    /// The same net with several parameters changed at once, for values that only make sense
    /// together.
    pub fn with_params<'a>(
        &self,
        params: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<Self> {
        let mut origin = Origin::clone(&self.origin);
        origin.set(params)?;
        if origin.overrides == self.origin.overrides {
            Ok(self.clone())
        } else {
            Self::from_origin(origin)
        }
    }

    /// The same net with one more amendment. The model is not read again.
    pub(crate) fn amended(&self, amendment: Arc<dyn Amendment>) -> Result<Self> {
        let mut parts = Parts::clone(&self.parts);
        amendment.apply(&mut parts, &self.origin.overrides)?;
        let mut origin = Origin::clone(&self.origin);
        origin.amendments.push(amendment);
        Ok(Self {
            parts: Arc::new(parts),
            origin: Arc::new(origin),
        })
    }
}
