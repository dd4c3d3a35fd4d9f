//! The factors of a whole matrix, and the solutions that they give.
//!
//! The unknown of a state is its *throughput*, its value times its exit rate. So the entries are
//! probabilities, and the size of the rates does not matter.

use rayon::prelude::*;

use super::dense::{self, Factor};
use super::fronts::Front;
use super::number::{Entry, Flow, Wide};
use super::plan::{Component, Elimination};
use crate::error::{Error, Result};

/// Hears the share of the operations that is done, and may cancel.
type Reporter<'a> = &'a (dyn Fn(f64) -> Result<()> + Sync);

/// The most operations between two reports, unless one front has more.
const OPERATIONS_PER_REPORT: f64 = 2e9;

/// A front that is to be eliminated.
struct Task {
    front: usize,
    /// Where its component ends.
    end: u32,
    /// Whether it is the last of a closed component.
    closes: bool,
}

struct Factors<'a, E> {
    plan: &'a Elimination,
    /// By position, with the leak.
    exits: Vec<Wide>,
    fronts: Vec<Factor<E>>,
}

impl Elimination {
    /// Solves `x (R − D) + b = 0`, where `R` holds the rates, and `D` their row sums plus `leaks`.
    /// Without `source`, which is `b`, each closed class gets its stationary vector up to a factor,
    /// and the other states get 0. Both slices are by state, and `leaks` may be empty.
    ///
    /// If the range of `f64` turns out too small, `may_widen` is asked before all is done again, in
    /// numbers that take twice the memory and thirty times the time.
    pub fn solve(
        &self,
        leaks: &[f64],
        source: Option<&[f64]>,
        report: Reporter<'_>,
        may_widen: impl FnOnce() -> Result<()>,
    ) -> Result<Vec<Wide>> {
        if let Some(x) = Factors::<f64>::new(self, leaks, report)?
            .and_then(|factors| factors.checked_solution(source))
        {
            return Ok(x);
        }
        may_widen()?;
        let factors = Factors::<Wide>::new(self, leaks, report)?;
        factors
            .and_then(|factors| factors.checked_solution(source))
            .ok_or(Error::OutOfRange)
    }
}

impl<'a, E: Entry> Factors<'a, E> {
    /// `None` if the numbers leave the range of `E`.
    fn new(plan: &'a Elimination, leaks: &[f64], report: Reporter<'_>) -> Result<Option<Self>> {
        let leak = |position: u32| {
            Wide::from(
                leaks
                    .get(plan.order[position as usize] as usize)
                    .copied()
                    .unwrap_or(0.0),
            )
        };
        let exit = |position| {
            leak(position)
                + plan
                    .outgoing
                    .column(position)
                    .1
                    .iter()
                    .map(|&rate| rate.into())
                    .sum()
        };
        let exits: Vec<Wide> = (0..plan.states() as u32).map(exit).collect();

        let mut tasks = Vec::with_capacity(plan.fronts.len());
        for Component { positions, fronts } in plan
            .components
            .iter()
            .filter(|component| !component.fronts.is_empty())
        {
            let leaves = |from| {
                leak(from) != Wide::ZERO
                    || plan
                        .outgoing
                        .column(from)
                        .0
                        .iter()
                        .any(|&to| to >= positions.end)
            };
            let is_closed = !positions.clone().any(leaves);
            tasks.extend(fronts.clone().map(|front| Task {
                front: front as usize,
                end: positions.end,
                closes: is_closed && front + 1 == fronts.end,
            }));
        }
        // Fronts of one height do not depend on each other, so threads share them.
        let height = |task: &Task| plan.fronts[task.front].height;
        tasks.sort_by_key(height);

        let mut factors: Vec<Option<Factor<E>>> = plan.fronts.iter().map(|_| None).collect();
        let mut left_overs: Vec<Vec<E>> = vec![Vec::new(); plan.fronts.len()];
        let mut done = 0.0;
        for same_height in tasks.chunk_by(|a, b| height(a) == height(b)) {
            let work: f64 = same_height
                .iter()
                .map(|task| plan.fronts[task.front].operations())
                .sum();
            let batches = (work / OPERATIONS_PER_REPORT) as usize + 1;
            for batch in same_height.chunks(same_height.len().div_ceil(batches)) {
                let eliminate = |&Task { front, end, closes }: &Task| {
                    let front = &plan.fronts[front];
                    let matrix = assemble(plan, front, end, &exits, &leak, &left_overs);
                    dense::eliminate(matrix, front.size(), front.pivots.len(), closes)
                };
                let results: Option<Vec<_>> = match batch {
                    [only] => eliminate(only).map(|result| vec![result]),
                    _ => batch.par_iter().map(eliminate).collect(),
                };
                let Some(results) = results else {
                    return Ok(None);
                };
                for (&Task { front, .. }, (factor, left_over)) in batch.iter().zip(results) {
                    for &child in plan.fronts[front].children.iter() {
                        left_overs[child as usize] = Vec::new();
                    }
                    factors[front] = Some(factor);
                    left_overs[front] = left_over;
                    done += plan.fronts[front].operations();
                }
                report(done / plan.operations())?;
            }
        }
        Ok(Some(Self {
            plan,
            exits,
            fronts: factors.into_iter().flatten().collect(),
        }))
    }

