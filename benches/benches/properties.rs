//! What a mean first-passage time and five sensitivities cost beside the steady state, on Kanban 6.
//! Every time runs from the net to the answer.
//!
//! Each is set against a steady state just before it, since the machine drifts.

use std::error::Error;

use stochnet::{Chain, Checker, Net, StateSpace, SteadyState};
use stochnet_benches::{median, model_path, timed};

const ROUNDS: usize = 3;

/// The rates that become parameters, as the model has them.
const RATES: [(&str, &str); 5] = [
    ("entering", "1.0"),
    ("forking", "0.4"),
    ("joining", "0.5"),
    ("leaving", "0.9"),
    ("passing", "0.84"),
];

/// Each with whether it is asked for with the sensitivities. The goals are common, uncommon and
/// rare.
const PROPERTIES: [(&str, bool); 5] = [
    ("T=? [ F #kan4 == 0 ]", false),
    ("T=? [ F #out4 == N ]", false),
    ("T=? [ F #out4 == N && #kan1 == N ]", false),
    ("R{\"throughput\"}=? [ S ]", true),
    ("R{\"cell4\"}=? [ S ]", true),
];

fn kanban() -> Result<Net, Box<dyn Error>> {
    let mut text = std::fs::read_to_string(model_path("kanban"))?;
    for (name, rate) in RATES {
        let varied = text.replace(&format!("rate {rate};"), &format!("rate {name};"));
        text = format!("param {name} = {rate};\n{varied}");
    }
    Ok(text.parse::<Net>()?.with_param("N", 6)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let net = kanban()?;
    let mut seconds = PROPERTIES.map(|_| Vec::new());
    let mut ratios = PROPERTIES.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for (row, (text, has_sensitivities)) in PROPERTIES.into_iter().enumerate() {
            let (solved, steady) = timed(|| SteadyState::new().solve(&Chain::generate(&net)?));
            drop(solved?);

            let net = net.with_property("asked", text)?;
            let property = net.property("asked").ok_or("the property is lost")?;
            let parameters = RATES.iter().filter(|_| has_sensitivities);
            let checker = Checker::new().sensitivities(parameters.map(|&(name, _)| name));
            let (answer, time) = timed(|| checker.check(&StateSpace::generate(&net)?, property));
            eprintln!("{text}: {time:.1} s, {:?}", answer?);
            seconds[row].push(time);
            ratios[row].push(time / steady);
        }
    }

    println!("| Question | Seconds | Over the steady state |");

    for (row, (text, has_sensitivities)) in PROPERTIES.into_iter().enumerate() {
        let [seconds, ratio] = [&seconds, &ratios].map(|figures| median(figures[row].clone()));
        let more = if has_sensitivities {
            " with five sensitivities"
        } else {
            ""
        };
        println!("| `{text}`{more} | {seconds:.1} | {ratio:.1} |");
    }
    Ok(())
}
