//! The one place where a model file becomes text, and a position in it becomes a line and a column.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Location, Result};

const LARGEST_FILE: u64 = 1 << 30;
/// The most names, operations and loop rounds that a model may expand to: about a gigabyte.
pub(crate) const LARGEST_EXPANSION: usize = 50_000_000;

/// A range of bytes in a source.
pub(crate) type Span = Range<usize>;

#[derive(Debug)]
pub(crate) struct Source {
    name: String,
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
        let (text, encoding, malformed) = guess_encoding(&bytes).decode(&bytes);
        if malformed {
            return refuse(&format!(
                "starts as {} but is not valid throughout; save it as UTF-8",
                encoding.name()
            ));
        }
        if text.contains('\0') {
            return refuse("is not text in UTF-8, UTF-16 or Windows-1252; save the model as UTF-8");
        }
        Ok(Self::new(path.display().to_string(), &text))
    }

    pub fn is_xml(&self) -> bool {
        self.text.trim_start().starts_with('<')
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

/// The encoding to assume where there is no byte-order mark. A wrong guess can garble a name, but
/// not a number.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => declared_encoding(bytes).unwrap_or(WINDOWS_1252),
    }
}

/// The legacy encoding that an XML declaration names.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes
        .strip_prefix(b"<?xml")?
        .split(|&byte| byte == b'>')
        .next()?;
    let (_, after_key) = std::str::from_utf8(declaration)
        .ok()?
        .split_once("encoding")?;
    let label = after_key.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}
