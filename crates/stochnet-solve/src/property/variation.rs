//! The nets in which one parameter is slightly different, and differences of fourth order between
//! them. A parameter can stand anywhere in a model, so this is how its rates are differentiated.
//! What it does not touch cancels exactly.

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

const CENTRAL: [Point; 4] = [
    point(1.0, 2.0 / 3.0, 0.5, -4.0),
    point(-1.0, -2.0 / 3.0, -0.5, -4.0),
    point(2.0, -1.0 / 12.0, 0.0, 1.0),
    point(-2.0, 1.0 / 12.0, 0.0, 1.0),
];
const ONE_SIDED: [Point; 4] = [
    point(1.0, 4.0, 2.0, -4.0),
    point(2.0, -3.0, -0.5, 6.0),
    point(3.0, 4.0 / 3.0, 0.0, -4.0),
    point(4.0, -0.25, 0.0, 1.0),
];

pub(super) struct Variation {
    pub name: String,
    /// The size of the parameter, or 1 if it is 0.
    pub scale: f64,
    /// One for each point of the stencil.
    pub neighbours: Vec<Session>,
    stencil: [Point; 4],
    step: f64,
}

impl Variation {
    pub fn new(graph: &Graph, name: &str, settings: &Settings) -> Result<Self> {
        Self::with_step(graph, name, settings, STEP)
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

    /// The derivative of a matrix in some rows, unless it has a kink. The others are in the forests
    /// of the neighbours.
    pub fn of_matrices(
        &self,
        middle: &Matrix,
        others: &[Matrix],
        rows: &Set,
    ) -> Result<Option<Matrix>> {
        let forest: &Forest = middle.forest();
        let negated = middle.map(|entry| -entry)?;
        let (mut fine, mut fourth) = (forest.zero_matrix()?, forest.zero_matrix()?);
        for (point, other) in self.stencil.iter().zip(others) {
            let change = Matrix::from_bytes(forest, &other.to_bytes()?)?.add(&negated)?;
            fine = fine.add(&change.map(|entry| point.fine * entry)?)?;
            fourth = fourth.add(&change.map(|entry| point.fourth * entry)?)?;
        }
        let [fine_sizes, fourth_sizes] =
            [&fine, &fourth].map(|matrix| matrix.map(f64::abs)?.row_sums());
        let is_kink =
            |fine: f64, fourth: f64| f64::from(!fourth.is_finite() || fourth > KINK * fine);
        if !rows
            .image(&fine_sizes?.zip(&fourth_sizes?, is_kink)?.support()?)?
            .is_empty()
        {
            return Ok(None);
        }
        Ok(Some(fine.map(|entry| entry / self.step)?))
    }
}

/// `None` if the net has other markings.
fn neighbour(graph: &Graph, net: &Net, settings: &Settings) -> Result<Option<Session>> {
    if net.places().len() != graph.net().places().len() {
        return Ok(None);
    }
    let variant = graph.of_variant(net)?;
    let is_alike = are_same(graph.markings(), variant.markings())?;
    // There are four for each parameter, and the budget has no room for their caches.
    variant.forest().shrink()?;
    Ok(is_alike.then(|| Session::new(variant.into(), settings.clone())))
}

/// Compares sets of different forests.
pub(super) fn are_same(own: &Set, other: &Set) -> Result<bool> {
    Ok(*own == Set::from_bytes(own.forest(), &other.to_bytes()?)?)
}
