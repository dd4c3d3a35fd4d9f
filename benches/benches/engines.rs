//! The engines side by side, on one thread, after Tables 2 and 3 of Lampka and Siegle (2006).
//!
//! Sweeps of all engines take turns, so that a drift in the machine's speed hits them alike.

use std::error::Error;
use std::time::Instant;

use stochnet::solve::BlockMatrix;
use stochnet::{Engine, Generator};

const ENGINES: [Engine; 4] = [
    Engine::Zdd,
    Engine::Mtbdd,
    Engine::MatrixDiagram,
    Engine::Sparse,
];
const TURNS: usize = 7;

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

fn compare(name: &str, n: u32) -> Result<(), Box<dyn Error>> {
    let net = stochnet_benches::model(name, n)?;
    let mut rows = Vec::new();
    for engine in ENGINES {
        let (generated, generation) = timed(|| {
            Generator::new()
                .engine(engine)
                .threads(1)
                .state_space(&net)
                .and_then(|space| Ok((space.chain()?, space)))
        });
        let (chain, space) = generated?;
        let (rewards, reward_time) = timed(|| chain.measures());
        rewards?;
        let (nodes, matrix) = (
            space
                .diagram_sizes()?
                .map_or("–".into(), |sizes| sizes.final_nodes.to_string()),
            BlockMatrix::new(&chain)?,
        );
        let text = format!(
            "| {name} {n} | {engine:?} | {nodes} | {generation:.2} | {reward_time:.3} | {:.1} |",
            matrix.memory() as f64 / 1e6
        );
        rows.push((
            text,
            matrix,
            vec![1.0; chain.state_count() as usize],
            Vec::new(),
        ));
    }
    for _ in 0..TURNS {
        for (_, matrix, x, times) in &mut rows {
            let (result, seconds) = timed(|| matrix.sweep(x));
            times.push(result.map(|()| seconds)?);
        }
    }
    for (text, _, _, mut times) in rows {
        times.sort_by(f64::total_cmp);
        println!("{text} {:.1} |", 1e3 * times[TURNS / 2]);
    }
    Ok(())
}

/// The sizes of Table 1, from the ZDD engine.
fn sizes() -> stochnet::Result<()> {
    println!("| Net | States | Entries | Generation, s |\n| --- | ---: | ---: | ---: |");
    let rows = [
        ("kanban", &[5, 6, 7][..]),
        ("courier-timed", &[3, 4, 5, 6]),
        ("fms", &[6, 8, 10, 12]),
        ("polling-cyclic", &[15, 18, 20, 21]),
    ];
    for (name, n) in rows
        .into_iter()
        .flat_map(|(name, sizes)| sizes.iter().map(move |&n| (name, n)))
    {
        let net = stochnet_benches::model(name, n)?;
        let (chain, seconds) = timed(|| Generator::new().engine(Engine::Zdd).chain(&net));
        let chain = chain?;
        println!(
            "| {name} {n} | {} | {} | {seconds:.2} |",
            chain.state_count(),
            chain.entries()
        );
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    sizes()?;
    println!(
        "\n| Net | Engine | State nodes | Generation, s | Rewards, s | Matrix, MB | Sweep, ms |"
    );
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: |");
    [("kanban", 5), ("fms", 8)]
        .into_iter()
        .try_for_each(|(name, n)| compare(name, n))
}
