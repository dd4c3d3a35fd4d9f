//! Decides where the vectors go, and lays the matrix out to suit.

use std::path::Path;
use std::sync::Arc;

use super::far_inflows::Pieces;
use super::ranks::Routes;
use crate::blocks::{BlockForm, Layout, Schedule};
use crate::error::{Error, Result};
use crate::resources::{self, Plan, Run, usable};
use crate::space::{Bytes, Rates};
use crate::vector::{self, Location};

/// With fewer segments, little of the transfer overlaps with computing.
const FEWEST_SEGMENTS: usize = 4;

/// The exchange for each but the first overlaps with computing, but after each the ranks wait for
/// one another.
const SEGMENTS_PER_RANK: usize = 2;

/// What a sweep on disk holds for each state of a segment: its values, those in transit and its far
/// inflows, and then perhaps its new values.
const BUFFERS_IN_PLACE: u64 = 24;
const BUFFERS_WITH_OUTPUT: u64 = 32;
/// The segments leave this much room, or half of it, since Linux may count all the program's code
/// as resident and not just what has run.
const SPARE_ROOM: u64 = 3 << 20;
/// The rewards and the matrix take at least a byte for so many states.
const MOST_STATES_PER_BYTE: u64 = 256;

/// The generator in block form, with the location of the vectors that it works on.
pub(crate) struct Operator {
    pub matrix: Schedule,
    pub location: Location,
    pub(super) routes: Routes,
    /// The bytes of disk space that are not spoken for, if the vectors are on disk.
    free_space: u64,
    /// The bytes that a sweep on disk takes for its segments. They are given up between sweeps on
    /// request, and so are not held.
    pub buffers: u64,
}

/// What a method needs at the least.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    pub states: u64,
    pub bytes_per_state: u64,
    /// Whether a sweep writes to the vector that it reads.
    pub is_in_place: bool,
    /// The vectors that checkpoints will take on disk, beyond those that are there already.
    pub saved: u64,
    pub own_data: OwnData,
}

/// What a method keeps in memory beside its vectors.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OwnData {
    None,
    /// The vectors go to disk, if they may, unless they leave as much room as they take.
    Some,
    /// The vectors go to disk if they may.
    Much,
}

impl Needs {
    fn bytes(self, states: u64) -> u64 {
        states.saturating_mul(self.bytes_per_state)
    }

    fn what(self, how: &str) -> impl Fn() -> String + Copy {
        move || format!("solving {} states {how}", self.states)
    }
}

