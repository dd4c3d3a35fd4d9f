//! Counts the states and entries of Table 1 of Lampka and Siegle (2006), on their engine.

use stochnet::{Engine, Generator};
use stochnet_benches::model;

const NETS: [(&str, &[u32]); 4] = [
    ("kanban", &[5, 6, 7]),
    ("courier-timed", &[3, 4, 5, 6]),
    ("fms", &[6, 8, 10, 12]),
    ("polling-cyclic", &[15, 18, 20, 21]),
];

fn main() -> stochnet::Result<()> {
    println!("| Net | States | Entries |");
    for (name, sizes) in NETS {
        for &n in sizes {
            let chain = Generator::new()
                .engine(Engine::Zdd)
                .chain(&model(name, n)?)?;
            println!(
                "| {name} {n} | {} | {} |",
                chain.state_count(),
                chain.entries()
            );
        }
    }
    Ok(())
}
