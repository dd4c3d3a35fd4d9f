//! A sweep against the machine's limit: one pass that reads and writes the vector, on the same threads.

use std::error::Error;
use std::hint::black_box;

use rayon::prelude::*;
use stochnet::Chain;
use stochnet::solve::BlockMatrix;
use stochnet_benches::{median, model, timed};

const CHAINS: [(&str, u32); 6] = [
    ("kanban", 5),
    ("kanban", 6),
    ("kanban", 7),
    ("fms", 7),
    ("fms", 8),
    ("polling-cyclic", 18),
];
/// The chains take turns, so that a slow spell of the machine hits all alike.
const TURNS: usize = 9;

fn main() -> Result<(), Box<dyn Error>> {
    let mut cases = Vec::new();
    for (name, n) in CHAINS {
        let chain = Chain::generate(&model(name, n)?)?;
        cases.push((
            BlockMatrix::new(&chain)?,
            huge(chain.state_count() as usize)?,
            chain,
            Vec::new(),
            Vec::new(),
        ));
    }
    for _ in 0..TURNS {
        for (matrix, memory, _, sweeps, passes) in &mut cases {
            let x: &mut [f64] = bytemuck::cast_slice_mut(memory);
            matrix.sweep(x)?;
            for _ in 0..3 {
                sweeps.push(timed(|| matrix.sweep(x)).1);
                let factor = black_box(1.0);
                passes.push(
                    timed(|| {
                        x.par_chunks_mut(1 << 14)
                            .for_each(|chunk| chunk.iter_mut().for_each(|x| *x *= factor))
                    })
                    .1,
                );
            }
        }
    }
    println!(
        "{:20}{:>12}{:>10}{:>10}{:>8}{:>13}{:>11}",
        "chain", "entries", "sweep ms", "pass ms", "ratio", "ns an entry", "matrix MB"
    );
    for ((name, n), (matrix, _, chain, sweeps, passes)) in CHAINS.into_iter().zip(cases) {
        let (name, entries, sweep, pass) = (
            format!("{name} {n}"),
            chain.entries(),
            median(sweeps) * 1e3,
            median(passes) * 1e3,
        );
        let (ratio, each, size) = (
            sweep / pass,
            sweep * 1e6 / entries as f64,
            matrix.memory() as f64 / 1e6,
        );
        println!("{name:20}{entries:12}{sweep:10.1}{pass:10.2}{ratio:8.1}{each:13.3}{size:11.1}");
    }
    Ok(())
}

/// A vector of ones on huge pages, as the solver has its own.
fn huge(len: usize) -> std::io::Result<memmap2::MmapMut> {
    let mut memory = memmap2::MmapMut::map_anon(8 * len)?;
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    bytemuck::cast_slice_mut(&mut memory).fill(1.0f64);
    Ok(memory)
}
