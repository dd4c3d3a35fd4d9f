//! Builds a net in Rust and solves it: how many repairers does a shop of twenty machines need?
//!
//! `cargo run --release --example repair_shop`

use stochnet::{Chain, NetBuilder, SteadyState};

fn main() -> stochnet::Result<()> {
    let mut shop = NetBuilder::new();
    let crew = shop.param("crew", 1);
    let running = shop.place("running", 20);
    let broken = shop.place("broken", 0);
    let free = shop.place("free", crew);
    let in_repair = shop.place("in_repair", 0);
    let on_test = shop.place("on_test", 0);

    shop.timed("fail", 0.01)
        .input(running, 1)
        .output(broken, 1)
        .infinite_servers();
    shop.immediate("start")
        .input(broken, 1)
        .input(free, 1)
        .output(in_repair, 1);
    shop.timed("repair", 0.125)
        .input(in_repair, 1)
        .output(on_test, 1)
        .infinite_servers();
    shop.immediate("pass")
        .input(on_test, 1)
        .output(running, 1)
        .output(free, 1)
        .weight(9);
    let redo = shop
        .immediate("redo")
        .input(on_test, 1)
        .output(in_repair, 1)
        .id();

    shop.measure("running", running.tokens());
    shop.measure("short", running.tokens().less_than(15));
    shop.measure("redone", redo.rate());
    let shop = shop.build()?;

    println!("crew  machines running  P(fewer than 15)  repairs redone an hour");
    for crew in 1..=5 {
        let chain = Chain::generate(&shop.with_param("crew", crew)?)?;
        let steady = SteadyState::new().precision(1e-9).solve(&chain)?;
        let [running, short, redone] =
            ["running", "short", "redone"].map(|name| steady.measure(name));
        println!(
            "{crew:4}  {:16.3}  {:16.5}  {:22.5}",
            running?.mean, short?.mean, redone?.mean
        );
    }
    Ok(())
}
