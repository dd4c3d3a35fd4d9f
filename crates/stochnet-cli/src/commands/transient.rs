//! `stochnet transient`

use serde_json::json;
use stochnet::solve::TimePoint;
use stochnet::{Net, Result, Transient};

use crate::arguments;
use crate::report::{Report, Row};
use crate::session::{Session, configured};
use crate::table::{self, grouped, shortest, significant};

pub fn run(
    net: &Net,
    arguments::Transient {
        model,
        times,
        solving,
        ..
    }: &arguments::Transient,
    session: &Session,
) -> Result<Report> {
    let chain = session.chain(net, model, solving)?;
    let points = configured!(Transient, session, model, solving).solve(&chain, times)?;
    let states = chain.state_count().to_string();
    let rows = Vec::from_iter(points.iter().map(row));
    let as_json = |(point, row): (&TimePoint, &Row)| {
        json!({
            "time": point.time(),
            "error_bound": point.error_bound(),
            "measures": row.measures_as_json(),
        })
    };
    let json_points = Vec::from_iter(points.iter().zip(&rows).map(as_json));
    let json = json!({ "tangible": states, "points": json_points });

    let mut lines = vec![["measure", "time", "mean", "variance", "accumulated"].map(String::from)];
    for point in &points {
        lines.extend(point.measures().map(|(name, at)| {
            let [mean, variance, accumulated] = [at.mean, at.variance, at.accumulated]
                .map(|value| significant(value, table::digits(solving.precision)));
            [
                name.into(),
                shortest(point.time()),
                mean,
                variance,
                accumulated,
            ]
        }));
    }
    let steps = grouped(points.iter().map(TimePoint::steps).max().unwrap_or(0));
    let bound = points
        .iter()
        .map(TimePoint::error_bound)
        .fold(f64::EPSILON, f64::max);
    let table = table::render(&lines);
    let text = format!(
        "{} states; {steps} steps; relative error within about {bound:.0e}\n\n{table}",
        grouped(states)
    );
    Ok(Report { text, json, rows })
}

fn row(point: &TimePoint) -> Row {
    let measures = point.measures().map(|(name, at)| {
        (
            name.into(),
            vec![
                ("mean", at.mean),
                ("variance", at.variance),
                ("accumulated", at.accumulated),
            ],
        )
    });
    Row {
        keys: vec![("time".into(), point.time())],
        counts: Vec::new(),
        measures: measures.collect(),
    }
}
