//! Writing a net to a file.

use std::io::{self, Write};
use std::path::Path;

use super::table::{Format, writers};
use crate::atomic_file::AtomicFile;
use crate::error::{Error, Result};
use crate::net::Net;

/// A net in some format.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// The whole file.
    pub text: String,
    /// What the format or its tools cannot hold, as sentences for people.
    pub warnings: Vec<String>,
}

impl Net {
    /// For a format that has no properties.
    #[cfg(any(feature = "xml", feature = "prism"))]
    pub(super) fn warning_of_properties(&self) -> Option<String> {
        (self.properties().len() > 0)
            .then(|| "the properties are left out; only a .gspn file holds them".into())
    }

    /// The net in a format. Reading that back gives the same chain and the same measures.
    ///
    /// Where the format cannot hold the net, the text is empty and the warning says why.
    /// [`try_written`](Self::try_written) makes that an error.
    pub fn written(&self, format: Format) -> Written {
        self.try_written(format).unwrap_or_else(|error| Written {
            text: String::new(),
            warnings: vec![error.to_string()],
        })
    }

    /// The net in a format, unless that cannot hold it. Only PRISM's language may not.
    pub fn try_written(&self, format: Format) -> Result<Written> {
        let writer = writers()
            .find(|writer| writer.format == format)
            .expect("every format has a row in the table");
        let mut warnings = Vec::new();
        let params = self.settings();
        if writer.can_be_read && !params.is_empty() {
            warnings.push(format!(
                "the parameters are replaced by their values: {}",
                params.join(", ")
            ));
        }
        let text = (writer.write)(self, &mut warnings)?;
        Ok(Written { text, warnings })
    }

    /// Writes the net in the [`Format`] that the file's extension names, in either case, and
    /// returns the warnings. An existing file is replaced only once the new one is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default();
        let is_named = |known: &&str| extension.eq_ignore_ascii_case(known);
        let Some(writer) = writers().find(|writer| writer.extensions.iter().any(is_named)) else {
            let known = writers().flat_map(|writer| writer.extensions);
            let known = Vec::from_iter(known.map(|known| format!(".{known}"))).join(", ");
            return Err(Error::invalid(format!(
                "cannot write {}: the name must end in one of {known}",
                path.display()
            )));
        };
        let Written { text, warnings } = self.try_written(writer.format)?;
        replace(path, &text).map_err(|cause| Error::Write {
            path: path.into(),
            cause,
        })?;
        Ok(warnings)
    }
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let draft = AtomicFile::create(path)?;
    draft.file().write_all(text.as_bytes())?;
    draft.commit()
}
