//! The default solver against plain Gauss-Seidel on the sparse engine, in its better direction and to the same
//! precision. Neither time includes generation, and the plain one ends with its last sweep.

use std::error::Error;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use stochnet::solve::Direction;
use stochnet::{Chain, Distribution, Engine, Generator, Method, Progress, SteadyState};
use stochnet_benches::{median, model, timed};

const CHAINS: [(&str, u32); 5] = [
    ("courier", 4),
    ("courier-timed", 4),
    ("kanban-immediate", 6),
    ("polling-multiserver", 5),
    ("philosophers", 16),
];

/// The solution and its seconds, unless it fails or takes more than `limit`.
fn plain(chain: &Chain, direction: Direction, limit: f64) -> Option<(Distribution, f64)> {
    let (start, latest) = (Instant::now(), Arc::new(AtomicU64::new(0)));
    let clock = latest.clone();
    let observer = move |_: &Progress| {
        clock.store(start.elapsed().as_micros() as u64, Ordering::Relaxed);
        if start.elapsed().as_secs_f64() > limit {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let solver = SteadyState::new()
        .method(Method::GaussSeidel)
        .direction(direction)
        .observer(Arc::new(observer));
    Some((
        solver.solve(chain).ok()?,
        latest.load(Ordering::Relaxed) as f64 / 1e6,
    ))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "{:24}{:>10}{:>9}{:>8}{:>10}{:>8}{:>8}",
        "chain", "states", "plain s", "sweeps", "default s", "sweeps", "gain"
    );
    for (name, n) in CHAINS {
        let net = model(name, n)?;
        let (chain, sparse) = (
            Chain::generate(&net)?,
            Generator::new().engine(Engine::Sparse).chain(&net)?,
        );
        let forward = plain(&sparse, Direction::Forward, 600.0);
        let backward = plain(
            &sparse,
            Direction::Backward,
            forward.as_ref().map_or(600.0, |(_, seconds)| *seconds),
        );
        let (slow, slow_seconds) = backward
            .or(forward)
            .ok_or("Gauss-Seidel fails in both directions")?;
        let seconds = median(
            (0..3)
                .map(|_| timed(|| SteadyState::new().solve(&chain)).1)
                .collect(),
        );
        let fast = SteadyState::new().solve(&chain)?;
        if fast
            .measures()
            .zip(slow.measures())
            .any(|((_, a), (_, b))| (a.mean - b.mean).abs() > 2e-6 * b.mean.abs())
        {
            return Err(format!("the answers for {name} differ").into());
        }
        let (name, states, gain) = (
            format!("{name} {n}"),
            chain.state_count(),
            slow_seconds / seconds,
        );
        println!(
            "{name:24}{states:10}{slow_seconds:9.2}{:8}{seconds:10.2}{:8}{gain:8.1}",
            slow.iterations(),
            fast.iterations()
        );
    }
    Ok(())
}