    /// Turns what flows into each state of a component from elsewhere into its throughput. `flows`
    /// is by position.
    fn substitute<F: Flow<E>>(&self, component: &Component, flows: &mut [F], has_inflow: bool) {
        let numbers = component.fronts.start as usize..component.fronts.end as usize;
        let fronts = self.plan.fronts[numbers.clone()]
            .iter()
            .zip(&self.fronts[numbers]);
        let mut local = Vec::new();
        let gather = |front: &Front, flows: &[F], local: &mut Vec<F>| {
            local.clear();
            local.extend(
                front
                    .pivots
                    .clone()
                    .chain(front.border.iter().copied())
                    .map(|position| flows[position as usize]),
            );
        };
        if has_inflow {
            for (front, factor) in fronts.clone() {
                gather(front, flows, &mut local);
                factor.forward(&mut local);
                let positions = front.pivots.clone().chain(front.border.iter().copied());
                for (position, &flow) in positions.zip(&local) {
                    flows[position as usize] = flow;
                }
            }
        }
        for (front, factor) in fronts.rev() {
            gather(front, flows, &mut local);
            factor.backward(&mut local);
            flows[front.pivots.start as usize..front.pivots.end as usize]
                .copy_from_slice(&local[..front.pivots.len()]);
        }
    }

    /// What flows into a state from the components before its own, which starts at `first`.
    fn inflow<F: Flow<E>>(&self, position: u32, first: u32, x: &[F]) -> F {
        let (sources, rates) = self.plan.incoming.column(position);
        let earlier = sources
            .iter()
            .zip(rates)
            .filter(|&(&source, _)| source < first);
        earlier.fold(F::from(0.0), |sum, (&source, &rate)| {
            sum + x[source as usize] * F::from(rate)
        })
    }

    /// The solution by state. `None` if underflow in the factors may have spoilt it.
    fn checked_solution(&self, source: Option<&[f64]>) -> Option<Vec<Wide>> {
        let order = &self.plan.order;
        let given = |position: u32| {
            source.map_or(Wide::ZERO, |source| {
                source[order[position as usize] as usize].into()
            })
        };
        let mut x = vec![Wide::ZERO; order.len()];
        let mut upper = Vec::new();
        for component in &self.plan.components {
            let first = component.positions.start;
            let own = component.positions.start as usize..component.positions.end as usize;
            let inflow = |position: u32, x: &[Wide]| match source {
                Some(_) => given(position) + self.inflow(position, first, x),
                None => Wide::ZERO,
            };
            for position in component.positions.clone() {
                x[position as usize] = inflow(position, &x);
            }
            self.substitute(component, &mut x, source.is_some());

            // An entry that underflowed carried at most `lost`. If a state has so little that this
            // might matter, see what it would change to let that much more flow into every state.
            let lost = x[own.clone()]
                .iter()
                .fold(Wide::ZERO, |most, &flow| most.max(flow))
                * Wide::from(LOST).shifted(-4);
            let is_doubtful = |&flow: &Wide| flow < lost.shifted(3);
            if E::MAY_UNDERFLOW && own.len() > 1 && x[own.clone()].iter().any(is_doubtful) {
                upper.resize(order.len(), Wide::ZERO);
                for position in component.positions.clone() {
                    upper[position as usize] = inflow(position, &x) + lost;
                }
                self.substitute(component, &mut upper, true);
                let values = |flows: &[Wide]| {
                    Vec::from_iter(own.clone().map(|at| flows[at] / self.exits[at]))
                };
                if !agree(&values(&x), &values(&upper)) {
                    return None;
                }
            }
            for position in own {
                let exit = self.exits[position];
                x[position] = if exit == Wide::ZERO {
                    Wide::ONE
                } else {
                    x[position] / exit
                };
            }
        }
        let mut by_state = vec![Wide::ZERO; order.len()];
        for (&state, value) in order.iter().zip(x) {
            by_state[state as usize] = value;
        }
        Some(by_state)
    }
}

