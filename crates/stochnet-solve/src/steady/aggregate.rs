//! Aggregation over basins: the check for slow modes, and their cure.
//!
//! Where two parts of a chain exchange hardly any probability, sweeps settle each part long before the balance between
//! them is right, and the steps give no sign of it. So each cell is joined to the source of its largest inflow. The
//! groups that form, *basins*, do not cross such a divide, whether rare events or improbable states make it. Solving
//! the small chain between the basins gives each its true weight (Takahashi, 1975; Koury, McAllister and Stewart, 1984).

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::cells::Cells;
use super::classes::components;
use super::solver::{self, Solver};
use crate::placement::Placement;
use crate::space::{Rates, SparseMatrix};
use crate::sweeper::Strip;
use crate::vector::Vector;
use crate::{Error, Result};

/// The basin of a cell into which nothing flows.
const NONE: u32 = u32::MAX;
/// While the basins are found, and afterwards.
pub(super) const BYTES_PER_CELL: u64 = 12;
pub(super) const BYTES_KEPT: u64 = 4;
/// A cell stays by itself if a flow inside it is this much larger than any from outside, since that may cross a divide.
const SELF_CONTAINED: f64 = 64.0;

pub(super) struct Basins {
    cells: Cells,
    of_cell: Vec<u32>,
    count: u32,
}

/// For each cell: in the upper half the first bits of its largest inflow, and in the lower the cell that it comes from.
fn largest_inflows(cells: &Cells, placement: &Placement, x: &Vector) -> Result<Vec<u64>> {
    let matrix = &placement.matrix;
    let best: Vec<AtomicU64> = (0..cells.count(matrix)).into_par_iter().map(|_| AtomicU64::new(0)).collect();
    let visit = |strip: &Strip<'_>| {
        let (mut sources, mut targets) = (cells.finder(matrix), cells.finder(matrix));
        let mut largest = vec![0; strip.states.len()];
        strip.for_each_flow(|source, target, flow| {
            let source = sources.cell(source);
            let weight = if source == targets.cell(target) { flow / SELF_CONTAINED } else { flow };
            let largest = &mut largest[target - strip.states.start];
            *largest = (weight.abs().to_bits() >> 32 << 32 | source as u64).max(*largest);
        })?;
        for (state, largest) in strip.states.clone().zip(largest) {
            let best = &best[targets.cell(state)];
            if matches!(cells, Cells::States) {
                best.store(largest, Ordering::Relaxed);
            } else if largest > best.load(Ordering::Relaxed) {
                best.fetch_max(largest, Ordering::Relaxed);
            }
        }
        Ok(())
    };
    placement.for_each_strip(x, visit, drop)?;
    let mut best: Vec<u64> = best.into_iter().map(AtomicU64::into_inner).collect();
    placement.home.team.maximum(&mut best).map(|()| best)
}

impl Basins {
    /// There must be fewer than 2^32 − 1 cells.
    pub fn find(cells: Cells, placement: &Placement, x: &Vector) -> Result<Self> {
        let inflows = largest_inflows(&cells, placement, x)?;
        let parent = |cell: usize| (inflows[cell] >> 32 > 0).then_some(inflows[cell] as u32 as usize);

        // Follow the parents to a cell that has a basin, or round a cycle, which founds one.
        const ON_PATH: u32 = NONE - 1;
        let (mut of_cell, mut count) = (vec![NONE; inflows.len()], 0);
        let mut path = Vec::new();
        for mut cell in (0..inflows.len()).filter(|&cell| parent(cell).is_some()) {
            while of_cell[cell] == NONE {
                of_cell[cell] = ON_PATH;
                path.push(cell);
                cell = parent(cell).unwrap_or(cell);
            }
            let basin = if of_cell[cell] == ON_PATH { count } else { of_cell[cell] };
            count += u32::from(basin == count);
            path.drain(..).for_each(|cell| of_cell[cell] = basin);
        }
        Ok(Self { cells, of_cell, count })
    }

