//! One solution under way: its threads, its ranks, its checkpoints, and what is left of its memory.
//!
//! Invariant: all ranks have the same budget and hold the same amounts, so they take the same decisions.

use crate::cluster::Team;
use crate::dd::{OffsetVector, Progress};
use crate::settings::{MOST_THREADS, Settings};
use crate::space::{Bytes, Chain};
use crate::stored::{Contents, Identity, Scratch};
use crate::vector::Vector;
use crate::{Error, Result, placement};

/// What the code and the stacks take, and what MPI adds once it runs.
const PROGRAM: u64 = if cfg!(feature = "mpi") { 11 << 20 } else { 8 << 20 };
/// What the allocator wastes is taken to be a sixteenth of the budget, up to this.
const MOST_WASTE: u64 = 8 << 20;
const MPI: u64 = 16 << 20;
/// Memory is set aside for one thread in each this much of the budget, whatever the number of threads, so that the
/// plan does not depend on it.
const BUDGET_PER_THREAD: u64 = 24 << 20;
/// The chunks of all vectors that a thread has in hand.
const CHUNKS: u64 = 1 << 20;

static ALONE: Team = Team::ALONE;

/// What a solution is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// What the user asked for.
    Main,
    /// Another solution of the same chain, on all ranks.
    Nested,
    /// That of an explicit part of the chain, which each rank makes alone and in memory.
    Part,
    /// As `Part`, but too short to be reported or cancelled.
    Aside,
}

#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub settings: &'a Settings,
    pub role: Role,
    pub team: &'a Team,
    pub scratch: Option<&'a Scratch>,
    budget: Bytes,
    held: u64,
}

/// The names and rewards of a chain's measures.
pub(crate) type Measures = (Vec<String>, Vec<OffsetVector>);

impl Settings {
    /// Runs `work` on its own threads. A checkpoint is resumed only for the same `task`, and the ranks must also have
    /// the same `options`.
    pub fn run<T: Send>(
        &self,
        chain: &Chain,
        (task, options): (&str, &str),
        work: impl FnOnce(Run<'_>, Measures) -> Result<T> + Send,
    ) -> Result<T> {
        let team = &self.team;
        let mut scratch = None;
        let result = (|| {
            self.check()?;
            team.require_same("models, parameters or state orders", || format!("{:?}", Identity::of(chain)))?;
            team.require_same("measures or options", || {
                let (measures, storage) = (chain.net().measures(), &self.storage);
                let storage = (storage.plan, storage.segments, storage.scratch.is_some(), storage.resume);
                format!("{task} {options} {} {measures:?} {storage:?}", self.precision)
            })?;
            let available = || Bytes::available().0 / team.neighbours() as u64;
            let budget = Bytes(team.least(self.memory.map_or_else(available, |budget| budget.0))?);
            scratch = Scratch::open(self, chain, task)?;
            let run = Run { settings: self, role: Role::Main, team, scratch: scratch.as_ref(), budget, held: 0 };

            let threads = self.threads.unwrap_or_else(|| team.cores()).min(run.most_threads());
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.map_err(|error| Error::Threads(error.to_string()))?.install(|| {
                placement::check_size(run, chain.state_count())?;
                let measures: Measures = chain.measures()?.into_iter().unzip();
                let program = PROGRAM + MOST_WASTE.min(budget.0 / 16) + if team.network().is_some() { MPI } else { 0 };
                let bytes = chain.memory()? + measures.1.iter().map(OffsetVector::memory).sum::<usize>();
                let bytes = program + run.most_threads() as u64 * CHUNKS + bytes as u64;
                work(run.holding_on_each_rank(|| "the program with the chain".into(), bytes)?, measures)
            })
        })();
        let result = team.conclude(result);
        scratch.filter(|_| result.is_ok()).into_iter().for_each(Scratch::discard_checkpoint);
        result
    }
}

impl Run<'_> {
    pub fn most_threads(&self) -> usize {
        (self.budget.0 / BUDGET_PER_THREAD).clamp(1, MOST_THREADS as u64) as usize
    }

    /// What is left when `bytes` more are in use.
    pub fn holding(self, what: impl FnOnce() -> String, bytes: u64) -> Result<Self> {
        match self.held.saturating_add(bytes) {
            held if held <= self.budget.0 && bytes <= isize::MAX as u64 => Ok(Self { held, ..self }),
            _ => Err(self.shortage(what(), bytes)),
        }
    }

    pub fn shortage(&self, what: String, bytes: u64) -> Error {
        Error::OutOfMemory { what, needed: Bytes(self.held.saturating_add(bytes)), budget: self.budget }
    }

    /// As `holding`, where the ranks may differ.
    pub fn holding_on_each_rank(self, what: impl FnOnce() -> String, bytes: u64) -> Result<Self> {
        self.holding(what, !self.team.least(!bytes)?)
    }

    pub fn room(&self) -> u64 {
        self.budget.0 - self.held
    }

    /// A run that serves this one. It has no checkpoints.
    pub fn serving(self, role: Role) -> Self {
        let role = if self.role == Role::Aside { Role::Aside } else { role };
        Self { role, team: if role == Role::Nested { self.team } else { &ALONE }, scratch: None, ..self }
    }

    pub fn note(&self, message: &str) {
        self.settings.observer.iter().filter(|_| self.role == Role::Main).for_each(|observer| observer.note(message));
    }

    /// Tells the observer. Only this rank hears of a cancellation.
    pub fn report(&self, progress: Progress) -> Result<()> {
        match self.settings.observer.as_ref().filter(|_| self.role != Role::Aside) {
            Some(observer) if observer.observe(&progress).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// A point between two sweeps that all ranks pass, and from which the run could be resumed. Writes a checkpoint if
    /// one is due, or if `reported` is a cancellation on any rank.
    pub fn pause(&self, reported: Result<()>, contents: impl FnOnce() -> Contents, vectors: &[&Vector]) -> Result<()> {
        let [stop, is_due] = self.team.any([reported.is_err(), self.scratch.is_some_and(Scratch::is_due)])?;
        if let Some(scratch) = self.scratch.filter(|_| stop || is_due) {
            scratch.write_checkpoint(contents(), vectors)?;
            if stop {
                self.note(&format!("wrote a checkpoint to {}", scratch.folder().display()));
            }
        }
        if stop { Err(Error::Cancelled) } else { Ok(()) }
    }
}
