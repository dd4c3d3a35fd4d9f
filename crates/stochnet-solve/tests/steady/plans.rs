//! The same answers wherever the vectors are.

use fastrand::Rng;
use stochnet_solve::space::Bytes;
use stochnet_solve::{Error, Plan, Stopping, Storage, Transient};

use super::random::rings;
use super::*;

const SYMBOLIC: [Engine; 3] = [Engine::MatrixDiagram, Engine::Mtbdd, Engine::Zdd];

fn on_disk(segments: usize) -> Storage {
    Storage::new().plan(Plan::OnDisk).segments(segments)
}

#[test]
fn every_plan_keeps_the_precision_with_any_number_of_segments() {
    let mut rng = Rng::with_seed(4);
    for round in 0..18 {
        let sizes = [
            &[(3, 9), (2, 4), (2, 3)][..],
            &[(3, 6), (3, 5), (2, 3)],
            &[(2, 1), (2, 2)],
        ][round % 3];
        let text = rings(&mut rng, sizes, [0.5, 3.0][round % 2]);
        let chain = chain(&text, SYMBOLIC[round / 6]);
        let exact = SteadyState::new()
            .method(Method::Direct)
            .solve(&chain)
            .unwrap();
        let plans = [
            (Storage::new().plan(Plan::Lean), Plan::Lean),
            (on_disk(rng.usize(1..5)), Plan::OnDisk),
            (on_disk(rng.usize(5..60)), Plan::OnDisk),
        ];
        for (storage, plan) in plans {
            let solver = SteadyState::new()
                .precision(1e-8)
                .block_level(0.3 + 0.5 * rng.f64())
                .storage(storage);
            let found = solver
                .solve(&chain)
                .unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert_same_measures(&found, &exact, 1e-8, &text);
            assert!(found.plan() == plan || found.method() == Method::Direct);
        }
    }
}

#[test]
fn the_classical_methods_and_the_queries_work_on_disk() {
    let text = rings(&mut Rng::with_seed(5), &[(3, 5), (3, 4), (2, 2)], 0.3);
    let chain = chain(&text, Engine::MatrixDiagram);
    let exact = SteadyState::new()
        .method(Method::Direct)
        .solve(&chain)
        .unwrap();
    for method in [
        Method::Power,
        Method::Jor,
        Method::GaussSeidel,
        Method::Sor,
        Method::Auto,
    ] {
        let solver = SteadyState::new()
            .method(method)
            .stopping(Stopping::EveryState)
            .block_level(0.6)
            .storage(on_disk(7));
        let found = solver.solve(&chain).unwrap();
        assert_eq!(found.plan(), Plan::OnDisk);
        for (found, exact) in found
            .probabilities(..)
            .unwrap()
            .into_iter()
            .zip(exact.probabilities(..).unwrap())
        {
            assert_within(found, exact, 1e-6, &format!("{method:?}"));
        }
        assert_eq!(
            found.probabilities(5..=6).unwrap(),
            found.probabilities(..).unwrap()[5..7]
        );
        assert_eq!(
            found.likeliest(1).unwrap()[0].0,
            exact.likeliest(1).unwrap()[0].0
        );
        let place = chain.net().places()[1].id();
        assert_within(
            found.tokens(place).unwrap()[2].1,
            exact.tokens(place).unwrap()[2].1,
            1e-6,
            "",
        );
    }
}

#[test]
fn transient_analysis_on_disk_equals_that_in_memory_on_any_threads() {
    let mut rng = Rng::with_seed(6);
    for engine in SYMBOLIC {
        let text = rings(&mut rng, &[(3, 7), (3, 8), (4, 4), (2, 1)], 0.5);
        let chain = chain(&text, engine);
        let expected = Transient::new().distribution(&chain, 0.3).unwrap();
        let solver = Transient::new().storage(on_disk(rng.usize(2..20)));
        let [one, three] = [1, 3].map(|threads| {
            solver
                .clone()
                .threads(threads)
                .distribution(&chain, 0.3)
                .unwrap()
        });
        assert_eq!(
            one.probabilities(..).unwrap(),
            three.probabilities(..).unwrap()
        );
        for (found, expected) in one
            .probabilities(..)
            .unwrap()
            .into_iter()
            .zip(expected.probabilities(..).unwrap())
        {
            assert!((found - expected).abs() < 1e-14, "{text}");
        }
    }
}

/// Sixteen fast switches under a mode that changes a billion times more slowly, and which the steps
/// do not show.
const HIDDEN: &str = "
    place up = 1, down;
    timed fail: up -> down rate 1e-9;
    timed repair: down -> up rate 3e-9;
    for i in 0..16 {
        place off[i] = 1, on[i];
        timed rise[i]: off[i] -> on[i] rate 1 + i / 10;
        timed fall[i]: on[i] -> off[i] rate 2;
    }
    measure unavailable = #down;
";

#[test]
fn each_budget_gets_the_richest_plan_or_an_error_and_none_misses_a_slow_mode() {
    let net: Net = HIDDEN.parse().unwrap();
    for position in [0, 16, 32] {
        let mut order: Vec<_> = net.places().iter().map(|place| place.id()).collect();
        order[..position + 2].rotate_left(2);
        let chain = Generator::new().order(order).chain(&net).unwrap();
        let mut plans = Vec::new();
        for budget in [2, 8, 12, 13, 15, 17, 21, 25].map(|mebibytes| Bytes(mebibytes << 20)) {
            match SteadyState::new().memory(budget).solve(&chain) {
                Err(Error::OutOfMemory { needed, .. }) => {
                    assert!(needed > budget && plans.is_empty(), "{budget}")
                }
                result => {
                    let found = result.unwrap();
                    assert_within(
                        found.measure("unavailable").unwrap().mean,
                        0.25,
                        1e-6,
                        &budget.to_string(),
                    );
                    plans.push(found.plan());
                }
            }
            if plans.last() == Some(&Plan::Accelerated) {
                break;
            }
        }
        plans.dedup();
        assert_eq!(plans, [Plan::OnDisk, Plan::Lean, Plan::Accelerated]);
    }
}

/// A ring of queues has a product form, whatever its size.
#[test]
fn every_precision_holds_on_a_slowly_mixing_ring() {
    let (tokens, rates) = (45, [1.0, 1.1, 1.2, 1.3]);
    let text = format!(
        "place a = {tokens}, b, c, d; timed ab: a -> b rate 1; timed bc: b -> c rate 1.1;
         timed cd: c -> d rate 1.2; timed da: d -> a rate 1.3; measure at_a = #a;"
    );
    let mut others = vec![0.0; tokens + 1];
    others[0] = 1.0;
    rates[1..]
        .iter()
        .for_each(|rate| (1..=tokens).for_each(|n| others[n] += others[n - 1] / rate));
    let moment = |power| {
        (0..=tokens)
            .map(|k| (k as f64).powi(power) * others[tokens - k])
            .sum::<f64>()
    };
    let (mean, square) = (moment(1) / moment(0), moment(2) / moment(0));
    let chain = chain(&text, Engine::MatrixDiagram);
    for (precision, plan) in [1e-3, 1e-5, 1e-8, 1e-10]
        .into_iter()
        .flat_map(|p| [(p, Plan::Accelerated), (p, Plan::Lean)])
    {
        let found = SteadyState::new()
            .precision(precision)
            .storage(Storage::new().plan(plan))
            .solve(&chain)
            .unwrap();
        assert_within(found.measure("at_a").unwrap().mean, mean, precision, "mean");
        assert_within(
            found.measure("at_a").unwrap().variance,
            square - mean * mean,
            precision,
            "variance",
        );
    }
}
