use fastrand::Rng;
use stochnet_solve::{Plan, Storage};

use super::*;
use crate::dense::{Dense, Set, Values, dot, indicator};
use crate::formulas::Formulas;
use crate::model::{Model, PARAMETERS};

struct Question {
    text: String,
    expected: f64,
    /// A reward with both signs may cancel, and so be known less well than it says.
    may_warn: bool,
}

fn given(weights: &Values, set: &Set) -> Option<Values> {
    let total = dot(weights, &indicator(set));
    let share = |(weight, &member): (&f64, &bool)| if member { weight / total } else { 0.0 };
    (total > 0.0).then(|| weights.iter().zip(set).map(share).collect())
}

/// A number from the start, which is solved forwards, or through a filter.
fn numerical(formulas: &mut Formulas, depth: u32) -> Question {
    let chain = formulas.chain;
    let number = formulas.number(depth);
    let (mut text, mut values) = (number.text(), &number.values);
    if let Some(complement) = number
        .complement
        .as_ref()
        .filter(|_| formulas.rng.usize(0..4) == 0)
    {
        (text, values) = (format!("1 - {text}"), complement);
    }
    let (over, set) = formulas.condition(0);
    let chosen = || {
        values
            .iter()
            .zip(&set)
            .filter(|(_, member)| **member)
            .map(|(value, _)| *value)
    };
    let filtered = match formulas.rng.usize(0..8) {
        0 => chosen().reduce(f64::min).map(|least| ("min", least)),
        1 => chosen().reduce(f64::max).map(|greatest| ("max", greatest)),
        2 => given(&indicator(&set), &set).map(|start| ("avg", dot(&start, values))),
        3 if !formulas.is_stepless => Some(("sum", dot(&indicator(&set), values))),
        4 => given(&chain.steady(), &set).map(|start| ("steady", dot(&start, values))),
        _ => None,
    };
    let (text, expected) = match filtered {
        Some((filter, expected)) => (format!("filter({filter}, {text}, {over})"), expected),
        None => (text, dot(&chain.initial, values)),
    };
    Question {
        text,
        expected,
        may_warn: number.is_signed(),
    }
}

/// A condition at the start, or a sum that tells all the markings in which it holds.
fn logical(formulas: &mut Formulas, depth: u32) -> Question {
    let chain = formulas.chain;
    let (text, set) = if formulas.is_stepless || formulas.rng.bool() {
        formulas.bounded(depth)
    } else {
        formulas.quantified(depth)
    };
    let code = |i: usize| {
        (1..)
            .zip(&chain.markings[i])
            .map(|(k, tokens)| f64::from(k * k * tokens))
            .sum()
    };
    let terms = (1..=chain.markings[0].len()).map(|k| format!("{} * #p{}", k * k, k - 1));
    let terms = Vec::from_iter(terms).join(" + ");
    let (text, expected) = match formulas.rng.usize(0..4) {
        0 => (
            text,
            f64::from((0..set.len()).all(|i| set[i] || chain.initial[i] == 0.0)),
        ),
        1 if !formulas.is_stepless => (
            format!("filter(count, {text})"),
            indicator(&set).iter().sum(),
        ),
        _ => {
            let sum = dot(&indicator(&set), &chain.values(code));
            (
                format!("filter(avg, ({text}) ? {terms} : 0)"),
                sum / set.len() as f64,
            )
        }
    };
    Question {
        text,
        expected,
        may_warn: false,
    }
}

fn quantile(formulas: &mut Formulas) -> Option<Question> {
    let chain = formulas.chain;
    let [(left, through), (right, goal)] = [0; 2].map(|depth| formulas.condition(depth));
    let by = |time: f64| dot(&chain.initial, &chain.until(&through, &goal, 0.0, time)[0]);
    let time = 10f64.powf((1.0 + formulas.decades) * formulas.rng.f64() - 1.0);
    let probability = by(time);
    // Where the distribution is flat, the rounding of the probability moves the time.
    (by(1.001 * time) > probability * (1.0 + 1e-6)).then(|| Question {
        text: format!("quantile(t, P>={probability:e} [ {left} U<=t ({right}) ])"),
        expected: time,
        may_warn: false,
    })
}

