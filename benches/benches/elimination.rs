//! From a net to its rate matrix, by each way of eliminating the vanishing markings.

use stochnet::{Elimination, Generator};
use stochnet_benches::{Timer, model};

const METHODS: [(&str, Elimination); 4] = [
    ("after", Elimination::After),
    ("during", Elimination::During),
    ("structural", Elimination::Structural),
    ("auto", Elimination::Auto),
];

fn main() -> stochnet::Result<()> {
    let mut timer = Timer::from_arguments();
    for (name, n) in [
        ("kanban-immediate", 8),
        ("fms", 8),
        ("courier", 4),
        ("philosophers", 16),
    ] {
        let net = model(name, n)?;
        for (method, elimination) in METHODS {
            let generator = Generator::new().elimination(elimination);
            generator.chain(&net)?;
            timer.seconds(&format!("{name} {n}"), method, || generator.chain(&net));
        }
    }
    Ok(())
}
