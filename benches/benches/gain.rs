//! The default solver against plain Gauss-Seidel on the sparse engine, to the same precision.
//! Neither time includes generation.
//!
//! The plain solution is too slow to be sampled. So it runs once in each direction, and is charged
//! for the smaller number of sweeps, at the time of a bare sweep.

use std::error::Error;
use std::ops::ControlFlow;
use std::sync::Arc;

use stochnet::solve::{BlockMatrix, Direction};
use stochnet::{Chain, Distribution, Engine, Generator, Method, Progress, SteadyState};
use stochnet_benches::{Timer, model};

const CHAINS: [(&str, u32); 5] = [
    ("courier", 4),
    ("courier-timed", 4),
    ("kanban-immediate", 6),
    ("polling-multiserver", 5),
    ("philosophers", 16),
];

const MOST_SWEEPS: u64 = 5000;
/// Each of the two solutions is within half of this.
const TOLERANCE: f64 = 2e-6;

/// The solution, unless it fails or takes more sweeps.
fn plain(chain: &Chain, direction: Direction, most_sweeps: u64) -> Option<Distribution> {
    let observer = move |progress: &Progress| {
        if progress.unit() == "sweeps" && progress.count() > most_sweeps {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let solver = SteadyState::new()
        .method(Method::GaussSeidel)
        .direction(direction);
    solver.observer(Arc::new(observer)).solve(chain).ok()
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut timer = Timer::from_arguments();
    let mut table = String::from("| Net | States | Plain, s | Default, s | Gain |\n");
    for (name, n) in CHAINS {
        let net = model(name, n)?;
        let name = format!("{name} {n}");
        let chain = Chain::generate(&net)?;
        let sparse = Generator::new().engine(Engine::Sparse).chain(&net)?;

        let forward = plain(&sparse, Direction::Forward, MOST_SWEEPS);
        let to_beat = forward
            .as_ref()
            .map_or(MOST_SWEEPS, Distribution::iterations);
        let backward = plain(&sparse, Direction::Backward, to_beat);
        let slow = backward
            .or(forward)
            .ok_or("Gauss-Seidel fails in both directions")?;
        let fast = SteadyState::new().solve(&chain)?;
        for ((measure, found), (_, expected)) in fast.measures().zip(slow.measures()) {
            if (found.mean - expected.mean).abs() > TOLERANCE * expected.mean.abs() {
                return Err(format!("the answers for {measure} of {name} differ").into());
            }
        }

        let states = chain.state_count();
        let matrix = BlockMatrix::new(&sparse)?;
        let mut x = vec![1.0; states as usize];
        let sweep = timer.seconds(&name, "plain sweep", || matrix.sweep(&mut x));
        let slow = sweep * slow.iterations() as f64;
        let fast = timer.seconds(&name, "default", || SteadyState::new().solve(&chain));
        table += &format!(
            "| {name} | {states} | {slow:.1} | {fast:.2} | {:.1} |\n",
            slow / fast
        );
    }
    print!("{table}");
    Ok(())
}
