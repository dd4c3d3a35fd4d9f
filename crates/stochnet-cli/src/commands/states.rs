//! `stochnet states`

use serde_json::{Map, Value, json};
use stochnet::space::{Details, Target, Trace};
use stochnet::{Net, Result};

use super::names;
use crate::arguments::States;
use crate::report::{Report, Row};
use crate::session::Session;
use crate::table::{self, grouped, printable};

/// The progress reports, a fraction of a second's worth, that may go into a trace that was not asked for by name.
const UNASKED_TRACE: u64 = 100;

/// How the search for a firing sequence ended.
enum Search {
    Found(Trace),
    Unreachable,
    Abandoned,
}

pub fn run(net: &Net, States { model, details, trace, .. }: &States, session: &Session) -> Result<Report> {
    let target = |text: &String| {
        if text.trim() == "deadlock" { Ok(Target::Deadlock) } else { net.expression(text).map(Target::Condition) }
    };
    let target = trace.as_ref().map(target).transpose()?;
    let space = session.generator(model).state_space(net)?;
    let details = details.then(|| space.details()).transpose()?;
    let search = match target {
        Some(target) => Some(space.trace(&target)?.map_or(Search::Unreachable, Search::Found)),
        None if details.as_ref().is_some_and(|details| details.deadlocks.bits() > 0) => {
            let trace = session.progress.within(UNASKED_TRACE, || space.trace(&Target::Deadlock));
            Some(trace.ok().flatten().map_or(Search::Abandoned, Search::Found))
        }
        None => None,
    };

    let (tangible, vanishing) =
        (space.tangible_count().to_string(), space.vanishing_count().map(|count| count.to_string()));
    let mut json = Map::from_iter([("tangible".into(), json!(tangible)), ("vanishing".into(), json!(vanishing))]);
    json.extend(details.iter().flat_map(|details| details_as_json(net, details)));
    json.extend(search.as_ref().and_then(|search| Some(("trace".into(), search_as_json(net, search)?))));
    let mut counts = vec![("tangible", tangible.clone())];
    counts.extend(vanishing.clone().map(|count| ("vanishing", count)));
    counts.extend(details.iter().flat_map(|details| totals(details).map(|(key, _, count)| (key, count))));

    let mut rows = vec![("tangible markings", grouped(tangible))];
    rows.extend(vanishing.map(|count| ("vanishing markings", grouped(count))));
    rows.extend(details.iter().flat_map(|details| totals(details).map(|(_, label, count)| (label, grouped(count)))));
    let mut sections =
        vec![table::render(&Vec::from_iter(rows.into_iter().map(|(label, count)| [label.into(), count])))];
    sections.extend(details.iter().map(|details| details_as_text(net, details)));
    sections.extend(search.map(|search| search_as_text(net, &search, trace.as_deref().unwrap_or("deadlock"))));
    Ok(Report { text: sections.join("\n"), json: json.into(), rows: vec![Row { counts, ..Row::default() }] })
}

/// Each with its JSON key and its label.
fn totals(details: &Details) -> [(&'static str, &'static str, String); 4] {
    [
        ("deadlocks", "deadlocks", details.deadlocks.to_string()),
        ("firings", "firings", details.firings.to_string()),
        ("max_tokens_in_place", "most tokens in a place", details.max_tokens_in_place().to_string()),
        ("max_tokens_per_marking", "most tokens in a marking", details.max_tokens_per_marking.to_string()),
    ]
}

fn details_as_json(net: &Net, details: &Details) -> impl Iterator<Item = (String, Value)> {
    let bounds = net
        .places()
        .iter()
        .zip(&details.bounds)
        .map(|(place, (min, max))| (place.name().into(), json!({ "min": min, "max": max })));
    let lists = [("bounds", Value::Object(bounds.collect())), ("never_fire", json!(names(net, &details.never_fire)))];
    totals(details)
        .into_iter()
        .map(|(key, _, count)| (key, json!(count)))
        .chain(lists)
        .map(|(key, value)| (key.into(), value))
}

fn details_as_text(net: &Net, details: &Details) -> String {
    let rows = net
        .places()
        .iter()
        .zip(&details.bounds)
        .map(|(place, &(min, max))| [place.name().into(), grouped(min), grouped(max)]);
    let bounds =
        table::render(&Vec::from_iter([["place", "fewest", "most"].map(String::from)].into_iter().chain(rows)));
    match names(net, &details.never_fire).join(", ") {
        never if never.is_empty() => format!("{bounds}\nEvery transition can fire.\n"),
        never => format!("{bounds}\nThese never fire: {}\n", printable(&never)),
    }
}

fn search_as_json(net: &Net, search: &Search) -> Option<Value> {
    match search {
        Search::Found(Trace { transitions, marking, .. }) => {
            let marked = net.places().iter().filter(|place| marking[place.id()] > 0);
            let marking: Map<_, _> = marked.map(|place| (place.name().into(), json!(marking[place.id()]))).collect();
            Some(json!({ "transitions": names(net, transitions), "marking": marking }))
        }
        Search::Unreachable => Some(Value::Null),
        Search::Abandoned => None,
    }
}

fn search_as_text(net: &Net, search: &Search, target: &str) -> String {
    let lines = match search {
        Search::Found(trace) if trace.transitions.is_empty() => {
            vec![format!("The initial marking already meets `{target}`.")]
        }
        Search::Found(trace) => vec![
            format!("A shortest way to `{target}` has length {}:", grouped(trace.transitions.len())),
            format!("  {}", names(net, &trace.transitions).join(", ")),
            format!("It ends in [{}].", net.describe(&trace.marking)),
        ],
        Search::Unreachable => vec![format!("No reachable marking meets `{target}`.")],
        Search::Abandoned => {
            vec!["A shortest way to a deadlock takes long to find; ask for it with --trace deadlock.".into()]
        }
    };
    lines.iter().map(|line| printable(line) + "\n").collect()
}
