//! The way through the vanishing markings, (I − P_VV)⁻¹ P_VT, on any kind of symbolic matrix.
//!
//! Markings on cycles are first given a direct jump out of them, by repeated squaring. What remains has no cycle, so
//! its series ends by itself. No probability is ever subtracted: as in the method of Grassmann, Taksar and Heyman, that
//! of leaving a marking is the sum of the ways out, so a cycle that is hardly ever left costs no accuracy.

use crate::dd::Matrix;
use crate::{Error, Result};

/// Each squaring doubles the chance of having left a cycle, so this many lift even the smallest number to 1.
const MOST_SQUARINGS: usize = 1200;

/// Matrices over markings. A function of the marking is a diagonal matrix, and a set is one of ones.
pub(crate) trait Algebra: Clone + PartialEq {
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Result<Self>;
    fn times(&self, other: &Self) -> Result<Self>;
    /// Applies `function` to the entries that are not zero.
    fn mapped(&self, function: fn(f64) -> f64) -> Result<Self>;
    fn transposed(&self) -> Result<Self>;
    fn without_diagonal(&self) -> Result<Self>;
    fn summed_rows(&self) -> Result<Self>;

    /// The set of the rows that have an entry.
    fn occupied_rows(&self) -> Result<Self> {
        self.summed_rows()?.mapped(|_| 1.0)
    }

    /// A set without one of its subsets.
    fn minus(&self, subset: &Self) -> Result<Self> {
        self.plus(&subset.mapped(|one| -one)?)
    }
}

impl Algebra for Matrix {
    fn is_zero(&self) -> bool {
        Matrix::is_zero(self)
    }

    fn plus(&self, other: &Self) -> Result<Self> {
        Ok(self.add(other)?)
    }

    fn times(&self, other: &Self) -> Result<Self> {
        Ok(self.multiply(other)?)
    }

    fn mapped(&self, function: fn(f64) -> f64) -> Result<Self> {
        Ok(self.map(function)?)
    }

    fn transposed(&self) -> Result<Self> {
        Ok(self.transpose()?)
    }

    fn without_diagonal(&self) -> Result<Self> {
        Ok(self.off_diagonal()?)
    }

    fn summed_rows(&self) -> Result<Self> {
        Ok(self.row_sums()?.to_matrix())
    }
}

pub(crate) struct Passage<M> {
    vanishing: M,
    /// In each vanishing marking, 1 over the sum of the enabled weights.
    normaliser: M,
    squarings: Vec<Squaring<M>>,
    /// The step probabilities, once the cycles are gone, to vanishing and to tangible markings.
    onward: M,
    out: M,
    /// The rates from tangible markings to vanishing ones.
    entering: M,
}

/// One round of squaring, kept so that counts of firings can be put through the same.
struct Squaring<M> {
    /// The expected steps that are spent in each marking before moving to another.
    stay: M,
    /// The probabilities of the steps that end on a cycle again.
    inner: M,
}

/// Drops the last bits, in which values differ that are equal on paper. Otherwise they would share no nodes.
fn tidy(value: f64) -> f64 {
    const NOISE_BITS: u32 = 6;
    let rounded = f64::from_bits(value.to_bits().wrapping_add(1 << (NOISE_BITS - 1)) >> NOISE_BITS << NOISE_BITS);
    if value.is_finite() { rounded } else { value }
}

/// The matrix times the function as a column vector.
fn apply<M: Algebra>(matrix: &M, function: &M) -> Result<M> {
    matrix.times(function)?.summed_rows()?.mapped(tidy)
}

impl<M: Algebra> Passage<M> {
    /// `rates` and `weights` are the timed and the immediate firings; only their rows in the two sets count.
    pub fn new(tangible: &M, vanishing: &M, rates: &M, weights: &M, may_cycle: bool) -> Result<Self> {
        let weights = vanishing.times(weights)?;
        let normaliser = weights.summed_rows()?.mapped(f64::recip)?;
        let mut steps = normaliser.times(&weights)?.mapped(tidy)?;
        let mut squarings = Vec::new();
        if may_cycle {
            let inside = on_or_between_cycles(vanishing, &steps)?;
            let outside = tangible.plus(vanishing)?.minus(&inside)?;
            let jumps = leave(inside.times(&steps)?, &inside, &outside, &mut squarings)?;
            steps = outside.times(&steps)?.plus(&jumps)?;
        }
        let (onward, out, entering) =
            (steps.times(vanishing)?, steps.times(tangible)?, tangible.times(rates)?.times(vanishing)?);
        Ok(Self { vanishing: vanishing.clone(), normaliser, squarings, onward, out, entering })
    }

    /// The rates with those added that lead through vanishing markings. The columns of these are left in.
    pub fn rates(&self, timed: &M) -> Result<M> {
        timed.plus(&self.carry(self.entering.clone())?)
    }

    /// The initial distribution, from the set of the initial marking. It is right in the tangible markings.
    pub fn initial(&self, start: &M) -> Result<M> {
        start.plus(&self.carry(start.times(&self.vanishing)?)?)?.transposed()?.summed_rows()
    }

    /// Carries the columns of a matrix from vanishing markings on to the tangible ones in which they end.
    fn carry(&self, mut flow: M) -> Result<M> {
        let mut arrived = flow.times(&self.out)?;
        while !flow.is_zero() {
            flow = flow.times(&self.onward)?.mapped(tidy)?;
            arrived = arrived.plus(&flow.times(&self.out)?)?;
        }
        arrived.mapped(tidy)
    }

    /// In each tangible marking, the rate of some immediate firings. `weight` is their weight in each marking.
    pub fn rate_of(&self, weight: &M) -> Result<M> {
        let mut count = self.normaliser.times(weight)?;
        for Squaring { stay, inner } in &self.squarings {
            count = stay.times(&count)?;
            count = count.plus(&apply(inner, &count)?)?;
        }
        let mut total = count.clone();
        while !count.is_zero() {
            count = apply(&self.onward, &count)?;
            total = total.plus(&count)?;
        }
        apply(&self.entering, &total)
    }
}

/// Strips the states that have no predecessor or no successor until none is left. A path that leaves the rest never
/// comes back to it.
pub(crate) fn on_or_between_cycles<M: Algebra>(states: &M, steps: &M) -> Result<M> {
    let steps = steps.mapped(|_| 1.0)?;
    let (back, mut states) = (steps.transposed()?, states.clone());
    loop {
        let inner =
            states.times(&steps.times(&states)?.occupied_rows()?)?.times(&back.times(&states)?.occupied_rows()?)?;
        if inner == states {
            return Ok(states);
        }
        states = inner;
    }
}

/// Squares `steps`, whose rows are the states `inside`, until all its columns are `outside`.
fn leave<M: Algebra>(mut steps: M, inside: &M, outside: &M, squarings: &mut Vec<Squaring<M>>) -> Result<M> {
    while squarings.len() < MOST_SQUARINGS {
        let moves = steps.without_diagonal()?;
        let stay = moves.summed_rows()?.mapped(f64::recip)?;
        if stay.mapped(|stay| f64::from(stay < 1e300))? != *inside {
            break;
        }
        let moves = stay.times(&moves)?.mapped(tidy)?;
        let inner = moves.times(inside)?;
        squarings.push(Squaring { stay: stay.plus(outside)?, inner: inner.clone() });
        if inner.is_zero() {
            return Ok(moves);
        }
        steps = moves.times(outside)?.plus(&inner.times(&moves)?)?;
    }
    Err(Error::NearlyTimeless)
}
