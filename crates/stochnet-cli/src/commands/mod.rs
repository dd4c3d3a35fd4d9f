//! What each command does, once for each setting of the parameters.

mod check;
mod convert;
mod distribution;
mod export;
mod reduce;
mod states;
mod steady;
mod transient;

use std::path::Path;

use serde_json::json;
use stochnet::{Error, Net, Result};

use crate::arguments::{Command, Steady, Transient};
use crate::files::{self, Draft, has_extension};
use crate::plot::{MOST_PANELS, Plot};
use crate::report::{Report, Reports};
use crate::session::Session;
use crate::sweep::{Setting, Sweep, describe};
use crate::table;

/// Returns what goes to standard output, and how it ended. The runs before one that fails keep
/// their results.
pub fn run(command: &Command, session: &Session) -> (String, Result<()>) {
    let mut reports = Reports(Vec::new());
    let mut result = run_all(command, session, &mut reports);
    if result.is_ok()
        && let Some(error) = session.late_error.take()
    {
        result = Err(error);
    }
    let output = match command.results() {
        _ if reports.0.is_empty() => String::new(),
        _ if command.model().json => reports.json(),
        Some(results) if results.csv => reports.csv(),
        _ => reports.text(
            command
                .solving()
                .map_or(0, |solving| table::digits(solving.precision)),
        ),
    };
    (output, result)
}

fn run_all(command: &Command, session: &Session, reports: &mut Reports) -> Result<()> {
    let model = command.model();
    let plot = command.results().and_then(|results| results.plot.as_ref());
    let sweep = session.ranks.conclude(plan(command, session))?;
    session.ranks.require_same("parameters or options", || {
        format!("{:?} {}", sweep.settings, plot.is_some())
    })?;
    let mut settings = &sweep.settings[..];
    while let Some(setting) = settings.first() {
        let done = reports.0.len();
        let mut add = |net: &Net, mut report: Report| {
            if let Some(json) = report.json.as_object_mut() {
                json.insert(
                    "warnings".into(),
                    json!(session.take_warnings(command, net)),
                );
            }
            let setting = &sweep.settings[reports.0.len()];
            reports.0.push((sweep.varied_in(setting), report));
        };
        let result = session
            .open(command, setting)
            .and_then(|net| run_next(command, net, &settings[1..], session, &mut add));
        settings = &settings[reports.0.len() - done..];
        if result.is_err()
            && !sweep.varied.is_empty()
            && let Some(setting) = settings.first()
        {
            let varied = describe(&sweep.varied_in(setting));
            session
                .progress
                .say("note", &format!("the sweep stopped at {varied}"));
        }
        result?;
    }
    // A transient analysis is drawn over time, unless it is for one time only.
    let along = if is_over_time(command) {
        sweep.varied.len()
    } else {
        0
    };
    if session.ranks.is_first()
        && let Some(path) = plot
    {
        draw(
            &Plot::new(&reports.rows(), along),
            path,
            &model.path,
            session,
        )?;
    }
    Ok(())
}

fn is_over_time(command: &Command) -> bool {
    matches!(command, Command::Transient(Transient { times, .. }) if times.len() > 1)
}

/// Refuses before the work what would fail after it.
fn plan(command: &Command, session: &Session) -> Result<Sweep> {
    let model = command.model();
    let sweep = Sweep::new(&model.params)?;
    match command {
        Command::Steady(Steady { save: Some(_), .. }) => sweep.require_single("--save")?,
        Command::Steady(Steady { load: Some(_), .. }) => sweep.require_single("--load")?,
        Command::Steady(Steady {
            distribution: Some(_),
            ..
        })
        | Command::Transient(Transient {
            distribution: Some(_),
            ..
        }) => sweep.require_single("--distribution")?,
        _ if command
            .checkpoints()
            .is_some_and(|checkpoints| checkpoints.resume) =>
        {
            sweep.require_single("--resume")?
        }
        _ if command.results().is_none() => sweep.require_single("this command")?,
        _ => {}
    }
    // `-D mu=0,5` is more likely a decimal comma than a sweep.
    for (name, values) in &model.params {
        if let [0.0, second] = values[..]
            && second.fract() == 0.0
        {
            session.warn(&format!(
                "`{name}` is swept over 0 and {second}; a decimal number needs a point"
            ));
        }
    }
    if let Some(path) = command.results().and_then(|results| results.plot.as_ref()) {
        if !has_extension(path, "svg") {
            return Err(Error::Usage(format!(
                "cannot write {}: the name must end in .svg",
                path.display()
            )));
        }
        if sweep.varied.is_empty() && !is_over_time(command) {
            return Err(Error::Usage(
                "a plot needs several times, or a parameter with several values, as in -D N=1..6"
                    .into(),
            ));
        }
        if session.ranks.is_first() {
            Draft::check(path, &model.path)?;
        }
    }
    Ok(sweep)
}

/// Runs the command on a net, and on as many of the `later` settings as can share its work.
fn run_next(
    command: &Command,
    net: Net,
    later: &[Setting],
    session: &Session,
    add: &mut dyn FnMut(&Net, Report),
) -> Result<()> {
    let report = match command {
        Command::States(arguments) => states::run(&net, arguments, session),
        Command::Steady(arguments) => steady::run(&net, arguments, session),
        Command::Transient(arguments) => transient::run(&net, arguments, session),
        Command::Check(arguments) => {
            // A setting that cannot be read fails when its own turn comes.
            let later = later
                .iter()
                .map_while(|setting| session.open(command, setting).ok());
            return check::run(net, later, arguments, session, add);
        }
        Command::Reduce(arguments) => reduce::run(&net, arguments, session),
        Command::Convert(arguments) => convert::run(&net, arguments, session),
        Command::Export(arguments) => export::run(&net, arguments, session),
    };
    add(&net, report?);
    Ok(())
}

fn draw(plot: &Plot, path: &Path, model: &Path, session: &Session) -> Result<()> {
    if plot.panels.len() > MOST_PANELS {
        session.warn(&format!(
            "the plot shows the first {MOST_PANELS} of {} results; choose some with \
                 --measure or --only",
            plot.panels.len()
        ));
    }
    files::write_text(
        path,
        model,
        &plot
            .svg()
            .map_err(|error| Error::Usage(format!("cannot draw the plot: {error}")))?,
    )
}
