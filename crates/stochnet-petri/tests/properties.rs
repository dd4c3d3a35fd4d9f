//! Reading and writing properties. What they come to is tested where they are checked.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stochnet_petri::property::Path;
use stochnet_petri::{Net, NetReader, Property, Result};

const QUEUE: &str = "param T = 2; place free = 3, q;
    timed arrive: free -> q rate 1; timed serve: q -> free rate 2;
    measure length = #q; measure served = rate(serve);\n";

const PROPERTIES: [&str; 14] = [
    "P=? [ F<=T #q > 1 ]",
    "P=? [ #q < 2 U[0.5, 2 * T] #free == 0 ]",
    "1 - P=? [ G>=1 #q < 3 ]",
    "P>=0.9 [ X S<0.1 [ #q == 3 ] ]",
    "T=? [ F \"deadlock\" || #q == 3 ]",
    "R{\"length\"}=? [ S ] / R{\"served\"}=? [ S ]",
    "R{\"served\"}=? [ C<=10 ] - R{\"length\"}=? [ I=T ] * R{\"length\"}=? [ C ]",
    "R{\"length\"}<5 [ F \"init\" ]",
    "quantile(t, P>=0.95 [ #q > 0 U<=t #q == 3 ])",
    "A [ G #q > 0 => E [ #q > 0 U #q == 0 ] ]",
    "filter(steady, P=? [ F=1 #q == 0 ], #q > 0)",
    "P=? [ F<2 #q == 0 {#q > 1}{min}{max} ]",
    "E [ X #q == 1 ] ? sqrt(S=? [ #q > 0 ]) : log10(T)",
    "filter(count, !A [ F #q == 2 ])",
];

fn queue() -> Net {
    QUEUE.parse().unwrap()
}

fn with_file(name: &str, text: &str, reader: NetReader) -> Result<Net> {
    let folder = tempfile::tempdir().unwrap();
    let [model, properties] = ["queue.gspn", name].map(|name| folder.path().join(name));
    std::fs::write(&model, QUEUE).unwrap();
    std::fs::write(&properties, text).unwrap();
    reader.properties(properties).open(model)
}

#[test]
fn a_written_net_keeps_its_properties() {
    let mut text = QUEUE.to_owned();
    for (number, property) in PROPERTIES.iter().enumerate() {
        text += &format!("property p{number} = {property};\n");
    }
    let net: Net = (text + "property \"a b\" = p0 + \"p2\";").parse().unwrap();
    let again: Net = net
        .to_string()
        .parse()
        .unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(net.properties().len(), PROPERTIES.len() + 1);
    assert!(net.properties().eq(again.properties()), "{net}");
}

#[test]
fn properties_follow_their_parameters_and_leave_the_identity_alone() {
    let net = queue().with_property("soon", PROPERTIES[0]).unwrap();
    assert_eq!(net.fingerprint(), queue().fingerprint());
    let later = net.with_param("T", 7).unwrap();
    let goal = later.expression("#q > 1").unwrap();
    let typed = Property::probability(Path::eventually(goal).within(7.0));
    assert_eq!(
        later.property("soon").unwrap().formula().children(),
        [typed.formula()]
    );
    assert_ne!(later.property("soon"), net.property("soon"));
}

#[test]
fn a_mistake_is_named_and_pointed_at() {
    for (property, cause, column) in [
        ("P=? [ F #qq > 1 ]", "`q`", 10),
        ("P=? [ F G #q > 1 ]", "LTL", 9),
        ("P=? [ #q > 0 W #q > 1 ]", "weak until", 14),
        ("Pmax=? [ F #q > 1 ]", "Markov decision", 1),
        ("E [ F<=1 #q > 1 ]", "CTL has no times", 1),
        ("R{\"lenght\"}=? [ S ]", "`length`", 3),
        ("filter(maxx, #q)", "`max`", 8),
        (
            "quantile(t, P<=0.5 [ F<=t #q > 1 ])",
            "a quantile needs",
            13,
        ),
        ("P=? [ F #q > 1", "`]`", 15),
        (
            "2 * mean(#q)",
            "measure m1 = #q; property p = 2 * R{\"m1\"}=? [ S ];",
            5,
        ),
        ("mean(#q > 0)", "property p = S=? [ #q > 0 ];", 1),
    ] {
        let message = queue()
            .with_property("p", property)
            .unwrap_err()
            .to_string();
        assert!(message.contains(cause), "{message}");
        assert!(
            message.contains(&format!(":1:{column}")),
            "{column}: {message}"
        );
    }
    let nested = format!("{QUEUE}measure wait = length / served;").parse::<Net>();
    let meant = "property wait = R{\"length\"}=? [ S ] / R{\"served\"}=? [ S ];";
    assert!(nested.unwrap_err().to_string().contains(meant));
}

