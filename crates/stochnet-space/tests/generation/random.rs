//! Random small nets that use every feature of the language.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};

const PLACES: usize = 5;

fn place() -> impl Strategy<Value = usize> {
    0..PLACES
}

/// One of the templates, with `A` and `B` standing for random places.
fn template(templates: &'static [&'static str]) -> impl Strategy<Value = String> {
    (select(templates), place(), place()).prop_map(|(text, a, b)| {
        text.replace('A', &format!("p{a}"))
            .replace('B', &format!("p{b}"))
    })
}

/// Arcs that never add to the tokens in the net, or only up to a limit.
fn arcs() -> impl Strategy<Value = String> {
    let shapes = select(&[
        "A -> B",
        "A -> B",
        "A -> B",
        "A -> B",
        "A -> B",
        "A + C -> B + D",
        "A + C -> B + C",
        "2 * A -> B + D",
        "A + C -> 2 * B",
        "#A * A -> #A * B",
        "min(#C, 2) * A -> min(#C, 2) * B",
        "A -> unless B",
        "-> B unless 2 * B when total < 5",
        "A -> (1 + #C % 2) * B when total < 5",
        "A -> A",
    ]);
    (shapes, [place(), place(), place(), place()]).prop_map(|(shape, places)| {
        "ABCD"
            .chars()
            .zip(places)
            .fold(shape.to_owned(), |text, (letter, p)| {
                text.replace(letter, &format!("p{p}"))
            })
    })
}

fn transition() -> impl Strategy<Value = (bool, String)> {
    let condition = template(&[
        "",
        "",
        "",
        "",
        "",
        "unless A",
        "unless 2 * A",
        "unless (#B + 1) * A",
        "when #A <= #B",
        "when #A != 1 || #B > 0",
    ]);
    let value = template(&[
        "1",
        "2",
        "0.3",
        "mu",
        "1e-4",
        "7.5",
        "#A",
        "1 + #A * #B",
        "1 / (1 + #A)",
        "if(#A > 1, mu, 0.5)",
        "2.5 - #A",
    ]);
    let servers = select(&["", "", "servers 2", "servers inf"]);
    let priority = select(&["", "", "priority 2", "priority 3"]);
    (
        prop::bool::weighted(0.3),
        arcs(),
        condition,
        value,
        servers,
        priority,
    )
        .prop_map(
            |(immediate, arcs, condition, value, servers, priority)| match immediate {
                true => (
                    true,
                    format!("{arcs} weight {value} {priority} {condition}"),
                ),
                false => (false, format!("{arcs} rate {value} {servers} {condition}")),
            },
        )
}

/// A cycle of two immediate transitions that is rarely left.
fn sticky_cycle() -> impl Strategy<Value = String> {
    template(&[
        "",
        "",
        "",
        "immediate spin: A -> in weight 5000 priority 3; immediate back: in -> A priority 3;
        immediate exit: A -> B priority 3; timed fill: -> A rate 1 when total < 1;",
    ])
}

fn net() -> impl Strategy<Value = String> {
    let tokens = prop::collection::vec(select(&[0, 0, 1, 1, 2]), PLACES);
    let parts = (
        tokens,
        prop::collection::vec(transition(), 2..10),
        prop::bool::weighted(0.7),
        sticky_cycle(),
    );
    parts.prop_map(|(tokens, transitions, ring, cycle)| {
        let mut text = String::from(
            "param mu = 1.7;\nlet total = #p0 + #p1 + #p2 + #p3 + #p4 + #in;\nplace in;\n",
        );
        for (p, tokens) in tokens.iter().enumerate() {
            text += &format!("place p{p} = {tokens};\n");
            if ring {
                text += &format!(
                    "timed ring{p}: p{p} -> p{} rate {};\n",
                    (p + 1) % PLACES,
                    p + 1
                );
            }
        }
        for (t, (immediate, body)) in transitions.iter().enumerate() {
            let kind = if *immediate { "immediate" } else { "timed" };
            text += &format!("{kind} t{t}: {body};\nmeasure m{t} = rate(t{t});\n");
        }
        if !cycle.is_empty() {
            text += &format!("{cycle}\nmeasure spins = rate(spin);\n");
        }
        text + "measure mixed = rate(t0) * #p0 + pow(#p1, 2) + (#p2 > #p3) + rate(t1);\n"
    })
}