fn questions(rng: &mut Rng, chain: &Dense, decades: f64, is_stepless: bool) -> Vec<Question> {
    let mut formulas = Formulas {
        rng: rng.fork(),
        chain,
        decades,
        is_stepless,
    };
    let mut questions =
        Vec::from_iter([0, 0, 0, 0, 1, 2].map(|depth| numerical(&mut formulas, depth)));
    questions.extend([0, 1].map(|depth| logical(&mut formulas, depth)));
    questions.extend(quantile(&mut formulas));
    questions
}

/// Describes each answer that is missing, wrong, or has a warning for no reason.
fn faults(checker: &Checker, precision: f64, net: &str, questions: &[Question]) -> String {
    let texts = Vec::from_iter(questions.iter().map(|question| question.text.as_str()));
    let answers = check(&checker.clone().precision(precision), net, &texts);
    let mut faults = String::new();
    for (
        Question {
            text,
            expected,
            may_warn,
        },
        answer,
    ) in questions.iter().zip(answers)
    {
        let is_right = answer.as_ref().is_ok_and(|answer| {
            let found = answer.number().or(answer.truth().map(f64::from)).unwrap();
            match answer.warnings() {
                [] => is_within(found, *expected, precision),
                _ => *may_warn || expected.abs() < 1e-270,
            }
        });
        if !is_right {
            faults += &format!("{text}\n  is {expected:e} to {precision:e}, not {answer:?}\n");
        }
    }
    faults
}

/// `subnet` is added to each net, and must change no answer.
fn compare(count: u64, decades: &[f64], subnet: &str, plans: &[Plan]) {
    let mut failed = Vec::new();
    for seed in seeds(count) {
        let rng = &mut Rng::with_seed(seed);
        let decades = *rng.choice(decades).unwrap();
        let model = Model::random(rng, decades);
        let chain = model.chain(PARAMETERS.map(|(_, value)| value));
        let questions = questions(rng, &chain, model.decades, !subnet.is_empty());
        let plan = *rng.choice(plans).unwrap();
        let checker = Checker::new().threads(1).storage(Storage::new().plan(plan));
        let precision = rng.choice([1e-3, 1e-6, 1e-6, 1e-9]).unwrap();
        let faults = faults(&checker, precision, &(model.text() + subnet), &questions);
        if !faults.is_empty() {
            println!("seed {seed}, {plan:?}:\n{faults}{}{subnet}", model.text());
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "{failed:?}");
}

#[test]
fn every_operator_agrees_with_the_dense_reference() {
    compare(300, &[0.0, 2.0], "", &[Plan::Auto]);
}

#[test]
fn rare_events_and_long_times_have_their_digits() {
    compare(150, &[6.0, 12.0], "", &[Plan::Auto]);
}

#[test]
fn every_plan_gives_the_same_answers() {
    compare(
        60,
        &[0.0, 1.0],
        "",
        &[Plan::Accelerated, Plan::Lean, Plan::OnDisk],
    );
}

/// With a thousand times the states, the chain is swept in blocks and not eliminated.
#[test]
fn an_independent_subnet_changes_nothing() {
    compare(
        12,
        &[0.0, 1.0],
        &switches(10),
        &[Plan::Auto, Plan::Accelerated],
    );
}

#[test]
fn a_witness_is_as_short_as_can_be() {
    let mut longest = 0;
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let model = Model::random(rng, 0.0);
        let chain = &model.chain(PARAMETERS.map(|(_, value)| value));
        let mut formulas = Formulas {
            rng: rng.fork(),
            chain,
            decades: 0.0,
            is_stepless: false,
        };
        let (text, goal) = formulas.condition(2);
        let properties = [format!("E [ F {text} ]"), format!("A [ G !({text}) ]")];
        let net = model.text();
        let parsed: Net = net.parse().unwrap();
        for answer in check(&Checker::new(), &net, &[&properties[0], &properties[1]]) {
            let witness = answer.unwrap().witness().unwrap();
            assert_eq!(witness.is_some(), goal.contains(&true), "{text}\n{net}");
            let Some(witness) = witness else { continue };
            let end = chain.markings.iter().position(|marking| {
                let place = |k: usize| parsed.place(&format!("p{k}")).unwrap();
                (0..marking.len()).all(|k| witness.marking[place(k)] == marking[k])
            });
            assert!(goal[end.unwrap()], "{text}\n{net}");
            let nearest = (0..goal.len())
                .filter(|&i| goal[i])
                .map(|i| chain.distances[i])
                .min();
            assert_eq!(Some(witness.transitions.len()), nearest, "{text}\n{net}");
            longest = longest.max(witness.transitions.len());
        }
    }
    assert!(longest > 6, "{longest}");
}
