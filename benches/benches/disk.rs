//! A Gauss-Seidel sweep over Kanban on disk, against one in memory.
//!
//! `cargo bench --bench disk -- [N [MIB…]]` takes the size of the model and the budgets for the disk. With the variable
//! `ONLY_DISK` set, it can run under a memory limit that leaves the page cache no room.

use std::error::Error;
use std::time::Instant;

use stochnet::solve::Plan;
use stochnet::{Bytes, Chain, SteadyState, Storage};
use stochnet_benches::{arguments, median, metered_sweeps, model};

const TURNS: usize = 3;
const SWEEPS: u64 = 8;

/// The bytes that the process has asked to read and write, and those that came from the device and are due to it.
/// Only Linux tells.
fn traffic() -> [f64; 4] {
    let counters = std::fs::read_to_string("/proc/self/io").unwrap_or_default();
    ["rchar:", "wchar:", "read_bytes:", "write_bytes:"].map(|name| {
        counters
            .lines()
            .find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
            .unwrap_or(f64::NAN)
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    let numbers = arguments()
        .iter()
        .map(|number| number.parse())
        .collect::<Result<Vec<u32>, _>>()?;
    let (n, budgets) = numbers
        .split_first()
        .map_or((7, &[][..]), |(&n, budgets)| (n, budgets));
    let chain = Chain::generate(&model("kanban", n)?)?;
    println!(
        "kanban {n}: {} states, a vector of {}",
        chain.state_count(),
        Bytes(8 * chain.state_count())
    );

    let on_disk = |&mebibytes: &u32| {
        let budget = Bytes(u64::from(mebibytes) << 20);
        (
            format!("disk, {budget}"),
            SteadyState::new()
                .memory(budget)
                .storage(Storage::new().plan(Plan::OnDisk)),
        )
    };
    let in_memory = std::env::var_os("ONLY_DISK")
        .is_none()
        .then(|| ("memory".into(), SteadyState::new()));
    let budgets = if budgets.is_empty() {
        &[64, 200]
    } else {
        budgets
    };
    let solvers: Vec<_> = in_memory
        .into_iter()
        .chain(budgets.iter().map(on_disk))
        .collect();

    let start = Instant::now();
    let meter = move || {
        let [read, written, fetched, dirtied] = traffic().map(|bytes| bytes / 1e6);
        [
            start.elapsed().as_secs_f64() * 1e3,
            read,
            written,
            fetched,
            dirtied,
        ]
    };
    let mut sweeps = vec![Vec::new(); solvers.len()];
    for _ in 0..TURNS {
        for ((_, solver), sweeps) in solvers.iter().zip(&mut sweeps) {
            sweeps.extend(metered_sweeps(solver, &chain, SWEEPS, meter)?);
        }
    }
    println!(
        "{:16}{:>8}{:>8}{:>10}{:>12}{:>16}{:>14}",
        "a sweep", "ms", "ratio", "MB read", "MB written", "from device", "to device"
    );
    let figure =
        |sweeps: &[[f64; 5]], k: usize| median(sweeps.iter().map(|figures| figures[k]).collect());
    for ((name, _), own) in solvers.iter().zip(&sweeps) {
        let [time, read, written, fetched, dirtied] = std::array::from_fn(|k| figure(own, k));
        let ratio = time / figure(&sweeps[0], 0);
        println!(
            "{name:16}{time:8.0}{ratio:8.2}{read:10.0}{written:12.0}{fetched:16.0}{dirtied:14.0}"
        );
    }
    Ok(())
}
