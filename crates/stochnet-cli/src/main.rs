//! The `stochnet` command: a thin shell over the `stochnet` crate.

mod arguments;
mod commands;
mod progress;
mod table;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use stochnet::{Error, ErrorKind, space};

use arguments::Arguments;
use progress::ProgressBar;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let progress = ProgressBar::new();
    let report = commands::run(&arguments.command, &progress);
    progress.clear();
    match report.map(|report| io::stdout().write_all(report.as_bytes())) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        // Whoever closed the pipe has seen enough.
        Ok(Err(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Ok(Err(error)) => fail(&format!("cannot write the result: {error}"), None, 3),
        Err(error) => {
            let status = match error.kind() {
                ErrorKind::Limit => 3,
                ErrorKind::NoConvergence => 4,
                _ => 2,
            };
            fail(&error.to_string(), advice(&error), status)
        }
    }
}

fn fail(message: &str, advice: Option<&str>, status: u8) -> ExitCode {
    let advice = advice.map_or(String::new(), |advice| format!("help: {advice}\n"));
    let message: Vec<String> = message.lines().map(table::printable).collect();
    // With standard error gone too, the status is all that is left to say.
    _ = write!(io::stderr(), "error: {}\n{advice}", message.join("\n"));
    ExitCode::from(status)
}

/// What the command line offers against an error.
fn advice(error: &Error) -> Option<&'static str> {
    match error {
        Error::Space(space::Error::Unbounded { .. }) => {
            Some("limit the place with an inhibitor arc, such as `unless 100 * p`")
        }
        Error::Space(space::Error::TokenLimit { .. }) => Some("if the net is bounded, allow more with --token-limit"),
        Error::Space(space::Error::OutOfMemory { .. }) | Error::OutOfMemory { .. } => {
            Some("allow more with --memory, or make the model smaller")
        }
        Error::NoConvergence { .. } => Some("use --method auto or --method direct, or ask for less with --precision"),
        _ => None,
    }
}
