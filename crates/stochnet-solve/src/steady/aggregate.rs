//! Aggregation over basins: the check for slow modes, and their cure.
//!
//! Where two parts of a chain exchange hardly any probability, sweeps settle each part long before the balance between
//! them is right, and the steps give no sign of it. So each state is joined to the source of its largest inflow. The
//! groups that form, *basins*, do not cross such a divide, whether rare events or improbable states make it. Solving
//! the small chain between the basins gives each its true weight (Takahashi, 1975; Koury, McAllister and Stewart, 1984).

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::classes::components;
use super::solver::Solver;
use crate::space::SparseMatrix;
use crate::{BlockMatrix, Error, Result, kernel};

/// The basin of a state that has no probability.
const NONE: u32 = u32::MAX;
const BLOCKS_PER_TASK: usize = 64;
/// While the basins are found. They keep 4.
pub(super) const BYTES_PER_STATE: u64 = 12;

pub(super) struct Basins {
    of_state: Vec<u32>,
    count: u32,
}

impl Basins {
    pub fn find(matrix: &BlockMatrix, x: &[f64]) -> Self {
        let mut parents = kernel::zeros(x.len());
        let mut rest = &mut parents[..];
        let by_block: Vec<&mut [usize]> =
            matrix.blocks.iter().filter_map(|block| rest.split_off_mut(..block.len)).collect();
        by_block.into_par_iter().zip(&matrix.blocks).for_each_init(Vec::new, |largest, (parents, block)| {
            largest.clear();
            largest.resize(block.len, 0.0);
            parents.iter_mut().zip(block.states()).for_each(|(parent, state)| *parent = state);
            matrix.for_each_into(block, |source, target, rate| {
                let flow = x[source] * rate;
                parents[target] = if flow > largest[target] { source } else { parents[target] };
                largest[target] = if flow > largest[target] { flow } else { largest[target] };
            });
        });

        // Follow the parents to a state that has a basin, or round a cycle, which founds one.
        const ON_PATH: u32 = NONE - 1;
        let (mut of_state, mut count) = (vec![NONE; x.len()], 0);
        let mut path = Vec::new();
        for start in (0..x.len()).filter(|&state| x[state] > 0.0) {
            let mut state = start;
            while of_state[state] == NONE {
                of_state[state] = ON_PATH;
                path.push(state);
                state = parents[state];
            }
            let basin = if of_state[state] == ON_PATH { count } else { of_state[state] };
            count += u32::from(basin == count && count + 1 < ON_PATH);
            path.drain(..).for_each(|state| of_state[state] = basin);
        }
        Self { of_state, count }
    }

    /// Scales each basin so that the flows between them balance. The total stays.
    pub fn balance(&self, solver: &Solver<'_>, matrix: &BlockMatrix, x: &mut [f64]) -> Result<()> {
        if self.count < 2 {
            return Ok(());
        }
        let mut weights = vec![0.0; self.count as usize];
        self.of_state
            .iter()
            .zip(&*x)
            .filter(|&(&basin, _)| basin != NONE)
            .for_each(|(&basin, value)| weights[basin as usize] += value);
        let flows = self.flows(matrix, x);

        // Where probabilities underflow, some basins are cut off. They must be too light to matter.
        let (_, components) = components(&flows);
        let heaviest = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
        let (joined, cut_off): (Vec<usize>, Vec<usize>) =
            (0..weights.len()).partition(|&b| components[b] == components[heaviest]);
        if cut_off.iter().any(|&basin| weights[basin] > 1e-200 * weights[heaviest]) {
            return Err(Error::OutOfRange);
        }
        let flows = super::solver::explicit(&crate::space::Rates::Sparse(flows.into()), &joined)?;

        // With flows for rates, the stationary vector is the factor by which each basin is off.
        let (solution, _) = solver.finer(100.0).automatic().irreducible(flows)?;
        let before: f64 = joined.iter().map(|&basin| weights[basin]).sum();
        let after: f64 = joined.iter().zip(&solution).map(|(&basin, factor)| weights[basin] * factor).sum();
        let mut factors = vec![1.0; weights.len()];
        joined.iter().zip(solution).for_each(|(&basin, factor)| factors[basin] = factor * (before / after));
        x.par_iter_mut().zip(&self.of_state).with_min_len(kernel::CHUNK).for_each(|(value, &basin)| {
            *value *= factors.get(basin as usize).unwrap_or(&1.0);
        });
        Ok(())
    }

    fn flows(&self, matrix: &BlockMatrix, x: &[f64]) -> SparseMatrix {
        let between = |blocks: &[crate::blocks::Block]| {
            let mut flows = FxHashMap::<(u32, u32), f64>::default();
            for block in blocks {
                let basins = &self.of_state[block.states()];
                matrix.for_each_into(block, |source, target, rate| {
                    if self.of_state[source] != basins[target] {
                        *flows.entry((self.of_state[source], basins[target])).or_default() += x[source] * rate;
                    }
                });
            }
            flows
        };
        let mut flows = FxHashMap::<(u32, u32), f64>::default();
        for some in matrix.blocks.par_chunks(BLOCKS_PER_TASK).map(between).collect::<Vec<_>>() {
            some.into_iter()
                .filter(|&(_, flow)| flow > 0.0)
                .for_each(|(pair, flow)| *flows.entry(pair).or_default() += flow);
        }
        SparseMatrix::from_entries(self.count, |add| flows.iter().for_each(|(&(from, to), &flow)| add(from, to, flow)))
    }
}
