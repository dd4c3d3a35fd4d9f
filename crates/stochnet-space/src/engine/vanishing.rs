//! The way through the vanishing markings, (I − P_VV)⁻¹ P_VT, on any kind of symbolic matrix.
//!
//! Markings on cycles are first given a direct jump out of them, by repeated squaring. What remains
//! has no cycle, so its series ends by itself. No probability is ever subtracted: as in the method
//! of Grassmann, Taksar and Heyman, that of leaving a marking is the sum of the ways out, so a
//! cycle that is hardly ever left costs no accuracy.

use std::ops::Range;

use super::algebra::Algebra;
use crate::error::{Error, Result};

/// Each squaring doubles the chance of having left a cycle, so this many lift even the smallest
/// number to 1.
const MOST_SQUARINGS: usize = 1200;
/// A cycle that is left with a smaller probability than this is as good as a trap.
pub(crate) const LEAST_EXIT: f64 = 1e-300;
/// Sums of weights in this range have a reciprocal with all its digits.
const MODERATE: Range<f64> = 1e-290..1e290;

/// A rate below the first of these must not be split into shares below the second, which have under
/// ten digits. The shares of a larger one may underflow, since they are then less than 1e-113 of
/// it.
pub(crate) const TINY_RATE: f64 = 1e-200;
pub(crate) const LEAST_SPLIT_RATE: f64 = 1e-313;

/// The paths from tangible markings through vanishing ones, ready to carry rates and to count
/// firings.
pub(crate) struct VanishingPaths<M> {
    vanishing: M,
    /// Their product is, in each vanishing marking, 1 over the sum of the enabled weights. That may
    /// be no `f64`.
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

/// Drops the last bits, in which values differ that are equal on paper. Otherwise they would share
/// no nodes.
fn tidy(value: f64) -> f64 {
    const NOISE_BITS: u32 = 6;
    let unit = 1 << NOISE_BITS;
    let rounded = f64::from_bits(value.to_bits().wrapping_add(unit / 2) / unit * unit);
    if value.is_normal() && rounded.is_finite() {
        rounded
    } else {
        value
    }
}

/// The matrix times the function as a column vector.
fn apply<M: Algebra>(matrix: &M, function: &M) -> Result<M> {
    matrix.times(function)?.summed_rows()?.mapped(tidy)
}

/// The probabilities of the immediate firings, and the factors that turn weights into them.
fn probabilities<M: Algebra>(vanishing: &M, weights: &[M]) -> Result<(M, Vec<M>)> {
    let sum = |terms: &[M]| match M::sum(terms)? {
        Some(sum) => vanishing.times(&sum),
        None => vanishing.mapped(|_| 0.0),
    };
    let mut total = sum(weights)?;
    let mut normalisers = Vec::new();
    let is_extreme = total
        .summed_rows()?
        .mapped(|sum| f64::from(!MODERATE.contains(&sum)))?;
    if !is_extreme.is_zero() {
        // The roots of the weights can be added whatever their size. Dividing by that sum twice
        // brings the largest near 1.
        let roots = weights
            .iter()
            .map(|weight| weight.mapped(f64::sqrt))
            .collect::<Result<Vec<M>>>()?;
        let factor = sum(&roots)?
            .summed_rows()?
            .mapped(|root| 2f64.powi(-(root.log2() as i32)))?;
        let scaled = weights
            .iter()
            .map(|weight| factor.times(&factor.times(weight)?));
        total = sum(&scaled.collect::<Result<Vec<M>>>()?)?;
        normalisers = vec![factor.clone(), factor];
    }
    let reciprocal = total.summed_rows()?.mapped(f64::recip)?;
    let steps = reciprocal.times(&total)?.mapped(tidy)?;
    normalisers.push(reciprocal);
    Ok((steps, normalisers))
}

/// Fails if `carry`, which splits the rates into vanishing markings, would leave a tiny one without
/// digits.
pub(crate) fn check_splitting<M: Algebra>(
    entering: &M,
    carry: impl Fn(&M) -> Result<M>,
) -> Result<()> {
    const MAGNIFIED: f64 = 1e200;
    let tiny = entering.mapped(|rate| {
        if rate < TINY_RATE {
            rate * MAGNIFIED
        } else {
            0.0
        }
    })?;
    let is_sound = tiny.is_zero()
        || carry(&tiny)?
            .mapped(|rate| f64::from(rate < LEAST_SPLIT_RATE * MAGNIFIED))?
            .is_zero();
    if is_sound {
        Ok(())
    } else {
        Err(Error::rate_too_small())
    }
}

impl<M: Algebra> VanishingPaths<M> {
    /// `rates` are the timed firings, and `weights` those of each immediate transition; only their
    /// rows in the two sets count.
    pub fn new(
        tangible: &M,
        vanishing: &M,
        rates: &M,
        weights: &[M],
        may_cycle: bool,
    ) -> Result<Self> {
        let (mut steps, normalisers) = probabilities(vanishing, weights)?;
        let mut squarings = Vec::new();
        if may_cycle {
            let inside = on_or_between_cycles(vanishing, &steps)?;
            let outside = tangible.plus(vanishing)?.minus(&inside)?;
            let jumps = leave(inside.times(&steps)?, &inside, &outside, &mut squarings)?;
            steps = outside.times(&steps)?.plus(&jumps)?;
        }
        let onward = steps.times(vanishing)?;
        let out = steps.times(tangible)?;
        let entering = tangible.times(rates)?.times(vanishing)?;
        Ok(Self {
            vanishing: vanishing.clone(),
            normalisers,
            squarings,
            onward,
            out,
            entering,
        })
    }

