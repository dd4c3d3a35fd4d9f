use stochnet_space::Elimination;
use stochnet_space::petri::structure::Structure;

use super::engines::assert_same_chain;
use super::*;

fn explicit(elimination: Elimination) -> Generator {
    Generator::new()
        .engine(Engine::Sparse)
        .elimination(elimination)
}

fn nets() -> impl Iterator<Item = (String, Net, Chain)> {
    random::reducible_nets(5500)
        .chain(random::nets(1000).map(|(text, _)| text))
        .filter_map(|text| {
            let net = net(&text);
            let chain = explicit(Elimination::After).chain(&net).ok()?;
            Some((text, net, chain))
        })
}

#[test]
fn the_reduced_net_has_the_same_chain_also_when_written_and_read() {
    let (mut wholly, mut partly, mut confused, mut inhibited) = (0, 0, 0, 0);
    for (text, net, expected) in nets() {
        let reduction = net.reduce_within(200).unwrap();
        let written = reduction.net().to_string();
        let reread = super::net(&written);
        assert_eq!(
            (reread.transitions(), reread.measures()),
            (reduction.net().transitions(), reduction.net().measures()),
            "{written}"
        );
        assert_same_chain(
            &explicit(Elimination::After).chain(&reread).unwrap(),
            &expected,
            &format!("{text}\n{written}"),
        );

        let removed = reduction.removed();
        let kept: usize = reduction
            .kept()
            .iter()
            .map(|subnet| subnet.transitions.len())
            .sum();
        assert_eq!(
            reread
                .transitions()
                .iter()
                .filter(|t| t.is_immediate())
                .count(),
            kept
        );
        // Only a net in which a removed transition really fires counts.
        if removed.iter().any(|id| {
            expected
                .reward(&id.rate())
                .unwrap()
                .iter()
                .any(|rate| rate > 0.0)
        }) {
            *(if kept == 0 { &mut wholly } else { &mut partly }) += 1;
            confused += usize::from(Structure::new(&net).is_confused(removed));
            inhibited += usize::from(removed.iter().any(|&id| !net[id].inhibitors().is_empty()));
        }
    }
    assert!(
        wholly > 1500 && partly > 20 && confused > 300 && inhibited > 300,
        "{wholly} {partly} {confused} {inhibited}"
    );
}

#[test]
fn concurrent_firing_has_the_same_outcome_as_single_firing() {
    let mut concurrent = 0;
    for (text, net, expected) in nets() {
        let space = explicit(Elimination::During).state_space(&net).unwrap();
        assert_same_chain(&space.chain().unwrap(), &expected, &text);
        concurrent += usize::from(space.vanishing_count().is_none());
    }
    assert!(concurrent > 800, "{concurrent}");
}
