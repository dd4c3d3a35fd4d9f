//! The structure of immediate transitions, on the example of Nielsen and Kleinrock and on the
//! paper's holes.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stochnet_petri::structure::{Bag, Enablings, Structure, Visit};
use stochnet_petri::{Marking, Net, Obstacle, TransitionId};

/// Figure 1, as far as the text gives it: t2 covers t1, t3 covers t4, and t9 feeds t1, t2 and t3
/// but not t4.
const PAPER: &str = "
    place p1, p2, p3, p4, p5, source = 1, out;
    immediate t1: p1 + p2 -> out;
    immediate t2: p1 + p2 + p3 -> out;
    immediate t3: p4 + p5 -> out;
    immediate t4: p5 -> out;
    timed t9: source -> 2 * p1 + 2 * p2 + p4 rate 1;";

fn analyse(text: &str) -> (Net, Structure) {
    let net: Net = text.parse().unwrap();
    (net.clone(), Structure::new(&net))
}

fn spell(net: &Net, bag: &Bag<TransitionId>) -> String {
    Vec::from_iter(bag.iter().map(|(id, n)| {
        format!(
            "{}{}",
            if n > 1 { n.to_string() } else { String::new() },
            net[id].name()
        )
    }))
    .join(" ")
}

#[test]
fn the_relations_of_the_papers_example() {
    let (net, structure) = analyse(PAPER);
    let [t1, t2, t3, t4, t9] =
        ["t1", "t2", "t3", "t4", "t9"].map(|name| net.transition(name).unwrap());
    assert!(structure.covers(t2, t1) && !structure.covers(t1, t2) && structure.covers(t3, t4));
    assert_eq!(structure.conflict_sets(), [[t1, t2], [t3, t4]]);
    assert_eq!(structure.enabling_graph().edges, [(1, 0), (2, 3)]);
    assert_eq!(
        [t1, t2, t3, t4].map(|id| structure.enables(t9, id)),
        [2, 2, 1, 0].map(Enablings::AtMost)
    );
    assert_eq!(spell(&net, &structure.maximum_enabled_bag(t9)), "2t1 2t2");
}

#[test]
fn the_six_bags_of_figure_2_partition_the_markings() {
    let (net, structure) = analyse(PAPER);
    let bags = structure
        .enabled_bags(
            &structure.maximum_enabled_bag(net.transition("t9").unwrap()),
            1000,
        )
        .unwrap();
    let found: BTreeSet<_> = bags
        .iter()
        .map(|bag| (spell(&net, &bag.enabled), spell(&net, &bag.disabled)))
        .collect();
    let table = [
        ("", "t1 t2"),
        ("t1", "2t1 t2"),
        ("t1 t2", "2t1 2t2"),
        ("2t1", "t2"),
        ("2t1 t2", "2t2"),
        ("2t1 2t2", ""),
    ];
    assert_eq!(
        found,
        table
            .map(|(enabled, disabled)| (enabled.to_owned(), disabled.to_owned()))
            .into()
    );

    for code in 0..64 {
        let marking = Marking::from(vec![code % 4, code / 4 % 4, code / 16, 0, 0, 0, 0]);
        let holding = bags.iter().flat_map(|bag| {
            bag.regions
                .iter()
                .filter(|region| region.contains(&marking))
                .map(|_| &bag.enabled)
        });
        let enabled: Bag<_> = structure
            .enabling_bag(&marking)
            .unwrap()
            .iter()
            .map(|(id, n)| (id, n.min(2)))
            .collect();
        assert_eq!(holding.collect::<Vec<_>>(), [&enabled]);
    }
}

#[test]
fn inhibitors_disable_and_make_indeterminate() {
    let (net, structure) = analyse(
        "place a, lock;
        immediate go: a -> unless lock;
        timed fill: -> 2 * a rate 1 unless 2 * a;  timed close: -> lock + a rate 1;
        timed open: lock -> rate 1;",
    );
    let [go, fill, close, open] =
        ["go", "fill", "close", "open"].map(|name| net.transition(name).unwrap());
    assert!(
        structure.disables(close, go, 1)
            && structure.disables(fill, go, 4)
            && !structure.disables(fill, go, 3)
    );
    assert_eq!(structure.enables(open, go), Enablings::Indeterminate);
    assert!(
        matches!(&net.reduce().unwrap().kept()[0].reason, Obstacle::TooManyReplicas(name, 1000) if name == "open")
    );
}

