//! What each command does, and its report for people and as JSON.

mod reduce;
mod states;
mod steady;
mod transient;

use std::sync::Arc;

use stochnet::{Generator, Net, Result, TransitionId};

use crate::arguments::{Command, Model};
use crate::progress::ProgressBar;

/// Returns what goes to standard output.
pub fn run(command: &Command, progress: &Arc<ProgressBar>) -> Result<String> {
    match command {
        Command::States(arguments) => states::run(arguments, progress),
        Command::Reduce(arguments) => reduce::run(arguments),
        Command::Transient(arguments) => transient::run(arguments, progress),
        Command::Steady(arguments) => steady::run(arguments, progress),
    }
}

fn open(model: &Model) -> Result<Net> {
    let net = Net::open(&model.path)?.with_params(model.params.iter().map(|(name, value)| (name.as_str(), *value)))?;
    Ok(model.measures.iter().try_fold(net, |net, (name, reward)| net.with_measure(name, reward))?)
}

fn generator(model: &Model, progress: &Arc<ProgressBar>) -> Generator {
    let generator = Generator::new().engine(model.engine).elimination(model.eliminate).observer(progress.clone());
    let generator = model.memory.into_iter().fold(generator, Generator::memory);
    let generator = model.threads.into_iter().map(usize::from).fold(generator, Generator::threads);
    model.token_limit.into_iter().fold(generator, Generator::token_limit)
}

fn names<'a>(net: &'a Net, transitions: &[TransitionId]) -> Vec<&'a str> {
    transitions.iter().map(|&id| net[id].name()).collect()
}
