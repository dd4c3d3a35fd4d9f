//! `stochnet steady`

use std::sync::Arc;

use serde_json::{Map, Value, json};
use stochnet::{Result, SteadyState};

use super::{generator, open};
use crate::arguments::{METHODS, Steady};
use crate::progress::ProgressBar;
use crate::table::{self, grouped, significant};

pub fn run(arguments: &Steady, progress: &Arc<ProgressBar>) -> Result<String> {
    let Steady { model, method, direction, relaxation, block_level, sparse_level, stopping, precision } = arguments;
    let chain = generator(model, progress).chain(&open(model)?)?;
    let solver = SteadyState::new().method(*method).precision(*precision).observer(progress.clone());
    let solver =
        relaxation.iter().copied().fold(solver.direction(*direction).stopping(*stopping), SteadyState::relaxation);
    let solver = block_level.iter().copied().fold(solver, SteadyState::block_level);
    let solver = sparse_level.iter().copied().fold(solver, SteadyState::sparse_level);
    let solver = model.memory.into_iter().fold(solver, SteadyState::memory);
    let steady = model.threads.into_iter().map(usize::from).fold(solver, SteadyState::threads).solve(&chain)?;
    let method = METHODS.iter().find(|&&(_, method)| method == steady.method()).map_or("", |&(name, _)| name);
    if model.json {
        let measures =
            steady.measures().map(|(name, m)| (name.to_owned(), json!({ "mean": m.mean, "variance": m.variance })));
        let report = json!({
            "tangible": chain.state_count().to_string(),
            "entries": chain.entries().to_string(),
            "method": method,
            "iterations": steady.iterations(),
            "residual": steady.residual(),
            "error_estimate": steady.error_estimate(),
            "measures": measures.collect::<Map<String, Value>>(),
        });
        return Ok(format!("{report}\n"));
    }

    let digits = table::digits(*precision);
    let rows =
        steady.measures().map(|(name, m)| [name.into(), significant(m.mean, digits), significant(m.variance, digits)]);
    let table =
        table::render(&Vec::from_iter([["measure", "mean", "variance"].map(String::from)].into_iter().chain(rows)));
    let how = match steady.error_estimate() {
        _ if steady.method() == stochnet::Method::Direct => "solved directly".into(),
        error if error.is_nan() => format!("{} sweeps, error not estimated", grouped(steady.iterations())),
        error => format!("{} sweeps, estimated relative error {error:.0e}", grouped(steady.iterations())),
    };
    Ok(format!("{} states, {} entries; {how}\n\n{table}", grouped(chain.state_count()), grouped(chain.entries())))
}
