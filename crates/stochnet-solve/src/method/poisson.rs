//! Poisson probabilities by the method of Fox and Glynn, "Computing Poisson probabilities" (CACM,
//! 1988).
//!
//! Weights are worked out from the mode outwards by the ratio of neighbours and normalised at the
//! end, so nothing overflows or underflows. Each side stops where a geometric series bounds all
//! that is left.

/// The terms of a Poisson distribution that together leave out no more than a given probability.
pub(crate) struct Poisson {
    first: u64,
    weights: Vec<f64>,
    /// For each term, the sum of all later ones.
    tails: Vec<f64>,
}

impl Poisson {
    pub fn new(mean: f64, omitted: f64) -> Self {
        let mode = mean as u64;
        let below = side((1..=mode).rev().map(|k| k as f64 / mean), omitted / 2.0);
        let above = side((mode + 1..).map(|k| mean / k as f64), omitted / 2.0);
        let total = 1.0 + below.iter().rev().sum::<f64>() + above.iter().rev().sum::<f64>();
        let weights: Vec<f64> = below
            .iter()
            .rev()
            .chain(&[1.0])
            .chain(&above)
            .map(|weight| weight / total)
            .collect();
        let mut tails = vec![0.0; weights.len()];
        for term in (1..weights.len()).rev() {
            tails[term - 1] = tails[term] + weights[term];
        }
        Self {
            first: mode - below.len() as u64,
            weights,
            tails,
        }
    }

    /// No term before this one is kept, if what is omitted is 1e-310 or more.
    pub fn earliest(mean: f64) -> f64 {
        // Below k standard deviations lies at most e^(−k²/2), which is 1e-330 here.
        mean - 39.0 * mean.sqrt() - 1.0
    }

    /// No term after this one is kept, likewise.
    pub fn latest(mean: f64) -> f64 {
        // Bernstein's inequality leaves e^(−750) beyond.
        mean + 39.0 * mean.sqrt() + 500.0
    }

    /// The probability of exactly `k`, and that of more.
    pub fn at(&self, k: u64) -> (f64, f64) {
        match k.checked_sub(self.first).map(|term| term as usize) {
            None => (0.0, 1.0),
            Some(term) => self
                .weights
                .get(term)
                .map_or((0.0, 0.0), |&weight| (weight, self.tails[term])),
        }
    }
}

/// The weights on one side of the mode, which has weight 1, from the ratio of each to the one
/// before. No ratio is above an earlier one, so a geometric series bounds what is omitted.
fn side(ratios: impl Iterator<Item = f64>, omitted: f64) -> Vec<f64> {
    let mut weights = Vec::new();
    let mut weight = 1.0;
    for ratio in ratios {
        weight *= ratio;
        if weight <= omitted * (1.0 - ratio).max(0.0) {
            break;
        }
        weights.push(weight);
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By the definition for small `k`, and by Stirling's series for large.
    fn exact(mean: f64, k: u64) -> f64 {
        if k < 100 {
            return (k as f64 * mean.ln() - mean - (1..=k).map(|i| (i as f64).ln()).sum::<f64>())
                .exp();
        }
        let k = k as f64;
        let series = 1.0 / (12.0 * k) - 1.0 / (360.0 * k.powi(3)) + 1.0 / (1260.0 * k.powi(5));
        ((k - mean) - k * ((k - mean) / mean).ln_1p() - series).exp()
            / (std::f64::consts::TAU * k).sqrt()
    }

    #[test]
    fn the_weights_are_the_poisson_terms_and_little_is_left_out() {
        for mean in [1e-3, 0.5, 1.0, 7.0, 24.9, 400.0, 12_345.6, 1e6, 1e7] {
            let poisson = Poisson::new(mean, 1e-14);
            let kept = poisson.first..poisson.first + poisson.weights.len() as u64;
            for k in kept.clone() {
                assert!(
                    (poisson.at(k).0 / exact(mean, k) - 1.0).abs() < 1e-10,
                    "{mean} {k}"
                );
            }
            let width = 100 + poisson.weights.len() as u64;
            let outside =
                (kept.start.saturating_sub(width)..kept.start).chain(kept.end..kept.end + width);
            assert!(
                outside.map(|k| exact(mean, k)).sum::<f64>() <= 1e-14,
                "{mean}"
            );
            assert!(
                Poisson::earliest(mean) <= kept.start as f64
                    && Poisson::new(mean, 1e-305).at(Poisson::latest(mean) as u64) == (0.0, 0.0)
                    && (width as f64) < 130.0 + 20.0 * mean.sqrt()
            );
        }
    }
}
