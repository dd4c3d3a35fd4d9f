//! What the benchmarks share.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use stochnet::{Net, Result};

/// The fewest samples that criterion takes. One run of most things here takes long enough to be a
/// sample.
const SAMPLES: usize = 10;

/// The path of one of the nets in `examples/models`.
pub fn model_path(name: &str) -> String {
    format!(
        "{}/../examples/models/{name}.gspn",
        env!("CARGO_MANIFEST_DIR")
    )
}

/// One of the nets in `examples/models`, with its parameter `N` set.
pub fn model(name: &str, n: u32) -> Result<Net> {
    Ok(Net::open(model_path(name))?.with_param("N", n)?)
}

/// The arguments after `--`, without the one that `cargo bench` adds.
pub fn arguments() -> Vec<String> {
    std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect()
}

/// What `work` gives, and the seconds that it takes.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The middle one of some figures, or NaN if there are none.
pub fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures.get(figures.len() / 2).copied().unwrap_or(f64::NAN)
}

/// Criterion, with the median of each benchmark handed back, so that a table can set them side by
/// side.
pub struct Timer(Criterion);

impl Timer {
    /// Takes criterion's options from the command line.
    pub fn from_arguments() -> Self {
        let criterion = Criterion::default()
            .warm_up_time(Duration::from_millis(200))
            .measurement_time(Duration::from_secs(2));
        Self(criterion.configure_from_args())
    }

    /// The seconds of one run of `work`, or NaN if the command line leaves it out.
    pub fn seconds<T>(&mut self, group: &str, name: &str, mut work: impl FnMut() -> T) -> f64 {
        self.custom_seconds(group, name, |runs| {
            let start = Instant::now();
            for _ in 0..runs {
                std::hint::black_box(work());
            }
            start.elapsed()
        })
    }

    /// The same, where `time` makes so many runs and says how long they took.
    pub fn custom_seconds(
        &mut self,
        group: &str,
        name: &str,
        mut time: impl FnMut(u64) -> Duration,
    ) -> f64 {
        let mut samples = Vec::new();
        let mut group = self.0.benchmark_group(group);
        group.sampling_mode(SamplingMode::Flat).sample_size(SAMPLES);
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|runs| {
                let elapsed = time(runs);
                samples.push(elapsed.as_secs_f64() / runs as f64);
                elapsed
            })
        });
        // Those before were the warm-up.
        median(samples.split_off(samples.len().saturating_sub(SAMPLES)))
    }
}
