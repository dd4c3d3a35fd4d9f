//! Decides where the vectors go, and lays the matrix out to suit.

use std::path::Path;
use std::sync::Arc;

use crate::blocks::Layout;
use crate::run::{Role, Run};
use crate::space::{Bytes, Rates};
use crate::sweeper::Routes;
use crate::vector::{self, Home};
use crate::{BlockMatrix, Error, Plan, Result, kernel};

/// With fewer segments, little of the transfer overlaps with computing.
const FEWEST_SEGMENTS: usize = 4;

/// The exchange for each but the first overlaps with computing, but after each the ranks wait for one another.
const SEGMENTS_PER_RANK: usize = 2;

pub(crate) struct Placement {
    pub matrix: BlockMatrix,
    pub home: Home,
    pub routes: Routes,
    /// The bytes of disk space that are not spoken for, if the vectors are on disk.
    pub free_space: u64,
}

/// What a method needs at the least.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    pub states: u64,
    pub bytes_per_state: u64,
    /// Whether a sweep writes to the vector that it reads.
    pub is_in_place: bool,
    /// The vectors in a checkpoint.
    pub saved: u64,
}

impl Needs {
    fn bytes(self, states: u64) -> u64 {
        states.saturating_mul(self.bytes_per_state)
    }

    fn what(self, how: &str) -> impl Fn() -> String + Copy {
        move || format!("solving {} states {how}", self.states)
    }
}

impl Placement {
    /// The placement, and the run that holds its memory.
    pub fn new<'a>(run: Run<'a>, rates: &Rates, layout: Layout, needs: Needs) -> Result<(Self, Run<'a>)> {
        let may_use_disk = may_use_disk(&run);
        let placed = match run.settings.storage.plan {
            Plan::OnDisk if run.team.size() > 1 => Err(Error::Usage("ranks keep their vectors in memory".into())),
            Plan::OnDisk if may_use_disk => Self::on_disk(run, rates, layout, needs),
            _ => match Self::in_memory(run, rates, layout, needs) {
                Err(Error::OutOfMemory { .. }) if may_use_disk => Self::on_disk(run, rates, layout, needs),
                placed => placed,
            },
        };
        kernel::release();
        placed
    }

    fn in_memory<'a>(run: Run<'a>, rates: &Rates, layout: Layout, needs: Needs) -> Result<(Self, Run<'a>)> {
        let (team, what) = (run.team, needs.what("in memory"));
        let room = run.holding(what, needs.bytes(needs.states / team.size() as u64))?.room();
        run.scratch.map_or(Ok(0), |scratch| space_left(run, scratch.folder(), needs, 0))?;
        let (mut matrix, run) = lower(run, rates, layout, (room, 1), what)?;

        let blocks = matrix.split_by_work(team.size());
        let shares: Vec<_> = blocks.iter().map(|blocks| matrix.states_of(blocks.clone())).collect();
        let home = Home { states: shares[team.rank()].clone(), folder: None, team: team.clone() };
        let segments = if team.size() > 1 { run.settings.storage.segments.unwrap_or(SEGMENTS_PER_RANK) } else { 1 };
        matrix.sweep_share(blocks[team.rank()].clone(), segments, layout.direction);
        let routes = Routes::new(&matrix, &home, &shares)?;
        let run = run.holding_on_each_rank(what, needs.bytes(home.states.len() as u64) + routes.memory() as u64)?;
        Ok((Self { matrix, home, routes, free_space: 0 }, run))
    }

    fn on_disk<'a>(run: Run<'a>, rates: &Rates, layout: Layout, needs: Needs) -> Result<(Self, Run<'a>)> {
        let (storage, what) = (&run.settings.storage, needs.what("on disk"));
        let folder = storage.folder();
        let free_space = space_left(run, &folder, needs, needs.bytes(needs.states))?;
        let segments = (needs.states / (run.room() / 32).max(1)).max(FEWEST_SEGMENTS as u64);
        let (mut matrix, run) = lower(run, rates, layout, (run.room() / 4 * 3, segments), what)?;

        // The buffers are given up whenever the solver needs its room for anything else, so they are not held.
        let (states, buffers) = (matrix.states(), if needs.is_in_place { 24 } else { 32 });
        run.holding(what, buffers * matrix.longest_block() as u64)?;
        let affordable = usize::try_from(run.room() / buffers / 16 * 15).unwrap_or(usize::MAX);
        let count = storage.segments.unwrap_or(FEWEST_SEGMENTS).max(states.div_ceil(affordable.max(1)));
        let longest = affordable.min(states / count + matrix.longest_block());
        matrix.sweep_in_segments(longest, layout.direction);
        let home = Home { states: 0..states, folder: Some(Arc::new(folder)), team: run.team.clone() };
        Ok((Self { matrix, home, routes: Routes::default(), free_space }, run))
    }

    /// Tells the observer what was decided, unless that is the usual plan in one process.
    pub fn announce(&self, run: &Run<'_>, plan: Plan, is_usual: bool) -> Result<()> {
        if let Some(folder) = &self.home.folder {
            let (bytes, segments) = (Bytes(8 * self.matrix.states() as u64), self.matrix.segments.len());
            run.note(&format!(
                "solving {plan}: a vector of {bytes} in {segments} segments, under {}",
                folder.display()
            ));
        } else if run.team.size() > 1 {
            let traffic = run.team.gather(&[self.routes.traffic(run.team.rank()) as u64])?.concat();
            let (ranks, traffic) = (traffic.len(), Bytes(traffic.iter().sum()));
            run.note(&format!("solving {plan} on {ranks} ranks, which exchange {traffic} a sweep"));
        } else if !is_usual {
            run.note(&format!("solving {plan}"));
        }
        Ok(())
    }
}

