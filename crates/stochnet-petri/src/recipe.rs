//! Where a net came from, kept so that it can be made again with other parameters or more measures.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::error::suggestion;
use crate::source::Source;
use crate::text::{self, Document};
use crate::{Error, Expr, Measure, Net, NetBuilder, Result};

pub(crate) type Overrides = FxHashMap<String, f64>;

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    /// Text is expanded anew each time, since its loops depend on the parameters.
    Text(Arc<Document>),
    /// With the page that was chosen.
    #[cfg(feature = "xml")]
    Xml(Arc<Source>, Option<String>),
    Builder(Arc<NetBuilder>),
}

#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    origin: Origin,
    overrides: Overrides,
    /// Names with the text of their rewards.
    added_measures: Vec<(String, String)>,
}

impl Recipe {
    pub fn new(origin: Origin) -> Self {
        Self { origin, overrides: Overrides::default(), added_measures: Vec::new() }
    }

    pub fn overridden<'a>(mut self, params: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Self> {
        for (name, value) in params {
            if !value.is_finite() {
                return Err(Error::invalid(format!("the parameter `{name}` must be a finite number, not {value}")));
            }
            self.overrides.insert(name.into(), value);
        }
        Ok(self)
    }

    pub fn make(self) -> Result<Net> {
        let mut parts = match &self.origin {
            Origin::Text(document) => document.expand(&self.overrides)?,
            #[cfg(feature = "xml")]
            Origin::Xml(source, page) => crate::xml::read(source, page.as_deref(), &self.overrides)?,
            Origin::Builder(builder) => {
                builder.resolve(&self.overrides).map_err(|flaw| Error::invalid(flaw.message))?
            }
        };
        for (name, reward) in &self.added_measures {
            if parts.measures.iter().any(|measure| measure.name == *name) {
                return Err(Error::invalid(format!("the net already has a measure named `{name}`")));
            }
            let reward = text::expression(&Source::new(format!("measure {name}"), reward), &parts.scope)?;
            parts.measures.push(Measure { name: name.clone(), reward });
        }
        let declared = || parts.params.iter().map(|(name, _)| name.as_str());
        if let Some(name) = self.overrides.keys().filter(|name| declared().all(|known| known != *name)).min() {
            let hint = match suggestion(name, declared()) {
                _ if parts.params.is_empty() => "; it has none at all".into(),
                hint if hint.is_empty() => format!("; it has {}", declared().take(20).collect::<Vec<_>>().join(", ")),
                hint => hint,
            };
            return Err(Error::invalid(format!("the net has no parameter `{name}`{hint}")));
        }
        Ok(Net { parts: Arc::new(parts), recipe: Arc::new(self) })
    }
}

impl Net {
    /// The same net with another value for a parameter. An unknown name is an error.
    pub fn with_param(&self, name: &str, value: impl Into<f64>) -> Result<Self> {
        self.with_params([(name, value.into())])
    }

    /// The same net with several parameters changed at once, for values that only make sense together.
    pub fn with_params<'a>(&self, params: impl IntoIterator<Item = (&'a str, f64)>) -> Result<Self> {
        let recipe = Recipe::clone(&self.recipe).overridden(params)?;
        if recipe.overrides == self.recipe.overrides { Ok(self.clone()) } else { recipe.make() }
    }

    /// The same net with one more measure, whose reward is written in the `.gspn` language.
    pub fn with_measure(&self, name: &str, reward: &str) -> Result<Self> {
        let mut recipe = Recipe::clone(&self.recipe);
        recipe.added_measures.push((name.into(), reward.into()));
        recipe.make()
    }

    /// Reads an expression of the `.gspn` language over this net's names.
    pub fn expression(&self, text: &str) -> Result<Expr> {
        text::expression(&Source::new("expression".into(), text), &self.parts.scope)
    }
}
