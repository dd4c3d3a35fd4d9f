//! How the long-run mean of a reward moves with the rates, from the adjoint equation (Cao and Chen,
//! "Perturbation realization, potentials, and sensitivity analysis of Markov processes", IEEE TAC
//! 1997).
//!
//! If the generator moves by `dQ`, the mean moves by `π dQ h`, where the bias `h` solves
//! `Q h + r − π r = 0`. So one more solution serves all parameters. The chain has one recurrent
//! class, and the task is on one rank.

use std::sync::Arc;

use super::estimate::{Estimate, Solved};
use super::passage::totals;
use super::task::Task;
use crate::blocks::{Layout, Orientation};
use crate::dd::OffsetVector;
use crate::error::Result;
use crate::method::{Bias, Figure, sum_over};
use crate::operator::{Needs, Operator, OwnData, Source, Sweeper, System};
use crate::resources::Run;
use crate::space::Rates;
use crate::vector::Vector;

/// The relative error of the rates' own derivatives.
const NOISE: f64 = 1e-12;
/// A derivative is not refined beyond this share of the terms that cancel in it.
const MOST_CANCELLATION: f64 = 1e-3;
/// The bias may take so many times the sweeps of the steady state, and so many more.
const PATIENCE: u64 = 4;
const SPARE_SWEEPS: u64 = 200;

/// The row `π dQ` of one parameter.
pub(crate) struct Gradient {
    pub flows: Arc<Vector>,
    /// The sum of the sizes of each row of `dQ`, off its diagonal.
    pub sizes: OffsetVector,
}

impl Gradient {
    /// `π dQ`, where the rates of `dQ` are the first less the second.
    pub fn flows(run: Run<'_>, steady: &Vector, changes: &[Rates; 2]) -> Result<Vector> {
        let needs = Needs {
            states: steady.location.states.len() as u64,
            bytes_per_state: 24,
            is_in_place: false,
            saved: 0,
            own_data: OwnData::None,
        };
        let mut flows: Option<Vector> = None;
        for (rates, sign) in changes
            .iter()
            .zip([1.0, -1.0])
            .filter(|(rates, _)| rates.entries() > 0)
        {
            let (operator, _) = Operator::new(run.quiet(), rates, Layout::default(), needs)?;
            let mut product = Source::Stored(steady, sign).placed_in(&operator.location)?;
            Sweeper::new(&operator, System::default()).multiply(&mut product)?;
            if let Some(earlier) = &flows {
                product.add_scaled(1.0, earlier)?;
            }
            flows = Some(product);
        }
        flows.map_or_else(|| steady.location.zeros(), Ok)
    }
}

/// The steady state of the task's chain, and the gradients of some parameters.
pub(crate) struct Adjoint<'a> {
    pub steady: &'a Solved,
    pub gradients: &'a [Gradient],
}

