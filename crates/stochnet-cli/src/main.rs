//! The `stochnet` command: a thin shell over the `stochnet` crate.
//!
//! ```sh
//! stochnet steady examples/models/kanban.gspn -D N=1..5 --plot kanban.svg
//! ```
//!
//! `stochnet help` lists the commands.

mod arguments;
mod commands;
mod files;
mod plot;
mod progress;
mod ranks;
mod report;
mod session;
mod signals;
mod sweep;
mod table;
mod values;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use stochnet::{Error, ErrorKind, space};

use arguments::Arguments;
use ranks::Ranks;
use session::Session;

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    let ranks = match Ranks::join(command.solving().is_some_and(|solving| solving.distributed)) {
        Ok(ranks) => ranks,
        Err(error) => return fail(&error.to_string(), None, status(&error)),
    };
    let session = Session::new(ranks);
    signals::survive_file_limit();
    if command.solving().is_some_and(|solving| solving.scratch.is_some()) {
        signals::interrupt_gently(session.progress.interruption());
    }
    let (output, result) = commands::run(&command, &session);
    session.progress.clear();
    if !session.ranks.is_first() {
        return result.map_or_else(|error| status(&error), |()| 0).into();
    }
    match (io::stdout().write_all(output.as_bytes()).and_then(|()| io::stdout().flush()), result) {
        (_, Err(error)) => fail(&error.to_string(), advice(&error), status(&error)),
        // Whoever closed the pipe has seen enough.
        (Err(error), _) if error.kind() != io::ErrorKind::BrokenPipe => {
            fail(&format!("cannot write the result: {error}"), None, 3)
        }
        _ => ExitCode::SUCCESS,
    }
}

fn status(error: &Error) -> u8 {
    match error.kind() {
        ErrorKind::Limit => 3,
        ErrorKind::NoConvergence => 4,
        ErrorKind::Cancelled => signals::INTERRUPTED,
        _ => 2,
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
        Error::DiskTooSmall { .. } => {
            Some("name a folder on a larger disk with --scratch, or allow more with --memory")
        }
        Error::CheckpointInTheWay { .. } => Some("carry on from it with --resume, or delete it to start afresh"),
        Error::FolderInUse { .. } => Some("give each run a --scratch folder of its own"),
        _ if error.kind() == ErrorKind::Cancelled => Some("carry on with --resume"),
        _ => None,
    }
}
