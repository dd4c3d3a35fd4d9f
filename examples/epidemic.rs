//! A model that is no Petri net: an infection among households round a square, written directly in
//! Rust.
//!
//! `cargo run --release --example epidemic`

use stochnet::space::{self, Activity, Model, Reward};
use stochnet::{Generator, Transient};

const HOUSES: usize = 8;
const PEOPLE: u32 = 3;

/// The state is the number of sick people in each house. Each house sees only itself and its two
/// neighbours.
struct Square;

impl Model for Square {
    fn variables(&self) -> Vec<(String, u32)> {
        (0..HOUSES)
            .map(|house| (format!("sick[{house}]"), u32::from(house == 0)))
            .collect()
    }

    fn activities(&self) -> Vec<Activity> {
        let catching = (0..HOUSES).map(|h| {
            Activity::timed(
                format!("catch[{h}]"),
                [h, (h + 1) % HOUSES, (h + HOUSES - 1) % HOUSES],
            )
        });
        catching
            .chain((0..HOUSES).map(|h| Activity::timed(format!("recover[{h}]"), [h])))
            .collect()
    }

    fn successors(&self, _activity: usize, local: &[u32]) -> space::Result<Vec<(Vec<u32>, f64)>> {
        Ok(match *local {
            [own, left, right] if own < PEOPLE => {
                let pressure = 0.1 * f64::from(own) + 0.03 * f64::from(left + right);
                vec![(
                    vec![own + 1, left, right],
                    pressure * f64::from(PEOPLE - own),
                )]
            }
            [own @ 1..=PEOPLE] => vec![(vec![own - 1], 0.2 * f64::from(own))],
            _ => vec![],
        })
    }

    fn rewards(&self) -> Vec<Reward> {
        vec![
            Reward::new("opposite").rate([HOUSES / 2]),
            Reward::new("infections").impulses(0..HOUSES),
        ]
    }

    fn rate_reward(&self, _reward: usize, local: &[u32]) -> f64 {
        f64::from(local[0] > 0)
    }
}

fn main() -> stochnet::Result<()> {
    let chain = Generator::new().chain_of(&Square)?;
    println!(
        "{} states\nday  P(opposite house is sick)  infections so far",
        chain.state_count()
    );
    for point in Transient::new().solve(&chain, &[7.0, 14.0, 28.0, 56.0])? {
        println!(
            "{:3}  {:25.4}  {:17.2}",
            point.time(),
            point.measure("opposite")?.mean,
            point.measure("infections")?.accumulated
        );
    }
    Ok(())
}
