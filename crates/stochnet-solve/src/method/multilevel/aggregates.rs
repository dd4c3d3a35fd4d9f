//! The aggregates of the states themselves, as small as the memory allows.
//!
//! An open system is closed by more nodes. In each window the states outside the system form a
//! *sink*, which also takes what the shift drains. The sinks lead to one *hub*, from which the
//! right-hand side flows.

use std::ops::Range;

use rayon::prelude::*;

use super::flows::NONE;
use super::limits::Limits;
use super::pairing::{Grouping, fair_share};
use super::windows;
use crate::error::Result;
use crate::operator::{Operator, System};
use crate::vector::{Location, Vector};

/// Under a tight budget pairing goes on with half the share each time, but not below this one.
const LEAST_SHARE: f64 = 1e-6;

/// Some blocks of this rank, and the nodes that their states form. The last of those is the sink.
pub(super) struct Window {
    pub blocks: Vec<u32>,
    pub nodes: Range<usize>,
}

pub(super) struct Aggregates {
    /// The node of each state, on every rank.
    pub labels: Vector<u32>,
    pub windows: Vec<Window>,
    /// The sinks of all ranks.
    pub sinks: Vec<u32>,
    /// The hub comes after the nodes of all windows.
    pub hub: usize,
    /// The most pairings that a window has had for want of memory. Each lets in a bottleneck twice
    /// as narrow.
    pub extra_pairings: u64,
}

impl Aggregates {
    pub fn new(
        operator: &Operator,
        system: System<'_>,
        x: &Vector,
        limits: &Limits<'_>,
    ) -> Result<Self> {
        let mut labels: Vector<u32> = limits.labels.zeros()?;
        let mut windows: Vec<Window> = Vec::new();
        let (mut count, mut extra_pairings) = (0, 0);
        for batch in
            windows::windows(operator, limits.states_per_window).chunks(limits.windows_at_once)
        {
            let group = |blocks: &Vec<u32>| grouped(operator, system, x, blocks, limits);
            let batch_grouped = batch.par_iter().map(group).collect::<Result<Vec<_>>>()?;
            for (blocks, grouped) in batch.iter().zip(batch_grouped) {
                let Grouped {
                    mut groups,
                    count: sink,
                    extra_pairings: extra,
                } = grouped;
                for group in &mut groups {
                    let within_window = if *group == NONE { sink } else { *group };
                    *group = count as u32 + within_window;
                }
                let mut rest = &groups[..];
                for block in blocks
                    .iter()
                    .map(|&block| &operator.matrix.blocks[block as usize])
                {
                    labels.write(block.start, rest.split_off(..block.len).unwrap_or_default())?;
                }
                windows.push(Window {
                    blocks: blocks.clone(),
                    nodes: count..count + sink as usize + 1,
                });
                count += sink as usize + 1;
                extra_pairings = extra.max(extra_pairings);
            }
        }

        // The nodes of each rank come after those of the ranks before it.
        let Location { ranks, states, .. } = &operator.location;
        let counts = ranks.gather(&[count])?.concat();
        if ranks.size() > 1 {
            let before: usize = counts[..ranks.rank()].iter().sum();
            for window in windows.iter_mut() {
                window.nodes = window.nodes.start + before..window.nodes.end + before;
            }
            let own = Vec::from_iter(
                labels
                    .get(states.clone())?
                    .iter()
                    .map(|label| label + before as u32),
            );
            let mut first = 0;
            for share in ranks.gather(&own)? {
                labels.write(first, &share)?;
                first += share.len();
            }
        }
        let sinks = ranks
            .gather(&Vec::from_iter(
                windows.iter().map(|window| window.nodes.end as u32 - 1),
            ))?
            .concat();
        Ok(Self {
            labels,
            windows,
            sinks,
            hub: counts.iter().sum(),
            extra_pairings: ranks.most(extra_pairings)?,
        })
    }
}

/// The states of a window in groups.
struct Grouped {
    /// By state.
    groups: Vec<u32>,
    count: u32,
    extra_pairings: u64,
}

fn grouped(
    operator: &Operator,
    system: System<'_>,
    x: &Vector,
    blocks: &[u32],
    limits: &Limits<'_>,
) -> Result<Grouped> {
    let (flows, throughputs) = windows::list(operator, system, x, blocks)?;
    let mut grouping = Grouping::new(throughputs);
    // A larger group has more weight for each flow across its surface.
    let mut share = fair_share(limits.degree);
    for _ in 0..limits.pairings {
        grouping.pair(&flows, share);
        share /= std::f64::consts::SQRT_2;
    }
    let mut extra_pairings = 0;
    while grouping.count() as f64 * limits.states_per_node > flows.nodes() as f64
        && share > LEAST_SHARE
    {
        grouping.pair(&flows, share);
        share /= 2.0;
        extra_pairings += 1;
    }
    let count = grouping.count() as u32;
    Ok(Grouped {
        groups: grouping.groups,
        count,
        extra_pairings,
    })
}
