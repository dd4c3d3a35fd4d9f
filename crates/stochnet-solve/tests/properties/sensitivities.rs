use fastrand::Rng;
use stochnet_solve::{Plan, Storage};

use super::*;
use crate::dense::dot;
use crate::formulas::Formulas;
use crate::model::{Model, PARAMETERS};

/// The reference is a difference of fourth order, good to this share of the value times its
/// logarithm.
const NOISE: f64 = 1e-9;
const STEP: f64 = 5e-5;

fn compare(count: u64, decades: &[f64], subnet: &str, plan: Plan) {
    let (mut failed, mut moving) = (Vec::new(), 0);
    for seed in seeds(count) {
        let rng = &mut Rng::with_seed(seed);
        let decades = *rng.choice(decades).unwrap();
        let model = Model::random(rng, decades);
        // The same formulas each time, since no bound in them depends on the rates.
        let evaluate = |parameter: usize, steps: f64| {
            let mut values = PARAMETERS.map(|(_, value)| value);
            values[parameter] += steps * STEP;
            let chain = &model.chain(values);
            let mut formulas = Formulas {
                rng: rng.clone(),
                chain,
                decades,
                is_stepless: !subnet.is_empty(),
            };
            [0; 4].map(|depth| {
                let number = formulas.number(depth);
                (number.text(), dot(&chain.initial, &number.values))
            })
        };
        let middle = evaluate(0, 0.0);
        let texts = middle.each_ref().map(|(text, _)| text.as_str());
        let checker = Checker::new().threads(1).storage(Storage::new().plan(plan));
        let checker = checker.sensitivities(PARAMETERS.map(|(name, _)| name));
        let answers = check(&checker, &(model.text() + subnet), &texts);

        for (parameter, (name, _)) in PARAMETERS.into_iter().enumerate() {
            let around = [-2.0, -1.0, 1.0, 2.0].map(|steps| evaluate(parameter, steps));
            for (k, (text, value)) in middle.iter().enumerate() {
                let [far_below, below, above, far_above] =
                    around.each_ref().map(|values| values[k].1);
                let slope = (8.0 * (above - below) - (far_above - far_below)) / (12.0 * STEP);
                let is_right =
                    answers[k]
                        .as_ref()
                        .is_ok_and(|answer| match answer.sensitivity(name) {
                            Some(found) => {
                                (found - slope).abs()
                                    <= 1e-6 * slope.abs()
                                        + NOISE
                                            * value.abs()
                                            * value.abs().max(1e-300).ln().abs().max(1.0)
                                        + 1e-270
                            }
                            None => value.is_infinite(),
                        });
                moving += usize::from(slope.abs() > 1e-3 * value.abs());
                if !is_right {
                    println!(
                        "seed {seed}: {text} by {name}\n  is {slope:e}, not {:?}\n{}",
                        answers[k],
                        model.text()
                    );
                    failed.push(seed);
                }
            }
        }
    }
    assert!(failed.is_empty(), "{failed:?}");
    assert!(moving as u64 > count, "{moving}");
}

#[test]
fn derivatives_agree_with_differences_of_the_reference() {
    compare(100, &[0.0, 2.0, 8.0], "", Plan::Auto);
}

#[test]
fn so_do_those_from_sweeps() {
    compare(30, &[0.0, 1.0, 4.0], &switches(3), Plan::Accelerated);
}
