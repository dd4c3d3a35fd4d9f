//! The `.gspn` language, the builder and the firing rule.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stochnet_petri::{Error, Marking, Net, NetBuilder};

const QUEUE: &str = "
param arrival = 0.8;
place room = 3, queue, server = 1, busy, done;
timed     arrive: room -> queue rate arrival;
immediate start:  queue + server -> busy priority 2 unless 2 * done;
timed     finish: busy -> server + done rate 1.5 servers inf when #room < 3;
immediate leave:  #done * done -> room weight 9;
measure throughput = rate(leave);
";

fn net(text: &str) -> Net {
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

fn enabled(net: &Net, tokens: &[u32]) -> Vec<(String, f64)> {
    let enabled = net.enabled(&Marking::from(tokens.to_vec())).unwrap();
    enabled
        .into_iter()
        .map(|(id, intensity)| (net[id].name().to_owned(), intensity))
        .collect()
}

#[test]
fn the_builder_and_the_text_make_the_same_net() {
    let mut builder = NetBuilder::new();
    let arrival = builder.param("arrival", 0.8);
    let [room, queue, server, busy, done] = [
        ("room", 3),
        ("queue", 0),
        ("server", 1),
        ("busy", 0),
        ("done", 0),
    ]
    .map(|(name, n)| builder.place(name, n));
    builder
        .timed("arrive", arrival)
        .input(room, 1)
        .output(queue, 1);
    builder
        .immediate("start")
        .input(queue, 1)
        .input(server, 1)
        .output(busy, 1)
        .priority(2)
        .inhibitor(done, 2);
    let finish = builder
        .timed("finish", 1.5)
        .input(busy, 1)
        .output(server, 1)
        .output(done, 1);
    finish.infinite_servers().guard(room.tokens().less_than(3));
    let leave = builder
        .immediate("leave")
        .input(done, done.tokens())
        .output(room, 1)
        .weight(9)
        .id();
    builder.measure("throughput", leave.rate());

    let [built, read] =
        [builder.build().unwrap(), net(QUEUE)].map(|net| net.with_param("arrival", 7).unwrap());
    assert_eq!(
        (built.places(), built.transitions(), built.measures()),
        (read.places(), read.transitions(), read.measures())
    );
    assert_eq!(built.transitions()[0].intensity().as_constant(), Some(7.0));
}

#[test]
fn expressions_have_their_documented_values() {
    let net = net("param N = 4; place p = 3; let twice = 2 * #p;");
    for (text, value) in [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-7 % 3", 2.0),
        ("7 % -3", 1.0),
        ("10 - 3 - 2", 5.0),
        ("1 < 2 && !0 || 0", 1.0),
        ("1 + 1 == 2", 1.0),
        ("min(3, 1, 2) + max(#p, N)", 5.0),
        ("floor(2.5) + ceil(2.5) + abs(-1)", 6.0),
        ("pow(2, #p) + ln(exp(2))", 10.0),
        ("if(#p > 5, 1 / 0, twice)", 6.0),
        ("sum(i in 1..N, sum(j in 0..i, i * #p))", 42.0),
        ("sum(i in 3..1, #nowhere)", 0.0),
        (".5e1 + 1E-1", 5.1),
        ("#p == 0 && 0 / 0", 0.0),
    ] {
        assert_eq!(
            net.expression(text)
                .unwrap()
                .evaluate(&net.initial_marking(), |_| 0.0),
            value,
            "{text}"
        );
    }
    assert!(
        net.expression("0 / (#p - 3) > 1")
            .unwrap()
            .evaluate(&net.initial_marking(), |_| 0.0)
            .is_nan()
    );
}

#[test]
fn loops_follow_their_parameters() {
    let net = net(r#"
        param N = 2; param M = N + 1;
        for i in 0..N {
            let next = (i + 1) % N;
            timed t[i]: cell[i][0] -> cell[next][M - 1] + "a \"b\"" rate 1; }
        for i in 0..N { for j in 0..M { place cell[i][j] = i == j; } }
        place "a \"b\"";
    "#);
    let net = net
        .with_measure("total", "sum(i in 0..N, #cell[i][i])")
        .unwrap()
        .with_param("N", 3)
        .unwrap();
    assert_eq!((net.places().len(), net.transitions().len()), (13, 3));
    let after = net
        .fire(net.transition("t[0]").unwrap(), &net.initial_marking())
        .unwrap();
    assert_eq!(
        net.describe(&after),
        r#"cell[1][1] = 1, cell[1][3] = 1, cell[2][2] = 1, a "b" = 1"#
    );
    assert_eq!(
        net.measures()[0]
            .reward()
            .evaluate(&net.initial_marking(), |_| 0.0),
        3.0
    );
}

#[test]
fn priorities_servers_and_bad_values() {
    let net = net("
        place a, b;
        timed two: 2 * a -> rate 1.5 servers 2;
        timed source: -> a rate 3 - #a servers inf unless 5 * a;
        immediate low: b -> weight 2;
        immediate high: 2 * b -> priority 3 weight #a;
    ");
    let named = |name: &str, intensity| (name.to_owned(), intensity);
    assert_eq!(
        enabled(&net, &[2, 0]),
        [named("two", 1.5), named("source", 1.0)]
    );
    assert_eq!(enabled(&net, &[3, 0]), [named("two", 1.5)]);
    assert_eq!(enabled(&net, &[9, 0]), [named("two", 3.0)]);
    assert_eq!(enabled(&net, &[0, 2]), [named("low", 2.0)]);
    assert_eq!(enabled(&net, &[4, 2]), [named("high", 4.0)]);
    let message = net
        .enabled(&Marking::from(vec![4, 0]))
        .unwrap_err()
        .to_string();
    assert_eq!(
        message,
        "the rate of `source` is -1 in the marking [a = 4]; it must be finite and not negative"
    );
}

#[test]
fn mistakes_are_named_and_located() {
    for (text, line, column, words) in [
        (
            "place queue;\ntimed t: qeueu -> rate 1;",
            2,
            10,
            "unknown place `qeueu`; did you mean `queue`?",
        ),
        ("place a = 1\nplace b;", 1, 12, "expected `;`"),
        ("place a;\ntimed t: a -> rate 0,5;", 2, 21, "decimal point"),
        ("place a; timed t: a -> rate a;", 1, 29, "write `#a`"),
        ("place a; timed t: a -> ;", 1, 16, "needs a `rate`"),
        (
            "place a; timed t: a * 2 -> rate 1;",
            1,
            19,
            "a multiplicity times a place",
        ),
        (
            "place a; timed t: a -> rate rate(t);",
            1,
            16,
            "only a measure",
        ),
        (
            "place a; immediate t: a -> priority 0;",
            1,
            20,
            "priority 0",
        ),
        ("place a; immediate t: a -> servers 2;", 1, 20, "no servers"),
        ("place é, é;", 1, 10, "declared twice"),
        ("place a = 1.5;", 1, 7, "whole number"),
        ("place a = #a;", 1, 7, "depend on the marking"),
        ("place a[1 / 2];", 1, 9, "whole number"),
        ("place \"a;", 1, 7, "no closing"),
        ("plaec a;", 1, 1, "did you mean `place`?"),
        ("measure m = 0 < 1 < 2;", 1, 19, "do not chain"),
        ("measure m = N; param N = 1;", 1, 13, "before its use"),
        ("measure m = flor(1);", 1, 13, "did you mean `floor`?"),
        ("for i in 0..1e12 { }", 1, 10, "over the limit"),
        ("for i in 0..2 { place a[i];", 1, 28, "expected `}`"),
        ("// nothing", 1, 1, "empty"),
    ] {
        let Err(Error::Invalid {
            message,
            location: Some(at),
            ..
        }) = text.parse::<Net>()
        else {
            panic!("{text}")
        };
        assert!(message.contains(words), "{text}: {message}");
        assert_eq!(
            (at.line(), at.column(), at.text()),
            (line, column, text.lines().nth(line - 1).unwrap()),
            "{text}"
        );
    }
    assert!(
        net(QUEUE)
            .with_param("arival", 1)
            .unwrap_err()
            .to_string()
            .contains("did you mean `arrival`?")
    );
}

#[test]
fn huge_expressions_neither_overflow_nor_hang() {
    let long = net(&format!(
        "place p = 1; measure m = 0{};",
        " + #p".repeat(200_000)
    ));
    assert_eq!(
        long.measures()[0]
            .reward()
            .evaluate(&long.initial_marking(), |_| 0.0),
        200_000.0
    );
    let deep = format!("measure m = {}1;", "(-".repeat(100_000));
    assert!(
        deep.parse::<Net>()
            .unwrap_err()
            .to_string()
            .contains("nested")
    );
    let doubling = "place p; let a[0] = #p; for i in 0..90 { let a[i + 1] = a[i] + a[i]; }";
    assert!(
        doubling
            .parse::<Net>()
            .unwrap_err()
            .to_string()
            .contains("limit")
    );
}

#[test]
fn files_read_the_same_in_every_encoding() {
    let text = "// Größe\r\nplace café = 2;\r\n";
    let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{bom}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let folder = tempfile::tempdir().unwrap();
    let variants: [Vec<u8>; 6] = [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "").into(),
        text.chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    for bytes in variants {
        let path = folder.path().join("a net.gspn");
        std::fs::write(&path, bytes).unwrap();
        let net = Net::open(path).unwrap();
        assert_eq!(net.describe(&net.initial_marking()), "café = 2");
    }
}

#[test]
fn pumps_are_found_only_where_they_go_on_for_ever() {
    let growing = |text: &str| {
        let net = net(text);
        net.find_pump(2000).map(|pump| {
            pump.places()
                .iter()
                .map(|&p| net[p].name().to_owned())
                .collect::<Vec<_>>()
        })
    };
    let cycle =
        "place a = 1, b, log; timed ab: a -> b rate 1 / (1 + #log); immediate ba: b -> a + log";
    assert_eq!(growing(&format!("{cycle};")), Some(vec!["log".into()]));
    for limit in [
        "unless 100000 * log;",
        "when #log < 100000;",
        "weight max(0, 100000 - #log);",
        "; immediate drain: 100000 * log -> priority 2;",
        "; immediate stop: b -> priority 2 when #log == 100000;",
    ] {
        assert_eq!(growing(&format!("{cycle} {limit}")), None, "{limit}");
    }
}

const INSERTED: &str = "[-+*/#(){}\\[\\]\";:,.=<0-9a-z é\n]{0,3}";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_mangled_model_is_a_net_or_a_located_error(
        edits in prop::collection::vec((0..QUEUE.len(), 0..6usize, INSERTED), 1..4),
    ) {
        let mut chars: Vec<char> = QUEUE.chars().collect();
        for (at, length, text) in edits {
            chars.splice(
                at.min(chars.len())..(at + length).min(chars.len()),
                text.chars(),
            );
        }
        if let Err(error) = String::from_iter(chars).parse::<Net>() {
            prop_assert!(error.to_string().contains("--> model:"), "{error}");
        }
    }
}
