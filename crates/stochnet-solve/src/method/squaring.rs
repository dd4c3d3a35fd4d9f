//! The matrix exponential of a small chain, by squaring: Xue and Ye, "Computing exponentials of
//! essentially non-negative matrices entrywise to high relative accuracy" (Mathematics of
//! Computation, 2013).
//!
//! The transition matrix of a short time is summed by uniformisation, and squared for each doubling
//! of the time. A time is the sum of its binary digits, so one series of matrices serves all times.
//!
//! Invariant: nothing is subtracted but in the diagonal of the first step, and each row is scaled
//! back to a sum of 1. So the rounding errors grow with the number of squarings, and not with the
//! time.

use super::elimination::{Entry, Wide};
use crate::blocks::Orientation;
use crate::error::Result;
use crate::space::SparseMatrix;

/// The first step is at most the shortest time over this, and a state makes at most so many jumps
/// in it. Then even the paths behind a probability of 1e-300 seldom have two jumps in one step, and
/// as good as never more than `TERMS`.
const FEWEST_STEPS: f64 = 1024.0;
const MOST_JUMPS: f64 = 1.0 / 8.0;
const TERMS: usize = 22;
/// Beyond this many doublings, or this spread of the rates, what an `f64` entry loses to underflow
/// could matter.
const MOST_NARROW_DOUBLINGS: i32 = 480;
const WIDEST_NARROW_SPREAD: f64 = 1e100;

/// The chain at one time.
pub(crate) struct Snapshot {
    pub probabilities: Vec<f64>,
    /// The expected time in each state so far.
    pub sojourns: Vec<f64>,
}

/// The squarings for some times.
pub(crate) struct Squaring<'a> {
    times: &'a [f64],
    /// The first step is 2 to this power, and the last 2 to the power of this plus the doublings.
    exponent: i32,
    doublings: i32,
    is_wide: bool,
}

fn power_of_two(exponent: i32) -> Wide {
    // Eight factors, each of which is within the range of a double.
    const FACTORS: i32 = 8;
    let mut power = Wide::ONE;
    for factor in 0..FACTORS {
        power = power * Wide::from(2f64.powi((exponent + factor).div_euclid(FACTORS)));
    }
    power
}

impl<'a> Squaring<'a> {
    /// `log_rate` is the binary logarithm of a bound on the exit rates, and `spread` the largest
    /// rate over the smallest.
    pub fn new(times: &'a [f64], log_rate: f64, spread: f64) -> Self {
        let shortest = times
            .iter()
            .copied()
            .filter(|&time| time > 0.0)
            .reduce(f64::min)
            .unwrap_or(1.0);
        let longest = times.iter().copied().fold(shortest, f64::max);
        let exponent = (-log_rate + MOST_JUMPS.log2())
            .min(shortest.log2() - FEWEST_STEPS.log2())
            .floor() as i32;
        let doublings = longest.log2().floor() as i32 - exponent;
        Self {
            times,
            exponent,
            doublings,
            is_wide: doublings > MOST_NARROW_DOUBLINGS || spread > WIDEST_NARROW_SPREAD,
        }
    }

    /// What it costs on a chain of this size, in multiplications of a dense product.
    pub fn operations(&self, states: f64, entries: f64) -> f64 {
        // Outside the dense kernel, a multiplication takes about eight times as long.
        let products = states * states * (states + 8.0 * (2 * self.times.len() + 8) as f64);
        let operations =
            f64::from(self.doublings) * products + 8.0 * TERMS as f64 * states * (entries + states);
        if self.is_wide {
            Wide::COST * operations
        } else {
            operations
        }
    }

    pub fn memory(&self, states: f64) -> f64 {
        let entry = if self.is_wide {
            size_of::<Wide>()
        } else {
            size_of::<f64>()
        } as f64;
        // A squaring holds six matrices, and each time three vectors.
        states * (6.0 * entry * states + 48.0 * self.times.len() as f64)
    }

    /// About the relative error that rounding leaves.
    pub fn rounding(&self) -> f64 {
        f64::EPSILON * f64::from(self.doublings).min(100.0)
    }

