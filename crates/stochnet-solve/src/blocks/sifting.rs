//! Improves an order of updates by moving one state at a time.
//!
//! A sweep carries probability along a path until a jump goes against the order. So the fewer such jumps the chain
//! makes, the more of its time one sweep covers, and a jump counts by how often it is made.

use crate::space::SparseMatrix;

const PASSES: usize = 8;
/// The sweeps that estimate how often each state is visited, and the share of jumps that go to any state instead. The
/// matrix is only a part of the chain, so without those all would drain into a few states.
const SWEEPS: usize = 10;
const RESTART: f64 = 0.02;

/// For each entry, roughly how often that jump is made.
fn frequencies(rates: &SparseMatrix, order: &[u32]) -> SparseMatrix {
    let (mut exits, mut visits) = (vec![f64::MIN_POSITIVE; order.len()], vec![1.0; order.len()]);
    rates.iter().for_each(|(from, _, rate)| exits[from as usize] += rate);
    let jumps = |visits: &[f64], from: u32, rate: f64| visits[from as usize] * (rate / exits[from as usize]);
    for &state in order.iter().cycle().take(SWEEPS * order.len()) {
        let (sources, rates) = rates.column(state);
        let inflow: f64 = sources.iter().zip(rates).map(|(&from, &rate)| jumps(&visits, from, rate)).sum();
        visits[state as usize] = RESTART + (1.0 - RESTART) * inflow;
    }
    SparseMatrix::from_entries(rates.size(), |add| {
        rates.iter().for_each(|(from, to, rate)| add(from, to, jumps(&visits, from, rate)))
    })
}

pub(super) fn sift(rates: &SparseMatrix, order: &mut [u32]) {
    let incoming = frequencies(rates, order);
    let outgoing = incoming.transpose();
    let (mut positions, mut neighbours) = (vec![0.0; order.len()], Vec::new());
    for _ in 0..PASSES {
        order.iter().zip(0u32..).for_each(|(&state, position)| positions[state as usize] = position.into());
        let mut has_moved = false;
        for &state in &*order {
            neighbours.clear();
            for ((others, jumps), sign) in [(incoming.column(state), 1.0), (outgoing.column(state), -1.0)] {
                neighbours
                    .extend(others.iter().zip(jumps).map(|(&other, jumps)| (positions[other as usize], sign * jumps)));
            }
            if let Some(better) = better_position(positions[state as usize], &mut neighbours) {
                (positions[state as usize], has_moved) = (better, true);
            }
        }
        if !has_moved {
            return;
        }
        order.sort_by(|&a, &b| positions[a as usize].total_cmp(&positions[b as usize]));
    }
}

/// The best gap among some neighbours, unless `own` is as good. Each has its position, and what coming after it gains.
fn better_position(own: f64, neighbours: &mut [(f64, f64)]) -> Option<f64> {
    let gain = |is_passed: &dyn Fn(f64, f64) -> bool| -> f64 {
        neighbours.iter().filter(|&&(position, gain)| is_passed(position, gain)).map(|&(_, gain)| gain).sum()
    };
    // Less than this is rounding.
    let mut best = (gain(&|position, _| position < own) + 1e-9, None);
    if gain(&|_, gain| gain > 0.0) <= best.0 {
        return None;
    }
    neighbours.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut sum, mut previous) = (0.0, neighbours.first()?.0 - 1.0);
    for &(position, gain) in neighbours.iter().chain(&[(neighbours.last()?.0 + 1.0, 0.0)]) {
        if position > previous && sum > best.0 {
            best = (sum, Some(previous.midpoint(position)));
        }
        (sum, previous) = (sum + gain, position);
    }
    best.1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sifting_keeps_all_states_and_never_adds_jumps_against_the_order() {
        let (mut rng, mut gains) = (fastrand::Rng::with_seed(1), 0);
        for size in 1..200 {
            let entries = Vec::from_iter((0..3 * size).map(|_| (rng.u32(0..size), rng.u32(0..size), rng.f64())));
            let rates = SparseMatrix::from_entries(size, |add| {
                entries.iter().filter(|e| e.0 != e.1).for_each(|e| add(e.0, e.1, e.2))
            });
            let mut order = Vec::from_iter(0..size);
            let jumps = frequencies(&rates, &order);
            let against = |order: &[u32]| -> f64 {
                let position = |state| order.iter().position(|&other| other == state).unwrap();
                jumps.iter().filter(|&(from, to, _)| position(from) > position(to)).map(|(.., jumps)| jumps).sum()
            };
            let before = against(&order);
            sift(&rates, &mut order);
            assert!(against(&order) <= before + 1e-9);
            gains += usize::from(against(&order) < before / 2.0);
            order.sort_unstable();
            assert!(order.into_iter().eq(0..size));
        }
        assert!(gains > 150, "{gains}");
    }
}
