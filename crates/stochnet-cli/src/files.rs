//! The files that the commands write.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use stochnet::{Error, Result, petri};
use tempfile::NamedTempFile;

fn failure(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| petri::Error::Write { path: path.into(), cause }.into()
}

/// A file that takes the place of the one at its path only once it is whole.
pub struct Draft {
    path: PathBuf,
    file: NamedTempFile,
}

impl Draft {
    /// Fails at once if the file could not be written, or is the model.
    pub fn new(path: &Path, model: &Path) -> Result<Self> {
        // Through a link, the file that it leads to is replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.into());
        let refuse = |problem| Err(Error::Usage(format!("cannot write {}: it is {problem}", path.display())));
        if model.canonicalize().is_ok_and(|model| model == target) {
            return refuse("the model itself, whose parameters and comments would be lost");
        } else if target.exists() && !target.is_file() {
            return refuse("not a plain file");
        }
        let folder = Path::new(".").join(target.parent().unwrap_or(&target));
        let file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path));
        Ok(Self { file: file.map_err(|error| failure(path)(error.kind().into()))?, path: target })
    }

    /// Only checks.
    pub fn check(path: &Path, model: &Path) -> Result<()> {
        Self::new(path, model).map(drop)
    }

    pub fn fill(&self, write: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        write(self.file.as_file()).and_then(|()| self.file.as_file().sync_all()).map_err(failure(&self.path))
    }

    pub fn keep(self) -> Result<()> {
        self.file.persist(&self.path).map(drop).map_err(|error| failure(&self.path)(error.error))
    }
}

pub fn write_text(path: &Path, model: &Path, text: &str) -> Result<()> {
    let draft = Draft::new(path, model)?;
    draft.fill(|mut file| io::Write::write_all(&mut file, text.as_bytes()))?;
    draft.keep()
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
