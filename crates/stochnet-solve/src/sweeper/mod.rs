//! One sweep over a vector, wherever it is. The kernels are the same; only the way to the far states differs.

mod disk;
mod ranks;
mod sources;

use crate::goal::{Change, Gauge};
use crate::kernel::{Crew, Update, Window};
use crate::placement::Placement;
use crate::vector::{Values, Vector};
use crate::{Error, Result};
pub(crate) use ranks::Routes;
pub(crate) use sources::{Inflow, Strip};

/// Sweeps a matrix, and keeps its working memory from one sweep to the next.
pub(crate) struct Sweeper<'a> {
    placement: &'a Placement,
    crew: Crew,
    /// The second vector, for the updates that cannot work in place.
    spare: Option<Vector>,
    buffers: Buffers,
}

/// Room for the values and the inflows that are on their way.
type Buffers = [Vec<f64>; 4];

impl<'a> Sweeper<'a> {
    pub fn new(placement: &'a Placement) -> Self {
        Self { placement, crew: Crew::default(), spare: None, buffers: Buffers::default() }
    }

    /// Gives up the segments of a vector on disk until the next sweep.
    pub fn make_room(&mut self) {
        if self.placement.home.folder.is_some() {
            self.buffers = Buffers::default();
            crate::kernel::release();
        }
    }

    /// Updates every state once. Returns the change, if there is a gauge to measure it.
    pub fn sweep(&mut self, x: &mut Vector, update: Update, gauge: Option<&Gauge<'_>>) -> Result<Change> {
        let Placement { matrix, home, routes, .. } = self.placement;
        if self.spare.is_none() && !update.is_in_place() {
            self.spare = Some(home.zeros()?);
        }
        let mut y = self.spare.as_mut().filter(|_| !update.is_in_place());
        let mut change = Change::default();
        let mut visit = |segment: &_, window: Window<'_>| {
            change = change.and(self.crew.update(matrix, segment, window, (update, gauge)));
        };
        match (&mut x.values, y.as_mut().map(|y| &mut y.values)) {
            (Values::Memory(x), None) => routes.sweep(self.placement, x, None, &mut self.buffers, &mut visit)?,
            (Values::Memory(x), Some(Values::Memory(y))) => {
                routes.sweep(self.placement, x, Some(y), &mut self.buffers, &mut visit)?
            }
            (Values::Disk(x), None) => disk::sweep(matrix, x, None, &mut self.buffers, &mut visit)?,
            (Values::Disk(x), Some(Values::Disk(y))) => disk::sweep(matrix, x, Some(y), &mut self.buffers, &mut visit)?,
            _ => return Err(Error::Usage("the vector is not where the matrix expects it".into())),
        }
        y.into_iter().for_each(|y| std::mem::swap(x, y));
        if gauge.is_some() { change.on_all_ranks(&home.team) } else { Ok(change) }
    }
}

/// The first `len` values of a buffer, which is made `capacity` long if it is too short.
fn sized(buffer: &mut Vec<f64>, len: usize, capacity: usize) -> &mut [f64] {
    if buffer.len() < len {
        *buffer = Vec::new();
        *buffer = crate::kernel::zeros(capacity.max(len));
    }
    &mut buffer[..len]
}
