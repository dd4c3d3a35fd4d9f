//! One Gauss-Seidel sweep: the block form on one and two threads, against a tight compressed sparse
//! row loop.

use std::error::Error;
use std::hint::black_box;

use criterion::{Criterion, SamplingMode, Throughput};
use stochnet::Chain;
use stochnet::solve::BlockMatrix;

/// The best plain layout: 32-bit indices, the rates into each state together, and no division.
struct Csr {
    ends: Vec<u32>,
    sources: Vec<u32>,
    rates: Vec<f64>,
    inverse_exits: Vec<f64>,
}

impl Csr {
    fn new(chain: &Chain) -> Self {
        let mut entries = Vec::new();
        let mut exits = vec![0.0; chain.state_count() as usize];
        chain.rates().for_each(|from, to, rate| {
            entries.push((to as u32, from as u32, rate));
            exits[from as usize] += rate;
        });
        entries.sort_unstable_by_key(|&(to, from, _)| (to, from));
        Self {
            ends: (0..exits.len() as u32)
                .map(|state| entries.partition_point(|entry| entry.0 <= state) as u32)
                .collect(),
            sources: entries.iter().map(|entry| entry.1).collect(),
            rates: entries.iter().map(|entry| entry.2).collect(),
            inverse_exits: exits.into_iter().map(f64::recip).collect(),
        }
    }

    #[allow(unsafe_code)]
    fn sweep(&self, x: &mut [f64]) {
        assert_eq!(x.len(), self.ends.len());
        let mut entry = 0;
        for (state, (&end, inverse_exit)) in self.ends.iter().zip(&self.inverse_exits).enumerate() {
            let mut inflow = 0.0;
            while entry < end as usize {
                // SAFETY: every end is at most the number of entries, and every source is a state.
                inflow += unsafe {
                    self.rates.get_unchecked(entry)
                        * x.get_unchecked(*self.sources.get_unchecked(entry) as usize)
                };
                entry += 1;
            }
            x[state] = inflow * inverse_exit;
        }
    }
}

fn compare(criterion: &mut Criterion, name: &str, n: u32) -> Result<(), Box<dyn Error>> {
    let chain = Chain::generate(&stochnet_benches::model(name, n)?)?;
    let (csr, blocks) = (Csr::new(&chain), BlockMatrix::new(&chain)?);
    println!(
        "{name} {n}: {} states, {} entries, {} bytes in block form",
        chain.state_count(),
        chain.entries(),
        blocks.memory()
    );
    let mut x = vec![1.0; chain.state_count() as usize];

    let mut group = criterion.benchmark_group(format!("{name} {n}"));
    group
        .sampling_mode(SamplingMode::Flat)
        .sample_size(20)
        .throughput(Throughput::Elements(chain.entries() as u64));
    group.bench_function("csr", |bencher| {
        bencher.iter(|| csr.sweep(black_box(&mut x)))
    });
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()?;
        group.bench_function(format!("blocks, threads={threads}"), |bencher| {
            bencher.iter(|| pool.install(|| blocks.sweep(black_box(&mut x))));
        });
    }
    group.finish();
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut criterion = Criterion::default().configure_from_args();
    for (name, n) in [("kanban", 5), ("fms", 7)] {
        compare(&mut criterion, name, n)?;
    }
    let larger = Chain::generate(&stochnet_benches::model("kanban", 6)?)?;
    println!(
        "kanban 6: {} bytes in block form",
        BlockMatrix::new(&larger)?.memory()
    );
    criterion.final_summary();
    Ok(())
}
