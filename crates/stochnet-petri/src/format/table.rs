//! The table of formats. A new one gets a row here, and a variant of [`Format`] if it can be
//! written.

use std::sync::Arc;

use super::source::Source;
#[cfg(feature = "xml")]
use super::xml::{Element, Request, Sketch};
#[cfg(feature = "xml")]
use super::{contest, greatspn, pipe, pnml};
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
}

/// A file is read by the first row that recognises it.
const TABLE: &[Row] = &[
    // This takes any text that is not XML, so other textual formats go above it.
    Row {
        reader: Some(Reader::Text {
            recognises: |_| true,
            open: gspn::open,
        }),
        writer: Some(Writer {
            format: Format::Gspn,
            extensions: &["gspn"],
            can_be_read: true,
            write: gspn::write,
        }),
    },
    #[cfg(feature = "xml")]
    Row {
        reader: Some(Reader::Xml {
            root: "pnml",
            recognises: pipe::recognises,
            has_pages: false,
            read: pipe::read,
        }),
        writer: None,
    },
    #[cfg(feature = "xml")]
    Row {
        reader: Some(Reader::Xml {
            root: "pnml",
            recognises: |_| true,
            has_pages: false,
            read: pnml::read,
        }),
        writer: Some(Writer {
            format: Format::Pnml,
            extensions: &["pnml"],
            can_be_read: true,
            write: pnml::write,
        }),
    },
    #[cfg(feature = "xml")]
    Row {
        reader: Some(Reader::Xml {
            root: "project",
            recognises: |_| true,
            has_pages: true,
            read: greatspn::read,
        }),
        writer: Some(Writer {
            format: Format::GreatSpn,
            extensions: &["PNPRO"],
            can_be_read: true,
            write: greatspn::write,
        }),
    },
    Row {
        reader: None,
        writer: Some(Writer {
            format: Format::Dot,
            extensions: &["dot", "gv"],
            can_be_read: false,
            write: dot::write,
        }),
    },
];

struct Row {
    reader: Option<Reader>,
    writer: Option<Writer>,
}

/// A format is known by its content, and not by the name of its file.
pub(super) enum Reader {
    Text {
        recognises: fn(&Source) -> bool,
        open: fn(Source) -> Result<Arc<dyn Template>>,
    },
    /// Both functions get the root element.
    #[cfg(feature = "xml")]
    Xml {
        /// The tag of that element.
        root: &'static str,
        recognises: fn(Element<'_>) -> bool,
        has_pages: bool,
        read: for<'a> fn(Element<'a>, Request<'_>) -> Result<Sketch<'a>>,
    },
}

pub(super) struct Writer {
    pub format: Format,
    pub extensions: &'static [&'static str],
    pub can_be_read: bool,
    /// Adds a warning for what the format or its tools cannot hold.
    pub write: fn(&Net, &mut Vec<String>) -> String,
}

/// Reads a file of properties.
pub(super) fn properties(source: Source) -> Result<Arc<dyn Amendment>> {
    #[cfg(feature = "xml")]
    if source.is_xml() {
        return contest::properties(source);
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
                let expected = (writer.write)(&net, &mut Vec::new());
                assert_eq!(std::fs::read_to_string(&path).unwrap(), expected);
                let read = Net::open(&path).ok().map(|read| read.fingerprint());
                assert_eq!(read, writer.can_be_read.then(|| net.fingerprint()));
            }
        }
    }
}
