//! Writing a net to a file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Net, Result};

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

const EXTENSIONS: &[(&str, Format)] = &[
    ("gspn", Format::Gspn),
    #[cfg(feature = "xml")]
    ("pnml", Format::Pnml),
    #[cfg(feature = "xml")]
    ("PNPRO", Format::GreatSpn),
    ("dot", Format::Dot),
    ("gv", Format::Dot),
];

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
    /// The net in a format. Reading that back gives the same chain and the same measures.
    pub fn written(&self, format: Format) -> Written {
        let params = Vec::from_iter(self.params().map(|(name, value)| format!("{} = {value}", name.escape_debug())));
        let mut warnings = Vec::new();
        if !params.is_empty() && format != Format::Dot {
            warnings.push(format!("the parameters are replaced by their values: {}", params.join(", ")));
        }
        let text = match format {
            Format::Gspn => {
                String::from_iter(params.iter().map(|param| format!("// Made for {param}.\n"))) + &self.to_string()
            }
            #[cfg(feature = "xml")]
            Format::Pnml => crate::xml::write::pnml(self, &mut warnings),
            #[cfg(feature = "xml")]
            Format::GreatSpn => crate::xml::write::greatspn(self, &mut warnings),
            Format::Dot => self.to_dot(),
        };
        if format == Format::Gspn && text.contains(['\r', '\0']) {
            warnings.push("a name holds a carriage return or a NUL, and will not read back as it is".into());
        }
        Written { text, warnings }
    }

    /// Writes the net in the [`Format`] that the file's extension names, in either case, and returns the warnings. An
    /// existing file is replaced only once the new one is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let (path, extension) = (path.as_ref(), path.as_ref().extension().unwrap_or_default());
        let Some(&(_, format)) = EXTENSIONS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)) else {
            let known = Vec::from_iter(EXTENSIONS.iter().map(|(known, _)| format!(".{known}"))).join(", ");
            return Err(Error::invalid(format!(
                "cannot write {}: the name must end in one of {known}",
                path.display()
            )));
        };
        let Written { text, warnings } = self.written(format);
        replace(path, text.as_bytes()).map(|()| warnings).map_err(|cause| Error::Write { path: path.into(), cause })
    }
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Through a link, the file that it leads to is replaced.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|error| error.error)
}
