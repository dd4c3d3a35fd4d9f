//! `stochnet transient`

use serde_json::{Map, Value, json};
use stochnet::solve::TimePoint;
use stochnet::{Result, Transient};

use super::open;
use crate::arguments;
use crate::session::{Session, configured};
use crate::table::{self, grouped, significant};

pub fn run(arguments::Transient { model, times, solving }: &arguments::Transient, session: &Session) -> Result<String> {
    let chain = session.chain(&session.ranks.conclude(open(model))?, model, solving)?;
    let points = configured!(Transient, session, model, solving).solve(&chain, times)?;
    let precision = &solving.precision;
    if model.json {
        let points: Vec<Value> = points.iter().map(as_json).collect();
        return Ok(format!("{}\n", json!({ "tangible": chain.state_count().to_string(), "points": points })));
    }

    let mut rows = vec![["measure", "time", "mean", "variance", "accumulated"].map(String::from)];
    for point in &points {
        rows.extend(point.measures().map(|(name, at)| {
            let [mean, variance, accumulated] =
                [at.mean, at.variance, at.accumulated].map(|value| significant(value, table::digits(*precision)));
            [name.into(), format!("{:?}", point.time()).trim_end_matches(".0").into(), mean, variance, accumulated]
        }));
    }
    let (steps, bound) = points
        .iter()
        .fold((0, 0.0), |(steps, bound), point| (point.steps().max(steps), point.error_bound().max(bound)));
    let (states, steps, table) = (grouped(chain.state_count()), grouped(steps), table::render(&rows));
    Ok(format!("{states} states; {steps} steps; each mean is within {bound:.0e} of its reward's range\n\n{table}"))
}

fn as_json(point: &TimePoint) -> Value {
    let measures = point.measures().map(|(name, at)| {
        (name.into(), json!({ "mean": at.mean, "variance": at.variance, "accumulated": at.accumulated }))
    });
    json!({ "time": point.time(), "error_bound": point.error_bound(), "measures": measures.collect::<Map<_, _>>() })
}
