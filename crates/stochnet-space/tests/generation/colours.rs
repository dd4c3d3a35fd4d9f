//! Random coloured nets, as GreatSPN and as PNML, against an unfolding that tries every binding.

use std::fmt::Write;

use fastrand::Rng;

use super::*;

const PLACES: usize = 3;
const RELATIONS: [(&str, &str); 4] = [
    ("==", "equality"),
    ("!=", "inequality"),
    ("&lt;", "lessthan"),
    ("&gt;=", "greaterthanorequal"),
];

/// One of three variables or else the first colour, and how many steps after it.
type Colour = (Option<usize>, i64);

struct Transition {
    /// A conjunction of disjunctions.
    guard: Vec<Vec<(Colour, usize, Colour)>>,
    /// The input and the output: a place, and a pair of colours.
    arcs: [(usize, [Colour; 2]); 2],
}

fn random(rng: &mut Rng) -> Transition {
    let colour = |rng: &mut Rng| {
        (
            (rng.usize(0..5) > 0).then(|| rng.usize(0..3)),
            rng.i64(-2..=2) * rng.i64(0..2),
        )
    };
    let clause = |rng: &mut Rng| {
        Vec::from_iter((0..rng.usize(1..3)).map(|_| (colour(rng), rng.usize(0..4), colour(rng))))
    };
    Transition {
        guard: (0..rng.usize(0..3)).map(|_| clause(rng)).collect(),
        arcs: [(); 2].map(|()| (rng.usize(0..PLACES), [colour(rng), colour(rng)])),
    }
}

fn unfolded(transitions: &[Transition], size: i64) -> String {
    let mut text = String::new();
    for (place, a, b) in (0..PLACES)
        .flat_map(|place| (0..size * size).map(move |pair| (place, pair / size, pair % size)))
    {
        _ = writeln!(
            text,
            "place p{place}_c{a}_c{b} = {};",
            u8::from(place == 0 && a == 0 && b < 2)
        );
    }
    for (number, Transition { guard, arcs }) in transitions.iter().enumerate() {
        let colours = guard
            .iter()
            .flatten()
            .flat_map(|&(a, _, b)| [a, b])
            .chain(arcs.iter().flat_map(|(_, pair)| *pair));
        let used = Vec::from_iter(colours.filter_map(|(variable, _)| variable));
        for code in 0..size.pow(3) {
            let binding = [code % size, code / size % size, code / size / size];
            let value = |(variable, steps): Colour| {
                (variable.map_or(0, |variable| binding[variable]) + steps).rem_euclid(size)
            };
            let holds = |&(a, relation, b): &(Colour, usize, Colour)| {
                [
                    value(a) == value(b),
                    value(a) != value(b),
                    value(a) < value(b),
                    value(a) >= value(b),
                ][relation]
            };
            if (0..3).all(|variable| used.contains(&variable) || binding[variable] == 0)
                && guard.iter().all(|clause| clause.iter().any(holds))
            {
                let [input, output] =
                    arcs.map(|(place, [a, b])| format!("p{place}_c{}_c{}", value(a), value(b)));
                _ = writeln!(text, "timed t{number}_{code}: {input} -> {output} rate 1;");
            }
        }
    }
    text
}

fn greatspn(transitions: &[Transition], size: i64) -> String {
    let colour = |(variable, steps): Colour| {
        variable.map_or("c0".into(), |x| format!("x{x}"))
            + &(if steps < 0 { "--" } else { "++" }).repeat(steps.unsigned_abs() as usize)
    };
    let mut nodes = format!(
        "<color-class name='C' definition='circular c{{0..{}}}'/><color-class name='D' definition='C*C'/>",
        size - 1
    );
    let mut edges = String::new();
    for x in 0..PLACES {
        let marking = if x == 0 { "&lt;c0, c0 + c1&gt;" } else { "" };
        _ = write!(
            nodes,
            "<color-var name='x{x}' domain='C'/><place name='p{x}' domain='D' marking='{marking}'/>"
        );
    }
    for (t, Transition { guard, arcs }) in transitions.iter().enumerate() {
        let clause = |clause: &Vec<_>| {
            Vec::from_iter(
                clause
                    .iter()
                    .map(|&(a, relation, b): &(Colour, usize, Colour)| {
                        format!("{} {} {}", colour(a), RELATIONS[relation].0, colour(b))
                    }),
            )
            .join(" || ")
        };
        let guard: String = guard
            .iter()
            .map(|own| format!(" &amp;&amp; ({})", clause(own)))
            .collect();
        _ = write!(
            nodes,
            "<transition name='t{t}' type='EXP' nservers='1' guard='True{guard}'/>"
        );
        let [(from, input), (to, output)] =
            arcs.map(|(place, [a, b])| (place, format!("&lt;{}, {}&gt;", colour(a), colour(b))));
        _ = write!(
            edges,
            "<arc kind='INPUT' tail='p{from}' head='t{t}' mult='{input}'/><arc kind='OUTPUT' tail='t{t}' head='p{to}' mult='{output}'/>"
        );
    }
    format!("<project><gspn><nodes>{nodes}</nodes><edges>{edges}</edges></gspn></project>")
}