    /// The chain at each of the times. On columns, `initial` is a reward, and the results are its
    /// expectations from each state. `report` hears the share that is done, and may cancel.
    pub fn run(
        &self,
        rates: &SparseMatrix,
        initial: &[f64],
        orientation: Orientation,
        report: &dyn Fn(f64) -> Result<()>,
    ) -> Result<Vec<Snapshot>> {
        if self.is_wide {
            self.run_with::<Wide>(rates, initial, orientation, report)
        } else {
            self.run_with::<f64>(rates, initial, orientation, report)
        }
    }

    fn run_with<E: Entry>(
        &self,
        rates: &SparseMatrix,
        initial: &[f64],
        orientation: Orientation,
        report: &dyn Fn(f64) -> Result<()>,
    ) -> Result<Vec<Snapshot>> {
        let size = initial.len();
        let initial = Vec::from_iter(
            initial
                .iter()
                .map(|&probability| E::from_wide(probability.into())),
        );
        let mut step = power_of_two(self.exponent);
        let chain = Uniformised::new(rates, step);
        let mut matrix = chain.transition_matrix();
        let mut whole_step = chain.advance(&initial, 1.0, orientation);

        // Each time starts with what lies beneath its lowest digit.
        let mut paths = Vec::new();
        for &time in self.times {
            let below = time % step.to_f64();
            let share = if below > 0.0 {
                (Wide::from(below) / step).to_f64()
            } else {
                0.0
            };
            paths.push(Path {
                elapsed: Wide::from(share) * step,
                ..chain.advance(&initial, share, orientation)
            });
        }
        for doubling in 0..=self.doublings {
            let transpose =
                (orientation == Orientation::Columns).then(|| transposed(&matrix, size));
            let factor = transpose.as_ref().unwrap_or(&matrix);
            for (path, &time) in paths.iter_mut().zip(self.times) {
                let steps = (Wide::from(time) / step).to_f64();
                // A time takes the step if it has that binary digit.
                if steps.is_finite() && steps.floor() % 2.0 == 1.0 {
                    *path = path.after(&whole_step, step, factor);
                }
            }
            if doubling < self.doublings {
                whole_step = Path {
                    elapsed: step,
                    ..whole_step
                };
                whole_step = whole_step.after(&whole_step, step, factor);
                matrix = squared(&matrix, size);
                step = step + step;
            }
            report(f64::from(doubling) / f64::from(self.doublings))?;
        }
        let scaled = |values: &[E], factor: Wide| {
            values
                .iter()
                .map(|value| (value.to_wide() * factor).to_f64())
                .collect()
        };
        let snapshot = |path: &Path<E>| Snapshot {
            probabilities: scaled(&path.end, Wide::ONE),
            sojourns: scaled(&path.average, path.elapsed),
        };
        Ok(paths.iter().map(snapshot).collect())
    }
}

/// The distribution after some time, and its average over that time.
struct Path<E> {
    end: Vec<E>,
    average: Vec<E>,
    elapsed: Wide,
}

impl<E: Entry> Path<E> {
    /// The path that is one `step` longer. `first` is the path of just that step, and `matrix` its
    /// transition matrix. Transition matrices commute, so the new step can be put in front.
    fn after(&self, first: &Self, step: Wide, matrix: &[E]) -> Self {
        let product = |row: &[E]| {
            let mut sums = vec![E::NOTHING; row.len()];
            for (&factor, values) in row.iter().zip(matrix.chunks(row.len())) {
                E::add_multiple(&mut sums, factor, values);
            }
            sums
        };
        let elapsed = self.elapsed + step;
        let mut average = vec![E::NOTHING; self.end.len()];
        E::add_multiple(&mut average, E::from_wide(step / elapsed), &first.average);
        E::add_multiple(
            &mut average,
            E::from_wide(self.elapsed / elapsed),
            &product(&self.average),
        );
        Self {
            end: product(&self.end),
            average,
            elapsed,
        }
    }
}

fn transposed<E: Entry>(matrix: &[E], size: usize) -> Vec<E> {
    (0..matrix.len())
        .map(|at| matrix[at % size * size + at / size])
        .collect()
}

