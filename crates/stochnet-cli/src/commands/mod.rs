//! What each command does, and its report for people and as JSON.

mod reduce;
mod states;
mod steady;
mod transient;

use std::path::Path;

use stochnet::{Error, Net, Result, TransitionId};

use crate::arguments::{Command, Model};
use crate::session::Session;

/// Returns what goes to standard output.
pub fn run(command: &Command, session: &Session) -> Result<String> {
    match command {
        Command::States(arguments) => states::run(arguments, session),
        Command::Reduce(arguments) => reduce::run(arguments),
        Command::Transient(arguments) => transient::run(arguments, session),
        Command::Steady(arguments) => steady::run(arguments, session),
    }
}

fn open(model: &Model) -> Result<Net> {
    let net = Net::open(&model.path)?.with_params(model.params.iter().map(|(name, value)| (name.as_str(), *value)))?;
    Ok(model.measures.iter().try_fold(net, |net, (name, reward)| net.with_measure(name, reward))?)
}

fn names<'a>(net: &'a Net, transitions: &[TransitionId]) -> Vec<&'a str> {
    transitions.iter().map(|&id| net[id].name()).collect()
}

/// Finds out before the work, and not after it, that its result could not be written.
fn check_output(path: &Path, model: &Model) -> Result<()> {
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    let problem = match path.canonicalize() {
        Ok(output) if model.path.canonicalize().is_ok_and(|input| input == output) => "it is the model itself".into(),
        Ok(output) if output.is_dir() => "it is a folder".into(),
        _ => match tempfile::tempfile_in(folder) {
            Ok(_) => return Ok(()),
            Err(error) => error.kind().to_string(),
        },
    };
    Err(Error::Usage(format!("cannot write to {}: {problem}", path.display())))
}
