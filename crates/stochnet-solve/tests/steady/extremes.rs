//! Rates and weights at the ends of the range of a double.

use stochnet_solve::space::Elimination;
use stochnet_solve::{Plan, Storage, Transient};

use super::*;

const ENGINES: [Engine; 3] = [Engine::MatrixDiagram, Engine::Zdd, Engine::Sparse];

#[test]
fn the_unit_of_time_does_not_matter() {
    let text = |scale: f64| {
        format!(
            "place a, b;  timed arrive: -> a rate {scale:e} unless 12 * a;
            timed pass: a -> b rate 2 * {scale:e} unless 12 * b;
            timed leave: b -> rate 3 * {scale:e};
            measure jobs = #a + #b;  measure full = #a + #b == 24;"
        )
    };
    let reference = chain(&text(1.0), Engine::Sparse);
    let steady = SteadyState::new().solve(&reference).unwrap();
    let transient = Transient::new().distribution(&reference, 2.0).unwrap();
    for (scale, engine) in [5e-324, 1e-315, 1e-300, 1e-30, 1e30, 5e307]
        .into_iter()
        .flat_map(|s| ENGINES.map(|e| (s, e)))
    {
        let (chain, context) = (chain(&text(scale), engine), format!("{scale:e} {engine:?}"));
        for plan in [Plan::Auto, Plan::Lean] {
            let found = SteadyState::new()
                .storage(Storage::new().plan(plan))
                .solve(&chain)
                .unwrap();
            assert_same_measures(&found, &steady, 1e-6, &context);
        }
        if scale >= 1e-300 {
            assert_same_measures(
                &Transient::new().distribution(&chain, 2.0 / scale).unwrap(),
                &transient,
                1e-9,
                &context,
            );
        }
    }
}

#[test]
fn rates_from_both_ends_in_one_net() {
    let text = "
        place fast, slow;
        timed on: -> fast rate 1e300 unless fast;  timed off: fast -> rate 3e300;
        timed wake: fast -> fast + slow rate 4e-300 unless slow;  timed sleep: slow -> rate 3e-300;
        measure awake = #slow;";
    for engine in ENGINES {
        let chain = chain(text, engine);
        assert_within(
            SteadyState::new()
                .solve(&chain)
                .unwrap()
                .measure("awake")
                .unwrap()
                .mean,
            0.25,
            1e-12,
            "",
        );
        let found = Transient::new().solve(&chain, &[0.0, 5e299]).unwrap()[1]
            .measure("awake")
            .unwrap();
        assert_within(found.mean, -0.25 * (-2f64).exp_m1(), 1e-11, "");
        assert_within(
            found.accumulated,
            0.25 * 5e299 * (1.0 + (-2f64).exp_m1() / 2.0),
            1e-11,
            "",
        );
    }
}

#[test]
fn only_the_ratios_of_weights_matter() {
    for (weight, again) in [5e-324, 1e-310, 1.0, 8e307]
        .into_iter()
        .flat_map(|weight| [(weight, 0), (weight, 1)])
    {
        let text = format!(
            "place ready = 1, choosing, left, right, detour;
            timed go: ready -> choosing rate 1;
            immediate l1: choosing -> left weight {weight:e};
            immediate l2: choosing -> left weight 2 * {weight:e};
            immediate r: choosing -> right weight {weight:e} * (1 + #ready);
            immediate away: choosing -> detour weight {again} * {weight:e};
            immediate back: detour -> choosing;
            timed from_left: left -> ready rate 1;  timed from_right: right -> ready rate 1;
            measure on_left = #left;  measure rights = rate(r);"
        );
        let net: Net = text.parse().unwrap();
        for engine in ENGINES {
            for elimination in [
                Elimination::Auto,
                Elimination::After,
                Elimination::During,
                Elimination::Structural,
            ] {
                let chain = Generator::new()
                    .engine(engine)
                    .elimination(elimination)
                    .chain(&net)
                    .unwrap();
                let (found, context) = (
                    SteadyState::new().solve(&chain).unwrap(),
                    format!("{engine:?} {elimination:?} {text}"),
                );
                assert_within(
                    found.measure("on_left").unwrap().mean,
                    0.375,
                    1e-12,
                    &context,
                );
                assert_within(
                    found.measure("rights").unwrap().mean,
                    0.125,
                    1e-12,
                    &context,
                );
            }
        }
    }
}

#[test]
fn a_rate_whose_shares_have_no_digits_is_refused() {
    let net: Net =
        "place a = 1, b, c; timed go: a -> b rate 1e-322; timed back: c -> a rate 1e-322;
        immediate on: b -> c weight 3; immediate off: b -> a weight 7;"
            .parse()
            .unwrap();
    for engine in ENGINES {
        assert!(
            Generator::new()
                .engine(engine)
                .chain(&net)
                .unwrap_err()
                .to_string()
                .contains("unit of time")
        );
    }
}
