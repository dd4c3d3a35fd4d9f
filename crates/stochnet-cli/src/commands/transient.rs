//! `stochnet transient`

use serde_json::json;
use stochnet::solve::TimePoint;
use stochnet::{Error, Net, Result, Transient};

use super::distribution;
use crate::arguments;
use crate::report::{Figure, Report, Row};
use crate::session::{Session, configured, storage};
use crate::table::{self, grouped, shortest, significant};

pub fn run(
    net: &Net,
    arguments::Transient {
        model,
        times,
        distribution: path,
        solving,
        checkpoints,
        ..
    }: &arguments::Transient,
    session: &Session,
) -> Result<Report> {
    if let Some(path) = path {
        if times.len() > 1 {
            return Err(Error::Usage(
                "--distribution takes one time, not several".into(),
            ));
        }
        distribution::check(path, &model.path, session)?;
    }
    let storage = storage(solving, Some(checkpoints));
    let chain = session.chain(&session.space(net, model, &storage)?)?;
    let solver = configured!(Transient, session, model, solving).storage(storage);
    let points = match path {
        Some(path) => {
            let (point, whole) = solver.solve_with_distribution(&chain, times[0])?;
            session
                .late_error
                .set(distribution::write(&whole, path, &model.path, session).err());
            vec![point]
        }
        None => solver.solve(&chain, times)?,
    };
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
                Figure::new("mean", at.mean),
                Figure::new("variance", at.variance),
                Figure::new("accumulated", at.accumulated),
            ],
        )
    });
    Row {
        keys: vec![("time".into(), point.time())],
        counts: Vec::new(),
        measures: measures.collect(),
    }
}
