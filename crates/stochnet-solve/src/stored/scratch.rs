//! The scratch folder of a run: its lock, and its checkpoint.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::file::{self, StoredFile};
use super::header::{Contents, Header, Identity};
use crate::error::{Error, Result};
use crate::petri::{AtomicFile, Net};
use crate::resources::{Ranks, Settings, Storage};
use crate::space::{Chain, Generator};
use crate::vector::Vector;

const CHECKPOINT: &str = "stochnet.checkpoint";
const LOCK: &str = "stochnet.lock";
const SHORTEST_INTERVAL: Duration = Duration::from_secs(1);
/// Between checkpoints, this many times as long is computed as the last one took.
const WORK_PER_CHECKPOINT: u32 = 19;

pub(crate) struct Scratch {
    folder: PathBuf,
    ranks: Ranks,
    identity: Identity,
    task: String,
    resumed: Mutex<Option<StoredFile>>,
    interval: Option<Duration>,
    /// When the last checkpoint was finished, and how long it took.
    last: Mutex<(Instant, Duration)>,
    /// On the first rank.
    _lock: Option<Lock>,
}

fn checkpoint_in(folder: &Path) -> Result<Option<StoredFile>> {
    let path = folder.join(CHECKPOINT);
    path.exists().then(|| StoredFile::open(&path)).transpose()
}

impl Storage {
    /// Has a generator number the states as the checkpoint to be resumed does, if there is one.
    /// Otherwise a checkpoint fits only as long as the generator chooses the same variable order.
    pub fn prepare(&self, generator: Generator, net: &Net) -> Result<Generator> {
        if self.resume
            && let Some(folder) = &self.scratch
            && let Some(checkpoint) = checkpoint_in(folder)?
        {
            return Ok(checkpoint.header.identity.prepare(generator, net));
        }
        Ok(generator)
    }
}

impl Scratch {
    /// `None` if the settings name no folder.
    pub fn open(settings: &Settings, chain: &Chain, task: &str) -> Result<Option<Self>> {
        let Settings {
            storage,
            ranks,
            observer,
            ..
        } = settings;
        let Some(folder) = storage.scratch.clone() else {
            return Ok(None);
        };
        let path = folder.join(CHECKPOINT);
        let identity = Identity::of(chain);
        let lock = (ranks.rank() == 0)
            .then(|| Lock::take(&folder))
            .transpose()?;
        ranks.roll_call()?;
        if !storage.resume && path.exists() {
            return Err(Error::CheckpointInTheWay { path });
        }
        let resumed = checkpoint_in(&folder)?;
        ranks.require_same("scratch folders; they must share one", || {
            resumed.is_some().to_string()
        })?;
        if let Some(StoredFile { header, .. }) = &resumed {
            header.identity.check(&identity, &path)?;
            if header.task != task {
                return Err(Error::stored(
                    &path,
                    format!("belongs to another analysis: {}", header.task),
                ));
            }
        } else if let Some(observer) = observer.as_ref().filter(|_| storage.resume) {
            observer.note(&format!(
                "there is no checkpoint in {} yet: starting afresh",
                folder.display()
            ));
        }
        Ok(Some(Self {
            folder,
            ranks: ranks.clone(),
            identity,
            task: task.into(),
            resumed: resumed.into(),
            interval: storage.interval,
            last: (Instant::now(), Duration::ZERO).into(),
            _lock: lock,
        }))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn has_checkpoint(&self) -> bool {
        self.folder.join(CHECKPOINT).exists()
    }

    /// The checkpoint to carry on from. While it is open, its space is not freed.
    pub fn take_resumed(&self) -> Option<StoredFile> {
        self.resumed
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }

    pub fn unusable(&self) -> Error {
        self.refusal("does not hold what its analysis needs")
    }

    pub fn refusal(&self, problem: &str) -> Error {
        Error::stored(&self.folder.join(CHECKPOINT), problem)
    }

    pub fn is_due(&self) -> bool {
        let (finished, took) = *self.last.lock().unwrap_or_else(PoisonError::into_inner);
        finished.elapsed()
            >= self
                .interval
                .unwrap_or(SHORTEST_INTERVAL.max(took * WORK_PER_CHECKPOINT))
    }

    pub fn write_checkpoint(&self, contents: Contents, vectors: &[&Vector]) -> Result<()> {
        let began = Instant::now();
        let header = Header {
            identity: self.identity.clone(),
            vectors: vectors.len() as u8,
            task: self.task.clone(),
            contents,
        };
        file::write(&self.folder.join(CHECKPOINT), &header, vectors, &self.ranks)?;
        *self.last.lock().unwrap_or_else(PoisonError::into_inner) =
            (Instant::now(), began.elapsed());
        Ok(())
    }

    /// A checkpoint that cannot be removed is no reason to withhold the result.
    pub fn discard_checkpoint(self) {
        if self.ranks.rank() == 0 {
            _ = fs::remove_file(self.folder.join(CHECKPOINT));
        }
    }
}

/// The system lets go of the lock however the process ends, so a file that is left behind stops
/// nobody.
struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(LOCK);
        fs::create_dir_all(folder).map_err(Error::writing(folder))?;
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(Error::writing(folder))?;
        match file.try_lock() {
            // Its last owner may have removed the file between the two calls. Then the name is
            // another file by now.
            Ok(()) if is_named(&file) => {}
            // Some cluster file systems have no locks.
            Err(TryLockError::Error(error)) if error.kind() == std::io::ErrorKind::Unsupported => {}
            Err(TryLockError::Error(error)) => return Err(Error::writing(folder)(error)),
            _ => {
                return Err(Error::FolderInUse {
                    folder: folder.into(),
                });
            }
        }
        _ = fs::remove_file(AtomicFile::shared_draft(&folder.join(CHECKPOINT)));
        Ok(Self { path, _file: file })
    }
}

#[cfg(unix)]
fn is_named(file: &File) -> bool {
    file.metadata()
        .is_ok_and(|metadata| std::os::unix::fs::MetadataExt::nlink(&metadata) > 0)
}

#[cfg(not(unix))]
fn is_named(_: &File) -> bool {
    true
}

impl Drop for Lock {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}
