//! `stochnet states`

use serde_json::{Map, Value, json};
use stochnet::space::{Details, Target, Trace};
use stochnet::{Net, Result};

use crate::arguments::States;
use crate::progress::UNASKED_TRACE;
use crate::report::{Report, Row, names, trace_as_json};
use crate::session::Session;
use crate::table::{self, grouped, printable};

/// How the search for a firing sequence ended.
enum Search {
    Found(Trace),
    Unreachable,
    Abandoned,
}

pub fn run(
    net: &Net,
    States {
        model,
        details,
        trace,
        ..
    }: &States,
    session: &Session,
) -> Result<Report> {
    let target = |text: &String| {
        if text.trim() == "deadlock" {
            Ok(Target::Deadlock)
        } else {
            net.expression(text).map(Target::Condition)
        }
    };
    let target = trace.as_ref().map(target).transpose()?;
    let space = session.generator(model).state_space(net)?;
    let details = details.then(|| space.details()).transpose()?;
    let search = match target {
        Some(target) => Some(
            space
                .trace(&target)?
                .map_or(Search::Unreachable, Search::Found),
        ),
        None if details
            .as_ref()
            .is_some_and(|details| details.deadlocks.bits() > 0) =>
        {
            let trace = session
                .progress
                .within(UNASKED_TRACE, || space.trace(&Target::Deadlock));
            Some(
                trace
                    .ok()
                    .flatten()
                    .map_or(Search::Abandoned, Search::Found),
            )
        }
        None => None,
    };

    // Each count goes into the JSON, the CSV and the text.
    let vanishing = space.vanishing_count().map(|count| count.to_string());
    let mut totals = vec![Total::new(
        "tangible",
        "tangible markings",
        space.tangible_count(),
    )];
    totals.extend(
        vanishing
            .iter()
            .map(|count| Total::new("vanishing", "vanishing markings", count)),
    );
    totals.extend(details.iter().flat_map(totals_of));

    // The JSON has the key `vanishing` even if there is no count.
    let mut json = Map::from_iter(["tangible", "vanishing"].map(|key| (key.into(), Value::Null)));
    let mut lines = Vec::new();
    for Total { key, label, digits } in &totals {
        json.insert(key.to_string(), json!(digits));
        lines.push([label.to_string(), grouped(digits)]);
    }
    let mut sections = vec![table::render(&lines)];
    if let Some(details) = &details {
        json.insert("bounds".into(), bounds_as_json(net, details));
        json.insert("never_fire".into(), json!(names(net, &details.never_fire)));
        sections.push(details_as_text(net, details));
    }
    if let Some(search) = &search {
        if let Some(trace) = search_as_json(net, search) {
            json.insert("trace".into(), trace);
        }
        sections.push(search_as_text(
            net,
            search,
            trace.as_deref().unwrap_or("deadlock"),
        ));
    }
    let counts = totals
        .into_iter()
        .map(|total| (total.key, total.digits))
        .collect();
    Ok(Report {
        text: sections.join("\n"),
        json: json.into(),
        rows: vec![Row {
            counts,
            ..Row::default()
        }],
    })
}

/// A count, with its names for programs and for people.
struct Total {
    key: &'static str,
    label: &'static str,
    digits: String,
}

impl Total {
    fn new(key: &'static str, label: &'static str, count: impl ToString) -> Self {
        Self {
            key,
            label,
            digits: count.to_string(),
        }
    }
}

fn totals_of(details: &Details) -> [Total; 4] {
    [
        Total::new("deadlocks", "deadlocks", &details.deadlocks),
        Total::new("firings", "firings", &details.firings),
        Total::new(
            "max_tokens_in_place",
            "most tokens in a place",
            details.max_tokens_in_place(),
        ),
        Total::new(
            "max_tokens_per_marking",
            "most tokens in a marking",
            details.max_tokens_per_marking,
        ),
    ]
}

/// The least and the greatest value of each variable.
fn ranges(net: &Net, details: &Details) -> Vec<(String, (i64, i64))> {
    let (fewest, most): (Vec<u32>, Vec<u32>) = details.bounds.iter().copied().unzip();
    let (fewest, most) = (fewest.into(), most.into());
    net.state_variables()
        .iter()
        .map(|variable| (variable.name().into(), variable.range(&fewest, &most)))
        .collect()
}

fn bounds_as_json(net: &Net, details: &Details) -> Value {
    let mut bounds = Map::new();
    for (name, (min, max)) in ranges(net, details) {
        bounds.insert(name, json!({ "min": min, "max": max }));
    }
    bounds.into()
}

fn details_as_text(net: &Net, details: &Details) -> String {
    let mut lines = vec![["place", "fewest", "most"].map(String::from)];
    for (name, (min, max)) in ranges(net, details) {
        lines.push([name, grouped(min), grouped(max)]);
    }
    let bounds = table::render(&lines);
    match names(net, &details.never_fire).join(", ") {
        never if never.is_empty() => format!("{bounds}\nEvery transition can fire.\n"),
        never => format!("{bounds}\nThese never fire: {}\n", printable(&never)),
    }
}

fn search_as_json(net: &Net, search: &Search) -> Option<Value> {
    match search {
        Search::Found(trace) => Some(trace_as_json(net, trace)),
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
            format!(
                "A shortest way to `{target}` has length {}:",
                grouped(trace.transitions.len())
            ),
            format!("  {}", names(net, &trace.transitions).join(", ")),
            format!("It ends in [{}].", net.describe(&trace.marking)),
        ],
        Search::Unreachable => vec![format!("No reachable marking meets `{target}`.")],
        Search::Abandoned => {
            vec![
                "A shortest way to a deadlock takes long to find; \
                ask for it with --trace deadlock."
                    .into(),
            ]
        }
    };
    lines.iter().map(|line| printable(line) + "\n").collect()
}
