use std::ops::ControlFlow;
use std::sync::Arc;

use stochnet_solve::ErrorKind;
use stochnet_solve::dd::Progress;
use stochnet_solve::space::Bytes;

use super::*;

/// Three fast, independent queues, which make a chain too large for the direct method and change no
/// other measure.
const BALLAST: &str = "
    for i in 0..3 { place q[i]; timed in[i]: -> q[i] rate 2 unless 9 * q[i];
    timed out[i]: q[i] -> rate 2.5 + i; }";

/// Checks the mean of `m` in `text` with ballast against the direct solution without.
fn assert_iteration_agrees(text: &str) {
    let exact = SteadyState::new()
        .method(Method::Direct)
        .solve(&chain(text, Engine::Sparse))
        .unwrap();
    let found = SteadyState::new()
        .solve(&chain(&format!("{text}{BALLAST}"), Engine::Auto))
        .unwrap();
    assert_same_measures(&found, &exact, 1e-6, text);
    assert_ne!(found.method(), Method::Direct, "{text}");
}

#[test]
fn modes_that_change_a_trillion_times_more_slowly() {
    assert_iteration_agrees(
        "for i in 0..4 {
            place up[i] = 1, down[i];
            timed fail[i]: up[i] -> down[i] rate 1e-13 * (1 + #down[(i + 1) % 4]);
            timed mend[i]: down[i] -> up[i] rate 1e-11 / (1 + i);
        }
        measure m = #down[0] * #down[1];",
    );
}

#[test]
fn two_wells_with_no_rare_transition_between_them() {
    assert_iteration_agrees(
        "place n;
        timed up: -> n rate if(#n < 20, 1, 4) unless 40 * n;
        timed down: n -> rate if(#n <= 20, 4, 1.1);
        measure m = #n > 20;",
    );
}

#[test]
fn an_event_of_probability_1e_minus_120() {
    assert_iteration_agrees(
        "place n; timed up: -> n rate 1 unless 60 * n; timed down: n -> rate 100;
         measure m = #n == 60;",
    );
}

#[test]
fn absorption_after_very_many_steps() {
    assert_iteration_agrees(
        "place n, a, b, alive = 1;
        timed up: alive -> alive + n rate 1 unless 14 * n;
        timed down: alive + n -> alive rate 10;
        timed overflow: alive + 14 * n -> a rate 1;
        timed accident: alive + #n * n -> b rate 3e-14;
        measure m = #a;",
    );
}

#[test]
fn a_periodic_chain_has_its_product_form() {
    let text = "
        place a = 45, b, c, d;
        timed ab: a -> b rate 1;  timed bc: b -> c rate 1.1;  timed cd: c -> d rate 1.2;
        timed da: d -> a rate 1.3;
        measure at_a = #a;";
    for engine in [Engine::MatrixDiagram, Engine::Sparse] {
        let chain = chain(text, engine);
        let (mut total, mut sum) = (0.0, 0.0);
        for marking in (0..).map_while(|state| chain.marking(state)) {
            let weight: f64 = marking
                .iter()
                .zip([1.0, 1.1, 1.2, 1.3f64])
                .map(|(&n, rate)| rate.powi(-(n as i32)))
                .product();
            (total, sum) = (
                total + weight,
                sum + weight * f64::from(marking.to_vec()[0]),
            );
        }
        let found = SteadyState::new().precision(1e-9).solve(&chain).unwrap();
        assert_within(found.measure("at_a").unwrap().mean, sum / total, 1e-9, "");
    }
}

#[test]
fn probabilities_beyond_the_range_of_f64() {
    for (up, down, mean) in [(1, 2, 1.0), (2, 1, 29_999.0)] {
        let text = format!(
            "place n; timed up: -> n rate {up} unless 30000 * n; timed down: n -> rate {down};
             measure m = #n;"
        );
        let moments = SteadyState::new()
            .solve(&chain(&text, Engine::Auto))
            .unwrap()
            .measure("m")
            .unwrap();
        assert_within(moments.mean, mean, 1e-12, &text);
        assert_within(moments.variance, 2.0, 1e-12, &text);
    }
    let wells = "
        place n;
        timed up: -> n rate if(#n < 500, 1, 10) unless 1000 * n;
        timed down: n -> rate if(#n <= 500, 10, 1);
        measure m = #n > 500;";
    assert_within(
        SteadyState::new()
            .solve(&chain(wells, Engine::Auto))
            .unwrap()
            .measure("m")
            .unwrap()
            .mean,
        0.5,
        1e-12,
        wells,
    );
}

#[test]
fn a_variance_does_not_cancel() {
    let text = "place a = 1, b; timed ab: a -> b rate 1; timed ba: b -> a rate 2;
        measure m = 1e12 + #a; measure c = 0.7;";
    let steady = SteadyState::new()
        .solve(&chain(text, Engine::Auto))
        .unwrap();
    assert_within(
        steady.measure("m").unwrap().variance,
        2.0 / 9.0,
        1e-12,
        text,
    );
    assert_eq!(
        (
            steady.measure("c").unwrap().mean,
            steady.measure("c").unwrap().variance
        ),
        (0.7, 0.0)
    );
}

#[test]
fn plain_gauss_seidel_gives_no_number_where_it_would_be_wrong() {
    let text = format!(
        "place up = 1, down; timed fail: up -> down rate 1e-15;
         timed mend: down -> up rate 1e-13; measure m = #down; {BALLAST}"
    );
    let error = SteadyState::new()
        .method(Method::GaussSeidel)
        .solve(&chain(&text, Engine::Auto))
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoConvergence);
}

#[test]
fn limits_and_cancellation() {
    let chain = chain(&BALLAST.replace('9', "39"), Engine::Auto);
    let kind = |solver: SteadyState| solver.solve(&chain).unwrap_err().kind();
    assert_eq!(
        kind(SteadyState::new().memory(Bytes(100_000))),
        ErrorKind::Limit
    );
    assert_eq!(
        kind(SteadyState::new().precision(f64::NAN)),
        ErrorKind::Input
    );
    assert_eq!(kind(SteadyState::new().threads(0)), ErrorKind::Input);
    assert_eq!(
        kind(SteadyState::new().observer(Arc::new(|_: &Progress| ControlFlow::Break(())))),
        ErrorKind::Cancelled
    );
}
