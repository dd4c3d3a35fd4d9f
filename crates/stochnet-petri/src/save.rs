//! Writing a net to a file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Net, Result};

impl Net {
    /// Writes the net to a `.gspn` file, as it displays. An existing file is replaced only once the new one is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gspn")) {
            return Err(Error::invalid(format!("cannot write {}: the name must end in .gspn", path.display())));
        }
        let mut text = String::new();
        for (name, value) in self.params() {
            text += &format!("// Made for {} = {value}.\n", name.escape_debug());
        }
        replace(path, (text + &self.to_string()).as_bytes()).map_err(|cause| Error::Write { path: path.into(), cause })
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
