//! Closed forms, typed calls, and what is refused.

use stochnet_solve::petri::Property;
use stochnet_solve::petri::property::{Filter, Path};
use stochnet_solve::{Plan, Storage, Value};

use super::*;

/// Two units with one repairer. The system is lost when both are down.
const MIRROR: &str = "param lam = 1e-8; param mu = 0.2; param n = 2; place up = n; place down;
    timed fail: up -> down rate lam servers inf;
    timed repair: down -> up rate mu when #up > 0;
    measure working = #up;\n";

const QUEUE: &str = "param lam = 1; param mu = 2; place free = 100; place queue;
    timed arrive: free -> queue rate lam; timed serve: queue -> free rate mu;
    measure length = #queue; measure served = rate(serve);\n";

fn answer(checker: &Checker, net: &str, property: &str) -> Result<Answer, Error> {
    check(checker, net, &[property]).remove(0)
}

fn assert_number(net: &str, property: &str, expected: f64) {
    let answer = answer(&Checker::new(), net, property).unwrap();
    assert!(
        is_within(answer.number().unwrap(), expected, 1e-6),
        "{property} is {expected:e}, not {answer:?}"
    );
    assert_eq!(answer.warnings(), [""; 0]);
}

#[test]
fn a_time_of_1e15_and_a_probability_of_1e_20_have_their_digits() {
    let (lam, mu) = (1e-8, 0.2);
    let lifetime = (3.0 * lam + mu) / (2.0 * lam * lam);
    assert_number(MIRROR, "T=? [ F #up == 0 ]", lifetime);
    assert_number(
        MIRROR,
        "quantile(t, P>=0.5 [ F<=t #up == 0 ])",
        lifetime * 2f64.ln(),
    );
    let early = 2.0 * lam * lam * (0.01 / mu + (-0.01 * mu).exp_m1() / (mu * mu));
    assert_number(MIRROR, "P=? [ F<=0.01 #up == 0 ]", early);
    assert_number(MIRROR, "1 - P=? [ G<=0.01 #up > 0 ]", early);

    let checker = Checker::new().sensitivities(["lam", "mu"]);
    let answer = answer(&checker, MIRROR, "T=? [ F #up == 0 ]").unwrap();
    let slopes = [
        -1.5 / (lam * lam) - mu / (lam * lam * lam),
        0.5 / (lam * lam),
    ];
    for ((_, found), expected) in answer.sensitivities().zip(slopes) {
        assert!(is_within(found, expected, 1e-6), "{answer:?}");
    }
    assert_eq!(answer.sensitivities().count(), 2);
}

#[test]
fn a_queue_has_its_textbook_values() {
    assert_number(QUEUE, "R{\"length\"}=? [ S ] / R{\"served\"}=? [ S ]", 1.0);
    assert_number(QUEUE, "S=? [ #free == 0 ]", 0.5f64.powi(101));
    assert_number(QUEUE, "T=? [ F #free == 0 ]", 2f64.powi(101) - 102.0);
    assert_number(
        QUEUE,
        "filter(steady, T=? [ F #queue == 0 ], #queue > 0)",
        2.0,
    );
    assert_number(
        QUEUE,
        "filter(state, P=? [ #queue > 0 U #free == 0 ], #queue == 1)",
        0.5f64.powi(100),
    );
    assert_number(
        QUEUE,
        "filter(count, filter(argmax, T=? [ F #queue == 0 ]))",
        1.0,
    );
    assert_number(QUEUE, "log10(sqrt(S=? [ #queue >= 2 ]))", 0.5f64.log10());
}

#[test]
fn the_graph_gives_what_is_certain() {
    let properties = [
        "P=? [ F #up == 0 ]",
        "P=? [ G #up > 0 ]",
        "T=? [ F #up == 3 ]",
        "filter(range, P=? [ F #up == 1 ], #up != 1 && #up < 1)",
    ];
    let answers = check(&Checker::new().precision(0.1), MIRROR, &properties);
    let values = Vec::from_iter(answers.into_iter().map(|answer| answer.unwrap().value()));
    let numbers = [1.0, 0.0, f64::INFINITY].map(Value::Number);
    assert_eq!(values, [&numbers[..], &[Value::Range(0.0, 0.0)]].concat());
}

#[test]
fn a_close_call_is_refined_and_a_tie_is_warned_of() {
    let coarse = Checker::new().precision(1e-2);
    for (bound, holds) in [("0.2499999999", true), ("0.2500000001", false)] {
        let answer = answer(&coarse, QUEUE, &format!("S>{bound} [ #queue == 1 ]")).unwrap();
        assert_eq!((answer.truth(), answer.warnings().len()), (Some(holds), 0));
    }
    let tie = answer(&coarse, QUEUE, "S>=0.25 [ #queue == 1 ]").unwrap();
    assert_eq!(tie.truth(), Some(true));
    assert!(tie.warnings()[0].contains("too close"));
}

