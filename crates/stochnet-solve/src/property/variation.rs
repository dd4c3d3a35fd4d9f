//! The nets in which one parameter is slightly different, and differences of fourth order between
//! them. A parameter can stand anywhere in a model, so this is how its rates are differentiated.
//! What it does not touch cancels exactly.
//!
//! A tiny rate that is summed with a huge one loses its digits in such a difference. So there is
//! also a *distant* net, in which the parameter is huge itself. Wherever a rate is linear in the
//! parameter, as it nearly always is, the secant to that net is its derivative.

use super::session::Session;
use crate::analysis::Estimate;
use crate::dd::{Forest, Matrix, Set};
use crate::error::{Error, ErrorKind, Result};
use crate::petri::Net;
use crate::resources::Settings;
use crate::space::Graph;

/// The first step that is tried, as a power of two times the parameter.
const STEP: i32 = -10;
/// A step is made smaller if it changes a result by more than this share, as it does e^−100.
const LARGEST_CHANGE: f64 = 4e-3;
const FINEST_STEP: i32 = -22;

/// The net should still make sense so many steps away, or the step is made smaller by `SHRINKING`.
/// That keeps it far from a pole, such as that of `1 / (1 - p)`.
const CLEARANCE: f64 = 256.0;
const SHRINKING: f64 = 16.0;
const STEPS_TRIED: i32 = 5;
/// A fourth difference beyond this share of the first is a kink.
const KINK: f64 = 1e-3;

/// The distant net has a parameter that is larger by this power of two, times its size if that is
/// above 1.
const DISTANCE: i32 = 100;
/// What rounding does to a difference, as a share of the numbers in it: usually, and at most.
const USUAL_ROUNDING: f64 = 2.0 * f64::EPSILON;
const MOST_ROUNDING: f64 = 32.0 * f64::EPSILON;
/// The points of a stencil.
pub(super) const POINTS: usize = 4;

/// A point of a stencil: its distance in steps, and its weight in the derivative, in a derivative
/// of second order, and in the fourth difference. Each weighs the difference from the middle.
#[derive(Clone, Copy)]
struct Point {
    steps: f64,
    fine: f64,
    coarse: f64,
    fourth: f64,
}

const fn point(steps: f64, fine: f64, coarse: f64, fourth: f64) -> Point {
    Point {
        steps,
        fine,
        coarse,
        fourth,
    }
}

const CENTRAL: [Point; POINTS] = [
    point(1.0, 2.0 / 3.0, 0.5, -4.0),
    point(-1.0, -2.0 / 3.0, -0.5, -4.0),
    point(2.0, -1.0 / 12.0, 0.0, 1.0),
    point(-2.0, 1.0 / 12.0, 0.0, 1.0),
];
const ONE_SIDED: [Point; POINTS] = [
    point(1.0, 4.0, 2.0, -4.0),
    point(2.0, -3.0, -0.5, 6.0),
    point(3.0, 4.0 / 3.0, 0.0, -4.0),
    point(4.0, -0.25, 0.0, 1.0),
];

pub(super) struct Variation {
    pub name: String,
    /// The size of the parameter, or 1 if it is 0.
    pub scale: f64,
    /// One for each point of the stencil, and then the distant net if there is one.
    pub neighbours: Vec<Session>,
    stencil: [Point; POINTS],
    step: f64,
}

impl Variation {
    pub fn new(graph: &Graph, name: &str, settings: &Settings) -> Result<Self> {
        let mut variation = Self::with_step(graph, name, settings, STEP)?;
        let distant = variation.distant(graph, settings);
        variation.neighbours.extend(distant);
        Ok(variation)
    }

    fn distance(&self) -> f64 {
        self.scale.max(1.0) * 2f64.powi(DISTANCE)
    }

