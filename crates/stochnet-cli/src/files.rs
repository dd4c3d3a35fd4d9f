//! The files that the commands write.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use stochnet::petri::{self, AtomicFile};
use stochnet::{Error, Result};

fn failure(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| {
        petri::Error::Write {
            path: path.into(),
            cause,
        }
        .into()
    }
}

/// A file that takes the place of the one at its path only once it is whole.
pub struct Draft {
    path: PathBuf,
    file: AtomicFile,
}

impl Draft {
    /// Fails at once if the file could not be written, or is the model.
    pub fn new(path: &Path, model: &Path) -> Result<Self> {
        if let Ok(target) = path.canonicalize()
            && model.canonicalize().is_ok_and(|model| model == target)
        {
            let problem = "it is the model itself, whose parameters and comments would be lost";
            return Err(Error::Usage(format!(
                "cannot write {}: {problem}",
                path.display()
            )));
        }
        Ok(Self {
            file: AtomicFile::create(path).map_err(failure(path))?,
            path: path.into(),
        })
    }

    /// Only checks.
    pub fn check(path: &Path, model: &Path) -> Result<()> {
        Self::new(path, model).map(drop)
    }

    pub fn append(&self, write: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        write(self.file.file()).map_err(failure(&self.path))
    }

    /// Writes all that is left to write.
    pub fn fill(&self, write: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        self.append(write)?;
        // A full disk may show only now, and must show before any file is replaced.
        self.file.file().sync_all().map_err(failure(&self.path))
    }

    pub fn keep(self) -> Result<()> {
        self.file.commit().map_err(failure(&self.path))
    }
}

pub fn write_text(path: &Path, model: &Path, text: &str) -> Result<()> {
    let draft = Draft::new(path, model)?;
    draft.fill(|mut file| io::Write::write_all(&mut file, text.as_bytes()))?;
    draft.keep()
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
