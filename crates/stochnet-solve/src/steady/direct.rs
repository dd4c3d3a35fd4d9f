//! Sparse Gaussian elimination without subtraction: Grassmann, Taksar and Heyman, "Regenerative analysis and steady
//! state distributions for Markov chains" (Operations Research, 1985).
//!
//! A pivot is the sum of the rates that remain, so every probability has a small relative error however stiff the
//! chain is. The states are taken in approximate minimum degree order, which also tells the cost beforehand.

use super::solver::Solver;
use super::wide::{Number, Wide};
use crate::dd::Progress;
use crate::space::SparseMatrix;
use crate::{Error, Result};

const ROWS_PER_REPORT: u32 = 256;

/// An irreducible chain with an order of elimination.
pub(super) struct Elimination {
    /// Numbered by that order.
    rates: SparseMatrix,
    /// By state, its position in that order.
    positions: Vec<u32>,
    fill: u64,
    operations: f64,
}

/// For each state, the later ones that it is joined to when its turn comes, and for each the earlier ones.
struct Pattern {
    starts: Vec<usize>,
    later: Vec<u32>,
    parents: Vec<u32>,
}

impl Elimination {
    pub fn plan(rates: SparseMatrix) -> Self {
        let size = rates.size() as usize;
        // The ordering expects each column to ascend, and to hold its diagonal.
        let (mut starts, mut rows) = (vec![0], Vec::with_capacity(rates.entries() + size));
        for column in 0..rates.size() {
            let mut own: Vec<usize> = rates.column(column).0.iter().chain([&column]).map(|&row| row as usize).collect();
            own.sort_unstable();
            own.dedup();
            rows.append(&mut own);
            starts.push(rows.len());
        }
        let (positions, fill, operations): (Vec<u32>, _, _) =
            match amd::order(size, &starts, &rows, &amd::Control::default()) {
                Ok((_, positions, info)) => {
                    (positions.iter().map(|&p| p as u32).collect(), info.lnz as u64, info.n_mult_subs_lu as f64)
                }
                Err(_) => ((0..rates.size()).collect(), (size as u64).pow(2) / 2, (size as f64).powi(3)),
            };
        let rates = SparseMatrix::from_entries(rates.size(), |add| {
            rates.iter().for_each(|(from, to, rate)| add(positions[from as usize], positions[to as usize], rate));
        });
        Self { rates, positions, fill, operations }
    }

    pub fn operations(&self) -> f64 {
        self.operations
    }

    pub fn memory(&self) -> u64 {
        self.memory_with::<f64>()
    }

    fn memory_with<T>(&self) -> u64 {
        self.fill.saturating_mul(4 + 2 * size_of::<T>() as u64)
            + 2 * self.rates.memory() as u64
            + 80 * self.positions.len() as u64
    }

    /// The stationary distribution and its residual.
    pub fn solve(&self, solver: &Solver<'_>) -> Result<(Vec<f64>, f64)> {
        let what = || format!("the direct method on {} states", self.positions.len());
        solver.holding(what, self.memory())?;
        let outgoing = self.rates.transpose();
        let pattern = Pattern::new(&self.rates, &outgoing);
        let weights = match self.eliminate::<f64>(solver, &outgoing, &pattern)? {
            Some(weights) => weights,
            None => {
                solver.holding(what, self.memory_with::<Wide>())?;
                self.eliminate::<Wide>(solver, &outgoing, &pattern)?.ok_or(Error::OutOfRange)?
            }
        };
        let total = weights.iter().fold(Wide::ZERO, |total, &weight| total + weight);
        let x: Vec<f64> = weights.into_iter().map(|weight| (weight / total).to_f64()).collect();
        let imbalance = |state: u32| {
            let (sources, rates) = self.rates.column(state);
            let inflow: f64 = sources.iter().zip(rates).map(|(&source, rate)| x[source as usize] * rate).sum();
            (inflow / outgoing.column(state).1.iter().sum::<f64>() - x[state as usize]).abs()
        };
        let residual = (0..self.rates.size()).map(imbalance).sum();
        Ok((self.positions.iter().map(|&position| x[position as usize]).collect(), residual))
    }