#[test]
fn typed_calls_mean_what_the_text_does() {
    let net: Net = QUEUE.parse().unwrap();
    let condition = |text| Property::from(net.expression(text).unwrap());
    let [busy, long] = ["#queue > 0", "#queue > 3"].map(condition);
    let pairs = [
        (
            "P=? [ #queue < 9 U[1, 2] #queue > 3 ]",
            Property::probability(
                Path::until(condition("#queue < 9"), long.clone())
                    .after(1.0)
                    .within(2.0),
            ),
        ),
        (
            "A [ G E [ F !(#queue > 0) ] ]",
            Property::all(Path::always(Property::exists(Path::eventually(
                !busy.clone(),
            )))),
        ),
        (
            "S<0.4 [ #queue > 0 ] || \"deadlock\"",
            Property::long_run(busy.clone())
                .less_than(0.4)
                .or(Property::deadlock()),
        ),
        (
            "filter(max, T=? [ F #queue > 3 ], #queue > 0)",
            Property::mean_time_to(long).filter(Filter::Max, busy),
        ),
    ];
    let space = StateSpace::generate(&net).unwrap();
    for (text, typed) in pairs {
        let typed = Checker::new().check(&space, &typed).unwrap();
        assert_eq!(
            typed.value(),
            answer(&Checker::new(), QUEUE, text).unwrap().value(),
            "{text}"
        );
    }
}

#[test]
fn what_has_no_value_is_an_error_and_leaves_the_rest() {
    let cases = [
        ("P=? [ F<=(S=? [ #up > 0 ] - 1) #up == 0 ]", "negative"),
        ("filter(max, T=? [ F #up == 0 ], #up > 5)", "no marking"),
        ("filter(state, T=? [ F #up == 0 ], #up > 0)", "one marking"),
        ("filter(steady, T=? [ F #up == 0 ], #up > 0)", "never holds"),
        ("T=? [ F #up == 3 ] - T=? [ F #up == 4 ]", "undefined"),
    ];
    for (property, cause) in cases {
        let answers = check(&Checker::new(), MIRROR, &[property, "E [ F \"deadlock\" ]"]);
        let message = answers[0].as_ref().unwrap_err().to_string();
        assert!(
            message.contains(cause) && message.contains("q0"),
            "{message}"
        );
        assert_eq!(answers[1].as_ref().unwrap().truth(), Some(true));
    }

    let space = StateSpace::generate(&MIRROR.parse().unwrap()).unwrap();
    for (parameter, cause) in [("n", "no sensitivity to `n`"), ("nu", "no parameter `nu`")] {
        let refusal = Checker::new()
            .sensitivities([parameter])
            .check_all(&space, [])
            .unwrap_err();
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
}

/// Sweeps for the bias cannot see such an event, and must know it.
#[test]
fn a_rare_event_has_its_derivatives_in_a_chain_that_is_swept() {
    let checker = Checker::new().sensitivities(["lam", "mu"]);
    let swept = checker
        .clone()
        .storage(Storage::new().plan(Plan::Accelerated));
    let cases = [
        ("when #up > 0", "T=? [ F #up == 0 ]"),
        ("", "S=? [ #up == 0 ]"),
        ("", "R{\"alive\"}=? [ S ]"),
        ("", "R{\"working\"}=? [ S ]"),
    ];
    for lam in [1e-2, 1e-3, 1e-5, 1e-9] {
        for (guard, property) in cases {
            let net = format!(
                "param lam = {lam}; param mu = 1; place up = 4, down;
                 timed fail: up -> down rate lam servers inf;
                 timed repair: down -> up rate mu {guard};
                 measure working = #up; measure alive = #up > 0;\n"
            );
            let expected = answer(&checker, &net, property).unwrap();
            let found = answer(&swept, &(net + &switches(6)), property).unwrap();
            let context = format!("{property} at {lam}: {found:?} is not {expected:?}");
            assert!(found.warnings().is_empty(), "{context}");
            for (name, slope) in expected.sensitivities() {
                assert!(
                    is_within(found.sensitivity(name).unwrap(), slope, 1e-6),
                    "{context}"
                );
            }
        }
    }
}

#[test]
fn untils_nest_deeply() {
    let nested = |goal| format!("{}{goal}{}", "E [ #up > 0 U ".repeat(40), " ]".repeat(40));
    for (goal, holds) in [("#down == 2", true), ("#down == 3", false)] {
        let answer = answer(&Checker::new(), MIRROR, &nested(goal)).unwrap();
        assert_eq!(answer.truth(), Some(holds));
    }
}

#[test]
fn a_tiny_rate_beside_a_huge_one_has_its_derivative() {
    let checker = Checker::new().sensitivities(["lam"]);
    for lam in [1e-6, 1e-10, 1e-13, 1e-20, 1e-40] {
        for (rate, slope) in [("3 * lam", 3.0), ("lam * lam", 2.0 * lam)] {
            let net = format!(
                "param lam = {lam}; place up = 1, down;
                 timed wear: up -> down rate 1; timed shock: up -> down rate {rate};
                 timed repair: down -> up rate 1;\n"
            );
            let total = 1.0 + if slope == 3.0 { 3.0 * lam } else { lam * lam };
            for (property, expected) in [
                ("T=? [ F #up == 0 ]", -slope / (total * total)),
                ("S=? [ #up == 1 ]", -slope / ((1.0 + total) * (1.0 + total))),
            ] {
                let answer = answer(&checker, &net, property).unwrap();
                let is_right = is_within(answer.sensitivity("lam").unwrap(), expected, 1e-6);
                // A rate that is not linear may drown, but not without a warning.
                let is_excused = slope != 3.0 && !answer.warnings().is_empty();
                assert!(
                    is_right || is_excused,
                    "{property} for {rate} at {lam}: {answer:?}"
                );
            }
        }
    }
}
