//! The progress bar. It is drawn on standard error, and only if that is a terminal.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use indicatif::ProgressStyle;
use stochnet::{Observer, Progress};

use crate::table::{grouped, printable};

const WIDTH: usize = 30;
/// The progress reports, a fraction of a second's worth, that may go into a trace that was not
/// asked for by name.
pub const UNASKED_TRACE: u64 = 100;

pub struct ProgressBar {
    bar: indicatif::ProgressBar,
    speaks: bool,
    reports_left: AtomicU64,
    is_interrupted: Arc<AtomicBool>,
}

impl ProgressBar {
    /// Of several ranks, only one `speaks`.
    pub fn new(speaks: bool) -> Arc<Self> {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>4}  {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        let bar = if speaks {
            indicatif::ProgressBar::new_spinner()
        } else {
            indicatif::ProgressBar::hidden()
        };
        let bar = bar.with_style(style).with_message("reading the model");
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Arc::new(Self {
            bar,
            speaks,
            reports_left: u64::MAX.into(),
            is_interrupted: Arc::default(),
        })
    }

    /// The flag that cancels all work.
    pub fn interruption(&self) -> &Arc<AtomicBool> {
        &self.is_interrupted
    }

    /// Writes a line above the bar.
    pub fn say(&self, label: &str, message: &str) {
        if self.speaks {
            self.bar
                .suspend(|| _ = writeln!(io::stderr(), "{label}: {}", printable(message)));
        }
    }

    /// Cancels `work` after so many reports.
    pub fn within<T>(&self, reports: u64, work: impl FnOnce() -> T) -> T {
        self.reports_left.store(reports, Ordering::Relaxed);
        let result = work();
        self.reports_left.store(u64::MAX, Ordering::Relaxed);
        result
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}

impl Observer for ProgressBar {
    fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        if !self.bar.is_hidden() {
            let bar = progress.fraction().map_or(String::new(), |fraction| {
                format!(
                    "[{:<WIDTH$}] ",
                    "=".repeat((fraction * WIDTH as f64) as usize)
                )
            });
            self.bar.set_message(format!(
                "{} {bar}{} {}",
                progress.stage(),
                grouped(progress.count()),
                progress.unit()
            ));
        }
        match self
            .reports_left
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| {
                left.checked_sub(1)
            }) {
            Ok(_) if !self.is_interrupted.load(Ordering::Relaxed) => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }

    fn note(&self, message: &str) {
        self.say("note", message);
    }
}