    /// Eliminates row by row, and substitutes back. `None` if the numbers leave the range of `T`.
    fn eliminate<T: Number>(
        &self,
        solver: &Solver<'_>,
        outgoing: &SparseMatrix,
        pattern: &Pattern,
    ) -> Result<Option<Vec<Wide>>> {
        let (size, zero) = (self.rates.size(), T::from(0.0));
        // Along each state's list of later ones: the probability of going there next, and the rate of coming from there.
        let (mut onward, mut back) = (vec![zero; pattern.later.len()], vec![zero; pattern.later.len()]);
        let mut next = pattern.starts.clone();
        let mut exits = Vec::with_capacity(size as usize);
        let mut row = vec![zero; size as usize];
        let (mut marks, mut earlier) = (vec![u32::MAX; size as usize], Vec::new());
        let mut operations = 0;
        for state in 0..size {
            let (targets, rates) = outgoing.column(state);
            targets.iter().zip(rates).for_each(|(&to, &rate)| row[to as usize] = row[to as usize] + rate.into());
            pattern.earlier(state, [&self.rates, outgoing], &mut marks, &mut earlier);
            earlier.sort_unstable();
            for &via in &earlier {
                let rate = std::mem::replace(&mut row[via as usize], zero);
                if rate.is_extreme() {
                    return Ok(None);
                }
                back[next[via as usize]] = rate;
                next[via as usize] += 1;
                let span = pattern.span(via);
                operations += span.len();
                for (&to, &share) in pattern.later[span.clone()].iter().zip(&onward[span]) {
                    row[to as usize] = row[to as usize] + rate * share;
                }
            }
            row[state as usize] = zero;
            let span = pattern.span(state);
            let exit = pattern.later[span.clone()].iter().fold(zero, |exit, &to| exit + row[to as usize]);
            for (&to, share) in pattern.later[span.clone()].iter().zip(&mut onward[span]) {
                *share = std::mem::replace(&mut row[to as usize], zero) / exit;
                if share.is_extreme() {
                    return Ok(None);
                }
            }
            if state + 1 < size && exit.into() == Wide::ZERO {
                return Ok(None);
            }
            exits.push(exit);
            if state.is_multiple_of(ROWS_PER_REPORT) {
                let progress = Progress::new("eliminating", state.into(), "states");
                solver.run.report(progress.with_fraction(operations as f64 / self.operations))?;
            }
        }

        let mut weights = vec![Wide::from(1.0); size as usize];
        for state in (0..size - 1).rev() {
            let span = pattern.span(state);
            let inflows = pattern.later[span.clone()].iter().zip(&back[span]);
            let inflow = inflows.fold(Wide::ZERO, |sum, (&from, &rate)| sum + weights[from as usize] * rate.into());
            weights[state as usize] = inflow / exits[state as usize].into();
        }
        Ok(Some(weights))
    }
}

impl Pattern {
    /// The pattern of a Cholesky factor of the matrix plus its transpose, by way of the elimination tree (Liu, 1990).
    fn new(incoming: &SparseMatrix, outgoing: &SparseMatrix) -> Self {
        let size = incoming.size();
        let mut pattern =
            Self { starts: vec![0; size as usize + 1], later: Vec::new(), parents: vec![u32::MAX; size as usize] };
        let (mut marks, mut earlier) = (vec![u32::MAX; size as usize], Vec::new());
        for state in 0..size {
            pattern.earlier(state, [incoming, outgoing], &mut marks, &mut earlier);
            for &via in &earlier {
                pattern.parents[via as usize] = pattern.parents[via as usize].min(state);
                pattern.starts[via as usize + 1] += 1;
            }
        }
        (0..size as usize).for_each(|state| pattern.starts[state + 1] += pattern.starts[state]);
        pattern.later = vec![0; pattern.starts[size as usize]];
        let mut next = pattern.starts.clone();
        marks.fill(u32::MAX);
        for state in 0..size {
            pattern.earlier(state, [incoming, outgoing], &mut marks, &mut earlier);
            for &via in &earlier {
                pattern.later[next[via as usize]] = state;
                next[via as usize] += 1;
            }
        }
        pattern
    }

    fn span(&self, state: u32) -> std::ops::Range<usize> {
        self.starts[state as usize]..self.starts[state as usize + 1]
    }

    /// Lists the earlier states that `state` is joined to: its neighbours and their ancestors in the tree.
    fn earlier(&self, state: u32, matrices: [&SparseMatrix; 2], marks: &mut [u32], earlier: &mut Vec<u32>) {
        earlier.clear();
        for &(mut via) in matrices.into_iter().flat_map(|matrix| matrix.column(state).0) {
            while via < state && std::mem::replace(&mut marks[via as usize], state) != state {
                earlier.push(via);
                via = self.parents[via as usize];
            }
        }
    }
}