#[test]
fn a_file_has_constants_labels_and_formulas() {
    let text = "const double soon; const int most = 2;\n label \"long\" = #q >= most;
        formula idle = #q = 0; // In PRISM's spelling
        \"reach\": P=? [ F<=soon \"long\" ];\n S=? [ idle | \"long\" ]\n";
    let net = with_file("queue.props", text, NetReader::new().param("soon", 3)).unwrap();
    assert!(net.properties().map(|(name, _)| name).eq(["reach", "2"]));
    assert!(net.params().any(|param| param == ("soon", 3.0)));
    // A constant without a value costs only the properties that use it.
    let unset = with_file("queue.csl", text, NetReader::new()).unwrap();
    assert!(unset.properties().map(|(name, _)| name).eq(["2"]));
    let (name, reason) = unset.unread_properties().next().unwrap();
    assert!(name == "reach" && reason.contains("-D soon="), "{reason}");
}

#[test]
fn a_measure_may_name_a_label_of_the_marking() {
    let labels =
        "label \"long\" = #q >= 2; label \"T\" = #q = 0; label \"risky\" = P>0.5 [ X \"long\" ];";
    let net = with_file("queue.props", labels, NetReader::new()).unwrap();
    let written = |reward| net.with_measure("m", reward).map(|net| net.to_string());
    for (with_label, without) in [
        ("\"long\"", "#q >= 2"),
        ("3 * long", "3 * (#q >= 2)"),
        // Only in quotes does a label come before the parameter of its name.
        ("T + \"T\"", "2 + (#q == 0)"),
    ] {
        assert_eq!(written(with_label).unwrap(), written(without).unwrap());
    }
    let refusal = written("risky").unwrap_err().to_string();
    assert!(refusal.contains("`risky` is a property"), "{refusal}");

    let label = "label \"T\" = P>0.5 [ X #q = 0 ];";
    let net = with_file("queue.props", label, NetReader::new()).unwrap();
    assert!(net.with_measure("m", "T").is_ok());
    let refusal = net.with_measure("m", "\"T\"").unwrap_err().to_string();
    assert!(refusal.contains("`T` is a property"), "{refusal}");
}

#[test]
fn the_contest_has_no_step_in_a_deadlock_and_no_ltl() {
    let file = |formula: &str| {
        let property = format!("<property><id>one</id><formula>{formula}</formula></property>");
        with_file(
            "CTL.xml",
            &format!("<property-set>{property}</property-set>"),
            NetReader::new(),
        )
    };
    let step = "<next><is-fireable><transition>serve</transition></is-fireable></next>";
    let net = file(&format!("<all-paths>{step}</all-paths>")).unwrap();
    assert!(
        net.to_string()
            .contains("one = \"deadlock\" || A [ X #q >= 1 ];"),
        "{net}"
    );
    assert!(file(step).unwrap_err().to_string().contains("LTL"));
    let unknown = file("<place-bound><place>p</place></place-bound>").unwrap_err();
    assert!(unknown.to_string().contains("no place `p`"));
}

#[test]
fn deep_nesting_is_an_error() {
    for (open, close) in [
        ("E [ F ", " ]"),
        ("P>0 [ X ", " ]"),
        ("filter(exists, ", ")"),
        ("#q > 0 => ", ""),
    ] {
        let deep = format!("{}true{}", open.repeat(100_000), close.repeat(100_000));
        assert!(queue().with_property("p", &deep).is_err());
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn spliced_properties_are_refused_or_survive_writing(
        first in prop::sample::select(&PROPERTIES[..]),
        second in prop::sample::select(&PROPERTIES[..]),
        (end, start) in (0..80usize, 0..80usize),
    ) {
        let text = first[..end % (first.len() + 1)].to_owned() + &second[start % second.len()..];
        if let Ok(net) = queue().with_property("p", &text) {
            let again: Net = net.to_string().parse().unwrap_or_else(|error| panic!("{error}"));
            prop_assert_eq!(net.to_string(), again.to_string());
        }
    }
}