    /// Scales each basin so that the flows between them balance, and returns the largest relative change. The total
    /// stays.
    pub fn balance(&self, solver: &Solver<'_>, placement: &Placement, x: &mut Vector) -> Result<f64> {
        if self.count < 2 {
            return Ok(0.0);
        }
        let (weights, flows) = self.survey(placement, x)?;

        // Where probabilities underflow, some basins are cut off. They must be too light to matter.
        let (_, components) = components(&flows);
        let heaviest = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
        let (joined, cut_off): (Vec<usize>, Vec<usize>) =
            (0..weights.len()).partition(|&b| components[b] == components[heaviest]);
        if cut_off.iter().any(|&basin| weights[basin] > 1e-200 * weights[heaviest]) {
            return Err(Error::OutOfRange);
        }
        let flows = solver::explicit(&Rates::Sparse(flows.into()), &joined)?;

        // With flows for rates, the stationary vector is the factor by which each basin is off.
        let (solution, _) = solver.finer(100.0).aside().irreducible(flows)?;
        let before: f64 = joined.iter().map(|&basin| weights[basin]).sum();
        let after: f64 = joined.iter().zip(&solution).map(|(&basin, factor)| weights[basin] * factor).sum();
        let mut factors = vec![1.0; weights.len()];
        joined.iter().zip(solution).for_each(|(&basin, factor)| factors[basin] = factor * (before / after));
        x.chunks_mut().try_for_each(|chunk| {
            let mut finder = self.cells.finder(&placement.matrix);
            let mut factor = |state| factors.get(self.of_cell[finder.cell(state)] as usize).unwrap_or(&1.0);
            chunk.edit(|states, values| states.zip(values).for_each(|(state, value)| *value *= factor(state)))
        })?;
        Ok(factors.iter().fold(0.0, |most, factor| (1.0 - factor.recip()).abs().max(most)))
    }

    /// The probability of each basin, and the flows between them.
    fn survey(&self, placement: &Placement, x: &Vector) -> Result<(Vec<f64>, SparseMatrix)> {
        let visit = |strip: &Strip<'_>| {
            let [mut sources, mut targets] = [(); 2].map(|()| self.cells.finder(&placement.matrix));
            let mut tally = Tally::default();
            strip.for_each_flow(|source, target, flow| {
                let pair = [self.of_cell[sources.cell(source)], self.of_cell[targets.cell(target)]];
                if pair[0] != pair[1] {
                    tally.add(pair, flow);
                }
            })?;
            // A basin's weight is filed as its flow to itself.
            for (state, &value) in strip.states.clone().zip(&*x.get(strip.states.clone())?) {
                tally.add([self.of_cell[targets.cell(state)]; 2], value);
            }
            Ok(tally.finish())
        };
        let mut tally = Tally::default();
        placement.for_each_strip(x, visit, |sums| sums.into_iter().for_each(|(pair, sum)| tally.add(pair, sum)))?;
        let own = std::mem::take(&mut tally).finish().into_iter();
        let own: Vec<[f64; 3]> = own.map(|([from, to], sum)| [from.into(), to.into(), sum]).collect();
        for &[from, to, sum] in placement.home.team.gather(&own)?.iter().flatten() {
            tally.add([from as u32, to as u32], sum);
        }

        let (sums, mut weights) = (tally.finish(), vec![0.0; self.count as usize]);
        let flows = SparseMatrix::from_entries(self.count, |add| {
            for &([from, to], sum) in sums.iter().filter(|&&([from, _], _)| from != NONE) {
                if from == to { weights[from as usize] = sum } else { add(from, to, sum) }
            }
        });
        Ok((weights, flows))
    }
}

/// Sums by pair of basins. It is quick while the pair stays the same.
#[derive(Default)]
struct Tally {
    sums: FxHashMap<[u32; 2], f64>,
    latest: ([u32; 2], f64),
}

impl Tally {
    #[inline(always)]
    fn add(&mut self, pair: [u32; 2], amount: f64) {
        if pair != self.latest.0 {
            let (pair, sum) = std::mem::replace(&mut self.latest, (pair, 0.0));
            *self.sums.entry(pair).or_default() += sum;
        }
        self.latest.1 += amount;
    }

    /// The positive sums.
    fn finish(mut self) -> Vec<([u32; 2], f64)> {
        *self.sums.entry(self.latest.0).or_default() += self.latest.1;
        self.sums.into_iter().filter(|&(_, sum)| sum > 0.0).collect()
    }
}
