//! The way through the vanishing markings, (I − P_VV)⁻¹ P_VT, on any kind of symbolic matrix.
//!
//! Markings on cycles are first given a direct jump out of them, by repeated squaring. What remains has no cycle, so
//! its series ends by itself. No probability is ever subtracted: as in the method of Grassmann, Taksar and Heyman, that
//! of leaving a marking is the sum of the ways out, so a cycle that is hardly ever left costs no accuracy.

use crate::dd::Matrix;
use crate::{Error, Result};

/// Each squaring doubles the chance of having left a cycle, so this many lift even the smallest number to 1.
const MOST_SQUARINGS: usize = 1200;

/// A rate below the first of these must not be split into shares below the second, which have under ten digits. The
/// shares of a larger one may underflow, since they are then less than 1e-113 of it.
pub(crate) const TINY_RATE: f64 = 1e-200;
pub(crate) const LEAST_SPLIT_RATE: f64 = 1e-313;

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

    /// The sum of some matrices, added in pairs, unless there are none.
    fn sum(terms: &[Self]) -> Result<Option<Self>> {
        if terms.len() < 2 {
            return Ok(terms.first().cloned());
        }
        let (first, second) = terms.split_at(terms.len() / 2);
        Self::sum(first)?.zip(Self::sum(second)?).map(|(first, second)| first.plus(&second)).transpose()
    }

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
    /// Their product is, in each vanishing marking, 1 over the sum of the enabled weights. That may be no `f64`.
    normalisers: Vec<M>,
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
    if value.is_normal() && rounded.is_finite() { rounded } else { value }
}

/// The matrix times the function as a column vector.
fn apply<M: Algebra>(matrix: &M, function: &M) -> Result<M> {
    matrix.times(function)?.summed_rows()?.mapped(tidy)
}

/// The probabilities of the immediate firings, and the factors that turn weights into them.
fn probabilities<M: Algebra>(vanishing: &M, weights: &[M]) -> Result<(M, Vec<M>)> {
    let sum = |terms: &[M]| vanishing.times(&M::sum(terms)?.map_or_else(|| vanishing.mapped(|_| 0.0), Ok)?);
    let (mut total, mut normalisers) = (sum(weights)?, Vec::new());
    let is_extreme = total.summed_rows()?.mapped(|sum| f64::from(!(1e-290..1e290).contains(&sum)))?;
    if !is_extreme.is_zero() {
        // The roots of the weights can be added whatever their size. Dividing by that sum twice brings the largest near 1.
        let roots = weights.iter().map(|weight| weight.mapped(f64::sqrt)).collect::<Result<Vec<M>>>()?;
        let factor = sum(&roots)?.summed_rows()?.mapped(|root| 2f64.powi(-(root.log2() as i32)))?;
        total = sum(&weights.iter().map(|weight| factor.times(&factor.times(weight)?)).collect::<Result<Vec<M>>>()?)?;
        normalisers = vec![factor.clone(), factor];
    }
    let reciprocal = total.summed_rows()?.mapped(f64::recip)?;
    let steps = reciprocal.times(&total)?.mapped(tidy)?;
    normalisers.push(reciprocal);
    Ok((steps, normalisers))
}

/// Fails if `carry`, which splits the rates into vanishing markings, would leave a tiny one without digits.
pub(crate) fn check_splitting<M: Algebra>(entering: &M, carry: impl Fn(&M) -> Result<M>) -> Result<()> {
    const MAGNIFIED: f64 = 1e200;
    let tiny = entering.mapped(|rate| if rate < TINY_RATE { rate * MAGNIFIED } else { 0.0 })?;
    let is_sound =
        tiny.is_zero() || carry(&tiny)?.mapped(|rate| f64::from(rate < LEAST_SPLIT_RATE * MAGNIFIED))?.is_zero();
    if is_sound { Ok(()) } else { Err(Error::rate_too_small()) }
}

impl<M: Algebra> Passage<M> {
    /// `rates` are the timed firings, and `weights` those of each immediate transition; only their rows in the two sets
    /// count.
    pub fn new(tangible: &M, vanishing: &M, rates: &M, weights: &[M], may_cycle: bool) -> Result<Self> {
        let (mut steps, normalisers) = probabilities(vanishing, weights)?;
        let mut squarings = Vec::new();
        if may_cycle {
            let inside = on_or_between_cycles(vanishing, &steps)?;
            let outside = tangible.plus(vanishing)?.minus(&inside)?;
            let jumps = leave(inside.times(&steps)?, &inside, &outside, &mut squarings)?;
            steps = outside.times(&steps)?.plus(&jumps)?;
        }
        let (onward, out, entering) =
            (steps.times(vanishing)?, steps.times(tangible)?, tangible.times(rates)?.times(vanishing)?);
        Ok(Self { vanishing: vanishing.clone(), normalisers, squarings, onward, out, entering })
    }

    /// The rates with those added that lead through vanishing markings. The columns of these are left in.
    pub fn rates(&self, timed: &M) -> Result<M> {
        check_splitting(&self.entering, |rates| self.carry(rates.clone()))?;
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
        let mut count = self.normalisers.iter().try_fold(weight.clone(), |count, factor| factor.times(&count))?;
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
