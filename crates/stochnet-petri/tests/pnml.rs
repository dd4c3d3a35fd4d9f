//! Reading PNML.
#![cfg(feature = "xml")]

use stochnet_petri::{Error, Net};

const PAGES: &str = r#"<?xml version="1.0"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="shop" type="http://www.pnml.org/version-2009/grammar/ptnet">
    <page id="top">
      <place id="p0"><name><text>stock &amp; spares</text></name><initialMarking><text> 5 </text></initialMarking></place>
      <place id="p1"><name><text>same</text></name></place>
      <transition id="t0"><name><text>pack</text></name></transition>
      <arc id="a0" source="p0" target="t0"><inscription><text>2</text></inscription></arc>
      <page id="inner">
        <place id="p2"><name><text>same</text></name></place>
        <referenceTransition id="r0" ref="r1"/>
        <referenceTransition id="r1" ref="t0"/>
        <referencePlace id="r2" ref="p1"/>
        <arc id="a1" source="r0" target="r2"/>
        <arc id="a2" source="t0" target="p1"/>
        <arc id="a3" source="p2" target="r0"><type value="inhibitor"/></arc>
      </page>
      <toolspecific tool="nupn" version="1.1">
        <structure><unit id="u0"><places>p2 p1</places></unit></structure>
      </toolspecific>
    </page>
  </net>
</pnml>"#;

#[test]
fn pages_references_weights_and_units() {
    let found: Net = PAGES.parse().unwrap();
    let expected: Net = r#"place "stock & spares" = 5, p1, p2;
        timed pack: 2 * "stock & spares" -> 2 * p1 rate 1 unless p2;"#
        .parse()
        .unwrap();
    assert_eq!(
        (found.places(), found.transitions()),
        (expected.places(), expected.transitions())
    );
    assert!(
        found
            .groups()
            .eq([[found.place("p2").unwrap(), found.place("p1").unwrap()]])
    );
}

#[test]
fn what_cannot_be_read_is_named_and_located() {
    let deep = "<page id='x'>".repeat(100_000);
    for (old, new, line, words) in [
        (
            "<initialMarking><text> 5 </text></initialMarking>",
            "<hlinitialMarking/>",
            5,
            "`p0` has a <hlinitialMarking>",
        ),
        ("<text> 5 </text>", "<text>2,5</text>", 5, "not `2,5`"),
        (
            "<text>pack</text></name>",
            "</name><delay/>",
            7,
            "`t0` has a <delay>",
        ),
        (r#"source="p0""#, r#"source="p9""#, 8, "the source `p9`"),
        (
            r#"source="p0""#,
            r#"source="t0""#,
            8,
            "a place and a transition",
        ),
        (r#"ref="t0""#, r#"ref="r0""#, 12, "circle"),
        (r#"id="p2""#, r#"id="p1""#, 10, "used twice"),
        ("inhibitor", "reset", 16, "`reset`"),
        ("</net>", "</nets>", 22, "malformed"),
        ("</pnml>", "", 22, "cut off"),
        (
            "<pnml ",
            "<!DOCTYPE pnml [<!ENTITY a 'b'>]><pnml ",
            2,
            "DOCTYPE",
        ),
        (r#"<page id="top">"#, &deep, 4, "nested"),
    ] {
        let Err(Error::Invalid {
            message,
            location: Some(at),
            ..
        }) = PAGES.replace(old, new).parse::<Net>()
        else {
            panic!("{old}")
        };
        assert!(
            message.contains(words) && at.line() == line,
            "{old}: {message} in line {}",
            at.line()
        );
    }
}

#[test]
fn a_declared_code_page_is_honoured() {
    let folder = tempfile::tempdir().unwrap();
    let text = PAGES
        .replace("?>", r#" encoding="ISO-8859-2"?>"#)
        .replace("pack", "\u{b3}ad");
    std::fs::write(
        folder.path().join("net.PNML"),
        text.chars().map(|c| c as u8).collect::<Vec<_>>(),
    )
    .unwrap();
    assert_eq!(
        Net::open(folder.path().join("net.PNML"))
            .unwrap()
            .transitions()[0]
            .name(),
        "ład"
    );
}

#[test]
fn no_cut_or_gap_makes_the_reader_panic() {
    let results = (0..PAGES.len()).flat_map(|at| {
        [1, 7, PAGES.len()].map(|gap| {
            format!("{}é{}", &PAGES[..at], &PAGES[PAGES.len().min(at + gap)..]).parse::<Net>()
        })
    });
    assert!(
        results
            .filter_map(Result::err)
            .all(|error| error.to_string().contains("--> model:"))
    );
}