fn pnml(transitions: &[Transition], size: i64) -> String {
    let term = |tag: &str, operands: Vec<String>| {
        format!(
            "<{tag}><subterm>{}</subterm></{tag}>",
            operands.join("</subterm><subterm>")
        )
    };
    let label = |tag: &str, term: String| format!("<{tag}><structure>{term}</structure></{tag}>");
    let colour = |(variable, steps): Colour| {
        let base = variable.map_or("<useroperator declaration='c0'/>".into(), |x| {
            format!("<variable refvariable='x{x}'/>")
        });
        (0..steps.abs()).fold(base, |inner, _| {
            term(
                if steps < 0 {
                    "predecessor"
                } else {
                    "successor"
                },
                vec![inner],
            )
        })
    };
    let constants: String = (0..size)
        .map(|c| format!("<feconstant id='c{c}'/>"))
        .collect();
    let mut declarations =
        format!("<namedsort id='C'><cyclicenumeration>{constants}</cyclicenumeration></namedsort>");
    let mut nodes = String::new();
    for x in 0..PLACES {
        _ = write!(
            declarations,
            "<variabledecl id='x{x}'><usersort declaration='C'/></variabledecl>"
        );
        let sort = label(
            "type",
            "<productsort><usersort declaration='C'/><usersort declaration='C'/></productsort>"
                .into(),
        );
        let tokens = term(
            "tuple",
            vec![
                colour((None, 0)),
                term("add", vec![colour((None, 0)), colour((None, 1))]),
            ],
        );
        _ = write!(
            nodes,
            "<place id='p{x}'>{sort}{}</place>",
            if x == 0 {
                label("hlinitialMarking", tokens)
            } else {
                String::new()
            }
        );
    }
    for (t, Transition { guard, arcs }) in transitions.iter().enumerate() {
        let clause = |clause: &Vec<(Colour, usize, Colour)>| {
            term(
                "or",
                clause
                    .iter()
                    .map(|&(a, relation, b)| {
                        term(RELATIONS[relation].1, vec![colour(a), colour(b)])
                    })
                    .collect(),
            )
        };
        let condition = if guard.is_empty() {
            String::new()
        } else {
            label("condition", term("and", guard.iter().map(clause).collect()))
        };
        let [(from, input), (to, output)] = arcs.map(|(place, pair)| {
            (
                place,
                label("hlinscription", term("tuple", pair.map(colour).into())),
            )
        });
        _ = write!(
            nodes,
            "<transition id='t{t}'>{condition}</transition><arc source='p{from}' target='t{t}'>{input}</arc><arc source='t{t}' target='p{to}'>{output}</arc>"
        );
    }
    format!(
        "<pnml><net id='n'>{nodes}{}</net></pnml>",
        label(
            "declaration",
            format!("<declarations>{declarations}</declarations>")
        )
    )
}

#[test]
fn unfolding_gives_the_chain_of_all_bindings() {
    let mut moving = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let size = rng.i64(2..5);
        let transitions = Vec::from_iter((0..rng.usize(2..6)).map(|_| random(rng)));
        let [expected, found @ ..] = [unfolded, greatspn, pnml].map(|write| {
            let net = net(&write(&transitions, size));
            let chain = Generator::new().engine(Engine::Sparse).chain(&net).unwrap();
            BTreeMap::from_iter(
                entries(&chain)
                    .into_iter()
                    .map(|((from, to), rate)| ((net.describe(&from), net.describe(&to)), rate)),
            )
        });
        assert!(found.iter().all(|found| *found == expected), "seed {seed}");
        moving += usize::from(!expected.is_empty());
    }
    assert!(moving > 80, "{moving}");
}