#[test]
fn concurrent_firing_saves_the_markings_of_equation_7() {
    let choose = |n: u64, k: u64| (1..=k).fold(1, |product, i| product * (n + 1 - i) / i);
    for (m, n) in [(2, 2), (3, 5), (4, 6)] {
        let (net, structure) = analyse(&format!(
            "place p = {n}; for i in 0..{m} {{ place q[i];
             immediate t[i]: p -> q[i] weight 1 + i; }}"
        ));
        let start = net.initial_marking();
        let (mut layer, mut skipped) = (BTreeSet::from([start.clone()]), 0);
        for fired in 0..n {
            skipped += if fired > 0 { layer.len() as u64 } else { 0 };
            layer = layer
                .iter()
                .flat_map(|from| {
                    net.enabled(from)
                        .unwrap()
                        .into_iter()
                        .map(|(id, _)| net.fire(id, from).unwrap())
                })
                .collect();
        }
        let combinations = structure.combinations(&start).unwrap();
        assert_eq!(
            structure
                .free_choice(&start, net.transitions()[0].id())
                .unwrap(),
            n as u32
        );
        assert_eq!(
            layer,
            combinations
                .iter()
                .map(|(bag, _)| structure.fire(bag, &start).unwrap())
                .collect()
        );
        assert!(
            (combinations
                .iter()
                .map(|(_, probability)| probability)
                .sum::<f64>()
                - 1.0)
                .abs()
                < 1e-14
        );
        assert_eq!(skipped, (1..n).map(|i| choose(m + i - 1, m - 1)).sum());
    }
}

#[test]
fn confusion_in_an_idle_conflict_set_is_seen() {
    // No conflict set with an enabled transition is confused, so this marking passes the paper's
    // equation 4.
    let (net, structure) = analyse(
        "place a = 1, b = 1, x, y, prize = 1;
        immediate ta: a -> x weight 9;  immediate tb: b -> y;
        immediate tx: x + prize ->;  immediate ty: y + prize ->;",
    );
    assert!(structure.is_confused(&structure.subnets()[0]));
    assert!(!structure.is_confusion_free(&net.initial_marking()).unwrap());
    assert!(
        structure
            .combinations(&net.initial_marking())
            .unwrap()
            .iter()
            .all(|(bag, _)| bag.len() == 1)
    );
    let without_prize = Marking::from(vec![1, 1, 0, 0, 0]);
    assert_eq!(
        spell(&net, &structure.combinations(&without_prize).unwrap()[0].0),
        "ta tb"
    );
}

#[test]
fn each_obstacle_is_reported_and_spares_the_other_subnets() {
    let (net, _) = analyse(
        "place a, b, c = 1, d, e = 3, x, y;
        immediate guarded: a -> e when #e < 2;
        immediate flushed: b -> e;
        immediate heads: c -> x;  immediate tails: c -> y;
        immediate plain: d -> e;
        timed t: e -> a + d rate 1;  timed flush: #e * e -> #e * b rate 1;",
    );
    let reasons = |net: &Net| {
        Vec::from_iter(
            net.reduce()
                .unwrap()
                .kept()
                .iter()
                .map(|subnet| subnet.reason.clone()),
        )
    };
    assert_eq!(
        reasons(&net),
        [
            Obstacle::NotPlain("guarded".into()),
            Obstacle::InitialDistribution
        ]
    );
    let (net, _) = analyse(&net.to_string().replace("#e < 2", "#a < 2"));
    assert_eq!(
        reasons(&net),
        [
            Obstacle::NotPlain("guarded".into()),
            Obstacle::VaryingArc("flush".into()),
            Obstacle::InitialDistribution
        ]
    );
    assert_eq!(
        net.reduce().unwrap().removed(),
        [net.transition("plain").unwrap()]
    );
}

fn bag() -> impl Strategy<Value = Bag<u8>> {
    prop::collection::vec((0..4u8, 0..3u32), 0..5).prop_map(Bag::from_iter)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn bags_are_vectors_of_counts(a in bag(), b in bag()) {
        for e in 0..4 {
            let (x, y) = (a.count(e), b.count(e));
            let found = [a.sum(&b), a.union(&b), a.intersection(&b), a.difference(&b)]
                .map(|bag| bag.count(e));
            prop_assert_eq!(found, [x + y, x.max(y), x.min(y), x.saturating_sub(y)]);
        }
        let mut seen = BTreeSet::new();
        a.power_set_tree((), |(), subbag, _| {
            if subbag.is_subbag(&a) && seen.insert(subbag.clone()) {
                Visit::Descend(())
            } else {
                Visit::Abort
            }
        });
        prop_assert_eq!(
            seen.len() + 1,
            a.iter()
                .map(|(_, count)| count as usize + 1)
                .product::<usize>()
        );
    }

    #[test]
    fn invariants_hold_and_cover_a_conservative_net(
        arcs in prop::collection::vec([0..6usize, 0..6, 0..6, 0..6, 1..4], 1..8),
    ) {
        let mut text = String::from("for i in 0..6 { place p[i] = 3; }");
        for (t, [a, b, c, d, k]) in arcs.iter().enumerate() {
            text += &format!("timed t{t}: p[{a}] + {k} * p[{b}] -> {k} * p[{c}] + p[{d}] rate 1;");
        }
        let net: Net = text.parse()?;
        let invariants = net.invariants();
        prop_assert!(net.bounds(&invariants).iter().all(Option::is_some));
        for marking in net
            .enabled(&net.initial_marking())?
            .into_iter()
            .map(|(id, _)| net.fire(id, &net.initial_marking()).unwrap())
        {
            for invariant in &invariants {
                let total: u64 = invariant
                    .weights()
                    .iter()
                    .map(|&(place, weight)| weight * u64::from(marking[place]))
                    .sum();
                prop_assert_eq!(u128::from(total), invariant.total());
            }
        }
    }
}