impl Operator {
    /// The operator, and the run that holds its memory.
    pub fn new<'a>(
        run: Run<'a>,
        rates: &Rates,
        layout: Layout,
        needs: Needs,
    ) -> Result<(Self, Run<'a>)> {
        let may_use_disk = may_use_disk(&run);
        let placed = match run.settings.storage.plan {
            Plan::OnDisk if run.ranks.size() > 1 => {
                Err(Error::Usage("ranks keep their vectors in memory".into()))
            }
            Plan::OnDisk if may_use_disk => Self::on_disk(run, rates, layout, needs),
            Plan::Auto if may_use_disk && needs.own_data == OwnData::Much => {
                Self::on_disk(run, rates, layout, needs)
            }
            _ => match Self::in_memory(run, rates, layout, needs) {
                Err(Error::OutOfMemory { .. }) if may_use_disk => {
                    Self::on_disk(run, rates, layout, needs)
                }
                placed => placed,
            },
        };
        resources::release();
        placed
    }

    fn in_memory<'a>(
        run: Run<'a>,
        rates: &Rates,
        layout: Layout,
        needs: Needs,
    ) -> Result<(Self, Run<'a>)> {
        let ranks = run.ranks;
        let what = needs.what("in memory");
        let room = run
            .holding(what, needs.bytes(needs.states / ranks.size() as u64))?
            .room();
        if needs.own_data == OwnData::Some
            && run.settings.storage.plan == Plan::Auto
            && may_use_disk(&run)
        {
            run.holding(what, needs.bytes(needs.states).saturating_mul(2))?;
        }
        if let Some(folder) = &run.settings.storage.scratch {
            space_left(folder, needs, 0)?;
        }
        let (matrix, run) = lower(run, rates, layout, room, 1, what)?;

        let blocks = matrix.split_by_work(ranks.size());
        let shares: Vec<_> = blocks
            .iter()
            .map(|blocks| matrix.states_of(blocks.clone()))
            .collect();
        let location = Location {
            states: shares[ranks.rank()].clone(),
            folder: None,
            ranks: ranks.clone(),
        };
        let segments = if ranks.size() > 1 {
            run.settings.storage.segments.unwrap_or(SEGMENTS_PER_RANK)
        } else {
            1
        };
        let matrix =
            matrix.sweep_share(blocks[ranks.rank()].clone(), segments, layout.direction)?;
        let routes = Routes::new(&matrix, &location, &shares)?;
        let run = run.holding_on_each_rank(
            what,
            needs.bytes(location.states.len() as u64) + routes.memory() as u64,
        )?;
        Ok((
            Self {
                matrix,
                location,
                routes,
                free_space: 0,
                buffers: 0,
            },
            run,
        ))
    }

    fn on_disk<'a>(
        run: Run<'a>,
        rates: &Rates,
        layout: Layout,
        needs: Needs,
    ) -> Result<(Self, Run<'a>)> {
        let storage = &run.settings.storage;
        let what = needs.what("on disk");
        let folder = storage.folder();
        let free_space = space_left(&folder, needs, needs.bytes(needs.states))?;
        let segments =
            (needs.states / (run.room() / BUFFERS_WITH_OUTPUT).max(1)).max(FEWEST_SEGMENTS as u64);
        // A quarter of the room is kept for the segments.
        let (matrix, run) = lower(run, rates, layout, run.room() / 4 * 3, segments, what)?;

        let states = matrix.states();
        let buffers = if needs.is_in_place {
            BUFFERS_IN_PLACE
        } else {
            BUFFERS_WITH_OUTPUT
        };
        run.holding(what, buffers * matrix.longest_block() as u64)?;
        // The segments leave most of the room to a method that has data of its own.
        let room = if needs.own_data == OwnData::None {
            run.room() - SPARE_ROOM.min(run.room() / 2)
        } else {
            run.room() / 4
        };
        let states_in = |room: u64| usize::try_from(usable(room / buffers)).unwrap_or(usize::MAX);
        let pieces = |segment: usize| Pieces::new(segment, run.most_threads()).bytes();
        let affordable = states_in(room - pieces(states_in(room)));
        let count = storage
            .segments
            .unwrap_or(FEWEST_SEGMENTS)
            .max(states.div_ceil(affordable.max(1)));
        let longest = affordable.min(states / count + matrix.longest_block());
        let matrix = matrix.sweep_in_segments(longest, layout.direction)?;
        let location = Location {
            states: 0..states,
            folder: Some(Arc::new(folder)),
            ranks: run.ranks.clone(),
        };
        let buffers = buffers * matrix.longest_segment() as u64 + pieces(matrix.longest_segment());
        Ok((
            Self {
                matrix,
                location,
                routes: Routes::default(),
                free_space,
                buffers,
            },
            run,
        ))
    }

    pub fn is_on_disk(&self) -> bool {
        self.location.folder.is_some()
    }

    /// The plan of a method that has the history for acceleration, or not.
    pub fn plan(&self, has_history: bool) -> Plan {
        match has_history {
            _ if self.is_on_disk() => Plan::OnDisk,
            true => Plan::Accelerated,
            false => Plan::Lean,
        }
    }

    /// The bytes that more vectors may take, wherever they are. Half of a disk is left to others.
    pub fn room_for_vectors(&self, run: &Run<'_>) -> u64 {
        if self.is_on_disk() {
            self.free_space / 2
        } else {
            usable(run.room())
        }
    }

    /// The bytes of memory that vectors with so many bytes a state take on the rank that has most.
    pub fn memory_of_vectors(&self, bytes_per_state: u64) -> Result<u64> {
        Ok(if self.is_on_disk() {
            0
        } else {
            self.largest_share()? * bytes_per_state
        })
    }

    /// The most states that a rank has.
    pub fn largest_share(&self) -> Result<u64> {
        self.location.ranks.most(self.location.states.len() as u64)
    }

    /// Tells the observer what was decided, unless that is the usual plan in one process.
    pub fn announce(&self, run: &Run<'_>, plan: Plan, is_usual: bool) -> Result<()> {
        if let Some(folder) = &self.location.folder {
            let bytes = Bytes(8 * self.matrix.states() as u64);
            let segments = self.matrix.segments().len();
            run.note(&format!(
                "solving {plan}: a vector of {bytes} in {segments} segments, under {}",
                folder.display()
            ));
        } else if run.ranks.size() > 1 {
            let traffic = run
                .ranks
                .gather(&[self.routes.traffic(run.ranks.rank()) as u64])?
                .concat();
            let ranks = traffic.len();
            let traffic = Bytes(traffic.iter().sum());
            run.note(&format!(
                "solving {plan} on {ranks} ranks, which exchange {traffic} a sweep"
            ));
        } else if !is_usual {
            run.note(&format!("solving {plan}"));
        }
        Ok(())
    }
}