fn may_use_disk(run: &Run<'_>) -> bool {
    let is_allowed = matches!(run.settings.storage.plan, Plan::Auto | Plan::OnDisk);
    is_allowed && matches!(run.role, Role::Main | Role::Nested) && run.team.size() == 1
}

/// Refuses a chain of which not even one vector fits anywhere. Laying out its rewards and its matrix would take long,
/// and a byte for every few hundred states.
pub(crate) fn check_size(run: Run<'_>, states: u64) -> Result<()> {
    let needs = Needs { states, bytes_per_state: 8, is_in_place: true, saved: 0 };
    match run.holding(needs.what("in memory"), needs.bytes(states / run.team.size() as u64)) {
        Err(_) if may_use_disk(&run) => {
            space_left(run, &run.settings.storage.folder(), needs, needs.bytes(states))?;
            run.holding(needs.what("on disk"), states / 256).map(drop)
        }
        held => held.map(drop),
    }
}

/// The matrix in at most `room` bytes, and the run that holds it with the threads' working memory.
fn lower<'a>(
    run: Run<'a>,
    rates: &Rates,
    layout: Layout,
    (room, segments): (u64, u64),
    what: impl Fn() -> String + Copy,
) -> Result<(BlockMatrix, Run<'a>)> {
    let matrix = BlockMatrix::lower(rates, layout, room, segments).map_err(|error| match error {
        Error::OutOfMemory { needed, .. } => run.shortage(what(), run.room() - room + needed.0),
        error => error,
    })?;
    let shared = if let Rates::Sparse(rates) = rates { rates.memory() } else { 0 };
    let threads = run.most_threads().min(matrix.blocks.len()) as u64;
    let working = (threads * matrix.panel_memory() as u64).min(run.room() / 4).max(matrix.panel_memory() as u64);
    let run = run.holding(what, (matrix.memory() - shared) as u64 + working)?;
    Ok((matrix, run))
}

/// What is free in a folder after so many bytes and, if there are checkpoints, the last one and the one being written.
fn space_left(run: Run<'_>, folder: &Path, needs: Needs, bytes: u64) -> Result<u64> {
    let checkpoints = run.scratch.map_or(0, |scratch| if scratch.has_checkpoint() { 1 } else { 2 });
    let needed = needs.states.saturating_mul(8 * needs.saved * checkpoints).saturating_add(bytes);
    let free = vector::free_space(folder)?;
    free.checked_sub(needed).ok_or_else(|| Error::DiskTooSmall {
        folder: folder.into(),
        needed: Bytes(needed),
        free: Bytes(free),
    })
}
