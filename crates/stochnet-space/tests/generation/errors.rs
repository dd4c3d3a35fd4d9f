use std::ops::ControlFlow;
use std::sync::Arc;

use stochnet_space::Bytes;
use stochnet_space::dd::Progress;

use super::*;

fn assert_refused(generator: &Generator, text: &str, words: &[&str]) {
    for engine in ENGINES {
        let chain = generator.clone().engine(engine).chain(&net(text));
        let message = chain
            .and_then(|chain| chain.measures())
            .unwrap_err()
            .to_string();
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{engine:?}: {message}"
        );
    }
}

#[test]
fn a_trap_names_only_the_transitions_that_go_round() {
    let text = "
        place s = 1, t, a, b;
        timed enter: s -> t rate 1;  immediate fall: t -> a;  immediate ab: a -> b; \
        immediate ba: b -> a;";
    assert_refused(
        &Generator::new(),
        text,
        &["timeless trap", "fires `ab` and `ba` for ever"],
    );
}

#[test]
fn bad_values_name_the_transition_and_a_marking() {
    for (clauses, words) in [
        (
            "-> free rate 2.5 - #queue",
            "the rate of `serve` is -0.5 in the marking [queue = 3]",
        ),
        (
            "-> free rate 1 / #free",
            "the rate of `serve` is inf in the marking [queue = 3]",
        ),
        (
            "-> free rate 1 when #free / #free",
            "the guard of `serve` is NaN in the marking [queue = 3]",
        ),
        (
            "-> if(#free > 0, 1, 0.5) * free rate 1",
            "an arc of `serve` is 0.5 in the marking [queue = 3]",
        ),
        (
            "-> free rate 1; measure m = ln(#free)",
            "the measure `m` is -inf in the marking [queue = 3]",
        ),
    ] {
        let text = format!(
            "place free = 3, queue; timed arrive: free -> queue rate 1; \
             timed serve: queue {clauses};"
        );
        assert_refused(&Generator::new(), &text, &[words]);
    }
}

#[test]
fn unbounded_nets_name_a_growing_place() {
    for text in [
        "place log; timed t: -> log rate 1;",
        "place log; immediate t: -> log;",
        "place a = 5, b, log; timed ab: a -> b rate 1; \
         timed ba: b -> a + log rate 1 + #log when #a + #b > 0;",
        "place log = 1; timed double: #log * log -> 2 * #log * log rate 1;",
        "place log = 4294967290; timed t: -> log rate 1;",
    ] {
        assert_refused(&Generator::new(), text, &["unbounded", "`log`"]);
    }
}

#[test]
fn growth_without_a_proof_is_given_up() {
    // Each round trip adds a token, but no firing sequence repeats.
    let shuttle = "
        place there = 1, back, pile, pile2;
        timed go: there + pile -> there + pile2 rate 1; \
        timed turn: there -> back + pile2 rate 1 unless pile;
        timed come: back + pile2 -> back + pile rate 1; \
        timed again: back -> there rate 1 unless pile2;";
    assert_refused(
        &Generator::new(),
        shuttle,
        &["seems to be unbounded", "`pile"],
    );
    let queue = "place q; timed t: -> q rate 1 unless 50 * q;";
    assert_refused(
        &Generator::new().token_limit(49),
        queue,
        &["`q` has reached 50 tokens"],
    );
    assert_eq!(
        Generator::new()
            .token_limit(50)
            .chain(&net(queue))
            .unwrap()
            .state_count(),
        51
    );
}

#[test]
fn memory_and_cancellation_stop_generation() {
    let kanban =
        include_str!("../../../../examples/models/kanban.gspn").replace("N = 3", "N = 300");
    assert_refused(
        &Generator::new().memory(Bytes(1 << 20)),
        &kanban,
        &["budget of 1 MiB ran out while generating"],
    );
    assert_refused(
        &Generator::new().observer(Arc::new(|_: &Progress| ControlFlow::Break(()))),
        &kanban,
        &["cancelled"],
    );
}

#[test]
fn an_exit_too_unlikely_to_represent_is_refused() {
    let text = "
        place idle = 1, a, b;
        timed go: idle -> a rate 1;
        immediate stay: a -> a weight 1e200;  immediate leave: a -> b weight 1e-105;";
    assert_refused(&Generator::new(), text, &["below 1e-300"]);
}
