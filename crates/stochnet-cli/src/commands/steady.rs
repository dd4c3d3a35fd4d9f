//! `stochnet steady`

use serde_json::json;
use stochnet::solve::{SavedDistribution, Stopping};
use stochnet::{Distribution, Net, Result, SteadyState};

use crate::arguments::{METHODS, PLANS, Steady, name_of};
use crate::files::Draft;
use crate::report::{Report, Row};
use crate::session::{Session, configured};
use crate::table::{self, grouped, significant};

fn solve(net: &Net, arguments: &Steady, session: &Session) -> Result<Distribution> {
    let Steady {
        model,
        method,
        direction,
        relaxation,
        block_level,
        sparse_level,
        stopping,
        save,
        load,
        solving,
        ..
    } = arguments;
    if let Some(path) = load {
        let saved = SavedDistribution::open(path)?;
        return saved.load(&saved.prepare(session.generator(model), net).chain(net)?);
    }
    if let Some(path) = save {
        session.ranks.conclude(Draft::check(path, &model.path))?;
    }
    let stopping = stopping.unwrap_or(if save.is_some() {
        Stopping::EveryState
    } else {
        Stopping::ErrorEstimate
    });
    let mut solver = configured!(SteadyState, session, model, solving)
        .method(*method)
        .direction(*direction)
        .stopping(stopping);
    if let Some(factor) = *relaxation {
        solver = solver.relaxation(factor);
    }
    if let Some(share) = *block_level {
        solver = solver.block_level(share);
    }
    if let Some(share) = *sparse_level {
        solver = solver.sparse_level(share);
    }
    solver.solve(&session.chain(net, model, solving)?)
}

pub fn run(net: &Net, arguments: &Steady, session: &Session) -> Result<Report> {
    let steady = solve(net, arguments, session)?;
    if let Some(path) = &arguments.save {
        session.late_error.set(steady.save(path).err());
    }
    let chain = steady.chain();
    let digits = table::digits(arguments.solving.precision);
    let measures = steady.measures().map(|(name, m)| {
        (
            name.into(),
            vec![("mean", m.mean), ("variance", m.variance)],
        )
    });
    let row = Row {
        keys: Vec::new(),
        counts: vec![("tangible", chain.state_count().to_string())],
        measures: measures.collect(),
    };
    let json = json!({
        "tangible": chain.state_count().to_string(),
        "entries": chain.entries().to_string(),
        "method": name_of(METHODS, steady.method()),
        "plan": name_of(PLANS, steady.plan()),
        "iterations": steady.iterations(),
        "residual": steady.residual(),
        "error_estimate": steady.error_estimate(),
        "measures": row.measures_as_json(),
    });

    let mut lines = vec![["measure", "mean", "variance"].map(String::from)];
    for (name, moments) in steady.measures() {
        lines.push([
            name.into(),
            significant(moments.mean, digits),
            significant(moments.variance, digits),
        ]);
    }
    let table = table::render(&lines);
    let sweeps = match arguments.load {
        Some(_) => "as saved".into(),
        None => format!("{} sweeps, {}", grouped(steady.iterations()), steady.plan()),
    };
    let how = match steady.error_estimate() {
        _ if steady.method() == stochnet::Method::Direct => "solved directly".into(),
        error if error.is_nan() => format!("{sweeps}; error not estimated"),
        error => format!("{sweeps}; estimated relative error {error:.0e}"),
    };
    let text = format!(
        "{} states, {} entries; {how}\n\n{table}",
        grouped(chain.state_count()),
        grouped(chain.entries())
    );
    Ok(Report {
        text,
        json,
        rows: vec![row],
    })
}
