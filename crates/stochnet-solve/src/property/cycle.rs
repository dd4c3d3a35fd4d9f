//! Unbounded operators as long-run ratios, and their derivatives from the adjoint equation.
//!
//! A long-run reward is `π r / π 1`. What is earned until the chain leaves some markings is
//! `π r / π l`, where the chain restarts instead of leaving and `l` is the rate at which it does.
//! The ratio `v` moves by `(π (dr − v dl) + π dQ h) / π l`, where `h` is the bias of `r − v l`. In
//! this form even a mean time of 1e15 has a small bias, so nothing of that size cancels.

use std::sync::Arc;

use super::numerics::{Numerics, Sharing, Stopping};
use super::quantity::{Course, Quantity};
use super::start::Start;
use super::variation::{POINTS, Variation, are_same};
use crate::analysis::{Adjoint, Estimate, Gradient, Solved};
use crate::dd::{Function, Matrix, Set};
use crate::error::Result;
use crate::space::{Rates, Subchain};

/// The solutions are this much more precise than the derivatives that are wanted. The terms of a
/// derivative often cancel to a hundredth, and two more digits cost far less than solving again.
pub(super) const SHARE_OF_SOLUTIONS: f64 = 2e-3;

/// The bias is swept only if its reward is known to this share of the precision.
const SHARE_OF_SHIFT: f64 = 0.2;
const ROUNDING_OF_MEAN: f64 = 1e-13;

/// A quantity from the initial distribution: `certain + share · π reward / π leaving`.
pub(super) struct Cycle {
    certain: Estimate,
    share: Estimate,
    inside: Set,
    /// Where it restarts, if it does.
    start: Option<Start>,
    rates: Matrix,
    reward: Function,
    leaving: Function,
}

/// The derivatives of the parts of a cycle.
struct Change {
    certain: Estimate,
    share: Estimate,
    rates: Matrix,
    reward: Function,
    leaving: Function,
}

/// The gradients of the latest chain, which serve all its rewards.
pub(super) struct Gradients {
    steady: Solved,
    rows: Vec<Gradient>,
}

impl Numerics {
    /// `None` if the quantity has a time, depends on which class the chain ends in, or needs no
    /// solution.
    pub fn cycle(&mut self, quantity: &Quantity) -> Result<Option<Cycle>> {
        let graph = self.graph.clone();
        let initial = Start::initial(&graph)?;
        let Some((share, start)) = self.given(&initial, &quantity.open)? else {
            return Ok(None);
        };
        let certain = initial.probability(&graph, &quantity.one)?;
        let is_finite = initial.support.intersection(&quantity.infinite)?.is_empty();
        Ok(match (&quantity.course, start.diagram()) {
            (Course::LongRun(reward), _) if quantity.open == *graph.markings() => Some(Cycle {
                certain,
                share,
                inside: graph.markings().clone(),
                start: None,
                rates: graph.rates()?.clone(),
                reward: reward.clone(),
                leaving: graph.forest().constant(1.0)?,
            }),
            (Course::Total(reward), Some(weights)) if is_finite => {
                let inside = graph.reached(&start.support, &quantity.open)?;
                let (leaving, rates) = self.restarting(&inside, weights)?;
                let reward = reward.clone();
                Some(Cycle {
                    certain,
                    share,
                    inside,
                    start: Some(start),
                    rates,
                    reward,
                    leaving,
                })
            }
            _ => None,
        })
    }

