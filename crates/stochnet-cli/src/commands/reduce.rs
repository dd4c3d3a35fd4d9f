//! `stochnet reduce`

use serde_json::json;
use stochnet::{Net, Result};

use crate::arguments::{Output, Reduce};
use crate::files::{self, Draft};
use crate::report::{Report, names};
use crate::session::Session;
use crate::table::{grouped, printable};

pub fn run(
    net: &Net,
    Reduce {
        target: Output { model, output },
        replica_limit,
        enabling_graph,
    }: &Reduce,
    session: &Session,
) -> Result<Report> {
    Draft::check(output, &model.path)?;
    if let Some(path) = enabling_graph {
        Draft::check(path, &model.path)?;
    }
    let reduction = net.reduce_within(*replica_limit)?;
    let mut warnings = reduction.net().save(output)?;
    if net.properties().len() > 0 {
        warnings.push("the reduced net is written without the properties".into());
    }
    warnings.iter().for_each(|warning| session.warn(warning));
    let removed = names(net, reduction.removed());
    let transitions = reduction.net().transitions().len();
    let kept = reduction
        .kept()
        .iter()
        .map(|subnet| (names(net, &subnet.transitions), subnet.reason.to_string()));
    let subnets = kept
        .clone()
        .map(|(transitions, reason)| json!({ "transitions": transitions, "reason": reason }));
    let json = json!({
        "transitions": transitions,
        "removed": removed,
        "kept": Vec::from_iter(subnets),

    });
    let mut lines = vec![match removed.len() {
        0 => "Removed no immediate transition.".into(),
        count => format!(
            "Removed {} of {} immediate transitions: {}.",
            grouped(count),
            grouped(
                net.transitions()
                    .iter()
                    .filter(|t| t.is_immediate())
                    .count()
            ),
            abridged(&removed)
        ),
    }];
    lines.extend(kept.map(|(transitions, reason)| {
        format!("Kept {}, because {reason}.", abridged(&transitions))
    }));
    lines.push(format!(
        "Wrote {}, with {} transitions in place of {}.",
        output.display(),
        grouped(transitions),
        grouped(net.transitions().len())
    ));
    if let Some(path) = enabling_graph {
        files::write_text(path, &model.path, &net.enabling_dot())?;
        lines.push(format!("Drew the enabling graph in {}.", path.display()));
    }
    Ok(Report {
        text: lines.iter().map(|line| printable(line) + "\n").collect(),
        json,
        rows: Vec::new(),
    })
}

fn abridged(names: &[&str]) -> String {
    const SHOWN: usize = 20;
    match names.split_at_checked(SHOWN) {
        Some((shown, more @ [_, ..])) => {
            format!("{} and {} more", shown.join(", "), grouped(more.len()))
        }
        _ => names.join(", "),
    }
}
