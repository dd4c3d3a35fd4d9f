//! The checkpoints of a steady-state solution.

use std::sync::{Mutex, PoisonError};

use crate::analysis::task::Task;
use crate::dd::Progress;
use crate::error::Result;
use crate::method::{Journal, Origin, State};
use crate::stored::{Contents, Stage, StoredFile};
use crate::vector::{Location, Vector};

/// The journal of one stage.
pub(super) struct Checkpoints<'a> {
    task: Task<'a>,
    stage: Stage,
    resumed_state: Option<State>,
    /// While the file is open, its space is not freed.
    resumed_file: Mutex<Option<StoredFile>>,
}

/// A checkpoint to carry on from.
pub(super) struct Resumed {
    pub stage: Stage,
    state: State,
    file: StoredFile,
}

impl Resumed {
    pub fn take(task: Task<'_>) -> Result<Option<Self>> {
        let Some(scratch) = task.scratch else {
            return Ok(None);
        };
        let Some(file) = scratch.take_resumed() else {
            return Ok(None);
        };
        let Contents::Steady {
            sweeps,
            gain,
            origin,
            stage,
        } = &file.header.contents
        else {
            return Err(scratch.unusable());
        };
        if let Origin::Seeded { after, states } = origin
            && (after > sweeps
                || states
                    .iter()
                    .any(|&state| state >= task.chain.state_count()))
        {
            return Err(scratch.unusable());
        }
        task.run.note(&format!("resuming after {sweeps} sweeps"));
        Ok(Some(Self {
            stage: stage.clone(),
            state: State {
                sweeps: *sweeps,
                gain: *gain,
                origin: origin.clone(),
            },
            file,
        }))
    }
}

impl<'a> Checkpoints<'a> {
    pub fn new(task: Task<'a>, stage: Stage, resumed: Option<Resumed>) -> Self {
        let (resumed_state, file) = resumed.map(|resumed| (resumed.state, resumed.file)).unzip();
        Self {
            task,
            stage,
            resumed_state,
            resumed_file: Mutex::new(file),
        }
    }
}

impl Journal for Checkpoints<'_> {
    fn pause(&self, progress: Progress, state: &State, x: &Vector) -> Result<()> {
        let State {
            sweeps,
            gain,
            origin,
        } = state;
        let contents = || Contents::Steady {
            sweeps: *sweeps,
            gain: *gain,
            origin: origin.clone(),
            stage: self.stage.clone(),
        };
        self.task
            .pause(self.task.run.report(progress), contents, &[x])
    }

    fn resumed_state(&self) -> Option<State> {
        self.resumed_state.clone()
    }

    fn resumed_vector(&self, location: &Location) -> Result<Option<Vector>> {
        let file = self
            .resumed_file
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        file.map(|file| file.vector(0, Some(location))).transpose()
    }
}
