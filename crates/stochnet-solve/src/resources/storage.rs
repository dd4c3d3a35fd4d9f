//! The user's choices about where vectors and checkpoints go.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Where the vectors of a solution are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plan {
    /// The first of the others that fits in the memory budget.
    #[default]
    Auto,
    /// In memory, with the history that accelerates a steady-state iteration.
    Accelerated,
    /// In memory, without that history.
    Lean,
    /// On disk, with a few segments at a time in memory.
    OnDisk,
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Auto => "automatic",
            Self::Accelerated => "accelerated in memory",
            Self::Lean => "lean in memory",
            Self::OnDisk => "on disk",
        })
    }
}

/// Where a solver keeps its vectors and its checkpoints. By default the memory budget decides the
/// [`Plan`], vectors on disk go to the system's temporary folder, and there are no checkpoints.
///
/// ```
/// use stochnet_solve::{SteadyState, Storage, petri::Net, space::{Bytes, Generator}};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let net: Net = "
///     place up = 1, down;
///     timed fail: up -> down rate 1;
///     timed mend: down -> up rate 9;
/// ".parse()?;
/// let storage = Storage::new().scratch(&folder).resume(true);
/// let chain = storage.prepare(Generator::new(), &net)?.chain(&net)?;
/// let steady = SteadyState::new().memory(Bytes(64 << 20)).storage(storage).solve(&chain)?;
/// assert!((steady.measure("#up")?.mean - 0.9).abs() < 1e-6);
/// # Ok::<(), stochnet_solve::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Storage {
    pub(crate) plan: Plan,
    pub(crate) segments: Option<usize>,
    pub(crate) scratch: Option<PathBuf>,
    pub(crate) resume: bool,
    pub(crate) interval: Option<Duration>,
}

impl Storage {
    /// The default storage.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the folder for vectors on disk and for checkpoints, and so turns checkpoints on. It is
    /// made if need be, and serves one run at a time. A run that is cancelled writes a checkpoint,
    /// and one that succeeds removes it.
    #[must_use]
    pub fn scratch(self, folder: impl AsRef<Path>) -> Self {
        Self {
            scratch: Some(folder.as_ref().into()),
            ..self
        }
    }

    /// Carries on from the checkpoint in the scratch folder, or starts afresh if there is none.
    /// Without this, a checkpoint in the folder is an error, so that none is overwritten by
    /// mistake.
    #[must_use]
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Sets the least time between checkpoints. By default they take a twentieth of the run, and
    /// are at least a second apart.
    #[must_use]
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self {
            interval: Some(interval),
            ..self
        }
    }

    /// Takes this plan or none, for comparing them. A transient analysis or a classical method has
    /// no acceleration, and is lean under either plan in memory.
    #[must_use]
    pub fn plan(self, plan: Plan) -> Self {
        Self { plan, ..self }
    }

    /// Sweeps a vector on disk, or a rank's share of one, in about this many segments. By default
    /// those on disk are as long as the budget allows.
    #[must_use]
    pub fn segments(self, count: usize) -> Self {
        Self {
            segments: Some(count.max(1)),
            ..self
        }
    }

    /// Where vectors on disk go.
    pub(crate) fn folder(&self) -> PathBuf {
        self.scratch.clone().unwrap_or_else(std::env::temp_dir)
    }
}
