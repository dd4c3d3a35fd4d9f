//! `stochnet export`

use serde_json::json;
use stochnet::space::Export;
use stochnet::{Error, Net, Result};

use crate::arguments::Output;
use crate::files::{self, Draft, has_extension};
use crate::report::Report;
use crate::session::Session;
use crate::table::{grouped, printable};

/// Graphviz takes minutes over more, and nobody could read the result.
const MOST_MARKINGS_DRAWN: usize = 1000;

pub fn run(net: &Net, Output { model, output }: &Output, session: &Session) -> Result<Report> {
    if has_extension(output, "dot") || has_extension(output, "gv") {
        files::write_text(
            output,
            &model.path,
            &net.reachability_dot(MOST_MARKINGS_DRAWN)?,
        )?;
        let text = printable(&format!("Wrote {}.", output.display())) + "\n";
        return Ok(Report {
            text,
            json: json!({ "files": [output.to_string_lossy()] }),
            rows: Vec::new(),
        });
    }
    let beside = |extension, file| (output.with_extension(extension), file);
    let mut files = if has_extension(output, "mtx") {
        vec![
            (output.clone(), Export::MatrixMarket),
            beside("sta", Export::States),
            beside("init", Export::Initial),
        ]
    } else if has_extension(output, "tra") {
        vec![
            (output.clone(), Export::Transitions),
            beside("sta", Export::States),
            beside("lab", Export::Labels),
        ]
    } else {
        return Err(Error::Usage(format!(
            "cannot write {}: the name must end in .mtx, .tra or .dot",
            output.display()
        )));
    };
    Draft::check(output, &model.path)?;
    let chain = session.generator(model).chain(net)?;
    let mut starts = chain
        .initial()
        .iter()
        .filter(|&probability| probability > 0.0);
    if has_extension(output, "tra") && starts.nth(1).is_some() {
        files.push(beside("init", Export::Initial));
        session.warn(
            "the chain starts in one of several states; \
            give PRISM the .init file with -importinitdist",
        );
    }
    // The files belong together, so none is replaced until all are written.
    let mut drafts = Vec::new();
    for (path, file) in &files {
        let draft = Draft::new(path, &model.path)?;
        draft.fill(|output| chain.export(*file, output))?;
        drafts.push(draft);
    }
    for draft in drafts {
        draft.keep()?;
    }

    let (states, entries) = (chain.state_count(), chain.entries());
    let names = Vec::from_iter(files.iter().map(|(path, _)| path.to_string_lossy()));
    let text = format!(
        "Wrote {}: {} states and {} entries.",
        names.join(", "),
        grouped(states),
        grouped(entries)
    );
    let json =
        json!({ "tangible": states.to_string(), "entries": entries.to_string(), "files": names });
    Ok(Report {
        text: printable(&text) + "\n",
        json,
        rows: Vec::new(),
    })
}
