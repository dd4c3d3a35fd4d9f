//! Looks at the immediate transitions of a net, removes them, and shows that the measures stay.
//!
//! `cargo run --release --example reduce`

use stochnet::petri::structure::Structure;
use stochnet::{Elimination, Generator, Net, SteadyState, TransitionId};

const QUEUE: &str = "
    place room = 3, queue, server = 1, busy, done;
    timed     arrive: room -> queue rate 0.8;
    immediate start:  queue + server -> busy;
    timed     finish: busy -> server + done rate 1.5;
    immediate leave:  done -> room weight 9;
    immediate redo:   done -> queue weight 1;
    measure throughput = rate(leave);
";

fn main() -> stochnet::Result<()> {
    let net: Net = QUEUE.parse()?;
    let names = |ids: &[TransitionId]| {
        ids.iter()
            .map(|&id| net[id].name())
            .collect::<Vec<_>>()
            .join(", ")
    };
    let structure = Structure::new(&net);
    for set in structure.conflict_sets() {
        println!("conflict set: {}", names(set));
    }
    for timed in net.transitions().iter().filter(|t| !t.is_immediate()) {
        let enabled: Vec<_> = structure
            .maximum_enabled_bag(timed.id())
            .elements()
            .collect();
        println!("{} can enable: {}", timed.name(), names(&enabled));
    }

    let reduction = net.reduce()?;
    println!("\n{}", reduction.net());
    for (which, net) in [("original", &net), ("reduced", reduction.net())] {
        let chain = Generator::new()
            .elimination(Elimination::After)
            .chain(net)?;
        println!(
            "throughput of the {which} net: {:.9}",
            SteadyState::new()
                .solve(&chain)?
                .measure("throughput")?
                .mean
        );
    }
    Ok(())
}