    /// The derivatives of a cycle, given its counterpart at each neighbour of each variation.
    /// `None` where there is no adjoint equation.
    pub fn differentiate(
        &mut self,
        cycle: &Cycle,
        variants: &[Vec<Cycle>],
        variations: &[Variation],
        known: &mut Option<Gradients>,
    ) -> Result<Option<Vec<Estimate>>> {
        let mut changes = Vec::new();
        for (variation, variants) in variations.iter().zip(variants) {
            let Some(change) = change(cycle, variants, variation, self.precision())? else {
                return Ok(None);
            };
            changes.push(change);
        }
        let Some((chain, steady)) = self.steady_state_of(cycle)? else {
            return Ok(None);
        };
        let mean = |function: &Function| steady.weigh(&chain.index.vector(function)?);
        let restarts = mean(&cycle.leaving)?;
        let ratio = mean(&cycle.reward)?.over(restarts);
        let mut direct = Vec::new();
        for change in &changes {
            direct.push(mean(&change.reward)? - ratio * mean(&change.leaving)?);
        }

        let mut through_rates = vec![Estimate::ZERO; changes.len()];
        if changes.iter().any(|change| !change.rates.is_zero()) {
            known.take_if(|known| !Arc::ptr_eq(&known.steady.vector, &steady.vector));
            let gradients = match known {
                Some(gradients) => gradients,
                None => known.insert(self.gradients(&chain, &steady, &changes)?),
            };
            let adjoint = Adjoint {
                steady: &steady,
                gradients: &gradients.rows,
            };
            through_rates = self.through_rates(cycle, &chain, &adjoint, ratio, &direct)?;
        }
        let total = |((change, direct), through_rates): ((&Change, Estimate), Estimate)| {
            change.certain
                + change.share * ratio
                + cycle.share * (direct + through_rates).over(restarts)
        };
        Ok(Some(
            changes
                .iter()
                .zip(direct)
                .zip(through_rates)
                .map(total)
                .collect(),
        ))
    }

    fn steady_state_of(&mut self, cycle: &Cycle) -> Result<Option<(Subchain, Solved)>> {
        if let Some(start) = &cycle.start
            && let Some(weights) = start.diagram()
        {
            let known = self.known_visits(&cycle.inside, start, Sharing::Alone);
            let visits = match known.filter(|visits| visits.restarts.is_some()) {
                Some(visits) => visits,
                None => self.restarted(&cycle.inside, weights, Sharing::Alone)?,
            };
            return Ok(Some((visits.chain, visits.times)));
        }
        let start = self.graph.initial_distribution()?;
        let whole = self.chain(&Stopping {
            moving: cycle.inside.clone(),
            start,
            has_all: true,
        })?;
        if whole.chain.sole_recurrent_class()?.is_none() {
            return Ok(None);
        }
        Ok(Some((
            whole,
            self.limit(&Start::initial(&self.graph)?, Sharing::Alone)?,
        )))
    }

    fn gradients(
        &mut self,
        chain: &Subchain,
        steady: &Solved,
        changes: &[Change],
    ) -> Result<Gradients> {
        let mut rows = Vec::new();
        for change in changes {
            let moves = change.rates.off_diagonal()?;
            let part = |sign: f64| {
                let matrix = chain
                    .index
                    .matrix(&moves.map(|entry| (sign * entry).max(0.0) + 0.0)?)?;
                Result::Ok(Rates::Diagram(Arc::new(matrix), chain.index.clone()))
            };
            let parts = [part(1.0)?, part(-1.0)?];
            let flows = self.solve(chain, None, &[], Sharing::Alone, |task| {
                Gradient::flows(task.run, &steady.vector, &parts)
            })?;
            rows.push(Gradient {
                flows: self
                    .keep(Solved {
                        vector: Arc::new(flows),
                        ..steady.clone()
                    })?
                    .vector,
                sizes: chain.index.vector(&moves.map(f64::abs)?.row_sums()?)?,
            });
        }
        Ok(Gradients {
            steady: steady.clone(),
            rows,
        })
    }

