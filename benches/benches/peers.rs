//! The `stochnet` binary beside PRISM: the wall time from the model file to the answer.
//!
//! `PRISM` is PRISM's launcher. `FOLDER` holds `kanban.prism`, `fms.prism` and `polling.18.prism`
//! from the Quantitative Verification Benchmark Set. Both paths must be absolute. Further arguments
//! choose the rows whose names contain them.
//!
//! ```sh
//! cargo build --release && cargo bench --bench peers -- PRISM FOLDER [CHAIN…]
//! ```

use std::error::Error;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use stochnet_benches::{arguments, median, model_path, timed};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// PRISM stops on the size of its last step, which leaves it a few times 1e-6 off.
const TOLERANCE: f64 = 3e-5;

struct Case {
    model: &'static str,
    n: u32,
    measure: &'static str,
    /// For a transient analysis.
    time: Option<u32>,
    /// PRISM's file, the name of its constant, its property and its fastest flags.
    file: &'static str,
    constant: Option<&'static str>,
    property: &'static str,
    flags: &'static [&'static str],
}

const KANBAN: Case = Case {
    model: "kanban",
    n: 5,
    measure: "throughput",
    time: None,
    file: "kanban.prism",
    constant: Some("t"),
    property: "R{\"throughput\"}=?[S]",
    flags: &["-hybrid", "-bgs"],
};
const FMS: Case = Case {
    model: "fms",
    n: 7,
    measure: "productivity",
    time: None,
    file: "fms.prism",
    constant: Some("n"),
    property: "R{\"productivity\"}=?[S]",
    flags: &["-sparse", "-bgs"],
};
const POLLING: Case = Case {
    model: "polling-cyclic",
    n: 18,
    measure: "waiting",
    time: None,
    file: "polling.18.prism",
    constant: None,
    property: "S=?[s1=1 & !(s=1 & a=1)]",
    flags: &["-hybrid", "-gs"],
};
const TRANSIENT: Case = Case {
    measure: "cell1",
    time: Some(20),
    property: "R{\"tokens_cell1\"}=?[I=20]",
    flags: &["-hybrid"],
    ..KANBAN
};
const CASES: [Case; 6] = [
    KANBAN,
    Case { n: 6, ..KANBAN },
    FMS,
    Case { n: 8, ..FMS },
    POLLING,
    TRANSIENT,
];

/// What a command prints, and its seconds.
fn run(command: &mut Command) -> Result<(String, f64)> {
    let (output, seconds) = timed(|| command.output());
    let output =
        output.map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    if output.status.success() {
        Ok((text, seconds))
    } else {
        Err(format!("{command:?} failed:\n{text}").into())
    }
}

impl Case {
    fn name(&self) -> String {
        format!(
            "{} {}{}",
            self.model,
            self.n,
            self.time
                .map_or(String::new(), |time| format!(" at time {time}"))
        )
    }

    fn ours(&self, binary: &Path) -> Result<(f64, f64)> {
        let mut command = Command::new(binary);
        command.args([
            if self.time.is_some() {
                "transient"
            } else {
                "steady"
            },
            &model_path(self.model),
            "--json",
        ]);
        let (text, seconds) = run(command
            .arg(format!("-DN={}", self.n))
            .args(self.time.map(|time| format!("--time={time}"))))?;
        let report: Value = serde_json::from_str(&text)?;
        let mean = report.pointer("/points/0").unwrap_or(&report)["measures"][self.measure]["mean"]
            .as_f64();
        Ok((mean.ok_or("stochnet gave no answer")?, seconds))
    }

    fn theirs(&self, prism: &str, folder: &Path) -> Result<(f64, f64)> {
        let mut command = Command::new(prism);
        command
            .arg(folder.join(self.file))
            .args(["-pf", self.property, "-cuddmaxmem", "4g"])
            .args(self.flags);
        let (text, seconds) = run(command.args(
            self.constant
                .iter()
                .flat_map(|name| ["-const".into(), format!("{name}={}", self.n)]),
        ))?;
        let answer = text.lines().find_map(|line| {
            line.strip_prefix("Result: ")?
                .split(' ')
                .next()?
                .parse()
                .ok()
        });
        Ok((
            answer.ok_or_else(|| format!("PRISM gave no answer:\n{text}"))?,
            seconds,
        ))
    }
}

fn main() -> Result<()> {
    let arguments = arguments();
    let [prism, folder, chosen @ ..] = &arguments[..] else {
        println!("skipped: this needs the path of PRISM and that of its models");
        return Ok(());
    };
    let binary = std::env::current_exe()?
        .ancestors()
        .nth(2)
        .ok_or("no target folder")?
        .join("stochnet");
    println!(
        "{:22}{:16}{:>9}{:>12}{:>8}{:>12}",
        "chain", "PRISM's flags", "PRISM s", "stochnet s", "ratio", "difference"
    );
    let mut ratios = Vec::new();
    for case in CASES
        .iter()
        .filter(|case| chosen.is_empty() || chosen.iter().any(|part| case.name().contains(part)))
    {
        let (ours, before) = case.ours(&binary)?;
        let (theirs, their_seconds) = case.theirs(prism, Path::new(folder))?;
        let seconds = median(vec![before, case.ours(&binary)?.1, case.ours(&binary)?.1]);
        let (ratio, difference) = (their_seconds / seconds, (ours / theirs - 1.0).abs());
        println!(
            "{:22}{:16}{their_seconds:9.1}{seconds:12.2}{ratio:8.1}{difference:12.0e}",
            case.name(),
            case.flags.join(" ")
        );
        if difference > TOLERANCE {
            return Err(
                format!("the answers differ: stochnet has {ours}, and PRISM {theirs}").into(),
            );
        }
        ratios.extend(case.time.is_none().then_some(ratio.ln()));
    }
    println!(
        "geometric mean over the steady states: {:.1}",
        (ratios.iter().sum::<f64>() / ratios.len() as f64).exp()
    );
    Ok(())
}
