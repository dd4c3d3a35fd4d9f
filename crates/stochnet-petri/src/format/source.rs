//! The one place where a model file becomes text, and a position in it becomes a line and a column.

use std::cell::Cell;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::decoding::decode;
use crate::error::{Error, Location, Result};

const LARGEST_FILE: u64 = 1 << 30;
/// The most names, operations and loop rounds that a model may expand to: about a gigabyte.
const LARGEST_EXPANSION: usize = 50_000_000;

/// A range of bytes in a source.
pub(crate) type Span = Range<usize>;

#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    /// Where the files that belong to it are to be looked for.
    pub path: Option<PathBuf>,
    /// Lines end in `\n`, whatever they ended in before.
    pub text: String,
}

impl Source {
    pub fn new(name: String, text: &str) -> Self {
        // Old DOS editors end a file with Ctrl-Z.
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}');
        Self {
            name,
            path: None,
            text: text.replace("\r\n", "\n").replace('\r', "\n"),
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let refuse = |why: &str| Err(Error::invalid(format!("{} {why}", path.display())));
        let too_large = || refuse("is larger than the limit of 1 GiB for a model file");
        let io = |cause| Error::Io {
            path: path.into(),
            cause,
        };
        let file = File::open(path).map_err(io)?;
        if file.metadata().map_err(io)?.len() > LARGEST_FILE {
            return too_large();
        }
        let mut bytes = Vec::new();
        // A pipe has no length, so the reading is limited too.
        file.take(LARGEST_FILE + 1)
            .read_to_end(&mut bytes)
            .map_err(io)?;
        if bytes.len() as u64 > LARGEST_FILE {
            return too_large();
        }
        let text = match decode(&bytes) {
            Ok(text) => text,
            Err(encoding) => {
                return refuse(&format!(
                    "starts as {encoding} but is not valid throughout; save it as UTF-8"
                ));
            }
        };
        if text.contains('\0') {
            return refuse("is not text in UTF-8, UTF-16 or Windows-1252; save the model as UTF-8");
        }
        Ok(Self {
            path: Some(path.into()),
            ..Self::new(path.display().to_string(), &text)
        })
    }

    pub fn is_xml(&self) -> bool {
        self.text.trim_start().starts_with('<')
    }

    /// The text from its first word on, past comments of any usual kind.
    pub fn after_comments(&self) -> &str {
        let mut rest = self.text.trim_start();
        loop {
            let end = match rest.as_bytes() {
                [b'/', b'/', ..] | [b'#', ..] => "\n",
                [b'/', b'*', ..] => "*/",
                _ => return rest,
            };
            rest = rest
                .split_once(end)
                .map_or("", |(_, after)| after)
                .trim_start();
        }
    }

    pub fn first_word(&self) -> &str {
        let mut words = self
            .after_comments()
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        words.next().unwrap_or("")
    }

    pub fn spot(&self, span: Span) -> Spot<'_> {
        Spot {
            source: self,
            start: span.start,
            end: span.end,
        }
    }

    /// Where a slice of the text is.
    pub fn spot_of(&self, slice: &str) -> Spot<'_> {
        let start = slice
            .as_ptr()
            .addr()
            .wrapping_sub(self.text.as_ptr().addr());
        match self.text.get(start..start.wrapping_add(slice.len())) {
            Some(_) => self.spot(start..start + slice.len()),
            None => self.spot(0..0),
        }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        let before = &self.text[..span.start];
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let text = self.text[start..].lines().next().unwrap_or("");
        let location = Location {
            file: self.name.clone(),
            line: before.matches('\n').count() + 1,
            column: before[start..].chars().count() + 1,
            width: self.text[span].chars().take_while(|&c| c != '\n').count(),
            text: text.into(),
        };
        Error::Invalid {
            message: message.into(),
            location: Some(Box::new(location)),
        }
    }
}

/// A piece of a source, to point at in an error.
#[derive(Clone, Copy)]
pub(crate) struct Spot<'a> {
    pub source: &'a Source,
    pub start: usize,
    end: usize,
}

impl Spot<'_> {
    pub fn error(self, message: impl Into<String>) -> Error {
        self.source.error(self.start..self.end, message)
    }
}

/// Counts what a file expands to, so that a short one cannot take all time and memory.
#[derive(Default)]
pub(crate) struct Budget(Cell<usize>);

impl Budget {
    pub fn spend(&self, steps: usize, spot: Spot<'_>) -> Result<()> {
        self.0.set(self.0.get().saturating_add(steps));
        if self.0.get() > LARGEST_EXPANSION {
            return Err(spot.error(format!(
                "the model expands to more than the limit of {LARGEST_EXPANSION} names and \
                 operations"
            )));
        }
        Ok(())
    }
}

/// What to say of a name that has no value.
pub(crate) fn lacks_value(constant: &str) -> String {
    format!("the constant `{constant}` has no value; give it one with -D {constant}=…")
}
