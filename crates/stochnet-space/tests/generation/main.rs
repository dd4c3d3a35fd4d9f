//! The symbolic engine against the explicit one, and both against known answers.

#[cfg(feature = "xml")]
mod colours;
#[cfg(feature = "prism")]
mod commands;
mod engines;
mod errors;
mod files;
mod models;
mod random;
mod reduction;

use std::collections::BTreeMap;

use stochnet_space::petri::{Marking, Net};
use stochnet_space::{Chain, Engine, Error, Generator};

const ENGINES: [Engine; 2] = [Engine::MatrixDiagram, Engine::Sparse];

fn net(text: &str) -> Net {
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

fn entries(chain: &Chain) -> BTreeMap<(Marking, Marking), f64> {
    let mut entries = BTreeMap::new();
    chain.rates().for_each(|from, to, rate| {
        assert!(
            entries
                .insert(
                    (chain.marking(from).unwrap(), chain.marking(to).unwrap()),
                    rate
                )
                .is_none()
        );
    });
    assert_eq!(chain.entries(), entries.len() as u128);
    entries
}

fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-11 * a.abs().max(b.abs())
}