/// Times 2^-1600, the share of a throughput that underflow may lose: the smallest entry, 2^-1522,
/// with room for the sum of very many.
const LOST: f64 = (1u128 << 120) as f64;

/// Whether each upper bound is as good as its value, or too small a share of the whole for an
/// `f64`.
fn agree(values: &[Wide], upper: &[Wide]) -> bool {
    // The square of this is below the smallest double.
    const ROOT_OF_NEGLIGIBLE: f64 = 1e-165;
    const ROUNDING: f64 = 1e-14;
    let root = Wide::from(ROOT_OF_NEGLIGIBLE);
    let negligible = values.iter().copied().sum::<Wide>() * root * root;
    values
        .iter()
        .zip(upper)
        .all(|(&value, &upper)| upper <= value * Wide::from(1.0 + ROUNDING) + negligible)
}

/// The dense matrix of a front, whose component ends at the position `end`.
fn assemble<E: Entry>(
    plan: &Elimination,
    front: &Front,
    end: u32,
    exits: &[Wide],
    leak: &impl Fn(u32) -> Wide,
    left_overs: &[Vec<E>],
) -> Vec<E> {
    let size = front.size();
    let stride = front.size() + 1;
    let mut matrix = vec![E::NOTHING; size * stride];
    let mut add = |from: u32, column: usize, rate: Wide| {
        let entry = &mut matrix[front.index_of(from) * stride + column];
        *entry = *entry + E::from_wide(rate / exits[from as usize]);
    };
    // A rate belongs to the front of the earlier of its two states.
    for pivot in front.pivots.clone() {
        add(pivot, size, leak(pivot));
        let (targets, rates) = plan.outgoing.column(pivot);
        for (&to, &rate) in targets
            .iter()
            .zip(rates)
            .filter(|&(&to, _)| to >= front.pivots.start)
        {
            add(
                pivot,
                if to < end { front.index_of(to) } else { size },
                rate.into(),
            );
        }
        let (sources, rates) = plan.incoming.column(pivot);
        for (&from, &rate) in sources
            .iter()
            .zip(rates)
            .filter(|&(&from, _)| from >= front.pivots.end)
        {
            add(from, front.index_of(pivot), rate.into());
        }
    }
    for &child in &front.children {
        let border = plan.fronts[child as usize].border.iter();
        let indices = Vec::from_iter(
            border
                .map(|&position| front.index_of(position))
                .chain([size]),
        );
        for (&row, values) in indices
            .iter()
            .zip(left_overs[child as usize].chunks(indices.len()))
        {
            let row = &mut matrix[row * stride..][..stride];
            for (&column, &value) in indices.iter().zip(values) {
                row[column] = row[column] + value;
            }
        }
    }
    matrix
}

/// The matrix `shift × (shift − Q)⁻¹`, which takes a distribution to that after an exponential
/// time.
pub(crate) struct Resolvent<'a> {
    factors: Factors<'a, f64>,
    shift: f64,
    /// By position, 1 over the exit rate with the shift.
    holding_times: Vec<f64>,
}

impl<'a> Resolvent<'a> {
    pub fn new(plan: &'a Elimination, shift: f64, report: Reporter<'_>) -> Result<Self> {
        let factors =
            Factors::new(plan, &vec![shift; plan.states()], report)?.ok_or(Error::OutOfRange)?;
        let holding_times = factors
            .exits
            .iter()
            .map(|&exit| (Wide::ONE / exit).to_f64())
            .collect();
        Ok(Self {
            factors,
            shift,
            holding_times,
        })
    }

    /// Multiplies a row vector that has no negative value.
    pub fn apply(&self, by_state: &mut [f64]) {
        let Elimination {
            order, components, ..
        } = self.factors.plan;
        let mut x = Vec::from_iter(
            order
                .iter()
                .map(|&state| self.shift * by_state[state as usize]),
        );
        for component in components {
            // Nothing flows into the first component, which is often the only one.
            if component.positions.start > 0 {
                for position in component.positions.clone() {
                    x[position as usize] +=
                        self.factors.inflow(position, component.positions.start, &x);
                }
            }
            self.factors.substitute(component, &mut x, true);
            for position in component.positions.clone() {
                x[position as usize] *= self.holding_times[position as usize];
            }
        }
        for (&state, value) in order.iter().zip(x) {
            by_state[state as usize] = value;
        }
    }
}
