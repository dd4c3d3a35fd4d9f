//! Aggregation over basins: the check for slow modes, and their cure.
//!
//! Where two parts of a chain exchange hardly any probability, sweeps settle each part long before the balance between
//! them is right, and the steps give no sign of it. So each cell is joined to the source of its largest inflow. The
//! groups that form, *basins*, do not cross such a divide, whether rare events or improbable states make it. Solving
//! the small chain between the basins gives each its true weight (Takahashi, 1975; Koury, McAllister and Stewart, 1984).

use rayon::prelude::*;

use super::cells::Cells;
use super::classes::components;
use super::flows::{self, NONE};
use super::solver::{self, Solver};
use crate::placement::Placement;
use crate::space::Rates;
use crate::vector::Vector;
use crate::{Error, Result};

/// While the basins are found, and afterwards.
pub(super) const BYTES_PER_CELL: u64 = 12;
pub(super) const BYTES_KEPT: u64 = 4;

pub(super) struct Basins {
    cells: Cells,
    of_cell: Vec<u32>,
    count: u32,
}

impl Basins {
    /// There must be fewer than 2^32 − 1 cells.
    pub fn find(cells: Cells, placement: &Placement, x: &Vector) -> Result<Self> {
        let inflows = flows::largest(&cells, placement, x)?;
        let parent = |cell: usize| (inflows[cell] >> 32 > 0).then_some(inflows[cell] as u32 as usize);

        // Follow the parents to a cell that has a basin, or round a cycle, which founds one.
        const ON_PATH: u32 = NONE - 1;
        let (mut of_cell, mut count) = (crate::kernel::zeros(inflows.len()), 0);
        of_cell.fill(NONE);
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
        let (weights, flows) = flows::between(&self.cells, (&self.of_cell, self.count), placement, x)?;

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
}