    /// The rates with those added that lead through vanishing markings. The columns of these are
    /// left in.
    pub fn rates(&self, timed: &M) -> Result<M> {
        check_splitting(&self.entering, |rates| self.carry(rates.clone()))?;
        timed.plus(&self.carry(self.entering.clone())?)
    }

    /// The initial distribution, from the set of the initial marking. It is right in the tangible
    /// markings.
    pub fn initial(&self, start: &M) -> Result<M> {
        start
            .plus(&self.carry(start.times(&self.vanishing)?)?)?
            .transposed()?
            .summed_rows()
    }

    /// Carries the columns of a matrix from vanishing markings on to the tangible ones in which
    /// they end.
    fn carry(&self, mut flow: M) -> Result<M> {
        let mut arrived = flow.times(&self.out)?;
        while !flow.is_zero() {
            flow = flow.times(&self.onward)?.mapped(tidy)?;
            arrived = arrived.plus(&flow.times(&self.out)?)?;
        }
        arrived.mapped(tidy)
    }

    /// In each tangible marking, the rate of some immediate firings. `weight` is their weight in
    /// each marking.
    pub fn rate_of(&self, weight: &M) -> Result<M> {
        // The expected firings in one step, then until the cycles are left, then until the end.
        let mut count = weight.clone();
        for factor in &self.normalisers {
            count = factor.times(&count)?;
        }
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

/// Strips the states that have no predecessor or no successor until none is left. A path that
/// leaves the rest never comes back to it.
pub(crate) fn on_or_between_cycles<M: Algebra>(states: &M, steps: &M) -> Result<M> {
    let steps = steps.mapped(|_| 1.0)?;
    let back = steps.transposed()?;
    let mut states = states.clone();
    loop {
        let with_successor = steps.times(&states)?.occupied_rows()?;
        let with_predecessor = back.times(&states)?.occupied_rows()?;
        let inner = states.times(&with_successor)?.times(&with_predecessor)?;
        if inner == states {
            return Ok(states);
        }
        states = inner;
    }
}

/// Squares `steps`, whose rows are the states `inside`, until all its columns are `outside`.
fn leave<M: Algebra>(
    mut steps: M,
    inside: &M,
    outside: &M,
    squarings: &mut Vec<Squaring<M>>,
) -> Result<M> {
    while squarings.len() < MOST_SQUARINGS {
        // Drop the loops, and share each row out among its other steps.
        let moves = steps.without_diagonal()?;
        let stay = moves.summed_rows()?.mapped(f64::recip)?;
        if stay.mapped(|stay| f64::from(stay < LEAST_EXIT.recip()))? != *inside {
            break;
        }
        let moves = stay.times(&moves)?.mapped(tidy)?;
        let inner = moves.times(inside)?;
        squarings.push(Squaring {
            stay: stay.plus(outside)?,
            inner: inner.clone(),
        });
        if inner.is_zero() {
            return Ok(moves);
        }
        // A step that ends inside is followed by another.
        steps = moves.times(outside)?.plus(&inner.times(&moves)?)?;
    }
    Err(Error::NearlyTimeless)
}
