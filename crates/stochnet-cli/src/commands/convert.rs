//! `stochnet convert`

use serde_json::json;
use stochnet::{Net, Result};

use crate::arguments::Output;
use crate::files::Draft;
use crate::report::Report;
use crate::session::Session;
use crate::table::{grouped, printable};

pub fn run(net: &Net, Output { model, output }: &Output, session: &Session) -> Result<Report> {
    Draft::check(output, &model.path)?;
    let warnings = net.save(output)?;
    for warning in warnings.iter() {
        session.warn(warning);
    }
    let (places, transitions) = (net.places().len(), net.transitions().len());
    let text = format!(
        "Wrote {}, with {} places and {} transitions.",
        output.display(),
        grouped(places),
        grouped(transitions)
    );
    let json = json!({ "places": places, "transitions": transitions });
    Ok(Report {
        text: printable(&text) + "\n",
        json,
        rows: Vec::new(),
    })
}