    /// `π dQ h` for each parameter.
    fn through_rates(
        &mut self,
        cycle: &Cycle,
        chain: &Subchain,
        adjoint: &Adjoint<'_>,
        ratio: Estimate,
        direct: &[Estimate],
    ) -> Result<Vec<Estimate>> {
        let centred = cycle.reward.zip(&cycle.leaving, |reward, leaving| {
            reward - ratio.value * leaving
        })?;
        let direct = Vec::from_iter(direct.iter().map(|direct| direct.value));
        let precision = self.precision() / SHARE_OF_SOLUTIONS / 2.0;
        // An error of the steady state shifts the centred reward only in proportion to its size.
        // The rounding of the ratio does more where the reward hardly varies, as an availability
        // does.
        let mean = |function: &Function| adjoint.steady.weigh(&chain.index.vector(function)?);
        let shift = ROUNDING_OF_MEAN * ratio.value.abs() * mean(&cycle.leaving)?.value;
        let reward_error = shift / mean(&centred.map(f64::abs)?)?.value;
        if reward_error < SHARE_OF_SHIFT * precision {
            let rewards = [chain.index.vector(&centred)?];
            let swept = self.solve(chain, None, &rewards, Sharing::Alone, |task| {
                adjoint.by_sweeps(task, &direct, reward_error, precision)
            })?;
            if let Some(swept) = swept {
                return Ok(swept);
            }
        }

        // A long-run reward is taken about its value in the pinned state. An availability of nearly
        // 1 then leaves only what is missing from it.
        let pin = chain.index.state(adjoint.pin()? as u64).unwrap_or_default();
        let level = if cycle.start.is_none() {
            cycle.reward.get(&pin)?
        } else {
            0.0
        };
        let others = cycle.inside.difference(&self.graph.forest().state(&pin)?)?;
        let parts = [
            cycle.reward.map(|reward| (reward - level).max(0.0))?,
            cycle.reward.map(|reward| (level - reward).max(0.0))?,
            cycle.leaving.clone(),
        ];
        let (mut means, mut rewards, mut positions) = (Vec::new(), Vec::new(), Vec::new());
        for part in &parts {
            means.push(adjoint.steady.weigh(&chain.index.vector(part)?)?);
            let earns = !others.image(&part.support()?)?.is_empty();
            positions.push(earns.then_some(rewards.len()));
            if earns {
                rewards.push(self.laid_out(&chain.index, part, &others)?);
            }
        }
        let mut products = Vec::new();
        if !rewards.is_empty() {
            let others = chain.index.vector(&self.graph.indicator(&others)?)?;
            products = self.solve(chain, None, &rewards, Sharing::Alone, |task| {
                adjoint.by_pinning(task, &others)
            })?;
        }
        let ratio = (means[0] - means[1]).over(means[2]);
        let of_parameter = |parameter: usize| {
            let of =
                |part: usize| positions[part].map_or(Estimate::ZERO, |at| products[at][parameter]);
            of(0) - of(1) - ratio * of(2)
        };
        Ok((0..direct.len()).map(of_parameter).collect())
    }
}

/// `None` if the parameter changes the shape of the cycle, meets a kink or drowns in rounding.
fn change(
    cycle: &Cycle,
    mut variants: &[Cycle],
    variation: &Variation,
    precision: f64,
) -> Result<Option<Change>> {
    /// Differences of fourth order are never much better than this.
    const FINEST: f64 = 1e-10;
    for (position, variant) in variants.iter().enumerate() {
        if !are_same(&cycle.inside, &variant.inside)? {
            variants = &variants[..position];
            break;
        }
    }
    if variants.len() < POINTS {
        return Ok(None);
    }
    let number = |part: fn(&Cycle) -> Estimate| {
        let others = Vec::from_iter(variants[..POINTS].iter().map(part));
        if others.iter().all(|other| other.value == part(cycle).value) {
            return Estimate::ZERO;
        }
        variation.of_numbers(part(cycle), &others)
    };
    let matrix = |part: fn(&Cycle) -> Matrix| {
        variation.of_matrices(
            &part(cycle),
            &Vec::from_iter(variants.iter().map(part)),
            &cycle.inside,
            precision.max(FINEST),
        )
    };
    let (Some(rates), Some(reward), Some(leaving)) = (
        matrix(|cycle| cycle.rates.clone())?,
        matrix(|cycle| cycle.reward.to_matrix())?,
        matrix(|cycle| cycle.leaving.to_matrix())?,
    ) else {
        return Ok(None);
    };
    Ok(Some(Change {
        certain: number(|cycle| cycle.certain),
        share: number(|cycle| cycle.share),
        rates,
        reward: reward.row_sums()?,
        leaving: leaving.row_sums()?,
    }))
}
