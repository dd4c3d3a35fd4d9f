//! The `stochnet` binary on chains that are metastable, stiff, slowly mixing or reducible.
//!
//! It runs the cases of `benches/hard/cases.json`, or those whose arguments hold `TEXT`. It checks
//! each answer and times the whole process.
//!
//! ```sh
//! cargo build --release && cargo bench --bench hard -- [TEXT]
//! ```

use std::error::Error;
use std::process::Command;

use serde_json::Value;
use stochnet_benches::{arguments, median, timed};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
/// The seconds that a case may take, and one that is marked slow.
const LIMIT: f64 = 3.0;
const SLOW_LIMIT: f64 = 30.0;

/// The report of a command, and its seconds.
fn run(arguments: &[&str]) -> Result<(Value, f64)> {
    let mut command = Command::new(format!("{ROOT}/target/release/stochnet"));
    command
        .current_dir(format!("{ROOT}/benches/hard"))
        .args(arguments)
        .arg("--json");
    let (output, seconds) = timed(|| command.output());
    let output = output?;
    if !output.status.success() {
        return Err(format!("{arguments:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok((serde_json::from_slice(&output.stdout)?, seconds))
}

/// The largest relative error of the figures that a case expects.
fn error(case: &Value, report: &Value) -> f64 {
    let of_figure = |(path, expected): (&String, &Value)| {
        let found = report.pointer(&format!("/{path}")).and_then(Value::as_f64);
        match found.zip(expected.as_f64()) {
            Some((found, expected)) if found == expected => 0.0,
            Some((found, expected)) => (found / expected - 1.0).abs(),
            None => f64::INFINITY,
        }
    };
    case["expect"]
        .as_object()
        .into_iter()
        .flatten()
        .map(of_figure)
        .fold(0.0, f64::max)
}

/// Prints the median of three runs of a large steady state, and returns its states and seconds.
fn large(model: &str, size: u32) -> Result<(f64, f64)> {
    let size = format!("N={size}");
    let runs = (0..3)
        .map(|_| run(&["steady", model, "-D", &size]))
        .collect::<Result<Vec<_>>>()?;
    let states: f64 = runs[0].0["tangible"].as_str().unwrap_or_default().parse()?;
    let seconds = median(runs.iter().map(|(_, seconds)| *seconds).collect());
    println!("{seconds:7.2} s  {states:9} states  {model} {size}");
    Ok((states, seconds))
}

fn main() -> Result<()> {
    let only = arguments().pop();
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(format!("{ROOT}/benches/hard/cases.json"))?)?;
    let (mut wrong, mut late) = (0, 0);
    for case in &cases {
        let command = Vec::from_iter(
            case["run"]
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(Value::as_str),
        );
        if only
            .as_ref()
            .is_some_and(|only| !command.join(" ").contains(only))
        {
            continue;
        }
        let (report, seconds) = run(&command)?;
        let error = error(case, &report);
        wrong += usize::from(error > case["tolerance"].as_f64().unwrap_or(0.0));
        let limit = if case["slow"] == true {
            SLOW_LIMIT
        } else {
            LIMIT
        };
        late += usize::from(seconds > limit);
        println!("{seconds:7.2} s  error {error:7.0e}  {}", command.join(" "));
    }
    println!("{wrong} wrong, {late} over their time");

    if only.is_none() {
        let (small, big) = (
            large("closed-network.gspn", 790)?,
            large("closed-network.gspn", 2500)?,
        );
        println!(
            "{:.1} times the states take {:.1} times as long",
            big.0 / small.0,
            big.1 / small.1
        );
        large("../../crates/stochnet/tests/cases/periodic.gspn", 150)?;
        large(
            "../../crates/stochnet/tests/cases/nearly-decomposable.gspn",
            150,
        )?;
    }
    if wrong > 0 {
        Err("some answers are wrong".into())
    } else {
        Ok(())
    }
}
