//! Chains with several fates, in the block form.

use std::ops::ControlFlow;
use std::sync::Arc;

use fastrand::Rng;
use stochnet_solve::dd::Progress;
use stochnet_solve::space::Bytes;
use stochnet_solve::{Plan, Storage};

use super::metastable::{ballast, worst_error};
use super::*;

/// A walk that ends, after few steps or very many, in absorbing states or in classes with two wells
/// each.
fn fates(rng: &mut Rng) -> String {
    let (length, drift, rare) = (
        rng.u32(4..14),
        10f64.powf(1.5 * rng.f64() - 1.0),
        10f64.powf(-15.0 * rng.f64()),
    );
    format!(
        "place walking = 1, steps, grade, n;
        timed forth: walking -> walking + steps rate {drift} unless {length} * steps;
        timed back: walking + steps -> walking rate 1;
        timed top: walking + {length} * steps -> grade rate 1;
        timed slip: walking + #steps * steps -> 2 * grade + #steps * n rate {rare:e};
        timed stop: walking + 2 * steps -> rate {:e};
        timed up: -> n rate if(#n < 8, 1, 5 * #grade) when #grade > 0 unless 16 * n;
        timed down: n -> rate if(#n <= 8, 9, 1.1);
        measure high = #n > 8; measure second = #grade == 2; measure left = #steps;",
        [0.0, rare, 1e-3][rng.usize(..3)]
    )
}

fn moments(distribution: &Distribution) -> Vec<[f64; 2]> {
    distribution
        .measures()
        .map(|(_, moments)| [moments.mean, moments.variance])
        .collect()
}

#[test]
fn every_plan_and_engine_weights_the_classes_as_elimination_does() {
    let mut rng = Rng::with_seed(1);
    for round in 0..24 {
        let text = fates(&mut rng);
        let expected = moments(
            &SteadyState::new()
                .method(Method::Direct)
                .solve(&chain(&text, Engine::Sparse))
                .unwrap(),
        );
        let text = if round % 2 == 0 {
            text + &ballast(&mut rng, 2, 4)
        } else {
            text
        };
        let chain = chain(
            &text,
            [Engine::MatrixDiagram, Engine::Zdd, Engine::Sparse][round % 3],
        );
        let precision = 10f64.powi(-rng.i32(3..=10));
        for plan in [Plan::Accelerated, Plan::Lean, Plan::OnDisk] {
            let solver = SteadyState::new()
                .precision(precision)
                .block_level(0.5)
                .storage(Storage::new().plan(plan));
            let found = solver
                .solve(&chain)
                .unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert!(
                worst_error(&found, &expected) <= precision,
                "{plan:?} {precision:e}\n{text}"
            );
            assert_ne!(found.method(), Method::Direct, "{text}");
        }
    }
}

#[test]
fn an_acyclic_part_takes_one_pass_in_a_small_budget() {
    let (people, spread) = (400, 1.5);
    let text = format!(
        "place s = {people} - 1, i = 1;
        timed infect: s + i -> 2 * i rate {spread} / {people} * #s * #i;
        timed recover: i -> rate 1 servers inf;
        measure everyone = #s == 0;"
    );
    // By the susceptible people, the probability of passing through each number of infected ones.
    let mut passing = vec![0.0; people + 2];
    passing[1] = 1.0;
    for susceptible in (1..people).rev() {
        let odds = spread * susceptible as f64 / people as f64;
        let mut next = vec![0.0; people + 2];
        for infected in (1..=people).rev() {
            next[infected + 1] = passing[infected] * odds / (1.0 + odds);
            passing[infected - 1] += passing[infected] / (1.0 + odds);
        }
        passing = next;
    }
    let net: Net = text.parse().unwrap();
    let mut order = Vec::from_iter(net.places().iter().map(|place| place.id()));
    let chain = Generator::new().order(order.clone()).chain(&net).unwrap();
    let found = SteadyState::new()
        .memory(Bytes(48 << 20))
        .solve(&chain)
        .unwrap();
    assert_within(
        found.measure("everyone").unwrap().mean,
        passing.iter().sum(),
        1e-11,
        "",
    );
    // The second sweep finds that nothing is left to do.
    assert_eq!(found.iterations(), 2);

    // In this order the blocks lead to each other, and the pass is made by elimination.
    order.reverse();
    let found = SteadyState::new()
        .solve(&Generator::new().order(order).chain(&net).unwrap())
        .unwrap();
    assert_within(
        found.measure("everyone").unwrap().mean,
        passing.iter().sum(),
        1e-11,
        "",
    );
}

#[test]
fn a_run_carries_on_from_any_stage() {
    let rng = &mut Rng::with_seed(5);
    let chain = chain(&(fates(rng) + &ballast(rng, 2, 4)), Engine::MatrixDiagram);
    let expected = moments(
        &SteadyState::new()
            .method(Method::Direct)
            .solve(&chain)
            .unwrap(),
    );
    let folder = tempfile::tempdir().unwrap();
    let solver = SteadyState::new().storage(
        Storage::new()
            .plan(Plan::Accelerated)
            .scratch(&folder)
            .resume(true),
    );
    let sweeps = solver.solve(&chain).unwrap().iterations();
    for stop in (1..sweeps).step_by(7) {
        let cancel = move |progress: &Progress| {
            if progress.count() >= stop {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        assert!(
            solver
                .clone()
                .observer(Arc::new(cancel))
                .solve(&chain)
                .is_err()
        );
        let found = solver.solve(&chain).unwrap();
        assert!(
            worst_error(&found, &expected) <= 1e-6 && found.iterations() > stop,
            "{stop}"
        );
    }
}