    /// `None` unless the parameter can be that large, and changes only the rates.
    fn distant(&self, graph: &Graph, settings: &Settings) -> Option<Session> {
        /// Vanishing markings may hold more tokens than the tangible ones.
        const SPARE_TOKENS: u32 = 64;
        let net = graph.net();
        let (_, value) = net.params().find(|&(name, _)| name == self.name)?;
        let distant = net.with_param(&self.name, value + self.distance()).ok()?;
        let mut pairs = net.transitions().iter().zip(distant.transitions());
        if distant.places() != net.places()
            || pairs.any(|(own, other)| own.is_immediate() && own != other)
        {
            return None;
        }
        // A rate that was 0 may now fill a place without end.
        let most_tokens = graph
            .markings()
            .domains()
            .ok()?
            .into_iter()
            .flatten()
            .max()?;
        let limit = most_tokens.saturating_mul(2).saturating_add(SPARE_TOKENS);
        neighbour(graph, &distant, settings, Some(limit)).ok()?
    }

    /// Whether the parameter stands in any transition.
    pub fn changes_transitions(&self) -> bool {
        let [one, other] = [0, 1].map(|point| self.neighbours[point].graph.net().transitions());
        one != other
    }

    /// The bytes that the diagrams of the neighbours take.
    pub fn memory(&self) -> Result<u64> {
        let mut bytes = 0;
        for neighbour in &self.neighbours {
            bytes += neighbour.graph.forest().memory()? as u64;
        }
        Ok(bytes)
    }

    /// The same with a smaller step, if a result is too steep for this one.
    pub fn for_slope(&self, session: &Session, value: f64, slope: f64) -> Result<Option<Self>> {
        let change = (slope * self.step / value).abs();
        if !change.is_finite() || change < LARGEST_CHANGE {
            return Ok(None);
        }
        let power = (self.step.abs() / self.scale * LARGEST_CHANGE / change)
            .log2()
            .floor() as i32;
        Self::with_step(
            &session.graph,
            &self.name,
            &session.numerics.settings,
            power.max(FINEST_STEP),
        )
        .map(Some)
    }

    fn with_step(graph: &Graph, name: &str, settings: &Settings, power: i32) -> Result<Self> {
        let net = graph.net();
        let Some((_, value)) = net.params().find(|&(known, _)| known == name) else {
            return Err(Error::Usage(format!("the net has no parameter `{name}`")));
        };
        let refusal = |cause: &str| {
            Error::Usage(format!(
                "there is no sensitivity to `{name}`, because {cause}"
            ))
        };
        let scale = if value == 0.0 { 1.0 } else { value.abs() };
        let first_step = 2f64.powi(scale.log2().floor() as i32 + power);
        let is_clear = |&step: &f64| {
            [-step, step]
                .iter()
                .all(|step| net.with_param(name, value + CLEARANCE * step).is_ok())
        };
        let central = (0..STEPS_TRIED)
            .map(|tried| first_step / SHRINKING.powi(tried))
            .find(is_clear);
        let attempts = central.map(|step| (CENTRAL, step)).into_iter();

        let mut cause = String::new();
        for (stencil, step) in attempts.chain([(ONE_SIDED, first_step), (ONE_SIDED, -first_step)]) {
            let neighbour = |point: &Point| {
                neighbour(
                    graph,
                    &net.with_param(name, value + point.steps * step)?,
                    settings,
                    None,
                )
            };
            match stencil
                .iter()
                .map(neighbour)
                .collect::<Result<Option<Vec<_>>>>()
            {
                Ok(Some(neighbours)) => {
                    return Ok(Self {
                        name: name.into(),
                        scale,
                        neighbours,
                        stencil,
                        step,
                    });
                }
                Ok(None) => return Err(refusal("it changes which markings there are")),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => cause = error.to_string(),
            }
        }
        Err(refusal(&format!("it cannot change by a little: {cause}")))
    }

    /// The derivative of a number, from its value in the middle and at each neighbour.
    pub fn of_numbers(&self, middle: Estimate, others: &[Estimate]) -> Estimate {
        let (mut fine, mut coarse, mut fourth, mut noise) = (0.0, 0.0, 0.0, 0.0);
        for (point, other) in self.stencil.iter().zip(others) {
            // An infinite value that stays so does not move.
            let change = if other.value == middle.value {
                0.0
            } else {
                other.value - middle.value
            };
            fine += point.fine * change;
            coarse += point.coarse * change;
            fourth += point.fourth * change;
            noise += point.fine.abs() * other.error;
        }
        noise += self
            .stencil
            .iter()
            .map(|point| point.fine)
            .sum::<f64>()
            .abs()
            * middle.error;
        // The error of fourth order is about the square of that of second order.
        let gap = (fine - coarse).abs();
        let truncation = gap * (10.0 * gap / fine.abs()).min(1.0);
        let kink = if fourth.abs() > KINK * fine.abs() + 16.0 * noise {
            fourth.abs()
        } else {
            0.0
        };
        Estimate {
            value: fine / self.step + 0.0,
            error: (noise + truncation + kink) / self.step.abs(),
        }
    }