/// The same nets on every run, each with a random order of its places.
pub fn nets(count: usize) -> impl Iterator<Item = (String, Vec<usize>)> {
    let mut runner = TestRunner::new(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        ..ProptestConfig::default()
    });
    let strategy = (net(), Just(Vec::from_iter(0..=PLACES)).prop_shuffle());
    (0..count).map(move |_| strategy.new_tree(&mut runner).unwrap().current())
}

/// Nets whose immediate transitions have fixed arcs and mostly lead one way, so that many can be
/// reduced. They are rich in conflict, confusion, inhibitors, multiplicities and priorities.
pub fn reducible_nets(count: usize) -> impl Iterator<Item = String> {
    let shapes = select(&[
        "A -> B",
        "A -> B",
        "A -> B",
        "A + C -> B + D",
        "A + C -> B + D",
        "A + C -> B + C",
        "2 * A -> B + D",
        "A + C -> 2 * B",
        "2 * A + C -> 2 * B + D",
        "A -> B unless C",
        "A -> B unless 2 * D",
        "A -> B unless 2 * B",
    ]);
    let clauses = select(&[
        "",
        "",
        "weight 2",
        "weight 0.3",
        "weight 5",
        "priority 2",
        "weight 1 + #p3",
        "weight 3 priority 2",
    ]);
    let immediate = (shapes, [0..4usize, 1..4, 0..5, 0..7], clauses).prop_map(
        |(shape, [a, b, c, d], clauses)| {
            let places = [a, a + b, c, d.max(a.max(c) + 1)];
            "ABCD"
                .chars()
                .zip(places)
                .fold(format!("{shape} {clauses}"), |text, (letter, p)| {
                    text.replace(letter, &format!("p{p}"))
                })
        },
    );
    let shapes = select(&[
        "X -> A",
        "X -> A",
        "X + Y -> A + B",
        "2 * X -> 2 * A",
        "2 * X -> A + B",
        "A -> X",
        "X -> A unless B",
        "#p6 * p6 -> #p6 * p5",
    ]);
    let clauses = select(&[
        "rate 1",
        "rate 2.5",
        "rate 1 + #p1",
        "rate 0.7 servers inf",
        "rate 3 servers 2",
        "rate 1 when #p0 < 2",
    ]);
    let timed =
        (shapes, [0..4usize, 0..4, 4..7, 4..7], clauses).prop_map(|(shape, places, clauses)| {
            "ABXY"
                .chars()
                .zip(places)
                .fold(format!("{shape} {clauses}"), |text, (letter, p)| {
                    text.replace(letter, &format!("p{p}"))
                })
        });
    let tokens = (select(&[0, 0, 0, 0, 2]), [0..3u32, 1..3, 1..3]);
    let strategy = (
        tokens,
        prop::collection::vec(immediate, 1..6),
        prop::collection::vec(timed, 2..6),
    )
        .prop_map(|((a, [b, c, d]), immediate, timed)| {
            let mut text = format!(
                "place p0 = {a}, p1, p2, p3, p4 = {b}, p5 = {c}, p6 = {d};
                timed back: p6 -> p4 rate 1;\n"
            );
            for (k, body) in immediate.iter().enumerate() {
                text += &format!("immediate i{k}: {body};\n");
            }
            for (k, body) in timed.iter().enumerate() {
                text += &format!("timed t{k}: {body};\n");
            }
            text
        });
    let mut runner = TestRunner::new(ProptestConfig {
        rng_seed: RngSeed::Fixed(2),
        ..ProptestConfig::default()
    });
    (0..count).map(move |_| strategy.new_tree(&mut runner).unwrap().current())
}