impl Adjoint<'_> {
    /// `π dQ h` for each parameter, where the task's only reward has the mean 0, to the relative
    /// `reward_error`. Each will be added to one of `others`, and the sum is wanted to the
    /// `precision`. `None` unless the chain suits sweeps.
    pub fn by_sweeps(
        &self,
        task: Task<'_>,
        others: &[f64],
        reward_error: f64,
        precision: f64,
    ) -> Result<Option<Vec<Estimate>>> {
        let Some(sweeps) = self.steady.sweeps else {
            return Ok(None);
        };
        let needs = Needs {
            states: task.chain.state_count(),
            bytes_per_state: 8,
            is_in_place: true,
            saved: 0,
            own_data: OwnData::None,
        };
        let layout = Layout {
            orientation: Orientation::Columns,
            ..Layout::default()
        };
        let (operator, run) = Operator::new(task.run, &task.rates.rates, layout, needs)?;
        let source = Source::Compact(&task.rewards[0], task.rates.unit.recip());
        let bias = Bias {
            run,
            operator: &operator,
            system: System {
                source: Some(source),
                ..System::default()
            },
            journal: &task,
            most_sweeps: PATIENCE * sweeps + SPARE_SWEEPS,
        };
        let figure = |([value, size, magnitude], other): ([f64; 3], &f64)| Figure {
            value,
            tolerance: precision * (value + other).abs().max(MOST_CANCELLATION * size),
            magnitude,
        };
        let figures = |bias: &Vector| {
            Ok(self
                .products(bias)?
                .into_iter()
                .zip(others)
                .map(figure)
                .collect())
        };
        let Some((bias, errors)) = bias.solve(figures)? else {
            return Ok(None);
        };
        let estimate = |([value, size, _], error): ([f64; 3], f64)| Estimate {
            value,
            error: error + (self.steady.error.max(reward_error) + NOISE) * size,
        };
        Ok(Some(
            self.products(&bias)?
                .into_iter()
                .zip(errors)
                .map(estimate)
                .collect(),
        ))
    }

    /// Each gradient times the bias, and the sum of the sizes of those terms. A gradient adds up to
    /// 0, so the bias is taken about the value of the likeliest states. The third sum is of the
    /// sizes without that.
    fn products(&self, bias: &Vector) -> Result<Vec<[f64; 3]>> {
        let everywhere = OffsetVector::constant(1.0, bias.location.states.len() as u64);
        let centre = bias.sum(1, |states, bias, sum| {
            let steady = self.steady.vector.get(states.clone())?;
            [sum[0]] = sum_over(&everywhere, states.start, [bias, &steady], |_, [h, p]| {
                [h * p]
            });
            Ok(())
        })?[0];
        let sums = bias.sum(3 * self.gradients.len(), |states, bias, sums| {
            for (gradient, sums) in self.gradients.iter().zip(sums.as_chunks_mut().0) {
                let flows = gradient.flows.get(states.clone())?;
                *sums = sum_over(&everywhere, states.start, [bias, &flows], |_, [h, flow]| {
                    [
                        (h - centre) * flow,
                        ((h - centre) * flow).abs(),
                        (h * flow).abs(),
                    ]
                });
            }
            Ok(())
        })?;
        Ok(sums.as_chunks().0.to_vec())
    }

    /// The likeliest state.
    pub fn pin(&self) -> Result<usize> {
        let (mut pin, mut largest) = (0, 0.0);
        self.steady.vector.for_each_chunk(|states, values| {
            for (state, &value) in states.zip(values) {
                if value > largest {
                    (pin, largest) = (state, value);
                }
            }
            Ok(())
        })?;
        Ok(pin)
    }

    /// For any chain. The bias of a reward is what it earns until the chain comes to one state.
    /// `others` is 1 in all but that. Gives `π dQ h` for each of the task's rewards, which are not
    /// negative, and each parameter.
    pub fn by_pinning(&self, task: Task<'_>, others: &OffsetVector) -> Result<Vec<Vec<Estimate>>> {
        let mut products = Vec::new();
        for total in totals(task, others)? {
            let products_of_reward = self
                .gradients
                .iter()
                .map(|gradient| self.product(gradient, &total));
            products.push(products_of_reward.collect::<Result<_>>()?);
        }
        Ok(products)
    }

    /// The error counts the flows in and out of a state, and not just their difference.
    fn product(&self, gradient: &Gradient, total: &Solved) -> Result<Estimate> {
        let sums = total.vector.sum(3, |states, total, sums| {
            let flows = gradient.flows.get(states.clone())?;
            let steady = self.steady.vector.get(states.clone())?;
            let first = states.start;
            [sums[0], sums[1]] =
                sum_over(&gradient.sizes, first, [total, &flows], |_, [w, flow]| {
                    [w * flow, w * flow.abs()]
                });
            [sums[2]] = sum_over(&gradient.sizes, first, [total, &steady], |size, [w, p]| {
                [2.0 * w * p * size]
            });
            Ok(())
        })?;
        let gross = Estimate::within(sums[1] + sums[2], self.steady.error + total.error);
        Ok(Estimate {
            value: sums[0],
            error: gross.error + NOISE * sums[1],
        })
    }
}
