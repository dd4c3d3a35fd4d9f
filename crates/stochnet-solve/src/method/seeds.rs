//! The start that makes slow modes show.
//!
//! From a start that is spread out, a deep well keeps whatever probability it was given, and its steps are tiny however
//! wrong that is. From a single state, every other well starts empty. After t sweeps it has what trickled in, and the
//! next sweep adds about 1/t of that, however rare the trickle is and however light the well. So once no state changes
//! by anything near 1/t of itself, no well is still filling.
//!
//! That needs a seed which stays among the busiest states. From a ridge, probability would run down into several wells
//! at once, and stay there in the wrong proportions.

use rayon::prelude::*;

use super::problem::TOTAL;
use crate::error::Result;
use crate::operator::{Operator, System};
use crate::vector::Vector;

/// A state, with its value times its exit rate.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Candidate {
    part: u64,
    state: u64,
    throughput: f64,
}

/// The busiest state of each part of a system, and the least share of its throughput that a seed has.
pub(super) fn busiest(operator: &Operator, system: System<'_>, x: &Vector, seeds: &[u64]) -> Result<(Vec<u64>, f64)> {
    let matrix = &operator.matrix;
    // For each block: the best of each stretch, and the seeds that it holds.
    let look = |block: usize| {
        let block = &matrix.blocks[block];
        let (values, profile) = (x.get(block.states())?, &matrix.profiles[block.profile]);
        let throughput = |at: usize| values[at] * (profile[at] + block.exit);
        let (mut best, mut own_seeds) = (Vec::new(), Vec::new());
        system.for_each_stretch(block.states(), |states, part| {
            let Some(part) = part else { return };
            let own = states.start - block.start..states.end - block.start;
            let most = crate::kernel::largest(&values[own.clone()], &profile[own.clone()], |value, exit| {
                value * (exit + block.exit)
            });
            best.push(Candidate { part: part as u64, state: states.start as u64, throughput: most });
            if let Some(&state) = seeds.get(part).filter(|&&seed| states.contains(&(seed as usize))) {
                own_seeds.push(Candidate {
                    part: part as u64,
                    state,
                    throughput: throughput(state as usize - block.start),
                });
            }
        });
        Ok((best, own_seeds))
    };
    let found: Vec<(Vec<Candidate>, Vec<Candidate>)> =
        operator.own_blocks().into_par_iter().map(look).collect::<Result<_>>()?;

    let mut own_best = best_by_part(system.parts(), found.iter().flat_map(|(best, _)| best));
    for best in own_best.iter_mut().flatten() {
        // So far the state is only where its stretch starts.
        let block = &matrix.blocks[matrix.blocks_of(best.state as usize..best.state as usize + 1).start];
        let values = x.get(block.states())?;
        let throughputs = matrix.exits(block).zip(values.iter()).map(|(exit, value)| value * exit);
        let skipped = best.state as usize - block.start;
        best.state +=
            throughputs.skip(skipped).position(|throughput| throughput >= best.throughput).unwrap_or(0) as u64;
    }
    let ranks = &operator.location.ranks;
    let all_best = ranks.gather(&Vec::from_iter(own_best.into_iter().flatten()))?.concat();
    let best = Vec::from_iter(best_by_part(system.parts(), &all_best).into_iter().map(Option::unwrap_or_default));
    let all_seeds = ranks.gather(&Vec::from_iter(found.into_iter().flat_map(|(_, seeds)| seeds)))?.concat();
    // `min` passes over the NaN of a class that has no flow at all.
    let share =
        all_seeds.iter().fold(1.0, |least: f64, seed| least.min(seed.throughput / best[seed.part as usize].throughput));
    Ok((best.iter().map(|best| best.state).collect(), share))
}

fn best_by_part<'a>(parts: usize, candidates: impl IntoIterator<Item = &'a Candidate>) -> Vec<Option<Candidate>> {
    let mut best: Vec<Option<Candidate>> = vec![None; parts];
    for candidate in candidates {
        let known = &mut best[candidate.part as usize];
        if known.is_none_or(|known| candidate.throughput > known.throughput) {
            *known = Some(*candidate);
        }
    }
    best
}

/// Leaves probability in the seeds alone.
pub(super) fn sow(x: &mut Vector, seeds: &[u64]) -> Result<()> {
    x.chunks_mut().try_for_each(|chunk| chunk.replace(|_, values| values.fill(0.0)))?;
    let own = x.location.states.clone();
    seeds.iter().filter(|&&seed| own.contains(&(seed as usize))).try_for_each(|&seed| x.write(seed as usize, &[TOTAL]))
}
