//! A sweep against the machine's limit: one pass that reads and writes the vector, on the same
//! threads.

use std::error::Error;
use std::hint::black_box;

use rayon::prelude::*;
use stochnet::Chain;
use stochnet::solve::BlockMatrix;
use stochnet_benches::{Timer, model};

const CHAINS: [(&str, u32); 6] = [
    ("kanban", 5),
    ("kanban", 6),
    ("kanban", 7),
    ("fms", 7),
    ("fms", 8),
    ("polling-cyclic", 18),
];
/// The states that a thread takes at a time.
const CHUNK: usize = 1 << 14;

fn stream(x: &mut [f64], factor: f64) {
    x.par_chunks_mut(CHUNK).for_each(|chunk| {
        for value in chunk {
            *value *= factor;
        }
    });
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut timer = Timer::from_arguments();
    let mut table = String::from(
        "| Net | Entries | Sweep, ms | Pass, ms | Passes a sweep | ns an entry | Matrix, MB |\n",
    );
    for (name, n) in CHAINS {
        let chain = Chain::generate(&model(name, n)?)?;
        let name = format!("{name} {n}");
        let matrix = BlockMatrix::new(&chain)?;
        let mut memory = huge(chain.state_count() as usize)?;
        let x: &mut [f64] = bytemuck::cast_slice_mut(&mut memory);
        let sweep = 1e3 * timer.seconds(&name, "sweep", || matrix.sweep(x));
        let pass = 1e3 * timer.seconds(&name, "pass", || stream(x, black_box(1.0)));

        let entries = chain.entries();
        let passes = sweep / pass;
        let each = 1e6 * sweep / entries as f64;
        let size = matrix.memory() as f64 / 1e6;
        table += &format!(
            "| {name} | {entries} | {sweep:.1} | {pass:.2} | {passes:.1} | {each:.3} | {size:.1} |\n"
        );
    }
    print!("{table}");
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
