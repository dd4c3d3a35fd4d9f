//! Elimination against the plain dense algorithm.

use fastrand::Rng;

use super::*;
use crate::space::SparseMatrix;

/// A strongly connected graph: a grid, a tree or a ring with chords. The rates drift by up to
/// `decades` a step.
fn graph(rng: &mut Rng, decades: f64) -> (u32, Vec<(u32, u32, f64)>) {
    let (width, shape) = (rng.u32(1..20), rng.u32(0..3));
    let size = width * rng.u32(2..20);
    let mut pairs = Vec::new();
    for state in 1..size {
        match shape {
            0 => pairs.extend(
                [1, width]
                    .into_iter()
                    .filter_map(|step| Some((state.checked_sub(step)?, state))),
            ),
            1 => pairs.push((rng.u32(0..state), state)),
            _ => pairs.extend([(state - 1, state), (rng.u32(0..state), state)]),
        }
    }
    let rate = |(from, to): (u32, u32)| {
        (
            from,
            to,
            10f64.powf(decades * rng.f64() * if from < to { -1.0 } else { 0.2 }),
        )
    };
    (
        size,
        pairs
            .into_iter()
            .flat_map(|(a, b)| [(a, b), (b, a)])
            .map(rate)
            .collect(),
    )
}

fn matrix(size: u32, entries: &[(u32, u32, f64)]) -> SparseMatrix {
    SparseMatrix::from_entries(size, |add| {
        entries
            .iter()
            .for_each(|&(from, to, rate)| add(from, to, rate))
    })
}

/// The stationary vector in which state 0 has 1.
fn dense(size: usize, entries: &[(u32, u32, f64)]) -> Vec<Wide> {
    let mut rates = vec![vec![Wide::ZERO; size]; size];
    for &(from, to, rate) in entries {
        rates[from as usize][to as usize] = rates[from as usize][to as usize] + rate.into();
    }
    let mut exits = vec![Wide::ZERO; size];
    for k in (1..size).rev() {
        exits[k] = rates[k][..k].iter().copied().sum();
        let shares = Vec::from_iter(rates[k][..k].iter().map(|&rate| rate / exits[k]));
        for row in rates[..k].iter_mut().filter(|row| row[k] != Wide::ZERO) {
            let via = row[k];
            for (rate, &share) in row.iter_mut().zip(&shares) {
                *rate = *rate + via * share;
            }
        }
    }
    let mut x = vec![Wide::ONE; size];
    for k in 1..size {
        x[k] = (0..k).map(|i| x[i] * rates[i][k]).sum::<Wide>() / exits[k];
    }
    x
}

fn assert_same_shares(found: &[Wide], expected: &[Wide]) {
    let shares = |x: &[Wide]| {
        let total: Wide = x.iter().copied().sum();
        Vec::from_iter(x.iter().map(|&value| (value / total).to_f64()))
    };
    for (found, expected) in shares(found).into_iter().zip(shares(expected)) {
        assert!(
            (found - expected).abs() <= 1e-12 * expected + 1e-320,
            "{found:e} is not {expected:e}"
        );
    }
}

#[test]
fn every_probability_has_its_digits_whatever_the_range_of_the_rates() {
    let mut rng = Rng::with_seed(1);
    let mut widened = 0;
    for round in 0..90 {
        let (size, entries) = graph(&mut rng, [1.0, 30.0, 290.0][round % 3]);
        let plan = Elimination::plan(&matrix(size, &entries), f64::INFINITY).unwrap();
        let may_widen = || {
            widened += 1;
            Ok(())
        };
        assert_same_shares(
            &plan.solve(&[], None, &|_| Ok(()), may_widen).unwrap(),
            &dense(size as usize, &entries),
        );
    }
    assert!((1..45).contains(&widened), "{widened}");
}

/// With one more state that takes the leaks and gives the source, the solution is a stationary
/// vector.
#[test]
fn a_right_hand_side_flows_through_the_components_in_order() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..60 {
        let (size, mut entries) = graph(&mut rng, 5.0);
        let share_kept = rng.f64();
        entries.retain(|&(from, to, _)| from < to || rng.f64() < share_kept);
        let [leaks, source] =
            [(); 2].map(|()| Vec::from_iter((0..size).map(|_| 10f64.powf(-20.0 * rng.f64()))));
        let plan = Elimination::plan(&matrix(size, &entries), f64::INFINITY).unwrap();
        let found = plan
            .solve(&leaks, Some(&source), &|_| Ok(()), || Ok(()))
            .unwrap();

        let mut closed = Vec::from_iter(
            entries
                .iter()
                .map(|&(from, to, rate)| (from + 1, to + 1, rate)),
        );
        for at in 0..size {
            closed.extend([
                (0, at + 1, source[at as usize]),
                (at + 1, 0, leaks[at as usize]),
            ]);
        }
        assert_same_shares(
            &[&[Wide::ONE], &found[..]].concat(),
            &dense(size as usize + 1, &closed),
        );
    }
}

#[test]
fn a_grid_costs_about_its_size_to_the_power_of_one_and_a_half() {
    let operations = |side: u32| {
        let neighbours = |state: u32| {
            [1, side]
                .into_iter()
                .filter(move |&step| state >= step && (step > 1 || !state.is_multiple_of(side)))
        };
        let both_ways = |state| {
            neighbours(state)
                .flat_map(move |step| [(state, state - step, 1.0), (state - step, state, 1.0)])
        };
        let entries = Vec::from_iter((0..side * side).flat_map(both_ways));
        Elimination::plan(&matrix(side * side, &entries), f64::INFINITY)
            .unwrap()
            .operations()
            / f64::from(side).powi(3)
    };
    assert!(
        operations(50) < 25.0 && operations(200) < 25.0,
        "{} {}",
        operations(50),
        operations(200)
    );
}
