//! One sweep over a vector, wherever it is. The kernels are the same; only the way to the far
//! states differs.

use std::ops::Range;
use std::sync::OnceLock;

use super::disk::DiskSweeper;
use super::placement::Operator;
use super::ranks::Buffers;
use super::system::System;
use crate::blocks::CheckedSegment;
use crate::error::{Error, Result};
use crate::kernel::{Observation, Observer, Sweep, Update, Window, Workers};
use crate::vector::{Access, Extent, Values, Vector};

/// Sweeps one system, and keeps its working memory from one sweep to the next.
pub(crate) struct Sweeper<'a> {
    operator: &'a Operator,
    system: System<'a>,
    floor: f64,
    workers: Workers,
    /// The second vector, for the updates that cannot work in place.
    spare: Option<Vector>,
    buffers: Buffers,
    on_disk: DiskSweeper,
    /// `None` to choose it before each sweep on disk.
    pub(super) access: Option<Access>,
}

impl<'a> Sweeper<'a> {
    pub fn new(operator: &'a Operator, system: System<'a>) -> Self {
        let floor = f64::NEG_INFINITY;
        Self {
            operator,
            system,
            floor,
            workers: Workers::default(),
            spare: None,
            buffers: Buffers::default(),
            on_disk: DiskSweeper::default(),
            access: None,
        }
    }

    /// Leaves no updated value below `floor`.
    pub fn with_floor(self, floor: f64) -> Self {
        Self { floor, ..self }
    }

    /// Gives up the segments of a vector on disk until the next sweep.
    pub fn make_room(&mut self) {
        if self.operator.is_on_disk() {
            self.on_disk = DiskSweeper::default();
            crate::resources::release();
        }
    }

    /// Updates every state of the system once.
    pub fn sweep(&mut self, x: &mut Vector, update: Update) -> Result<()> {
        self.observed_sweep(x, update, None)
    }

    /// Replaces `x` by `x (Q − shift) + b` in the states of the system, or by `(Q − shift) x + b`
    /// on columns.
    pub fn multiply(&mut self, x: &mut Vector) -> Result<()> {
        self.sweep(
            x,
            Update::Linear {
                keep: 0.0,
                duration: 1.0,
            },
        )
    }

    /// As `sweep`. Returns what the observer has seen of this rank's states.
    pub fn observed_sweep<T: Observation>(
        &mut self,
        x: &mut Vector,
        update: Update,
        observer: Option<Observer<'_, T>>,
    ) -> Result<T> {
        self.update(x, update, None, observer)
    }

    /// Updates just the chosen blocks. The others must have been [cleared](Self::clear).
    pub fn sweep_blocks(
        &mut self,
        x: &mut Vector,
        update: Update,
        is_chosen: &[bool],
        observer: Observer<'_, ()>,
    ) -> Result<()> {
        self.update(x, update, Some(is_chosen), Some(observer))
    }

    /// Sets some states to 0, in such a way that they stay so while they are not updated.
    pub fn clear(&mut self, x: &mut Vector, states: Range<usize>) -> Result<()> {
        let zeros = vec![0.0; states.len()];
        for vector in self.spare.iter_mut().chain([x]) {
            vector.write(states.start, &zeros)?;
        }
        Ok(())
    }

    /// The vector as it was before the last update that could not work in place.
    pub fn previous(&self) -> Option<&Vector> {
        self.spare.as_ref()
    }

    fn update<T: Observation>(
        &mut self,
        x: &mut Vector,
        update: Update,
        blocks: Option<&[bool]>,
        observer: Option<Observer<'_, T>>,
    ) -> Result<T> {
        let Operator {
            matrix,
            location,
            routes,
            ..
        } = self.operator;
        if self.spare.is_none() && !update.is_in_place() {
            self.spare = Some(location.zeros()?);
        }
        let System {
            within,
            source,
            shift,
        } = self.system;
        // The kernels cannot fail, so an error in reading the right-hand side waits for the end of
        // the sweep.
        let failure = OnceLock::new();
        let add_source = |first: usize, inflow: &mut [f64]| {
            if let Some(Err(error)) = source.map(|source| source.add_to(first, inflow)) {
                _ = failure.set(error);
            }
        };
        let source = source.is_some().then_some(&add_source as _);
        let sweep = Sweep {
            update,
            within,
            blocks,
            source,
            shift,
            floor: self.floor,
        };

        let mut seen = T::default();
        let mut visit = |segment: CheckedSegment<'_>, window: Window<'_>| {
            let of_segment = self.workers.update(segment, window, &sweep, observer);
            seen = std::mem::take(&mut seen).and(of_segment);
        };
        let mut y = self.spare.as_mut().filter(|_| !update.is_in_place());
        let buffers = &mut self.buffers;
        let access = |x: &Extent, vectors: usize| {
            let best = || Access::for_sweep(x, matrix.states(), vectors);
            self.access.unwrap_or_else(best)
        };
        match (&mut x.values, y.as_mut().map(|y| &mut y.values)) {
            (Values::Memory(x), None) => {
                routes.sweep(matrix, location, x, None, buffers, &mut visit)?
            }
            (Values::Memory(x), Some(Values::Memory(y))) => {
                routes.sweep(matrix, location, x, Some(y), buffers, &mut visit)?
            }
            (Values::Disk(x), None) => {
                let access = access(x, 1);
                self.on_disk.sweep(matrix, x, None, access, &mut visit)?
            }
            (Values::Disk(x), Some(Values::Disk(y))) => {
                let access = access(x, 2);
                self.on_disk.sweep(matrix, x, Some(y), access, &mut visit)?
            }
            _ => {
                return Err(Error::Usage(
                    "the vector is not where the matrix expects it".into(),
                ));
            }
        }
        if let Some(y) = y {
            std::mem::swap(x, y);
        }
        failure.into_inner().map_or(Ok(seen), Err)
    }
}
