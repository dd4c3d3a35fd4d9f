//! Replacing a file only once the new one is whole on disk. Every layer writes its files through
//! this.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile};

/// A draft beside its target. Dropping it removes the draft and leaves the target as it was.
///
/// It is public for the layers above, and no part of the API.
#[derive(Debug)]
pub struct AtomicFile {
    target: PathBuf,
    draft: NamedTempFile,
}

/// Through a link, the file that it leads to is replaced.
fn resolve(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.into())
}

fn folder_of(target: &Path) -> PathBuf {
    Path::new(".").join(target.parent().unwrap_or(target))
}

impl AtomicFile {
    /// A draft with a random name.
    pub fn create(path: &Path) -> io::Result<Self> {
        Self::start(path, &Builder::new())
    }

    /// A draft at [`shared_draft`](Self::shared_draft), where other processes can find it. One that
    /// a killed run has left there is removed.
    pub fn create_shared(path: &Path) -> io::Result<Self> {
        let draft = Self::shared_draft(path);
        _ = fs::remove_file(&draft);
        Self::start(
            path,
            Builder::new()
                .prefix(draft.file_name().unwrap_or_default())
                .rand_bytes(0),
        )
    }

    /// Where [`create_shared`](Self::create_shared) puts the draft of a file.
    pub fn shared_draft(path: &Path) -> PathBuf {
        let mut name = OsString::from(resolve(path));
        name.push(".stochnet-unfinished");
        name.into()
    }

    fn start(path: &Path, naming: &Builder<'_, '_>) -> io::Result<Self> {
        let target = resolve(path);
        if target.exists() && !target.is_file() {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "it is not a plain file",
            ));
        }
        // Made by hand, the draft gets the usual permissions, where a temporary file would be
        // private.
        let draft = naming.make_in(folder_of(&target), |path| File::create_new(path));
        // The draft's name would only confuse a message.
        let draft = draft.map_err(|error| error.kind())?;
        // What was private stays so, even while it is being written.
        if let Ok(old) = fs::metadata(&target) {
            // Some file systems have no permissions to set.
            _ = draft.as_file().set_permissions(old.permissions());
        }
        Ok(Self { draft, target })
    }

    /// The draft, to be written.
    pub fn file(&self) -> &File {
        self.draft.as_file()
    }

    /// Puts the draft in the place of its target.
    pub fn commit(self) -> io::Result<()> {
        self.file().sync_all()?;
        self.draft.persist(&self.target)?;
        // Not every system can make a new name durable. Without it, a crash leaves the old file.
        if let Ok(folder) = File::open(folder_of(&self.target)) {
            _ = folder.sync_all();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn the_target_changes_only_on_commit_and_no_draft_stays() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("net");
        for create in [AtomicFile::create, AtomicFile::create_shared] {
            fs::write(&path, "old").unwrap();
            for (commits, expected) in [(false, "old"), (true, "new")] {
                let draft = create(&path).unwrap();
                draft.file().write_all(b"new").unwrap();
                assert_eq!(fs::read_to_string(&path).unwrap(), "old");
                if commits {
                    draft.commit().unwrap();
                } else {
                    drop(draft);
                }
                assert_eq!(fs::read_to_string(&path).unwrap(), expected);
                assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
            }
        }
        assert!(AtomicFile::create(folder.path()).is_err());
    }

    #[cfg(unix)]
    #[test]
    fn the_permissions_stay() {
        use std::os::unix::fs::PermissionsExt;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("net");
        fs::write(&path, "old").unwrap();
        for mode in [0o600, 0o664] {
            fs::set_permissions(&path, fs::Permissions::from_mode(mode)).unwrap();
            AtomicFile::create(&path).unwrap().commit().unwrap();
            assert_eq!(
                fs::metadata(&path).unwrap().permissions().mode() & 0o777,
                mode
            );
        }
    }
}
