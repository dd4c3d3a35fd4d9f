//! Chooses between the direct and the iterative method for one recurrent class.

use std::sync::Arc;

use super::direct::Elimination;
use super::iterate::{Iteration, Outcome};
use super::method::Choices;
use super::sketch::Sketch;
use crate::dd::{OffsetVector, Piece};
use crate::distribution::Report;
use crate::goal::Goal;
use crate::placement::{Needs, Placement};
use crate::run::{Role, Run};
use crate::settings::FINEST_PRECISION;
use crate::space::{Rates, SparseMatrix};
use crate::vector::Vector;
use crate::{Error, Method, Plan, Result, Stopping};

/// Up to this many states, or with up to three entries a state, the direct method is looked at first.
const SMALL: usize = 2000;
/// The direct method is taken at once if it needs no more operations than this, or than a hundred sweeps.
const CHEAP: f64 = 1e8;
/// The sweeps after which the direct method is looked at anyway.
const SLOW: u64 = 1500;
/// The most entries for which the direct method is ever looked at, and the most operations spent on it.
const LARGEST_DIRECT: u128 = 50_000_000;
const LAST_RESORT: f64 = 3e11;

#[derive(Clone, Copy)]
pub(super) struct Solver<'a> {
    pub choices: Choices,
    pub precision: f64,
    pub run: Run<'a>,
    /// That of the chain, if it has been laid out already.
    pub placement: Option<&'a Placement>,
}

impl<'a> Solver<'a> {
    /// The solver that is left when `bytes` more are in use.
    pub fn holding(&self, what: impl FnOnce() -> String, bytes: u64) -> Result<Self> {
        Ok(Self { run: self.run.holding(what, bytes)?, ..*self })
    }

    /// A solver for a part of the problem, whose error will be one of several.
    pub fn finer(&self, factor: f64) -> Self {
        Self { precision: (self.precision / factor).max(FINEST_PRECISION), ..*self }
    }

    /// The solver for a small problem on the side, which makes its own choices.
    pub fn aside(&self) -> Self {
        Self { choices: Choices::default(), run: self.run.serving(Role::Aside), ..*self }
    }

    /// Every probability of an irreducible explicit chain to the precision, up to a common factor.
    pub fn irreducible(&self, rates: SparseMatrix) -> Result<(Vec<f64>, Report)> {
        let run = self.run.serving(Role::Part).holding(|| "a part of the chain".into(), rates.memory() as u64)?;
        let (start, rates) = (vec![1.0; rates.size() as usize].into(), Rates::Sparse(Arc::new(rates)));
        let (x, report) = Self { run, placement: None, ..*self }.recurrent(&rates, &start, Goal::EveryState)?;
        Ok((x.into_vec()?, report))
    }

