//! The crates, tried as a new user would.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use stochnet::space::{Export, Target};
use stochnet::*;

const SHOP: &str = "
    param N = 1;
    place idle = N, done;
    timed work: idle -> done rate 1;
    immediate pass: done -> idle;";

#[test]
fn a_parameter_can_be_a_length() -> Result<()> {
    let machines = ["lathe", "mill", "press"];
    let set = SHOP.parse::<Net>()?.with_usize_param("N", machines.len())?;
    let read = NetReader::new()
        .usize_param("N", machines.len())
        .parse(SHOP)?;
    let mut builder = NetBuilder::new();
    let count = builder.usize_param("N", machines.len());
    builder.place("idle", count);
    builder.place("spare", machines.len());
    assert_eq!(*set.initial_marking(), [3, 0]);
    assert_eq!(*read.initial_marking(), [3, 0]);
    assert_eq!(*builder.build()?.initial_marking(), [3, 3]);
    Ok(())
}

#[test]
fn a_failed_export_is_an_error_of_the_crate() {
    fn export(output: &mut [u8]) -> Result<()> {
        let chain = Chain::from_triplets(&[1.0, 0.0], [(0, 1, 1.0)])?;
        chain.export(Export::Transitions, output)?;
        Ok(())
    }
    assert!(export(&mut [0; 100]).is_ok());
    assert!(matches!(export(&mut [0; 2]), Err(Error::Io(_))));
}

#[test]
fn an_id_of_another_net_is_refused() -> Result<()> {
    let net: Net = SHOP.parse()?;
    let other: Net = "place x = 1, y; timed t: x -> y rate 1;".parse()?;
    let (x, t) = (other.place("x").unwrap(), other.transition("t").unwrap());
    let (space, chain) = (StateSpace::generate(&net)?, Chain::generate(&net)?);
    let mut builder = NetBuilder::new();
    builder.place("own", 1);
    builder.timed("take", 1).input(x, 1);
    let order = Generator::new().order([x, net.place("done").unwrap()]);
    let messages = [
        builder.build().unwrap_err().to_string(),
        net.fire(t, &net.initial_marking()).unwrap_err().to_string(),
        chain.reward(&x.tokens()).unwrap_err().to_string(),
        chain.reward(&t.rate()).unwrap_err().to_string(),
        space
            .trace(&Target::Condition(x.tokens()))
            .unwrap_err()
            .to_string(),
    ];
    for message in messages {
        assert!(message.contains("another"), "{message}");
    }
    assert!(
        order
            .chain(&net)
            .unwrap_err()
            .to_string()
            .contains("every place of the net")
    );
    // The same net with other parameters, or reduced, has the same places.
    let idle = net.place("idle").unwrap().tokens();
    for same in [&net.with_param("N", 2)?, net.reduce()?.net()] {
        Chain::generate(same)?.reward(&idle)?;
    }
    Ok(())
}

#[test]
fn a_chain_from_triplets_takes_measures_and_a_start() -> Result<()> {
    let plain = Chain::from_triplets(&[1.0, 0.0], [(0, 1, 1.0), (1, 0, 3.0)])?;
    let chain = plain
        .with_measure("up", [1.0, 0.0])?
        .with_initial([0.0, 2.0])?;
    let steady = SteadyState::new().solve(&chain)?;
    assert!((steady.measure("up")?.mean - 0.75).abs() < 1e-12);
    let points = Transient::new().precision(1e-10).solve(&chain, &[0.5])?;
    let expected = 0.75 * (1.0 - (-2f64).exp());
    assert!((points[0].measure("up")?.mean / expected - 1.0).abs() < 1e-10);

    assert_ne!(chain.fingerprint(), plain.fingerprint());
    let refused = [
        chain.with_measure("up", [0.0, 1.0]),
        chain.with_measure("short", [1.0]),
        chain.with_measure("endless", std::iter::repeat(1.0)),
        chain.with_measure("undefined", [1.0, f64::NAN]),
        chain.with_initial([0.0, 0.0]),
        chain.with_initial([-1.0, 2.0]),
    ];
    assert!(refused.iter().all(|result| result.is_err()));
    Ok(())
}

#[derive(Default)]
struct Notes(Mutex<Vec<String>>);

impl Observer for Notes {
    fn observe(&self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn note(&self, text: &str) {
        self.0.lock().unwrap().push(text.into());
    }
}

#[test]
fn elimination_during_generation_says_when_it_gives_way() -> Result<()> {
    for (engine, expected) in [(Engine::Auto, 0), (Engine::Sparse, 0), (Engine::Zdd, 1)] {
        let notes = Arc::new(Notes::default());
        let generator = Generator::new()
            .engine(engine)
            .elimination(Elimination::During);
        generator.observer(notes.clone()).chain(&SHOP.parse()?)?;
        let notes = notes.0.lock().unwrap();
        let fallbacks = notes
            .iter()
            .filter(|note| note.contains("after generation"));
        assert_eq!(fallbacks.count(), expected, "{engine:?}");
    }
    Ok(())
}
