//! `stochnet steady`

use serde_json::{Map, Value, json};
use stochnet::solve::{SavedDistribution, Stopping};
use stochnet::{Distribution, Net, Result, SteadyState};

use super::open;
use crate::arguments::{METHODS, PLANS, Steady, name_of};
use crate::session::{Session, configured};
use crate::table::{self, grouped, significant};

fn solve(net: &Net, arguments: &Steady, session: &Session) -> Result<Distribution> {
    let Steady { model, method, direction, relaxation, block_level, sparse_level, stopping, save, load, solving } =
        arguments;
    if let Some(path) = load {
        let saved = SavedDistribution::open(path)?;
        return saved.load(&saved.prepare(session.generator(model), net).chain(net)?);
    }
    if let Some(path) = save {
        session.ranks.conclude(super::check_output(path, model))?;
    }
    let stopping = stopping.unwrap_or(if save.is_some() { Stopping::EveryState } else { Stopping::ErrorEstimate });
    let solver =
        configured!(SteadyState, session, model, solving).method(*method).direction(*direction).stopping(stopping);
    let solver = relaxation.iter().copied().fold(solver, SteadyState::relaxation);
    let solver = block_level.iter().copied().fold(solver, SteadyState::block_level);
    let solver = sparse_level.iter().copied().fold(solver, SteadyState::sparse_level);
    solver.solve(&session.chain(net, model, solving)?)
}

pub fn run(arguments: &Steady, session: &Session) -> Result<String> {
    let (model, precision) = (&arguments.model, &arguments.solving.precision);
    let steady = solve(&session.ranks.conclude(open(model))?, arguments, session)?;
    arguments.save.iter().try_for_each(|path| steady.save(path))?;
    let (chain, method) = (steady.chain(), name_of(METHODS, steady.method()));
    if model.json {
        let measures =
            steady.measures().map(|(name, m)| (name.to_owned(), json!({ "mean": m.mean, "variance": m.variance })));
        let report = json!({
            "tangible": chain.state_count().to_string(),
            "entries": chain.entries().to_string(),
            "method": method,
            "plan": name_of(PLANS, steady.plan()),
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