    /// The stationary vector, up to a factor, of the closed class of the states in which `start` is positive. After
    /// the direct method it is whole on every rank.
    pub fn recurrent(&self, rates: &Rates, start: &OffsetVector, goal: Goal<'_>) -> Result<(Vector, Report)> {
        let (method, entries) = (self.choices.method, rates.entries());
        let states = positive(start).take(SMALL + 1).count();
        if method == Method::Direct {
            return Class::new(self, rates, start)?.solve(self);
        }
        let may_switch = method == Method::Auto && entries <= LARGEST_DIRECT;
        let looks_cheap = may_switch && (states <= SMALL || entries <= 3 * u128::from(start.len()));
        let is_free = self.run.settings.storage.plan == Plan::Auto || self.run.role != Role::Main;
        let mut direct = (looks_cheap && is_free).then(|| Class::new(self, rates, start).ok()).flatten();
        if let Some(class) = direct.take_if(|class| class.is_within(self, CHEAP.max(100.0 * entries as f64))) {
            return class.solve(self);
        }
        drop(direct);

        let is_in_place = !matches!(method, Method::Power | Method::Jacobi | Method::Jor);
        let bytes_per_state = Sketch::BYTES_PER_STATE + if is_in_place { 8 } else { 16 };
        let needs = Needs { states: start.len(), bytes_per_state, is_in_place, saved: 1 };
        let mut own = None;
        let (placement, run) = match self.placement {
            Some(placement) if placement.home.folder.is_some() => (placement, self.run),
            Some(placement) => {
                let bytes = bytes_per_state * placement.home.states.len() as u64;
                (placement, self.run.holding_on_each_rank(|| "the steady state".into(), bytes)?)
            }
            None => {
                let (placement, run) = Placement::new(self.run, rates, self.choices.layout, needs)?;
                (&*own.insert(placement), run)
            }
        };
        if states == 1 {
            let plan = if placement.home.folder.is_some() { Plan::OnDisk } else { Plan::Lean };
            return Ok((placement.home.listed(start)?, Report { plan, ..Report::EXACT }));
        }
        let solver = Solver { run, ..*self };
        let mut iteration = Iteration::new(&solver, placement, start, goal)?;
        if self.choices.stopping == Stopping::RelativeChange {
            return iteration.run_to_small_change().map(|report| (iteration.into_vector(), report));
        }

        // Like a skier who rents until the rent would have bought the skis, iterate until elimination would have been
        // as cheap.
        let mut sweeps = SLOW;
        loop {
            let (work, failure) = match iteration.run(sweeps)? {
                Outcome::Converged(report) => return Ok((iteration.into_vector(), report)),
                Outcome::Paused => (sweeps as f64 * entries as f64, None),
                Outcome::Stuck(error) => (LAST_RESORT, Some(error)),
            };
            let direct = may_switch.then(|| Class::new(&solver, rates, start).ok()).flatten();
            if let Some(class) = direct.filter(|class| class.is_within(&solver, work)) {
                let (x, report) = class.solve(&solver)?;
                return Ok((x, Report { iterations: iteration.sweeps(), ..report }));
            }
            failure.map_or(Ok(()), Err)?;
            sweeps = 2 * iteration.sweeps();
        }
    }
}

fn positive(vector: &OffsetVector) -> impl Iterator<Item = usize> {
    let pieces = vector.pieces(0..vector.len()).filter(|(_, piece)| *piece != Piece::Constant(0.0));
    pieces.flat_map(|(states, piece)| {
        let is_positive = move |at: &usize| !matches!(piece, Piece::Values(values) if values[*at] <= 0.0);
        (0..(states.end - states.start) as usize).filter(is_positive).map(move |at| states.start as usize + at)
    })
}

/// A closed class as an explicit matrix, ready for the direct method.
struct Class {
    /// Of the whole chain.
    size: usize,
    states: Vec<usize>,
    plan: Elimination,
}

impl Class {
    fn new(solver: &Solver<'_>, rates: &Rates, members: &OffsetVector) -> Result<Self> {
        let bytes = 100 * rates.entries() + 8 * u128::from(members.len());
        solver.holding(|| "the direct method".into(), u64::try_from(bytes).unwrap_or(u64::MAX))?;
        let states: Vec<usize> = positive(members).collect();
        Ok(Self { size: members.len() as usize, plan: Elimination::plan(explicit(rates, &states)?), states })
    }

    fn is_within(&self, solver: &Solver<'_>, operations: f64) -> bool {
        self.plan.operations() <= operations && self.plan.memory() <= solver.run.room() / 2
    }

    fn solve(self, solver: &Solver<'_>) -> Result<(Vector, Report)> {
        let (values, residual) = if self.states.len() == 1 { (vec![1.0], 0.0) } else { self.plan.solve(solver)? };
        let mut x = vec![0.0; self.size];
        self.states.into_iter().zip(values).for_each(|(state, value)| x[state] = value);
        Ok((x.into(), Report { residual, ..Report::EXACT }))
    }
}

/// The rates among some states, which ascend, numbered by their positions.
pub(super) fn explicit(rates: &Rates, states: &[usize]) -> Result<SparseMatrix> {
    let size = u32::try_from(states.len() + 1).map_err(|_| Error::TooLargeToList)? - 1;
    let mut numbers = vec![u32::MAX; states.last().map_or(0, |last| last + 1)];
    (0..).zip(states).for_each(|(number, &state)| numbers[state] = number);
    let number = |state: u64| numbers.get(state as usize).copied().unwrap_or(u32::MAX);
    Ok(SparseMatrix::from_entries(size, |add| rates.for_each(|from, to, rate| add(number(from), number(to), rate))))
}
