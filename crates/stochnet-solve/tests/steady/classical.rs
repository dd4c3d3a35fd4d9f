use stochnet_solve::petri::Marking;
use stochnet_solve::{Direction, ErrorKind, Stopping};

use super::*;

const KANBAN: &str = include_str!("../../../../examples/models/kanban.gspn");

#[test]
fn every_method_agrees_in_every_direction_on_every_engine() {
    let text = KANBAN.replace("N = 3", "N = 2");
    for engine in [Engine::MatrixDiagram, Engine::Sparse] {
        let chain = chain(&text, engine);
        let exact = SteadyState::new().precision(1e-11).solve(&chain).unwrap();
        for method in [
            Method::Power,
            Method::Jor,
            Method::GaussSeidel,
            Method::Sor,
            Method::PseudoGaussSeidel,
            Method::Jacobi,
        ] {
            for direction in [Direction::Auto, Direction::Forward, Direction::Backward] {
                let context = format!("{engine:?} {method:?} {direction:?}");
                match SteadyState::new()
                    .method(method)
                    .direction(direction)
                    .solve(&chain)
                {
                    Ok(found) => {
                        assert_same_measures(&found, &exact, 1e-6, &context);
                        assert_eq!(found.method(), method);
                    }
                    // Only the undamped methods may oscillate, and Gauss-Seidel only against the
                    // flow.
                    Err(error) => {
                        let may_oscillate = matches!(
                            (method, direction),
                            (Method::Jacobi | Method::PseudoGaussSeidel, _)
                                | (
                                    Method::GaussSeidel,
                                    Direction::Forward | Direction::Backward
                                )
                        );
                        assert!(
                            may_oscillate && error.kind() == ErrorKind::NoConvergence,
                            "{context}: {error}"
                        );
                    }
                }
            }
        }
    }
}

/// Each method's iterates are those of the textbook, so it meets the same stopping rule after as
/// many sweeps.
#[test]
fn sweep_counts_are_those_of_plain_loops() {
    let queues = "for i in 0..3 { place q[i]; timed in[i]: -> q[i] rate 1 unless 12 * q[i];
         timed out[i]: q[i] -> rate 2 + i; }
        timed flush: 2 * q[0] -> rate 1;";
    for engine in [Engine::MatrixDiagram, Engine::Sparse] {
        let chain = chain(queues, engine);
        let n = chain.state_count() as usize;
        let (mut inflows, mut exits) = (vec![Vec::new(); n], vec![0.0; n]);
        chain.rates().for_each(|from, to, rate| {
            inflows[to as usize].push((from as usize, rate));
            exits[from as usize] += rate;
        });
        for (method, direction) in [
            (Method::Jor, Direction::Auto),
            (Method::Sor, Direction::Forward),
            (Method::Sor, Direction::Backward),
        ] {
            let (mut x, mut sweeps) = (vec![1.0; n], 0);
            loop {
                let old = x.clone();
                for state in (0..n).map(|k| {
                    if direction == Direction::Backward {
                        n - 1 - k
                    } else {
                        k
                    }
                }) {
                    let inflow: f64 = inflows[state]
                        .iter()
                        .map(|&(from, rate)| {
                            rate * if method == Method::Jor {
                                old[from]
                            } else {
                                x[from]
                            }
                        })
                        .sum();
                    x[state] = 0.2 * x[state] + 0.8 * inflow / exits[state];
                }
                sweeps += 1;
                let scale = x.iter().sum::<f64>() / old.iter().sum::<f64>();
                if x.iter()
                    .zip(&old)
                    .all(|(new, old)| (new - scale * old).abs() <= 1e-6 * new)
                {
                    break;
                }
            }
            let solver = SteadyState::new()
                .method(method)
                .direction(direction)
                .relaxation(0.8)
                .stopping(Stopping::RelativeChange);
            assert_eq!(
                solver.solve(&chain).unwrap().iterations(),
                sweeps,
                "{engine:?} {method:?} {direction:?}"
            );
        }
    }
}

#[test]
fn the_levels_change_the_layout_and_not_the_result() {
    let chain = chain(&KANBAN.replace("N = 3", "N = 2"), Engine::Zdd);
    let exact = SteadyState::new().precision(1e-11).solve(&chain).unwrap();
    for (block, sparse) in [(0.0, 1.0), (0.35, 0.35), (0.5, 0.0), (1.0, 0.7)] {
        let found = SteadyState::new()
            .block_level(block)
            .sparse_level(sparse)
            .solve(&chain)
            .unwrap();
        assert_same_measures(&found, &exact, 1e-6, &format!("{block} {sparse}"));
    }
}

#[test]
fn a_method_that_oscillates_or_diverges_gives_no_number() {
    let chain = chain(
        "place a = 1, b, c; timed ab: a -> b rate 1; timed bc: b -> c rate 2;
         timed ca: c -> a rate 3;",
        Engine::Auto,
    );
    let jacobi = SteadyState::new().method(Method::Jacobi);
    for solver in [
        jacobi.clone(),
        jacobi.stopping(Stopping::RelativeChange),
        SteadyState::new().method(Method::Jor).relaxation(1.9),
    ] {
        assert_eq!(
            solver.solve(&chain).unwrap_err().kind(),
            ErrorKind::NoConvergence,
            "{solver:?}"
        );
    }
}

#[test]
fn a_chain_from_triplets_and_its_distribution() {
    let triplets = [
        (0, 1, 0.5),
        (0, 1, 0.5),
        (1, 0, 2.0),
        (1, 2, 1.0),
        (2, 1, 2.0),
        (2, 2, 9.0),
    ];
    let chain = Chain::from_triplets(&[1.0, 0.0, 0.0], triplets).unwrap();
    let steady = SteadyState::new().solve(&chain).unwrap();
    let sevenths = |probability: f64| (probability * 7e9).round() / 1e9;
    assert_eq!(
        (
            chain.entries(),
            sevenths(steady.probability(&Marking::from(vec![1])).unwrap())
        ),
        (4, 2.0)
    );
    assert_eq!(steady.probability(&Marking::from(vec![3])).unwrap(), 0.0);
    let tokens = steady.tokens(chain.net().place("state").unwrap()).unwrap();
    assert_eq!(
        Vec::from_iter(tokens.into_iter().map(|(n, p)| (n, sevenths(p)))),
        [(0, 4.0), (1, 2.0), (2, 1.0)]
    );
    assert_eq!(
        Vec::from_iter(
            steady
                .likeliest(2)
                .unwrap()
                .into_iter()
                .map(|(m, p)| (m.to_vec(), sevenths(p)))
        ),
        [(vec![0], 4.0), (vec![1], 2.0)]
    );
    assert!(
        Chain::from_triplets(&[1.0], [(0, 1, 1.0)]).is_err()
            && Chain::from_triplets(&[1.0, 0.0], [(0, 1, -1.0)]).is_err()
    );
}
