//! A sweep over a vector on disk: Kwiatkowska, Mehmood, Norman and Parker, "A symbolic out-of-core
//! solution method for Markov models" (ENTCS 68(4), 2002).
//!
//! For each segment, the threads first sum what flows in from the others, reading only the
//! stretches that some term needs. Then one thread writes the last segment back and reads the next,
//! while the others update this one. The paper makes a Jacobi step inside a segment; here the
//! segment gets the same update as in memory.

use std::{panic, thread};

use super::far_inflows::{FarSources, Pieces};
use super::sources::sized;
use crate::blocks::{CheckedSegment, Schedule};
use crate::error::Result;
use crate::kernel::{Far, Window};
use crate::vector::{Access, Extent, Stream, Stretch};

/// The working memory of the sweeps on disk.
#[derive(Default)]
pub(super) struct DiskSweeper {
    /// The values of the segment that is updated.
    current: Stretch,
    /// Its new values, if they go to a second vector.
    output: Stretch,
    /// The new values of the segment before it, and then the old ones of the segment after it.
    in_transit: Stretch,
    far_inflows: Vec<f64>,
    pieces: Vec<Stretch>,
}

impl DiskSweeper {
    /// Reads `x` and writes `y` or, if there is none, `x` itself.
    pub fn sweep(
        &mut self,
        matrix: &Schedule,
        x: &mut Extent,
        y: Option<&mut Extent>,
        access: Access,
        update: &mut (impl FnMut(CheckedSegment<'_>, Window<'_>) + Send),
    ) -> Result<()> {
        let Self {
            current,
            output,
            in_transit,
            far_inflows,
            pieces,
        } = self;
        let x = &Stream::new(x, access);
        let y = y.map(|y| Stream::new(y, access));
        let is_in_place = y.is_none();
        let y = y.as_ref().unwrap_or(x);

        let longest = matrix.longest_segment();
        current.reserve(longest)?;
        in_transit.reserve(longest)?;
        output.reserve(if is_in_place { 0 } else { longest })?;
        let Pieces { count, len } = Pieces::new(longest, rayon::current_num_threads());
        pieces.resize_with(count, Stretch::default);
        if let Some(first) = matrix.segment(0) {
            x.read(first.states.clone(), current)?;
        }
        let nothing = Stretch::default();
        for (position, segment) in matrix.segments().enumerate() {
            let states = segment.states.clone();
            let far_inflows = sized(far_inflows, states.len(), longest);
            let sources = FarSources {
                matrix,
                longest_piece: len,
                file: x,
                unwritten: if is_in_place { in_transit } else { &nothing },
            };
            sources.gather(&segment, pieces, far_inflows)?;

            let transfer = || {
                y.write(in_transit)?;
                match matrix.segment(position + 1) {
                    Some(next) => x.read(next.states.clone(), in_transit),
                    None => Ok(()),
                }
            };
            if !is_in_place {
                output.move_to(states.clone())?;
            }
            let window = Window {
                start: states.start,
                values: current,
                output: (!is_in_place).then_some(&mut **output),
                far: Far::Summed(states.start, far_inflows),
            };
            overlap(access, transfer, || update(segment, window))?;

            // What has been read is next, and what has been updated is to be written.
            std::mem::swap(current, in_transit);
            if !is_in_place {
                std::mem::swap(output, in_transit);
            }
        }
        y.write(in_transit)
    }
}

/// Does a transfer during some work. A copy from the page cache takes one of the pool's threads. A
/// direct transfer only waits for the device, so it gets a thread of its own if one is to be had.
fn overlap(
    access: Access,
    mut transfer: impl FnMut() -> Result<()> + Send,
    work: impl FnOnce() + Send,
) -> Result<()> {
    if access == Access::Cached {
        let (transferred, ()) = rayon::join(transfer, work);
        return transferred;
    }
    let joined = thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, &mut transfer);
        work();
        helper.map(thread::ScopedJoinHandle::join)
    });
    match joined {
        Ok(Ok(transferred)) => transferred,
        Ok(Err(payload)) => panic::resume_unwind(payload),
        Err(_) => transfer(),
    }
}
