//! `stochnet reduce`

use serde_json::json;
use stochnet::{Error, Result};

use super::{names, open};
use crate::arguments::Reduce;
use crate::table::{grouped, printable};

pub fn run(Reduce { model, output, replica_limit }: &Reduce) -> Result<String> {
    let net = open(model)?;
    if output.canonicalize().is_ok_and(|output| model.path.canonicalize().is_ok_and(|input| input == output)) {
        return Err(Error::Usage("the output is the model itself, whose parameters and comments would be lost".into()));
    }
    let reduction = net.reduce_within(*replica_limit)?;
    reduction.net().save(output)?;

    let (removed, transitions) = (names(&net, reduction.removed()), reduction.net().transitions().len());
    let kept = reduction.kept().iter().map(|subnet| (names(&net, &subnet.transitions), subnet.reason.to_string()));
    if model.json {
        let kept: Vec<_> =
            kept.map(|(transitions, reason)| json!({ "transitions": transitions, "reason": reason })).collect();
        return Ok(format!("{}\n", json!({ "transitions": transitions, "removed": removed, "kept": kept })));
    }
    let mut lines = vec![match removed.len() {
        0 => "Removed no immediate transition.".into(),
        count => format!(
            "Removed {} of {} immediate transitions: {}.",
            grouped(count),
            grouped(net.transitions().iter().filter(|t| t.is_immediate()).count()),
            abridged(&removed)
        ),
    }];
    lines.extend(kept.map(|(transitions, reason)| format!("Kept {}, because {reason}.", abridged(&transitions))));
    lines.push(format!(
        "Wrote {}, with {} transitions in place of {}.",
        output.display(),
        grouped(transitions),
        grouped(net.transitions().len())
    ));
    Ok(lines.iter().map(|line| printable(line) + "\n").collect())
}

fn abridged(names: &[&str]) -> String {
    const SHOWN: usize = 20;
    match names.split_at_checked(SHOWN) {
        Some((shown, more @ [_, ..])) => format!("{} and {} more", shown.join(", "), grouped(more.len())),
        _ => names.join(", "),
    }
}
