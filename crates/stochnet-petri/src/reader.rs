//! Opens a net in any format.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use crate::recipe::{Origin, Recipe};
use crate::source::Source;
use crate::text::Document;
use crate::{Error, Net, Result};

/// Reads nets with options. The format is known by the content: `.gspn` text, PNML, a GreatSPN project or a PIPE file.
///
/// ```
/// use stochnet_petri::NetReader;
///
/// let net = NetReader::new().param("N", 7).parse("param N = 1; place idle = N;")?;
/// assert_eq!(net.places()[0].initial_tokens(), 7);
/// # Ok::<(), stochnet_petri::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct NetReader {
    page: Option<String>,
    params: Vec<(String, f64)>,
}

impl NetReader {
    /// A reader that takes a file as it is.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses a page of a GreatSPN project by its name. The default is the first net.
    #[must_use]
    pub fn page(self, name: impl Into<String>) -> Self {
        Self { page: Some(name.into()), ..self }
    }

    /// Sets a parameter. Unlike [`Net::with_param`], this works for one to which the file gives no usable value.
    #[must_use]
    pub fn param(mut self, name: impl Into<String>, value: impl Into<f64>) -> Self {
        self.params.push((name.into(), value.into()));
        self
    }

    /// Reads a file.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Net> {
        self.read(Source::read(path.as_ref())?)
    }

    /// Reads text.
    pub fn parse(&self, text: &str) -> Result<Net> {
        self.read(Source::new("model".into(), text))
    }

    fn read(&self, source: Source) -> Result<Net> {
        let origin = match &self.page {
            #[cfg(feature = "xml")]
            page if source.is_xml() => Origin::Xml(Arc::new(source), page.clone()),
            #[cfg(not(feature = "xml"))]
            _ if source.is_xml() => {
                return Err(source.error(0..0, "this file is XML, and stochnet was built without its `xml` feature"));
            }
            Some(_) => return Err(Error::invalid(NO_PAGES)),
            None => Origin::Text(Arc::new(Document::parse(source)?)),
        };
        Recipe::new(origin).overridden(self.params.iter().map(|(name, value)| (name.as_str(), *value)))?.make()
    }
}

pub(crate) const NO_PAGES: &str = "only a GreatSPN project has pages to choose from";

impl Net {
    /// Reads a net from a file with the default [`NetReader`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        NetReader::new().open(path)
    }
}

impl FromStr for Net {
    type Err = Error;

    /// Reads a net from text with the default [`NetReader`].
    fn from_str(text: &str) -> Result<Self> {
        NetReader::new().parse(text)
    }
}
