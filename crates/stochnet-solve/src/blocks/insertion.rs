//! Improves an order of updates by moving one state at a time: local search by insertion, for a
//! feedback arc set.
//!
//! A sweep carries probability along a path until a jump goes against the order. So the fewer such
//! jumps the chain makes, the more of its time one sweep covers, and a jump counts by how often it
//! is made.

use crate::space::SparseMatrix;

const PASSES: usize = 8;
/// The sweeps that estimate how often each state is visited, and the share of jumps that go to any
/// state instead. The matrix is only a part of the chain, so without those all would drain into a
/// few states.
const SWEEPS: usize = 10;
const RESTART: f64 = 0.02;

/// A smaller gain is rounding.
const LEAST_GAIN: f64 = 1e-9;

/// For each entry, roughly how often that jump is made.
fn frequencies(rates: &SparseMatrix, order: &[u32]) -> SparseMatrix {
    let mut exits = vec![f64::MIN_POSITIVE; order.len()];
    let mut visits = vec![1.0; order.len()];
    for (from, _, rate) in rates.iter() {
        exits[from as usize] += rate;
    }
    let jumps = |visits: &[f64], from: u32, rate: f64| {
        visits[from as usize] * (rate / exits[from as usize])
    };
    for &state in order.iter().cycle().take(SWEEPS * order.len()) {
        let (sources, rates) = rates.column(state);
        let inflow: f64 = sources
            .iter()
            .zip(rates)
            .map(|(&from, &rate)| jumps(&visits, from, rate))
            .sum();
        visits[state as usize] = RESTART + (1.0 - RESTART) * inflow;
    }
    SparseMatrix::from_entries(rates.size(), |add| {
        for (from, to, rate) in rates.iter() {
            add(from, to, jumps(&visits, from, rate));
        }
    })
}

pub(super) fn improve(rates: &SparseMatrix, order: &mut [u32]) {
    let incoming = frequencies(rates, order);
    let outgoing = incoming.transpose();
    // Positions are real numbers, so that a state can move into a gap without shifting the others.
    let mut positions = vec![0.0; order.len()];
    let mut neighbours = Vec::new();
    for _ in 0..PASSES {
        for (&state, position) in order.iter().zip(0u32..) {
            positions[state as usize] = position.into();
        }
        let mut has_moved = false;
        for &state in &*order {
            neighbours.clear();
            // Coming after a source is a gain, and coming after a target a loss.
            for (matrix, sign) in [(&incoming, 1.0), (&outgoing, -1.0)] {
                let (others, jumps) = matrix.column(state);
                for (&other, jumps) in others.iter().zip(jumps) {
                    neighbours.push(Neighbour {
                        position: positions[other as usize],
                        gain: sign * jumps,
                    });
                }
            }
            if let Some(better) = better_position(positions[state as usize], &mut neighbours) {
                positions[state as usize] = better;
                has_moved = true;
            }
        }
        if !has_moved {
            return;
        }
        order.sort_by(|&a, &b| positions[a as usize].total_cmp(&positions[b as usize]));
    }
}

#[derive(Clone, Copy)]
struct Neighbour {
    position: f64,
    /// What coming after it gains.
    gain: f64,
}

/// The best gap among some neighbours, unless `own` is as good.
fn better_position(own: f64, neighbours: &mut [Neighbour]) -> Option<f64> {
    let gain_of = |is_passed: &dyn Fn(&Neighbour) -> bool| -> f64 {
        neighbours
            .iter()
            .filter(|neighbour| is_passed(neighbour))
            .map(|neighbour| neighbour.gain)
            .sum()
    };
    let mut best_gain = gain_of(&|neighbour| neighbour.position < own) + LEAST_GAIN;
    if gain_of(&|neighbour| neighbour.gain > 0.0) <= best_gain {
        return None;
    }
    // Try each gap, from before the first neighbour to beyond the last.
    neighbours.sort_by(|a, b| a.position.total_cmp(&b.position));
    let beyond = Neighbour {
        position: neighbours.last()?.position + 1.0,
        gain: 0.0,
    };
    let mut best = None;
    let mut gain = 0.0;
    let mut previous = neighbours.first()?.position - 1.0;
    for next in neighbours.iter().chain([&beyond]) {
        if next.position > previous && gain > best_gain {
            best_gain = gain;
            best = Some(previous.midpoint(next.position));
        }
        gain += next.gain;
        previous = next.position;
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn insertion_keeps_all_states_and_never_adds_jumps_against_the_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut gains = 0;
        for size in 1..200 {
            let entries = Vec::from_iter(
                (0..3 * size).map(|_| (rng.u32(0..size), rng.u32(0..size), rng.f64())),
            );
            let rates = SparseMatrix::from_entries(size, |add| {
                for &(from, to, rate) in &entries {
                    if from != to {
                        add(from, to, rate);
                    }
                }
            });
            let mut order = Vec::from_iter(0..size);
            let jumps = frequencies(&rates, &order);
            let against = |order: &[u32]| -> f64 {
                let position = |state| order.iter().position(|&other| other == state).unwrap();
                jumps
                    .iter()
                    .filter(|&(from, to, _)| position(from) > position(to))
                    .map(|(.., jumps)| jumps)
                    .sum()
            };
            let before = against(&order);
            improve(&rates, &mut order);
            assert!(against(&order) <= before + 1e-9);
            gains += usize::from(against(&order) < before / 2.0);
            order.sort_unstable();
            assert!(order.into_iter().eq(0..size));
        }
        assert!(gains > 150, "{gains}");
    }
}
