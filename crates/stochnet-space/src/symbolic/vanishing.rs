//! The way through the vanishing markings: (I − P_VV)⁻¹ P_VT, on matrix diagrams.
//!
//! Markings on cycles are first given a direct jump out of them, by repeated squaring. What remains has no cycle, so
//! its series ends by itself. Nothing is ever subtracted: as in the method of Grassmann, Taksar and Heyman, the
//! probability of leaving a marking is the sum of the ways out, so a cycle that is hardly ever left costs no accuracy.

use super::chain::Rated;
use super::classes;
use crate::dd::{Function, Matrix, Set};
use crate::petri::TransitionId;
use crate::{Error, Result};

/// Each squaring doubles the chance of having left a cycle, so this many lift even the smallest number to 1.
const MOST_SQUARINGS: usize = 1200;

pub(super) struct Passage {
    /// The identity on the tangible markings, and that on the vanishing ones.
    tangible: Matrix,
    vanishing: Matrix,
    /// In each vanishing marking, 1 over the sum of the enabled weights.
    normaliser: Function,
    squarings: Vec<Squaring>,
    /// The step probabilities, once the cycles are gone, to vanishing and to tangible markings.
    onward: Matrix,
    out: Matrix,
}

/// One round of squaring, kept so that counts of firings can be put through the same.
struct Squaring {
    /// The expected steps that are spent in a marking before moving to another.
    stay: Function,
    /// The probabilities of the steps that end on a cycle again.
    inner: Matrix,
}

/// Drops the last bits, in which values differ that are equal on paper. Otherwise they would share no nodes.
fn tidy(value: f64) -> f64 {
    const NOISE_BITS: u32 = 6;
    let rounded = f64::from_bits((value.to_bits() + (1 << (NOISE_BITS - 1))) >> NOISE_BITS << NOISE_BITS);
    if value.is_finite() { rounded } else { value }
}

fn reciprocal(function: &Function) -> Result<Function> {
    Ok(function.map(|value| if value == 0.0 { 0.0 } else { 1.0 / value })?)
}

/// The matrix times the function as a column vector.
fn apply(matrix: &Matrix, function: &Function) -> Result<Function> {
    Ok(matrix.multiply(&function.to_matrix())?.row_sums()?.map(tidy)?)
}

impl Passage {
    pub fn new(space: &Rated) -> Result<Self> {
        let states = space.all.difference(&space.found().tangible)?;
        let (tangible, vanishing) = (space.found().tangible.identity()?.to_matrix(), states.identity()?.to_matrix());
        let weights = vanishing.multiply(&space.sum(space.found().events.immediates())?)?;
        let normaliser = reciprocal(&weights.row_sums()?)?;
        let mut steps = normaliser.to_matrix().multiply(&weights)?.map(tidy)?;

        let mut squarings = Vec::new();
        if classes::immediates_may_cycle(space.found().encoding.net()) {
            let cyclic = on_or_between_cycles(states, &steps)?;
            let inside = cyclic.identity()?.to_matrix();
            let outside = space.all.difference(&cyclic)?.identity()?.to_matrix();
            let jumps = leave(inside.multiply(&steps)?, &inside, &outside, &mut squarings)?;
            steps = outside.multiply(&steps)?.add(&jumps)?;
        }
        let (onward, out) = (steps.multiply(&vanishing)?, steps.multiply(&tangible)?);
        Ok(Self { tangible, vanishing, normaliser, squarings, onward, out })
    }

    /// The rows of a matrix that belong to tangible markings, and in them the columns of vanishing ones.
    pub fn entering(&self, rates: &Matrix) -> Result<Matrix> {
        Ok(self.tangible.multiply(rates)?.multiply(&self.vanishing)?)
    }

    /// Carries the columns of a matrix from vanishing markings on to the tangible ones in which they end.
    pub fn carry(&self, mut flow: Matrix) -> Result<Matrix> {
        let mut arrivals = Vec::new();
        while !flow.is_zero() {
            arrivals.push(flow.multiply(&self.out)?);
            flow = flow.multiply(&self.onward)?.map(tidy)?;
        }
        Ok(flow.forest().sum_of(arrivals)?.map(tidy)?)
    }

    /// For each row of `flow`, how often an immediate transition fires before the next tangible marking.
    pub fn firings(&self, space: &Rated, transition: TransitionId, flow: &Matrix) -> Result<Function> {
        let mut count = space.intensities(transition)?.row_sums()?.multiply(&self.normaliser)?;
        for Squaring { stay, inner } in &self.squarings {
            count = count.zip(stay, |count, stay| if stay == 0.0 { count } else { count * stay })?;
            count = count.add(&apply(inner, &count)?)?;
        }
        let mut total = count.clone();
        while !count.is_zero() {
            count = apply(&self.onward, &count)?;
            total = total.add(&count)?;
        }
        apply(flow, &total)
    }
}

/// Strips the states that have no predecessor or no successor until none is left. A path that leaves the rest never
/// comes back to it.
fn on_or_between_cycles(mut states: Set, steps: &Matrix) -> Result<Set> {
    let steps = steps.support()?;
    loop {
        let inner = states.intersection(&states.image(&steps)?)?.intersection(&states.preimage(&steps)?)?;
        if inner == states {
            return Ok(states);
        }
        states = inner;
    }
}

/// Squares `steps`, whose rows are the states `inside`, until all its columns are `outside`.
fn leave(mut steps: Matrix, inside: &Matrix, outside: &Matrix, squarings: &mut Vec<Squaring>) -> Result<Matrix> {
    while squarings.len() < MOST_SQUARINGS {
        let moves = steps.off_diagonal()?;
        let stay = reciprocal(&moves.row_sums()?)?;
        if stay.select(|stay| stay > 0.0 && stay < 1e300)?.to_matrix() != *inside {
            break;
        }
        let moves = stay.to_matrix().multiply(&moves)?.map(tidy)?;
        let inner = moves.multiply(inside)?;
        squarings.push(Squaring { stay, inner: inner.clone() });
        if inner.is_zero() {
            return Ok(moves);
        }
        steps = moves.multiply(outside)?.add(&inner.multiply(&moves)?)?;
    }
    Err(Error::NearlyTimeless)
}