pub(crate) fn may_use_disk(run: &Run<'_>) -> bool {
    let is_allowed = matches!(run.settings.storage.plan, Plan::Auto | Plan::OnDisk);
    is_allowed && run.ranks.size() == 1
}

/// Refuses a chain of which not even one vector fits anywhere. Laying out its rewards and its
/// matrix would take long, and a byte for every few hundred states.
pub(crate) fn check_size(run: Run<'_>, states: u64) -> Result<()> {
    let needs = Needs {
        states,
        bytes_per_state: 8,
        is_in_place: true,
        saved: 0,
        own_data: OwnData::None,
    };
    match run.holding(
        needs.what("in memory"),
        needs.bytes(states / run.ranks.size() as u64),
    ) {
        Err(_) if may_use_disk(&run) => {
            space_left(&run.settings.storage.folder(), needs, needs.bytes(states))?;
            run.holding(needs.what("on disk"), states / MOST_STATES_PER_BYTE)
                .map(drop)
        }
        held => held.map(drop),
    }
}

/// The matrix in at most `room` bytes, and the run that holds it with the threads' working memory.
fn lower<'a>(
    run: Run<'a>,
    rates: &Rates,
    layout: Layout,
    room: u64,
    segments: u64,
    what: impl Fn() -> String + Copy,
) -> Result<(BlockForm, Run<'a>)> {
    let matrix = BlockForm::lower(rates, layout, room, segments).map_err(|error| match error {
        Error::OutOfMemory { needed, .. } => run.shortage(what(), run.room() - room + needed.0),
        error => error,
    })?;
    let shared = if let Rates::Sparse(rates) = rates {
        rates.memory()
    } else {
        0
    };
    let threads = run.most_threads().min(matrix.blocks.len()) as u64;
    let working = (threads * matrix.panel_memory() as u64)
        .min(run.room() / 4)
        .max(matrix.panel_memory() as u64);
    let run = run.holding(what, (matrix.memory() - shared) as u64 + working)?;
    Ok((matrix, run))
}

/// What is free in a folder after so many bytes and the checkpoints.
fn space_left(folder: &Path, needs: Needs, bytes: u64) -> Result<u64> {
    let needed = needs
        .states
        .saturating_mul(8 * needs.saved)
        .saturating_add(bytes);
    let free = vector::free_space(folder)?;
    free.checked_sub(needed).ok_or_else(|| Error::DiskTooSmall {
        folder: folder.into(),
        needed: Bytes(needed),
        free: Bytes(free),
    })
}
