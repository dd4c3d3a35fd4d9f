//! Opens a net in any format.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use super::gspn::additions;
use super::source::Source;
use super::table::{self, Reader, readers};
#[cfg(feature = "xml")]
use super::xml::{self, Element, Request};
use crate::error::{Error, Result};
use crate::net::{Amendment, Net, Template};
#[cfg(feature = "xml")]
use crate::net::{Overrides, Parts};

/// Reads nets with options. The format is known by the content: `.gspn` text, PNML, PRISM's
/// language, JANI, or a file of GreatSPN, PIPE, Snoopy, TimeNET, ORIS, Tina or TAPAAL.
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
    additions: Vec<Addition>,
}

#[derive(Clone, Debug)]
enum Addition {
    Text(Arc<dyn Amendment>),
    Properties(PathBuf),
}

impl NetReader {
    /// A reader that takes a file as it is.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses a page of a GreatSPN project by its name. The default is the first net.
    #[must_use]
    pub fn page(self, name: impl Into<String>) -> Self {
        Self {
            page: Some(name.into()),
            ..self
        }
    }

    /// Sets a parameter. Unlike [`Net::with_param`], this works for one to which the file gives no
    /// usable value.
    #[must_use]
    pub fn param(mut self, name: impl Into<String>, value: impl Into<f64>) -> Self {
        self.params.push((name.into(), value.into()));
        self
    }

    /// [`param`](Self::param) for a `usize`, which Rust does not convert by itself.
    #[must_use]
    pub fn usize_param(self, name: impl Into<String>, value: usize) -> Self {
        self.param(name, value as f64)
    }

    /// Adds a measure, as [`Net::with_measure`] does.
    #[must_use]
    pub fn measure(mut self, name: &str, reward: &str) -> Self {
        self.additions
            .push(Addition::Text(additions::measure(name, reward)));
        self
    }

    /// Adds a property, as [`Net::with_property`] does. Any name in it can get its value from
    /// [`param`](Self::param).
    #[must_use]
    pub fn property(mut self, name: &str, text: &str) -> Self {
        self.additions
            .push(Addition::Text(additions::property(name, text)));
        self
    }

    /// Adds a file of properties, as [`Net::with_properties`] does. Its constants can get their
    /// values from [`param`](Self::param).
    #[must_use]
    pub fn properties(mut self, path: impl AsRef<Path>) -> Self {
        self.additions
            .push(Addition::Properties(path.as_ref().into()));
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
        let template = if source.is_xml() {
            self.open_xml(source)?
        } else {
            self.open_text(source)?
        };
        let mut amendments = Vec::new();
        for addition in &self.additions {
            amendments.push(match addition {
                Addition::Text(amendment) => amendment.clone(),
                Addition::Properties(path) => table::properties(Source::read(path)?)?,
            });
        }
        Net::from_template(
            template,
            amendments,
            self.params
                .iter()
                .map(|(name, value)| (name.as_str(), *value)),
        )
    }

    fn open_text(&self, source: Source) -> Result<Arc<dyn Template>> {
        if self.page.is_some() {
            return Err(Error::invalid(NO_PAGES));
        }
        for reader in readers() {
            match reader {
                Reader::Text { recognises, open } if recognises(&source) => return open(source),
                _ => {}
            }
        }
        Err(source.error(0..0, "this is no format that stochnet knows"))
    }

    #[cfg(feature = "xml")]
    fn open_xml(&self, source: Source) -> Result<Arc<dyn Template>> {
        Ok(Arc::new(XmlFile {
            source,
            page: self.page.clone(),
        }))
    }

    #[cfg(not(feature = "xml"))]
    fn open_xml(&self, source: Source) -> Result<Arc<dyn Template>> {
        Err(source.error(
            0..0,
            "this file is XML, and stochnet was built without its `xml` feature",
        ))
    }
}

const NO_PAGES: &str = "only a GreatSPN project has pages to choose from";

/// A parsed document borrows its text, so the text is what is kept. New parameters parse it again.
#[cfg(feature = "xml")]
#[derive(Debug)]
struct XmlFile {
    source: Source,
    page: Option<String>,
}

#[cfg(feature = "xml")]
impl Template for XmlFile {
    fn instantiate(&self, overrides: &Overrides) -> Result<Parts> {
        let document = xml::parse(&self.source)?;
        let element = Element::root_of(&document, &self.source);
        let mut known = Vec::new();
        for reader in readers() {
            let Reader::Xml {
                root,
                recognises,
                read,
            } = reader
            else {
                continue;
            };
            if element.tag() == *root && recognises(element) {
                if self.page.is_some() && *root != table::PAGED {
                    return Err(Error::invalid(NO_PAGES));
                }
                let request = Request {
                    page: self.page.as_deref(),
                    overrides,
                };
                return read(element, request)?.finish(overrides);
            }
            known.push(format!("<{root}>"));
        }
        known.dedup();
        let found = element.tag();
        let known = known.join(" or ");
        Err(element.error(format!(
            "this XML is no net that stochnet knows: it starts with <{found}>, not {known}"
        )))
    }
}

impl Net {
    /// Reads a net from a file with the default [`NetReader`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        NetReader::new().open(path)
    }

    /// The same net with one more measure, whose reward is written in the `.gspn` language.
    pub fn with_measure(&self, name: &str, reward: &str) -> Result<Self> {
        self.amended(additions::measure(name, reward))
    }

    /// The same net with one more property, such as `T=? [ F #up == 0 ]`. With an empty name, it
    /// goes by a number.
    pub fn with_property(&self, name: &str, text: &str) -> Result<Self> {
        self.amended(additions::property(name, text))
    }

    /// The same net with the properties of a file: PRISM's `.props` or `.csl`, or the XML of the
    /// Model Checking Contest. The file's constants become parameters.
    pub fn with_properties(&self, path: impl AsRef<Path>) -> Result<Self> {
        self.amended(table::properties(Source::read(path.as_ref())?)?)
    }
}

impl FromStr for Net {
    type Err = Error;

    /// Reads a net from text with the default [`NetReader`].
    fn from_str(text: &str) -> Result<Self> {
        NetReader::new().parse(text)
    }
}
