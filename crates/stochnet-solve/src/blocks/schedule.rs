//! Groups blocks into panels, which are swept one block to a vector lane, and orders the panels for the threads.
//!
//! Invariant: of two blocks with an entry between them, the one that is earlier in the flow order is finished before
//! the other starts. So a sweep gives the same digits as a sequential one, on any number of threads.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::flow::{self, Direction};
use super::matrix::{BlockMatrix, LANES, LARGEST_IN_LANES, Panel};
use crate::space::SparseMatrix;

/// A round should offer this many panels, so that the threads seldom wait.
const PANELS_PER_ROUND: usize = 4;

/// The panels of some blocks. `graph` holds the flows among them.
pub(super) fn panels(matrix: &BlockMatrix, members: &[u32], graph: &SparseMatrix, direction: Direction) -> Vec<Panel> {
    let block_at = |block: u32| &matrix.blocks[members[block as usize] as usize];
    let order = flow::order(graph, direction);
    let mut rank = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &block)| rank[block as usize] = position);
    // A column holds the blocks that must wait for its own.
    let followers = SparseMatrix::from_entries(graph.size(), |add| {
        graph
            .iter()
            .for_each(|(a, b, _)| if rank[a as usize] < rank[b as usize] { add(b, a, 0.0) } else { add(a, b, 0.0) });
    });
    let mut blockers = vec![0u32; order.len()];
    let mut urgency = vec![0u32; order.len()];
    for &block in order.iter().rev() {
        for &follower in followers.column(block).0 {
            blockers[follower as usize] += 1;
            urgency[block as usize] = urgency[block as usize].max(urgency[follower as usize] + 1);
        }
    }

    // List scheduling. Each round takes all full panels, and tops up with the most urgent of the others.
    let mut panels = Vec::new();
    let mut after = vec![0; order.len()];
    let mut ready = BTreeMap::<usize, Vec<u32>>::new();
    let mut freed: Vec<u32> = (0..graph.size()).filter(|&block| blockers[block as usize] == 0).collect();
    while !(freed.is_empty() && ready.is_empty()) {
        freed.drain(..).for_each(|block| ready.entry(block_at(block).diagonal).or_default().push(block));
        let mut round: Vec<Vec<u32>> = Vec::new();
        for blocks in ready.values_mut() {
            let lanes = if block_at(blocks[0]).len > LARGEST_IN_LANES { 1 } else { LANES };
            blocks.sort_unstable_by_key(|&block| (Reverse(urgency[block as usize]), block));
            let mut taken: Vec<u32> = blocks.drain(..blocks.len() / lanes * lanes).collect();
            taken.sort_unstable();
            round.extend(taken.chunks(lanes).map(<[u32]>::to_vec));
        }
        let mut partial: Vec<&mut Vec<u32>> = ready.values_mut().filter(|blocks| !blocks.is_empty()).collect();
        partial.sort_by_key(|blocks| Reverse(urgency[blocks[0] as usize]));
        let wanted = PANELS_PER_ROUND.saturating_sub(round.len()).max(partial.len() / 16);
        round.extend(partial.into_iter().take(wanted).map(std::mem::take));
        ready.retain(|_, blocks| !blocks.is_empty());

        let needs =
            |blocks: &[u32], after: &[u32]| blocks.iter().map(|&block| after[block as usize]).max().unwrap_or(0);
        round.sort_by_cached_key(|blocks| (needs(blocks, &after), blocks[0]));
        for blocks in round {
            let padded = std::array::from_fn(|lane| members[blocks[lane.min(blocks.len() - 1)] as usize]);
            panels.push(Panel { blocks: padded, lanes: blocks.len() as u32, after: needs(&blocks, &after) });
            for &follower in blocks.iter().flat_map(|&block| followers.column(block).0) {
                after[follower as usize] = panels.len() as u32;
                blockers[follower as usize] -= 1;
                freed.extend((blockers[follower as usize] == 0).then_some(follower));
            }
        }
    }
    panels
}
