//! The weights that turn implicit Euler steps into a method of high order.
//!
//! After k implicit steps of the length 1/σ, the vector is the true distribution at a random time:
//! the sum of k exponential ones with the rate σ. The j-th moment of that time is (k)ⱼ / σʲ, with
//! the rising factorial (k)ⱼ. Some of these vectors are combined so that the first moments of the
//! mixed time are those of the fixed time τ / σ. The result is exact where the distribution is a
//! polynomial in time, of a degree below the number of vectors. And a mode that is much faster than
//! σ is gone from each of them.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

/// One step of high order.
pub(super) struct Scheme {
    /// τ: the length of the whole step, in implicit ones.
    pub length: f64,
    /// For the vector after each implicit step.
    pub terms: Vec<Term>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    /// Its weight in the result.
    pub weight: f64,
    /// Its weight in a result of an order two less, which shows the error.
    pub check_weight: f64,
    /// Its weight in the average over the step.
    pub average_weight: f64,
}

impl Scheme {
    /// Combines `order` vectors, `stride` apart, the last of which has made `steps` steps.
    pub fn new(steps: usize, order: usize, stride: usize, length: usize) -> Self {
        let nodes = Vec::from_iter((0..order).rev().map(|node| steps - node * stride));
        let mut terms = vec![Term::default(); steps];
        for &node in &nodes {
            terms[node - 1].weight = weight(node, &nodes, length);
        }
        let inner = &nodes[1..order - 1];
        for &node in inner {
            terms[node - 1].check_weight = weight(node, inner, length);
        }
        // The sojourns after k steps are the sum of the first k vectors over σ, and are combined in
        // the same way.
        let mut later = 0.0;
        for (step, term) in terms.iter_mut().enumerate().rev() {
            later = if step < nodes[0] {
                1.0
            } else {
                later + term.weight
            };
            term.average_weight = later / length as f64;
        }
        Self {
            length: length as f64,
            terms,
        }
    }
}

/// The Lagrange polynomial of a node is written in rising factorials, and each (k)ⱼ is replaced by
/// τʲ. The sum cancels badly, so it is made in whole numbers.
fn weight(node: usize, nodes: &[usize], length: usize) -> f64 {
    let mut coefficients = vec![BigInt::from(1)];
    let mut denominator = BigInt::from(1);
    for &other in nodes.iter().filter(|&&other| other != node) {
        // (k − a) (k)ⱼ = (k)ⱼ₊₁ − (j + a) (k)ⱼ
        let mut next = vec![BigInt::ZERO; coefficients.len() + 1];
        for (degree, coefficient) in coefficients.iter().enumerate() {
            next[degree + 1] += coefficient;
            next[degree] -= coefficient * (degree + other);
        }
        coefficients = next;
        denominator *= node as i64 - other as i64;
    }
    let numerator = coefficients
        .iter()
        .rev()
        .fold(BigInt::ZERO, |sum, coefficient| sum * length + coefficient);
    numerator.to_f64().unwrap_or(f64::NAN) / denominator.to_f64().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decay_of_any_speed_has_nine_digits() {
        let scheme = Scheme::new(128, 18, 5, 74);
        for decay in (-40..60).map(|tenths| 10f64.powf(f64::from(tenths) / 10.0)) {
            let after = |steps: usize| (1.0 + decay / scheme.length).powi(-1 - steps as i32);
            let sum = |weight: fn(&Term) -> f64| -> f64 {
                scheme
                    .terms
                    .iter()
                    .enumerate()
                    .map(|(steps, term)| weight(term) * after(steps))
                    .sum()
            };
            assert!(
                (sum(|term| term.weight) - (-decay).exp()).abs() < 3e-10,
                "{decay}"
            );
            assert!(
                (sum(|term| term.average_weight) * decay / -(-decay).exp_m1() - 1.0).abs() < 3e-10,
                "{decay}"
            );
        }
    }
}
