//! A reliability study of a disk array: how can data be lost, how soon, and what would help most?
//!
//! `cargo run --release --example reliability`

use std::error::Error;

use stochnet::petri::property::{Filter, Path};
use stochnet::{Answer, Checker, Net, Property, StateSpace};

const YEAR: f64 = 8760.0;
const RATES: [&str; 4] = ["fail", "rebuild", "deliver", "unreadable"];

fn number(answer: &Answer) -> Result<f64, &'static str> {
    answer.number().ok_or("the answer is no number")
}

fn main() -> Result<(), Box<dyn Error>> {
    let net: Net = include_str!("models/storage.gspn").parse()?;
    let space = StateSpace::generate(&net)?;
    let checker = Checker::new();
    let lost = Property::from(net.expression("#lost > 0")?);

    // 1. Can it happen at all? The graph tells, and shows the shortest way.
    let can_lose = checker.check(&space, &Property::exists(Path::eventually(&lost)))?;
    if let Some(witness) = can_lose.witness()? {
        let names = Vec::from_iter(witness.transitions.iter().map(|&id| net[id].name()));
        println!("Data is lost after: {}", names.join(", "));
    }

    // 2. How soon? Properties that are checked together share one solution.
    let years = [1.0, 5.0, 25.0];
    let curve =
        years.map(|years| Property::probability(Path::eventually(&lost).within(years * YEAR)));
    println!("\nyears  probability of a loss");
    for (years, answer) in years.iter().zip(checker.check_all(&space, &curve)?) {
        println!("{years:5}  {:.3e}", number(&answer?)?);
    }

    // 3. How bad is the worst day? A filter starts from other markings than the initial one.
    let within_a_day = Property::probability(Path::eventually(&lost).within(24.0));
    let worst = checker.check(&space, &within_a_day.filter(Filter::Max, !lost.clone()))?;
    println!(
        "\nFrom the worst marking, a loss within a day has probability {:.3e}",
        number(&worst)?
    );

    // 4. What matters most? An elasticity is the change in percent for one percent of a parameter.
    let lifetime = Property::mean_time_to(&lost);
    let answer = Checker::new()
        .sensitivities(RATES)
        .check(&space, &lifetime)?;
    let hours = number(&answer)?;
    println!("\nThe mean time to data loss is {:.3e} years", hours / YEAR);
    println!("parameter   elasticity");
    for (name, value) in net.params() {
        if let Some(slope) = answer.sensitivity(name) {
            println!("{name:10}  {:10.3}", slope * value / hours);
        }
    }

    // 5. Would more spares help? They change the markings, so each number gets its own run. The
    // model declares this property itself.
    println!("\nspares  years to data loss");
    for spares in 1..=3 {
        let net = net.with_param("spares", spares)?;
        let lifetime = net.property("mttdl").ok_or("the model has no `mttdl`")?;
        let answer = checker.check(&StateSpace::generate(&net)?, lifetime)?;
        println!("{spares:6}  {:.3e}", number(&answer)? / YEAR);
    }
    Ok(())
}
