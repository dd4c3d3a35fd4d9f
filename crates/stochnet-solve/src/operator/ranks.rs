//! A sweep over a vector in memory, of which each rank holds a share.
//!
//! The ranks go through their segments in step. While they update one, the values that the next one
//! reads from other ranks are on their way. Those are as new as they were when the step began, so
//! the result does not depend on timing.

use std::ops::Range;

use super::sources::{Arrivals, far_states, sized};
use crate::blocks::{CheckedSegment, Schedule};
use crate::error::Result;
use crate::kernel::{Far, Window};
use crate::resources::Network;
use crate::vector::Location;

/// Room for the values that have arrived, those that are arriving and those that are departing.
pub(super) type Buffers = [Vec<f64>; 3];

/// What this rank receives and sends for each segment.
#[derive(Default)]
pub(crate) struct Routes(Vec<Exchange>);

#[derive(Default)]
struct Exchange {
    /// The stretches of states that the segment reads, each with its position among the arrivals.
    wanted: Vec<(Range<usize>, usize)>,
    /// By rank, the lengths of the stretches that come from it. A term that reaches over the edge
    /// of the share makes a rank its own sender.
    received: Vec<Vec<usize>>,
    /// By rank, the states that go to it.
    sent: Vec<Vec<Range<usize>>>,
}

impl Exchange {
    /// Tells all ranks which states this one wants, and hears which they want.
    fn new(
        wanted: Vec<Range<usize>>,
        location: &Location,
        shares: &[Range<usize>],
    ) -> Result<Self> {
        let mut exchange = Self::default();
        let request = Vec::from_iter(wanted.iter().map(|states| [states.start, states.end]));
        for request in location.ranks.gather(&request)? {
            let own = request
                .into_iter()
                .map(|[start, end]| common(&(start..end), &location.states));
            exchange
                .sent
                .push(own.filter(|states| !states.is_empty()).collect());
        }
        for share in shares {
            let lengths = wanted.iter().map(|states| common(states, share).len());
            exchange
                .received
                .push(lengths.filter(|&len| len > 0).collect());
        }
        let mut position = 0;
        for states in wanted {
            exchange.wanted.push((states.clone(), position));
            position += states.len();
        }
        Ok(exchange)
    }

    /// Makes the exchange while nothing changes, so that its stretches go straight from the values
    /// of the states from `first` on.
    fn make_now(
        &self,
        network: &dyn Network,
        first: usize,
        values: &[f64],
        arrived: &mut Vec<f64>,
    ) {
        let mut sends = Vec::new();
        for (rank, stretches) in self.sent.iter().enumerate() {
            for states in stretches {
                sends.push((rank, &values[states.start - first..][..states.len()]));
            }
        }
        let mut room = sized(arrived, self.arrivals(), 0);
        let mut receives = Vec::new();
        for (rank, lengths) in self.received.iter().enumerate() {
            for &len in lengths {
                receives.push((rank, room.split_off_mut(..len).unwrap_or_default()));
            }
        }
        network.exchange(&sends, receives, &mut || ());
    }

    /// Copies what goes to each rank into one message, so that the values may change while it
    /// travels.
    fn pack<'a>(
        &self,
        first: usize,
        values: &[f64],
        buffer: &'a mut Vec<f64>,
    ) -> Vec<(usize, &'a [f64])> {
        let mut room = sized(buffer, self.departures(), 0);
        let mut messages = Vec::new();
        for (rank, stretches) in self.sent.iter().enumerate() {
            let message = room
                .split_off_mut(..stretches.iter().map(Range::len).sum())
                .unwrap_or_default();
            let mut at = 0;
            for states in stretches {
                message[at..][..states.len()]
                    .copy_from_slice(&values[states.start - first..][..states.len()]);
                at += states.len();
            }
            messages.push((rank, &*message));
        }
        messages
    }

    /// Room for one message from each rank.
    fn inboxes<'a>(&self, buffer: &'a mut Vec<f64>) -> Vec<(usize, &'a mut [f64])> {
        let mut room = sized(buffer, self.arrivals(), 0);
        let mut inbox = |lengths: &Vec<usize>| {
            room.split_off_mut(..lengths.iter().sum())
                .unwrap_or_default()
        };
        self.received.iter().map(&mut inbox).enumerate().collect()
    }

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
    pub fn new(matrix: &Schedule, location: &Location, shares: &[Range<usize>]) -> Result<Self> {
        let count = location.ranks.most(matrix.segments().len() as u64)?;
        let exchange = |position| {
            let wanted = matrix
                .segment(position)
                .map_or(Vec::new(), |segment| far_states(matrix, &segment));
            Exchange::new(wanted, location, shares)
        };
        (0..count as usize)
            .map(exchange)
            .collect::<Result<_>>()
            .map(Self)
    }

    /// The bytes of the buffers.
    pub fn memory(&self) -> usize {
        let most = |len: fn(&Exchange) -> usize| self.0.iter().map(len).max().unwrap_or(0);
        8 * (2 * most(Exchange::arrivals) + most(Exchange::departures))
    }

    /// The bytes that this rank receives from others in one sweep.
    pub fn traffic(&self, rank: usize) -> usize {
        self.0
            .iter()
            .map(|exchange| {
                8 * (exchange.arrivals() - exchange.received[rank].iter().sum::<usize>())
            })
            .sum()
    }

    pub(super) fn sweep(
        &self,
        matrix: &Schedule,
        location: &Location,
        mut x: &mut [f64],
        mut y: Option<&mut [f64]>,
        buffers: &mut Buffers,
        update: &mut impl FnMut(CheckedSegment<'_>, Window<'_>),
    ) -> Result<()> {
        let start = location.states.start;
        self.walk(matrix, location, &mut x, buffers, |segment, x, arrivals| {
            update(
                segment,
                Window {
                    start,
                    values: x,
                    output: y.as_deref_mut(),
                    far: Far::Fetched(&arrivals),
                },
            );
            Ok(())
        })
    }

    /// Calls `visit` for each segment, with this rank's values and those that the segment reads
    /// from others.
    pub(super) fn walk<X: AsRef<[f64]>>(
        &self,
        matrix: &Schedule,
        location: &Location,
        x: &mut X,
        [arrived, arriving, departing]: &mut Buffers,
        mut visit: impl FnMut(CheckedSegment<'_>, &mut X, Arrivals<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(network) = location.ranks.network() else {
            for segment in matrix.segments() {
                visit(
                    segment,
                    x,
                    Arrivals {
                        wanted: &[],
                        values: &[],
                    },
                )?;
            }
            return Ok(());
        };
        location.ranks.roll_call()?;
        let first = location.states.start;
        let nothing = Exchange::default();
        self.0
            .first()
            .unwrap_or(&nothing)
            .make_now(network, first, x.as_ref(), arrived);

        // A rank that fails still takes its part in every exchange.
        let mut result = Ok(());
        for (position, exchange) in self.0.iter().enumerate() {
            let next = self.0.get(position + 1).unwrap_or(&nothing);
            let sends = next.pack(first, x.as_ref(), departing);
            network.exchange(&sends, next.inboxes(arriving), &mut || {
                if result.is_ok()
                    && let Some(segment) = matrix.segment(position)
                {
                    result = visit(
                        segment,
                        x,
                        Arrivals {
                            wanted: &exchange.wanted,
                            values: arrived,
                        },
                    );
                }
            });
            std::mem::swap(arrived, arriving);
        }
        result
    }
}