    /// The derivative of a matrix in some rows, unless it has a kink or rounding leaves it less
    /// than the `precision`. The others are in the forests of the neighbours.
    pub fn of_matrices(
        &self,
        middle: &Matrix,
        others: &[Matrix],
        rows: &Set,
        precision: f64,
    ) -> Result<Option<Matrix>> {
        let forest: &Forest = middle.forest();
        let change_to = |other: &Matrix| {
            Matrix::from_bytes(forest, &other.to_bytes()?)?.zip(middle, |other, own| other - own)
        };
        let (mut fine, mut fourth) = (forest.zero_matrix()?, forest.zero_matrix()?);
        for (point, other) in self.stencil.iter().zip(others) {
            let change = change_to(other)?;
            fine = fine.add(&change.map(|entry| point.fine * entry)?)?;
            fourth = fourth.add(&change.map(|entry| point.fourth * entry)?)?;
        }
        let mut slope = fine.map(|entry| entry / self.step)?;
        // Each entry of the slope is uncertain by the rounding of this.
        let sizes = middle.map(|entry| (entry / self.step).abs())?;

        // What is within the rounding is no change, as that of p + (1 - p) is.
        let mut is_curved = slope.zip(&sizes, |slope, size| {
            f64::from(slope.abs() > MOST_ROUNDING * size)
        })?;
        let mut linear = forest.zero_matrix()?;
        if let Some(distant) = others.get(POINTS) {
            let secant = change_to(distant)?.map(|change| change / self.distance())?;
            let gap = secant.zip(&slope, |secant, slope| secant - slope)?;
            is_curved = gap.zip(&sizes, |gap, size| {
                f64::from(!gap.is_finite() || gap.abs() > MOST_ROUNDING * size)
            })?;
            let if_curved = |entry: f64, is_curved: f64| if is_curved == 0.0 { 0.0 } else { entry };
            linear = secant.zip(
                &is_curved,
                |secant, is_curved| if is_curved == 0.0 { secant } else { 0.0 },
            )?;
            slope = slope.zip(&is_curved, if_curved)?;
            fourth = fourth.zip(&is_curved, if_curved)?;
        }

        let is_blurred = slope
            .zip(&sizes, |slope, size| {
                f64::from(precision * slope.abs() < USUAL_ROUNDING * size)
            })?
            .zip(&is_curved, |is_coarse, is_curved| is_coarse * is_curved)?;
        let [fine_sizes, fourth_sizes] =
            [&fine, &fourth].map(|matrix| matrix.map(f64::abs)?.row_sums());
        let is_kink =
            |fine: f64, fourth: f64| f64::from(!fourth.is_finite() || fourth > KINK * fine);
        let faults = fine_sizes?
            .zip(&fourth_sizes?, is_kink)?
            .add(&is_blurred.row_sums()?)?;
        if !rows.image(&faults.support()?)?.is_empty() {
            return Ok(None);
        }
        Ok(Some(slope.add(&linear)?))
    }
}

/// `None` if the net has other markings.
fn neighbour(
    graph: &Graph,
    net: &Net,
    settings: &Settings,
    token_limit: Option<u32>,
) -> Result<Option<Session>> {
    if net.places().len() != graph.net().places().len() {
        return Ok(None);
    }
    let variant = graph.of_variant(net, token_limit)?;
    let is_alike = are_same(graph.markings(), variant.markings())?;
    // There are five for each parameter, and the budget has no room for their caches.
    variant.forest().shrink()?;
    Ok(is_alike.then(|| Session::new(variant.into(), settings.clone())))
}

/// Compares sets of different forests.
pub(super) fn are_same(own: &Set, other: &Set) -> Result<bool> {
    Ok(*own == Set::from_bytes(own.forest(), &other.to_bytes()?)?)
}
