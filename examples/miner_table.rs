//! The table of Miner (DSN 2002): tangible markings by elimination during generation and after it.
//!
//! `cargo run --release --example miner_table`

use std::time::Instant;

use stochnet::{Elimination, Generator, Net};

const ROWS: [(&str, &str, [u32; 4]); 4] = [
    (
        "philosophers",
        include_str!("models/philosophers.gspn"),
        [16, 30, 60, 90],
    ),
    (
        "kanban-immediate",
        include_str!("models/kanban-immediate.gspn"),
        [8, 30, 40, 50],
    ),
    (
        "fms-unit",
        include_str!("models/fms-unit.gspn"),
        [8, 20, 40, 80],
    ),
    (
        "polling-multiserver",
        include_str!("models/polling-multiserver.gspn"),
        [5, 10, 15, 20],
    ),
];

fn main() -> stochnet::Result<()> {
    println!(
        "{:23} {:7} {:>8} {:>11} {:>11}  tangible markings",
        "net", "method", "seconds", "peak nodes", "final nodes"
    );
    for (name, text, sizes) in ROWS {
        for n in sizes {
            let net = text.parse::<Net>()?.with_param("N", n)?;
            for (method, elimination) in [
                ("during", Elimination::During),
                ("after", Elimination::After),
            ] {
                let start = Instant::now();
                let space = Generator::new()
                    .elimination(elimination)
                    .state_space(&net)?;
                let seconds = start.elapsed().as_secs_f64();
                let (peak, last) = space
                    .diagram_sizes()?
                    .map_or((0, 0), |sizes| (sizes.peak_nodes, sizes.final_nodes));
                println!(
                    "{name:20}{n:3} {method:7} {seconds:8.2} {peak:11} {last:11}  {}",
                    space.tangible_count()
                );
            }
        }
    }
    Ok(())
}
