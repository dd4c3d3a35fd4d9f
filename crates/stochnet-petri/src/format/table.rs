//! The table of formats. A new one gets a row here, and a variant of [`Format`] if it can be
//! written.

use std::sync::Arc;

#[cfg(feature = "xml")]
use super::sketch::Sketch;
use super::source::Source;
#[cfg(feature = "xml")]
use super::xml::{Element, Request};
use super::{dot, gspn};
use crate::error::Result;
use crate::net::{Amendment, Net, Template};

/// A form in which a net can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The `.gspn` language.
    Gspn,
    /// A PNML place/transition net, `.pnml`, with the rest of the net as data for stochnet.
    #[cfg(feature = "xml")]
    Pnml,
    /// A GreatSPN project, `.PNPRO`.
    #[cfg(feature = "xml")]
    GreatSpn,
    /// A picture in the DOT language of Graphviz, `.dot` or `.gv`. It cannot be read back.
    Dot,
    /// A model in the PRISM language, `.prism` or `.sm`. A net with immediate transitions is
    /// reduced first, which can fail.
    #[cfg(feature = "prism")]
    Prism,
}

/// A file is read by the first row that recognises it.
const TABLE: &[Row] = &[
    #[cfg(feature = "prism")]
    Row::text(super::prism::recognises, super::prism::open).written_as(
        Format::Prism,
        &["prism", "sm"],
        super::prism::write,
    ),
    #[cfg(feature = "prism")]
    Row::text(super::jani::recognises, super::jani::open),
    #[cfg(feature = "text-nets")]
    Row::text(super::greatspn_net::recognises, super::greatspn_net::open),
    #[cfg(feature = "text-nets")]
    Row::text(super::snoopy::andl::recognises, super::snoopy::andl::open),
    #[cfg(feature = "text-nets")]
    Row::text(super::tina::recognises, super::tina::open),
    // This takes any text that is not XML, so other textual formats go above it.
    Row::text(|_| true, gspn::open).written_as(Format::Gspn, &["gspn"], |net, warnings| {
        Ok(gspn::write(net, warnings))
    }),
    #[cfg(feature = "xml")]
    Row::xml("pnml", super::tapaal::recognises, super::tapaal::read),
    #[cfg(feature = "xml")]
    Row::xml("pnml", super::pipe::recognises, super::pipe::read),
    #[cfg(feature = "xml")]
    Row::xml("pnml", |_| true, super::pnml::read).written_as(
        Format::Pnml,
        &["pnml"],
        |net, warnings| Ok(super::pnml::write(net, warnings)),
    ),
    #[cfg(feature = "xml")]
    Row::xml(PAGED, |_| true, super::greatspn::read).written_as(
        Format::GreatSpn,
        &["PNPRO"],
        |net, warnings| Ok(super::greatspn::write(net, warnings)),
    ),
    #[cfg(feature = "xml")]
    Row::xml("Snoopy", |_| true, super::snoopy::xml::read),
    #[cfg(feature = "xml")]
    Row::xml("net", super::timenet::recognises, super::timenet::read),
    #[cfg(feature = "xml")]
    Row::xml("tpn-editor", |_| true, super::oris::read),
    Row {
        reader: None,
        writer: None,
    }
    .written_as(Format::Dot, &["dot", "gv"], |net, warnings| {
        Ok(dot::write(net, warnings))
    }),
];

/// The root of the files that have pages to choose from.
#[cfg(feature = "xml")]
pub(super) const PAGED: &str = "project";

type Open = fn(Source) -> Result<Arc<dyn Template>>;
#[cfg(feature = "xml")]
type Read = for<'a> fn(Element<'a>, Request<'_>) -> Result<Sketch<'a>>;
/// Adds a warning for what the format or its tools cannot hold.
type Write = fn(&Net, &mut Vec<String>) -> Result<String>;

impl Row {
    const fn text(recognises: fn(&Source) -> bool, open: Open) -> Self {
        Self {
            reader: Some(Reader::Text { recognises, open }),
            writer: None,
        }
    }

    #[cfg(feature = "xml")]
    const fn xml(root: &'static str, recognises: fn(Element<'_>) -> bool, read: Read) -> Self {
        Self {
            reader: Some(Reader::Xml {
                root,
                recognises,
                read,
            }),
            writer: None,
        }
    }

    const fn written_as(
        mut self,
        format: Format,
        extensions: &'static [&'static str],
        write: Write,
    ) -> Self {
        self.writer = Some(Writer {
            format,
            extensions,
            can_be_read: self.reader.is_some(),
            write,
        });
        self
    }
}

struct Row {
    reader: Option<Reader>,
    writer: Option<Writer>,
}

/// A format is known by its content, and not by the name of its file.
pub(super) enum Reader {
    Text {
        recognises: fn(&Source) -> bool,
        open: Open,
    },
    /// Both functions get the root element.
    #[cfg(feature = "xml")]
    Xml {
        /// The tag of that element.
        root: &'static str,
        recognises: fn(Element<'_>) -> bool,
        read: Read,
    },
}

pub(super) struct Writer {
    pub format: Format,
    pub extensions: &'static [&'static str],
    pub can_be_read: bool,
    pub write: Write,
}

/// Reads a file of properties.
pub(super) fn properties(source: Source) -> Result<Arc<dyn Amendment>> {
    #[cfg(feature = "xml")]
    if source.is_xml() {
        return super::contest::properties(source);
    }
    gspn::additions::properties(source)
}

pub(super) fn readers() -> impl Iterator<Item = &'static Reader> {
    TABLE.iter().filter_map(|row| row.reader.as_ref())
}

pub(super) fn writers() -> impl Iterator<Item = &'static Writer> {
    TABLE.iter().filter_map(|row| row.writer.as_ref())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_is_found_by_its_extensions_and_reads_what_it_writes() {
        let net: Net = "place a = 2, b; timed t: a -> b rate 0.5;".parse().unwrap();
        let folder = tempfile::tempdir().unwrap();
        for writer in writers() {
            for extension in writer.extensions {
                let path = folder.path().join(format!("net.{extension}"));
                net.save(&path).unwrap();
                let expected = (writer.write)(&net, &mut Vec::new()).unwrap();
                assert_eq!(std::fs::read_to_string(&path).unwrap(), expected);
                let read = Net::open(&path).ok();
                assert_eq!(read.is_some(), writer.can_be_read);
                let Some(read) = read else { continue };
                if writer.extensions.contains(&"prism") {
                    // Commands come back as another net with the same chain, which the tests of
                    // `stochnet-space` compare.
                    let rate = |net: &Net| net.transitions()[0].intensity().clone();
                    assert_eq!(rate(&read), rate(&net));
                } else {
                    assert_eq!(read.fingerprint(), net.fingerprint());
                }
            }
        }
    }
}
