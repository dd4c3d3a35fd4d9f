//! The engines side by side, on one thread, after Tables 2 and 3 of Lampka and Siegle (2006).

use std::error::Error;

use stochnet::solve::BlockMatrix;
use stochnet::{Engine, Generator, Net, Result};
use stochnet_benches::{Timer, model};

const NETS: [(&str, u32); 2] = [("kanban", 5), ("fms", 7)];
const ENGINES: [Engine; 4] = [
    Engine::Zdd,
    Engine::Mtbdd,
    Engine::MatrixDiagram,
    Engine::Sparse,
];

/// A row of the table.
fn measure(timer: &mut Timer, name: &str, net: &Net, engine: Engine) -> Result<String> {
    let generator = Generator::new().engine(engine).threads(1);
    let space = generator.state_space(net)?;
    let chain = space.chain()?;
    let matrix = BlockMatrix::new(&chain)?;
    let nodes = space
        .diagram_sizes()?
        .map_or("–".into(), |sizes| sizes.final_nodes.to_string());
    let megabytes = matrix.memory() as f64 / 1e6;

    let group = format!("{name}, {engine:?}");
    // A chain remembers much of its rewards, so each run makes its own.
    let generation = timer.seconds(&group, "generation", || generator.chain(net)?.measures());
    let mut x = vec![1.0; chain.state_count() as usize];
    let sweep = 1e3 * timer.seconds(&group, "sweep", || matrix.sweep(&mut x));
    Ok(format!(
        "| {name} | {engine:?} | {nodes} | {generation:.3} | {megabytes:.1} | {sweep:.1} |\n"
    ))
}

fn main() -> std::result::Result<(), Box<dyn Error>> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;
    let mut timer = Timer::from_arguments();
    let mut table =
        String::from("| Net | Engine | State nodes | Generation, s | Matrix, MB | Sweep, ms |\n");
    for (name, n) in NETS {
        let net = model(name, n)?;
        for engine in ENGINES {
            table += &measure(&mut timer, &format!("{name} {n}"), &net, engine)?;
        }
    }
    print!("{table}");
    Ok(())
}
