//! The benchmark nets at small sizes, and the nets that break naive solvers, against the results of
//! an independent explicit solver, which have nine digits.

use serde_json::Value;
use stochnet::{Engine, Generator, Net, SteadyState, Transient};

fn rows() -> impl Iterator<Item = (Net, Value)> {
    serde_json::from_str::<Vec<Value>>(include_str!("reference.json"))
        .unwrap()
        .into_iter()
        .map(|row| {
            let model = row["model"].as_str().unwrap();
            let folder = if model.starts_with("cases") {
                "tests"
            } else {
                "../../examples"
            };
            let net =
                Net::open(format!("{}/{folder}/{model}", env!("CARGO_MANIFEST_DIR"))).unwrap();
            let params = row["params"]
                .as_object()
                .unwrap()
                .iter()
                .map(|(name, value)| (name.as_str(), value.as_f64().unwrap()));
            (net.with_params(params).unwrap(), row)
        })
}

fn assert_close(found: f64, expected: &Value, row: &Value) {
    let expected = expected.as_f64().unwrap();
    assert!(
        (found - expected).abs() <= 1e-8 * expected.abs(),
        "{} {}: {found} is not {expected}",
        row["model"],
        row["params"]
    );
}

#[test]
fn steady_states() {
    for (net, row) in rows() {
        for engine in [
            Engine::MatrixDiagram,
            Engine::Mtbdd,
            Engine::Zdd,
            Engine::Sparse,
        ] {
            let chain = Generator::new().engine(engine).chain(&net).unwrap();
            assert_eq!(row["tangible"], chain.state_count().to_string());
            assert_eq!(row["entries"], chain.entries().to_string());
            let steady = SteadyState::new().precision(1e-9).solve(&chain).unwrap();
            for (name, expected) in row["steady"].as_object().unwrap() {
                let found = steady.measure(name).unwrap();
                assert_close(found.mean, &expected["mean"], &row);
                assert_close(found.variance, &expected["variance"], &row);
            }
        }
    }
}

#[test]
fn transient_measures() {
    for (net, row) in rows().filter(|(_, row)| row["transient"].is_object()) {
        for engine in [
            Engine::MatrixDiagram,
            Engine::Mtbdd,
            Engine::Zdd,
            Engine::Sparse,
        ] {
            let chain = Generator::new().engine(engine).chain(&net).unwrap();
            let points = Transient::new()
                .solve(&chain, &[row["time"].as_f64().unwrap()])
                .unwrap();
            // The reference bounds its absolute error, so its tiny values have no digits.
            for (name, expected) in row["transient"]
                .as_object()
                .unwrap()
                .iter()
                .filter(|(_, m)| m["mean"].as_f64() > Some(1e-6))
            {
                let found = points[0].measure(name).unwrap();
                assert_close(found.mean, &expected["mean"], &row);
                assert_close(found.variance, &expected["variance"], &row);
                assert_close(found.accumulated, &expected["accumulated"], &row);
            }
        }
    }
}
