//! A sweep over a vector in memory, of which each rank holds a share.
//!
//! The ranks go through their segments in step. While they update one, the values that the next one reads from other
//! ranks are on their way. Those are as new as they were when the step began, so the result does not depend on timing.

use std::ops::Range;

use super::sources::{Arrivals, Buffers, far_states, sized};
use crate::blocks::BlockMatrix;
use crate::blocks::Segment;
use crate::error::Result;
use crate::kernel::{Far, Window};
use crate::vector::Location;

/// What this rank receives and sends for each step.
#[derive(Default)]
pub(crate) struct Routes(Vec<Step>);

#[derive(Default)]
struct Step {
    /// The stretches of states that the segment reads, each with its position among the arrivals.
    wanted: Vec<(Range<usize>, usize)>,
    /// By rank, the lengths of the stretches that come from it. A term that reaches over the edge of the share makes a rank its
    /// own sender.
    received: Vec<Vec<usize>>,
    /// By rank, the states that go to it.
    sent: Vec<Vec<Range<usize>>>,
}

impl Step {
    fn arrivals(&self) -> usize {
        self.received.iter().flatten().sum()
    }

    fn departures(&self) -> usize {
        self.sent.iter().flatten().map(Range::len).sum()
    }
}

fn common(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl Routes {
    /// Tells all ranks what this one reads. `shares` holds the states of each.
    pub fn new(matrix: &BlockMatrix, location: &Location, shares: &[Range<usize>]) -> Result<Self> {
        let count = location.ranks.most(matrix.segments.len() as u64)?;
        let step = |position| {
            let wanted = matrix.segments.get(position).map_or(Vec::new(), |segment| far_states(matrix, segment));
            let asked =
                location.ranks.gather(&Vec::from_iter(wanted.iter().map(|states| [states.start, states.end])))?;
            let own = |asked: Vec<[usize; 2]>| {
                let own = asked.into_iter().map(|[start, end]| common(&(start..end), &location.states));
                own.filter(|states| !states.is_empty()).collect()
            };
            let from = |share| wanted.iter().map(|states| common(states, share).len()).filter(|&len| len > 0).collect();
            let (received, sent) = (shares.iter().map(from).collect(), asked.into_iter().map(own).collect());
            let placed =
                wanted.iter().scan(0, |at, states| Some((states.clone(), std::mem::replace(at, *at + states.len()))));
            Ok(Step { wanted: placed.collect(), received, sent })
        };
        (0..count as usize).map(step).collect::<Result<_>>().map(Self)
    }

    /// The bytes of the buffers.
    pub fn memory(&self) -> usize {
        let most = |len: fn(&Step) -> usize| self.0.iter().map(len).max().unwrap_or(0);
        8 * (2 * most(Step::arrivals) + most(Step::departures))
    }

    /// The bytes that this rank receives from others in one sweep.
    pub fn traffic(&self, rank: usize) -> usize {
        self.0.iter().map(|step| 8 * (step.arrivals() - step.received[rank].iter().sum::<usize>())).sum()
    }

    pub(super) fn sweep(
        &self,
        matrix: &BlockMatrix,
        location: &Location,
        mut x: &mut [f64],
        mut y: Option<&mut [f64]>,
        [buffers @ .., _]: &mut Buffers,
        update: &mut impl FnMut(&Segment, Window<'_>),
    ) -> Result<()> {
        let start = location.states.start;
        self.walk(matrix, location, &mut x, buffers, |segment, x, arrivals| {
            let fetch = move |states| arrivals.get(states);
            update(segment, Window { start, values: x, output: y.as_deref_mut(), far: Far::Fetched(&fetch) });
            Ok(())
        })
    }

    /// Calls `visit` for each segment, with this rank's values and those that the segment reads from others.
    pub(super) fn walk<X: AsRef<[f64]>>(
        &self,
        matrix: &BlockMatrix,
        location: &Location,
        x: &mut X,
        [arrived, arriving, departing]: &mut [Vec<f64>; 3],
        mut visit: impl FnMut(&Segment, &mut X, Arrivals<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(network) = location.ranks.network() else {
            let arrivals = Arrivals { wanted: &[], values: &[] };
            return matrix.segments.iter().try_for_each(|segment| visit(segment, x, arrivals));
        };
        location.ranks.roll_call()?;
        // A rank that fails still takes its part in every exchange.
        let (mut result, last) = (Ok(()), Step::default());
        let first = self.0.first().unwrap_or(&last);
        // Nothing changes during the first exchange, so its stretches go straight from the vector.
        let own = |states: &Range<usize>| &x.as_ref()[states.start - location.states.start..][..states.len()];
        let sends = (0..)
            .zip(&first.sent)
            .flat_map(|(rank, stretches)| stretches.iter().map(move |states| (rank, own(states))));
        let mut room = sized(arrived, first.arrivals(), 0);
        let lengths =
            (0..).zip(&first.received).flat_map(|(rank, lengths)| lengths.iter().map(move |&len| (rank, len)));
        let receives = lengths.map(|(rank, len)| (rank, room.split_off_mut(..len).unwrap_or_default())).collect();
        network.exchange(&Vec::from_iter(sends), receives, &mut || ());

        for (position, next) in self.0.iter().skip(1).chain([&last]).enumerate() {
            let (mut room, mut sends) = (sized(departing, next.departures(), 0), Vec::new());
            for (rank, stretches) in next.sent.iter().enumerate() {
                let message = room.split_off_mut(..stretches.iter().map(Range::len).sum()).unwrap_or_default();
                let mut at = 0;
                for states in stretches {
                    let values = &x.as_ref()[states.start - location.states.start..][..states.len()];
                    message[at..at + values.len()].copy_from_slice(values);
                    at += values.len();
                }
                sends.push((rank, &*message));
            }
            let mut room = sized(arriving, next.arrivals(), 0);
            let receives =
                next.received.iter().map(|lengths| room.split_off_mut(..lengths.iter().sum()).unwrap_or_default());
            network.exchange(&sends, receives.enumerate().collect(), &mut || {
                if let Some(segment) = matrix.segments.get(position).filter(|_| result.is_ok()) {
                    result = visit(segment, x, Arrivals { wanted: &self.0[position].wanted, values: arrived });
                }
            });
            std::mem::swap(arrived, arriving);
        }
        result
    }
}
