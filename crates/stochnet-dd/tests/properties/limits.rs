use std::ops::ControlFlow;
use std::sync::Arc;

use stochnet_dd::{BigUint, Error, Progress, Saturation};

use super::*;

/// Tokens that move round a ring of variables.
fn ring(forest: &Forest, tokens: u32) -> stochnet_dd::Result<Set> {
    ring_with_stride(forest, tokens, 1)
}

/// A long stride is a poor variable order, which makes for much garbage.
fn ring_with_stride(forest: &Forest, tokens: u32, stride: usize) -> stochnet_dd::Result<Set> {
    let n = forest.variables();
    let pass = |i| forest.shift(&[Shift::new(i).by(-1), Shift::new((i + stride) % n).by(1)]);
    let mut start = vec![0; n];
    start[0] = tokens;
    forest
        .state(&start)?
        .saturate(&(0..n).map(pass).collect::<Result<Vec<_>, _>>()?)
}

fn ring_count(variables: u32, tokens: u32) -> BigUint {
    (1..=tokens).fold(BigUint::from(1u8), |count, k| {
        count * (variables - 1 + k) / k
    })
}

#[test]
fn counts_outgrow_machine_integers() {
    let states = ring(&Forest::new(80), 80).unwrap();
    assert_eq!(states.count().unwrap(), ring_count(80, 80));
    assert_eq!(states.index().unwrap_err(), Error::TooManyStates);
}

#[test]
fn indices_are_64_bits_wide() {
    let index = ring(&Forest::new(20), 30).unwrap().index().unwrap();
    assert!(index.len() > 1 << 40);
    for i in [0, 1 << 32, index.len() / 3, index.len() - 1] {
        assert_eq!(index.index_of(&index.state(i).unwrap()), Some(i));
    }
}

#[test]
fn a_deep_diagram_runs_on_a_small_stack_in_another_thread() {
    let forest = Forest::new(30_000);
    let work = move || {
        let states = ring(&forest, 1).unwrap();
        let entries = states
            .index()
            .unwrap()
            .matrix(&states.identity().unwrap().to_matrix())
            .unwrap()
            .entries();
        let rest = states
            .difference(&forest.state(&states.first().unwrap().unwrap()).unwrap())
            .unwrap();
        (rest.count().unwrap(), entries)
    };
    let found = std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(work)
        .unwrap()
        .join()
        .unwrap();
    assert_eq!(found, (29_999u32.into(), 30_000));
}

#[test]
fn garbage_is_collected_during_saturation() {
    let roomy = Forest::new(12);
    ring_with_stride(&roomy, 22, 5).unwrap();
    let tight = Forest::new(12);
    let budget = roomy.peak_memory().unwrap() / 4;
    tight.set_memory_budget(budget).unwrap();
    assert_eq!(
        ring_with_stride(&tight, 22, 5).unwrap().count().unwrap(),
        ring_count(12, 22)
    );
    assert!(tight.peak_memory().unwrap() <= budget);
}

#[test]
fn the_forest_survives_its_budget() {
    let forest = Forest::new(12);
    forest.set_memory_budget(100_000).unwrap();
    let kept = ring(&forest, 3).unwrap();
    assert_eq!(
        ring(&forest, 500).unwrap_err(),
        Error::OutOfMemory { budget: 100_000 }
    );
    assert_eq!(ring(&forest, 3).unwrap(), kept);
    assert_eq!(kept.count().unwrap(), ring_count(12, 3));
}

#[test]
fn the_forest_survives_cancellation() {
    let forest = Forest::new(12);
    forest
        .set_observer(Some(Arc::new(|_: &Progress| ControlFlow::Break(()))))
        .unwrap();
    assert_eq!(ring(&forest, 100).unwrap_err(), Error::Cancelled);
    forest.set_observer(None).unwrap();
    assert_eq!(
        ring(&forest, 100).unwrap().count().unwrap(),
        ring_count(12, 100)
    );
}

#[test]
fn a_watcher_sees_a_variable_run_away() {
    let forest = Forest::new(2);
    let events = [forest.shift(&[Shift::new(1).by(3)]).unwrap()];
    let mut largest = (0, 0);
    let result = Saturation::new(&events)
        .watch(|growth| {
            largest = growth.largest();
            ControlFlow::Break(())
        })
        .run(&forest.state(&[7, 0]).unwrap());
    assert_eq!(result.unwrap_err(), Error::Cancelled);
    assert!(largest.0 == 1 && largest.1 > 1000);
}

#[test]
fn values_stop_at_the_ends_of_u32() {
    let forest = Forest::new(1);
    let events = [
        forest.shift(&[Shift::new(0).by(1 << 31)]).unwrap(),
        forest.shift(&[Shift::new(0).by(i64::MIN)]).unwrap(),
    ];
    let states = forest
        .state(&[(1 << 31) - 1])
        .unwrap()
        .saturate(&events)
        .unwrap();
    assert_eq!(states.domains().unwrap(), [[(1 << 31) - 1, u32::MAX]]);
}

#[test]
fn a_forest_without_variables_has_one_state() {
    let set = Forest::new(0).state(&[]).unwrap();
    assert_eq!(
        set.saturate(&[set.identity().unwrap()])
            .unwrap()
            .states()
            .unwrap()
            .collect::<Vec<_>>(),
        [[0u32; 0]]
    );
    assert_eq!(set.index().unwrap().len(), 1);
}

#[test]
fn misuse_is_an_error() {
    let (forest, other) = (Forest::new(2), Forest::new(2));
    let set = forest.state(&[0, 0]).unwrap();
    assert_eq!(
        set.union(&other.state(&[0, 0]).unwrap()).unwrap_err(),
        Error::ForeignDiagram
    );
    assert_eq!(
        forest.state(&[0]).unwrap_err(),
        Error::StateLength {
            expected: 2,
            found: 1
        }
    );
    assert_eq!(
        forest.shift(&[Shift::new(2)]).unwrap_err(),
        Error::UnknownVariable(2)
    );
    assert_eq!(
        forest.shift(&[Shift::new(1), Shift::new(1)]).unwrap_err(),
        Error::RepeatedVariable(1)
    );
    let reentered = forest
        .constant(2.0)
        .unwrap()
        .map(|_| f64::from(set.count() == Err(Error::Reentered)));
    assert_eq!(reentered.unwrap(), forest.constant(1.0).unwrap());
}