fn squared<E: Entry>(matrix: &[E], size: usize) -> Vec<E> {
    // The kernel finds its left factor and its result side by side in one row, and its right factor
    // above the result.
    let zeros = vec![E::NOTHING; size];
    let mut rows = Vec::from_iter(
        matrix
            .chunks(size)
            .flat_map(|row| row.iter().chain(&zeros))
            .copied(),
    );
    let right = Vec::from_iter(
        matrix
            .chunks(size)
            .flat_map(|row| zeros.iter().chain(row))
            .copied(),
    );
    E::add_product(&mut rows, &right, 2 * size, 0);
    let mut square = Vec::with_capacity(matrix.len());
    for row in rows.chunks_mut(2 * size) {
        E::normalise(&mut row[size..]);
        square.extend_from_slice(&row[size..]);
    }
    square
}

/// The jump matrix of the chain that is uniformised at `TICKS` ticks a step.
struct Uniformised<E> {
    size: usize,
    jumps: Vec<(usize, usize, E)>,
}

/// Twice the most jumps in a step, so that the diagonal is at least a half and loses no digits.
const TICKS: f64 = 2.0 * MOST_JUMPS;

impl<E: Entry> Uniformised<E> {
    fn new(rates: &SparseMatrix, step: Wide) -> Self {
        let size = rates.size() as usize;
        let mut stays = vec![1.0; size];
        let mut jumps = Vec::new();
        for (from, to, rate) in rates.iter() {
            let probability = Wide::from(rate) * step / TICKS.into();
            stays[from as usize] -= probability.to_f64();
            jumps.push((from as usize, to as usize, E::from_wide(probability)));
        }
        jumps.extend(
            stays
                .into_iter()
                .enumerate()
                .map(|(state, stay)| (state, state, E::from_wide(stay.into()))),
        );
        Self { size, jumps }
    }

    /// The jump matrix, transposed if `is_backward`, times a matrix with rows of this width.
    fn times(&self, matrix: &[E], width: usize, is_backward: bool) -> Vec<E> {
        let mut product = vec![E::NOTHING; matrix.len()];
        for &(from, to, probability) in &self.jumps {
            let (row, column) = if is_backward { (to, from) } else { (from, to) };
            E::add_multiple(
                &mut product[row * width..][..width],
                probability,
                &matrix[column * width..][..width],
            );
        }
        product
    }

    fn transition_matrix(&self) -> Vec<E> {
        let mut power = vec![E::NOTHING; self.size * self.size];
        for entry in power.iter_mut().step_by(self.size + 1) {
            *entry = E::from_wide(Wide::ONE);
        }
        let mut sum = vec![E::NOTHING; power.len()];
        for (chance, _) in poisson_terms(TICKS) {
            E::add_multiple(&mut sum, E::from_wide(chance), &power);
            power = self.times(&power, self.size, false);
        }
        sum
    }

    /// The path over a share of one step. Its `elapsed` is left to the caller.
    fn advance(&self, initial: &[E], share: f64, orientation: Orientation) -> Path<E> {
        let mut path = Path {
            end: vec![E::NOTHING; self.size],
            average: vec![E::NOTHING; self.size],
            elapsed: Wide::ZERO,
        };
        let mut x = initial.to_vec();
        for (chance, share_of_time) in poisson_terms(share * TICKS) {
            E::add_multiple(&mut path.end, E::from_wide(chance), &x);
            E::add_multiple(&mut path.average, E::from_wide(share_of_time), &x);
            x = self.times(&x, 1, orientation == Orientation::Rows);
        }
        path
    }
}

/// For each number of ticks, its probability at the end and the share of the time that is spent at
/// it.
fn poisson_terms(mean: f64) -> Vec<(Wide, Wide)> {
    let mut terms = vec![(Wide::from((-mean).exp()), Wide::ZERO)];
    for ticks in 1..=TERMS {
        terms.push((
            terms[ticks - 1].0 * Wide::from(mean / ticks as f64),
            Wide::ZERO,
        ));
    }
    // The share of k ticks is the probability of more than k over the mean.
    let mut later = Wide::ZERO;
    for (ticks, (chance, share)) in terms.iter_mut().enumerate().rev() {
        later = later + *chance / Wide::from(ticks as f64 + 1.0);
        *share = later;
    }
    terms
}
