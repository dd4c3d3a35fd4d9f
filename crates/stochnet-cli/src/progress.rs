//! The progress bar. It is drawn on standard error, and only if that is a terminal.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::ProgressStyle;
use stochnet::{Observer, Progress};

use crate::table::grouped;

const WIDTH: usize = 30;

pub struct ProgressBar {
    bar: indicatif::ProgressBar,
    reports_left: AtomicU64,
}

impl ProgressBar {
    pub fn new() -> Arc<Self> {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>4}  {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        let bar = indicatif::ProgressBar::new_spinner().with_style(style).with_message("reading the model");
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Arc::new(Self { bar, reports_left: u64::MAX.into() })
    }

    /// Cancels the work in hand after so many more reports.
    pub fn cancel_after(&self, reports: u64) {
        self.reports_left.store(reports, Ordering::Relaxed);
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}

impl Observer for ProgressBar {
    fn observe(&self, progress: &Progress) -> ControlFlow<()> {
        if !self.bar.is_hidden() {
            let bar = progress.fraction().map_or(String::new(), |fraction| {
                format!("[{:<WIDTH$}] ", "=".repeat((fraction * WIDTH as f64) as usize))
            });
            self.bar.set_message(format!(
                "{} {bar}{} {}",
                progress.stage(),
                grouped(progress.count()),
                progress.unit()
            ));
        }
        match self.reports_left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)) {
            Ok(_) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    }
}
