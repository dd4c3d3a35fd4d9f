//! A Gauss-Seidel sweep over Kanban 7 on disk, against one in memory.
//!
//! `cargo bench --bench disk -- "64 MiB"` runs one budget alone, which can be done under a memory
//! limit that leaves the page cache no room.

use std::ops::ControlFlow;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use stochnet::solve::Plan;
use stochnet::{Bytes, Chain, ErrorKind, Method, Progress, Result, SteadyState, Storage};
use stochnet_benches::{Timer, median, model};

const BUDGETS: [Bytes; 2] = [Bytes(200 << 20), Bytes(64 << 20)];
/// The first sweeps of a solution find its seeds, and are not like the others.
const UNTIMED_SWEEPS: u64 = 8;
/// Linux counts the bytes that a process has asked to read and write, and those that came from the
/// device and are due to it.
const COUNTERS: [&str; 4] = ["rchar:", "wchar:", "read_bytes:", "write_bytes:"];

struct Reading {
    time: Instant,
    megabytes: [f64; 4],
}

impl Reading {
    fn now() -> Self {
        let text = std::fs::read_to_string("/proc/self/io").unwrap_or_default();
        let bytes = |name: &str| {
            text.lines()
                .find_map(|line| line.strip_prefix(name)?.trim().parse().ok())
        };
        Self {
            time: Instant::now(),
            megabytes: COUNTERS.map(|name| bytes(name).unwrap_or(f64::NAN) / 1e6),
        }
    }
}

/// The readings before and after some sweeps of a solution.
fn sweep(solver: &SteadyState, chain: &Chain, sweeps: u64) -> Result<[Reading; 2]> {
    let (log, readings) = mpsc::channel();
    let last = UNTIMED_SWEEPS + sweeps;
    let observer = move |progress: &Progress| {
        if progress.unit() == "sweeps" && [UNTIMED_SWEEPS, last].contains(&progress.count()) {
            _ = log.send(Reading::now());
            if progress.count() == last {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    };
    let solver = solver
        .clone()
        .method(Method::GaussSeidel)
        .observer(Arc::new(observer));
    match solver.solve(chain) {
        Err(error) if error.kind() != ErrorKind::Cancelled => Err(error),
        _ => Vec::from_iter(readings.try_iter())
            .try_into()
            .map_err(|_| stochnet::Error::Usage(format!("the solution ends before {last} sweeps"))),
    }
}

/// The MB a second at which the device of the temporary folder reads and writes, for two threads
/// that go past the page cache in long pieces.
#[cfg(target_os = "linux")]
fn device_speeds() -> std::io::Result<[f64; 2]> {
    use std::os::unix::fs::{FileExt, OpenOptionsExt};

    use rayon::prelude::*;

    const PIECE: usize = 4 << 20;
    const PIECES: usize = 100;
    let path = tempfile::NamedTempFile::new()?.into_temp_path();
    let mut options = std::fs::File::options();
    let file = options
        .read(true)
        .write(true)
        .custom_flags(libc::O_DIRECT)
        .open(&path)?;
    let speed = |is_writing: bool| -> std::io::Result<f64> {
        let start = Instant::now();
        [0, 1].into_par_iter().try_for_each(|thread| {
            let mut buffer = memmap2::MmapMut::map_anon(PIECE)?;
            // On small pages, a virtual device may reach only half its speed.
            _ = buffer.advise(memmap2::Advice::HugePage);
            buffer.fill(1);
            for at in (thread..PIECES)
                .step_by(2)
                .map(|piece| (piece * PIECE) as u64)
            {
                if is_writing {
                    file.write_all_at(&buffer, at)?;
                } else {
                    file.read_exact_at(&mut buffer, at)?;
                }
            }
            std::io::Result::Ok(())
        })?;
        Ok((PIECES * PIECE) as f64 / 1e6 / start.elapsed().as_secs_f64())
    };
    // The first pass allocates the file.
    speed(true)?;
    Ok([speed(false)?, speed(true)?])
}

#[cfg(not(target_os = "linux"))]
fn device_speeds() -> std::io::Result<[f64; 2]> {
    Err(std::io::ErrorKind::Unsupported.into())
}

fn main() -> Result<()> {
    let chain = Chain::generate(&model("kanban", 7)?)?;
    let mut solvers = vec![("memory".to_owned(), SteadyState::new())];
    for budget in BUDGETS {
        let solver = SteadyState::new()
            .memory(budget)
            .storage(Storage::new().plan(Plan::OnDisk));
        solvers.push((format!("disk, {budget}"), solver));
    }

    let mut timer = Timer::from_arguments();
    let mut table =
        String::from("| Vector | ms | MB read | MB written | From the device | To the device |");
    table += " The device alone, ms |\n";
    for (name, solver) in solvers {
        let mut traffic = [f64::NAN; 4];
        let mut device_alone = Vec::new();
        let seconds = timer.custom_seconds("kanban 7", &name, |sweeps| {
            let [before, after] = sweep(&solver, &chain, sweeps).expect("a sweep has failed");
            traffic =
                std::array::from_fn(|k| (after.megabytes[k] - before.megabytes[k]) / sweeps as f64);
            // The device is timed beside each sample, since its speed drifts.
            let [reading, writing] = device_speeds().unwrap_or([f64::NAN; 2]);
            let [read, written, ..] = traffic;
            device_alone.push(read / reading + written / writing);
            after.time - before.time
        });
        let [read, written, fetched, dirtied] = traffic;
        let time = 1e3 * seconds;
        let least = 1e3 * median(device_alone);
        table += &format!(
            "| {name} | {time:.0} | {read:.0} | {written:.0} | {fetched:.0} | {dirtied:.0} |"
        );
        table += &format!(" {least:.0} |\n");
    }
    print!("{table}");
    Ok(())
}
