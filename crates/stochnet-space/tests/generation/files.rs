//! Nets and chains as files.

use stochnet_space::Export;

use super::*;

#[cfg(feature = "xml")]
#[test]
fn any_net_gives_the_same_chain_and_measures_after_writing_and_reading() {
    use stochnet_space::petri::Format;

    let generate = |net: &Net| Generator::new().engine(Engine::Sparse).chain(net);
    let odd = "place a = 3, b; measure m = ln(1 + #a);
        timed t: a -> b rate exp(-#a) + ln(2 + #b) * pow(#a, -1) + (-#a % 2) + 1e-7 + (!#b) + \
        abs(1 - #a) + ceil(#a / 2);
        timed u: (#b / 1) * b -> #b * a rate 3e12 when #b / 2 > 0.7 && #a - (#b - 9);";
    let mut compared = 0;
    for text in random::nets(400).map(|(text, _)| text).chain([odd.into()]) {
        let Ok(expected) = generate(&net(&text)) else {
            continue;
        };
        for format in [Format::Gspn, Format::Pnml, Format::GreatSpn] {
            let written = expected.net().written(format).text;
            let found = generate(&net(&written))
                .unwrap_or_else(|error| panic!("{error}\n{text}\n{written}"));
            assert_eq!(entries(&found), entries(&expected), "{text}\n{written}");
            let values = |chain: &Chain| {
                let measures = chain
                    .measures()
                    .unwrap()
                    .into_iter()
                    .chain([("initial".into(), chain.initial().clone())]);
                Vec::from_iter(measures.map(|(name, reward)| (name, Vec::from_iter(reward.iter()))))
            };
            assert_eq!(values(&found), values(&expected), "{text}\n{written}");
        }
        compared += 1;
    }
    assert!(compared > 100 && generate(&net(odd)).is_ok(), "{compared}");
}

fn exported(chain: &Chain, file: Export) -> String {
    let mut bytes = Vec::new();
    chain.export(file, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn the_files_of_a_small_chain() {
    let net = net(r#"place "a b" = 2, P; timed t: "a b" -> P rate 0.5 servers inf;"#);
    let chain = Generator::new().engine(Engine::Sparse).chain(&net).unwrap();
    let header = "%%MatrixMarket matrix coordinate real general";
    assert_eq!(
        exported(&chain, Export::MatrixMarket),
        format!("{header}\n3 3 4\n1 1 -1.0\n1 2 1.0\n2 2 -0.5\n2 3 0.5\n")
    );
    assert_eq!(
        exported(&chain, Export::Transitions),
        "3 2\n0 1 1.0\n1 2 0.5\n"
    );
    assert_eq!(
        exported(&chain, Export::States),
        "(a_b,_P)\n0:(2,0)\n1:(1,1)\n2:(0,2)\n"
    );
    assert_eq!(
        exported(&chain, Export::Labels),
        "0=\"init\" 1=\"deadlock\"\n0: 0\n2: 1\n"
    );
    assert_eq!(exported(&chain, Export::Initial), "1.0\n0.0\n0.0\n");
    assert_eq!(
        (
            net.reachability_dot(3).unwrap().matches("->").count(),
            net.reachability_dot(2).is_ok()
        ),
        (2, false)
    );
}

#[test]
fn a_large_chain_is_exported_whole_and_in_order() {
    let ring = |r| {
        format!(
            "place a{r} = 41, b{r}; timed t{r}: a{r} -> b{r} rate 1 + #a0;
             timed u{r}: b{r} -> a{r} rate 2;"
        )
    };
    let chain = Chain::generate(&net(&String::from_iter((0..3).map(ring)))).unwrap();
    let mut expected = Vec::new();
    chain
        .rates()
        .for_each(|from, to, rate| expected.push((from, to, rate)));
    expected.sort_by_key(|&(from, to, _)| (from, to));
    let lines = expected
        .iter()
        .map(|(from, to, rate)| format!("{from} {to} {rate:?}"));
    assert!(
        chain.state_count() > 1 << 16
            && exported(&chain, Export::Transitions)
                .lines()
                .skip(1)
                .eq(lines)
    );
}
