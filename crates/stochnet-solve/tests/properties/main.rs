//! The model checker against a dense reference that shares no code with it.
//!
//! `PROPERTY_SEED` and `PROPERTY_ROUNDS` (a factor) make a longer search of these tests.

mod dense;
mod formulas;
mod known;
mod model;
mod operators;
mod sensitivities;

use stochnet_solve::petri::Net;
use stochnet_solve::space::StateSpace;
use stochnet_solve::{Answer, Checker, Error};

fn seeds(count: u64) -> std::ops::Range<u64> {
    let setting = |name| {
        std::env::var(name)
            .ok()
            .map(|text| text.parse::<u64>().unwrap())
    };
    let first = setting("PROPERTY_SEED").unwrap_or(0);
    first..first + count * setting("PROPERTY_ROUNDS").unwrap_or(1)
}

/// The answers to some properties of a net, from one run.
fn check(checker: &Checker, net: &str, properties: &[&str]) -> Vec<Result<Answer, Error>> {
    let mut text = net.to_owned();
    for (number, property) in properties.iter().enumerate() {
        text += &format!("property q{number} = {property};\n");
    }
    let net: Net = text.parse().unwrap_or_else(|error| panic!("{error}"));
    let space = StateSpace::generate(&net).unwrap();
    let properties = net.properties().map(|(_, property)| property);
    checker.check_all(&space, properties).unwrap().collect()
}

/// The reference loses its digits where a double does.
fn is_within(found: f64, expected: f64, precision: f64) -> bool {
    found == expected
        || (expected.is_finite() && (found - expected).abs() <= precision * expected.abs() + 1e-270)
}

/// An independent subnet, which doubles the states with each switch.
fn switches(count: u32) -> String {
    format!(
        "for i in 0..{count} {{ place on[i] = 1, off[i];
         timed fall[i]: on[i] -> off[i] rate 0.1 + i / 20;
         timed rise[i]: off[i] -> on[i] rate 0.3; }}\n"
    )
}
