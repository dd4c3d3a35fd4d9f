//! What the benchmarks share.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use stochnet::{Chain, ErrorKind, Method, Net, Progress, Result, SteadyState};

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

/// Lets a solver make some Gauss-Seidel sweeps, and returns the growth of `meter` during each but the first.
pub fn metered_sweeps<const N: usize>(
    solver: &SteadyState,
    chain: &Chain,
    sweeps: u64,
    meter: impl Fn() -> [f64; N] + Send + Sync + 'static,
) -> Result<Vec<[f64; N]>> {
    let readings = Arc::new(Mutex::new(Vec::new()));
    let log = readings.clone();
    let observer = move |progress: &Progress| {
        log.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(meter());
        if progress.count() > sweeps {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    match solver
        .clone()
        .method(Method::GaussSeidel)
        .observer(Arc::new(observer))
        .solve(chain)
    {
        Err(error) if error.kind() != ErrorKind::Cancelled => return Err(error),
        _ => {}
    }
    let readings = readings.lock().unwrap_or_else(PoisonError::into_inner);
    Ok(readings
        .windows(2)
        .map(|pair| std::array::from_fn(|k| pair[1][k] - pair[0][k]))
        .collect())
}
