use std::cell::RefCell;

use stochnet_space::{Activity, Elimination, Model, Result, Reward};

use super::engines::assert_same_chain;
use super::*;

const ALL_ENGINES: [Engine; 5] = [
    Engine::Auto,
    Engine::MatrixDiagram,
    Engine::Zdd,
    Engine::Mtbdd,
    Engine::Sparse,
];

#[test]
fn the_binary_engines_give_the_explicit_chain() {
    let mut agreed = 0;
    for (number, (text, _)) in random::nets(500).enumerate() {
        let net = net(&text);
        let generate = |engine| {
            Generator::new()
                .engine(engine)
                .elimination(Elimination::After)
                .chain(&net)
        };
        match (
            generate([Engine::Zdd, Engine::Mtbdd][number % 2]),
            generate(Engine::Sparse),
        ) {
            (Ok(binary), Ok(explicit)) => {
                assert_same_chain(&binary, &explicit, &text);
                agreed += 1;
            }
            (Err(Error::TimelessTrap { .. }), Err(Error::TimelessTrap { .. }))
            | (Err(Error::Net(_)), Err(Error::Net(_))) => {}
            other => panic!("{text}\n{other:?}"),
        }
    }
    assert!(agreed > 250, "{agreed}");
}

#[test]
fn an_unbounded_net_is_refused() {
    let error = Generator::new()
        .engine(Engine::Zdd)
        .chain(&net("place log; timed t: -> log rate 1;"))
        .unwrap_err();
    assert!(matches!(error, Error::Unbounded { .. }), "{error}");
}

/// Six dials that count to 4. One that reaches 4 springs back at once to 0 or, three times as
/// often, to 1.
#[derive(Default)]
struct Dials {
    calls: RefCell<Vec<(&'static str, usize, Vec<u32>)>>,
}

impl Model for Dials {
    fn variables(&self) -> Vec<(String, u32)> {
        (0..6).map(|dial| (format!("d[{dial}]"), 0)).collect()
    }

    fn activities(&self) -> Vec<Activity> {
        (0..6)
            .flat_map(|dial| {
                [
                    Activity::timed(format!("turn{dial}"), [dial]),
                    Activity::immediate(format!("spring{dial}"), 1, [dial]),
                ]
            })
            .collect()
    }

    fn successors(&self, activity: usize, local: &[u32]) -> Result<Vec<(Vec<u32>, f64)>> {
        self.calls
            .borrow_mut()
            .push(("successors", activity, local.to_vec()));
        Ok(match (activity % 2, local[0]) {
            (0, value) => vec![(vec![value + 1], 2.0)],
            (_, 4) => vec![(vec![0], 1.0), (vec![1], 3.0)],
            _ => vec![],
        })
    }

    fn rewards(&self) -> Vec<Reward> {
        vec![Reward::new("m").rate([4, 1]).impulses([0, 3])]
    }

    fn rate_reward(&self, reward: usize, local: &[u32]) -> f64 {
        self.calls
            .borrow_mut()
            .push(("rate", reward, local.to_vec()));
        f64::from(10 * local[0] + local[1])
    }

    fn impulse_reward(&self, _: usize, activity: usize, local: &[u32]) -> f64 {
        self.calls
            .borrow_mut()
            .push(("impulse", activity, local.to_vec()));
        f64::from(local[0])
    }
}

#[test]
fn each_function_of_a_model_is_called_once_for_each_local_marking() {
    let same = net("for i in 0..6 {
            place d[i];
            timed turn[i]: -> d[i] rate 2;  immediate zero[i]: 4 * d[i] ->;
            immediate one[i]: 4 * d[i] -> d[i] weight 3;
        }
        measure m = 10 * #d[4] + #d[1] + #d[0] * rate(turn[0])
        + 4 * (rate(zero[1]) + rate(one[1]));");
    for engine in ALL_ENGINES {
        let dials = Dials::default();
        let chain = Generator::new().engine(engine).chain_of(&dials).unwrap();
        assert_same_chain(&chain, &Chain::generate(&same).unwrap(), "dials");
        let calls = dials.calls.into_inner();
        let count = |kind| calls.iter().filter(|call| call.0 == kind).count();
        assert_eq!(
            (
                chain.state_count(),
                count("successors"),
                count("rate"),
                count("impulse")
            ),
            (4096, 6 * (4 + 5), 16, 4 + 1)
        );
    }
}

/// A net that does not say that it is one.
struct Opaque(Net);

impl Model for Opaque {
    fn variables(&self) -> Vec<(String, u32)> {
        self.0.variables()
    }

    fn activities(&self) -> Vec<Activity> {
        self.0.activities()
    }

    fn successors(&self, activity: usize, local: &[u32]) -> Result<Vec<(Vec<u32>, f64)>> {
        Model::successors(&self.0, activity, local)
    }
}

#[test]
fn every_engine_gives_a_model_the_chain_of_its_net() {
    let mut agreed = 0;
    for (number, (text, _)) in random::nets(300).enumerate() {
        let model = Opaque(net(&text));
        let on = |engine| {
            Generator::new()
                .engine(engine)
                .elimination(Elimination::After)
        };
        let generate = |engine| on(engine).chain_of(&model);
        let other = [Engine::MatrixDiagram, Engine::Zdd, Engine::Mtbdd][number % 3];
        let found = [Engine::Auto, Engine::Sparse, other].map(generate);
        let Ok(of_net) = on(Engine::Sparse).chain(&model.0) else {
            assert!(found.iter().all(Result::is_err), "{text}");
            continue;
        };
        let [auto, sparse, third] = found.map(|chain| chain.expect(&text));
        let (rates, expected) = (entries(&sparse), entries(&of_net));
        assert!(rates.keys().eq(expected.keys()), "{text}");
        assert!(
            rates
                .values()
                .zip(expected.values())
                .all(|(&a, &b)| close(a, b)),
            "{text}"
        );
        assert_same_chain(&auto, &sparse, &text);
        assert_same_chain(&third, &sparse, &text);
        // Files of version 1 were stored from the ZDD engine.
        if other == Engine::Zdd {
            assert!(
                (0..auto.state_count()).all(|state| auto.marking(state) == third.marking(state)),
                "{text}"
            );
            assert_eq!(auto.fingerprint(), third.fingerprint(), "{text}");
        }
        agreed += 1;
    }
    assert!(agreed > 150, "{agreed}");
}

#[test]
fn an_unbounded_model_is_refused_by_every_engine() {
    let model = Opaque(net("place log; timed t: -> log rate 1;"));
    for engine in ALL_ENGINES {
        let error = Generator::new()
            .engine(engine)
            .token_limit(500)
            .chain_of(&model)
            .unwrap_err();
        assert!(error.to_string().contains("log"), "{engine:?}: {error}");
    }
}

/// The values are those of version 1 of the stored files, and must never change.
#[test]
fn chains_keep_their_fingerprints() {
    let of_model = Generator::new().chain_of(&Dials::default()).unwrap();
    assert_eq!(of_model.fingerprint(), 0xd909504a1276b5a7caa2178ee18a6e2e);
    let of_triplets = Chain::from_triplets(&[1.0, 3.0], [(0, 1, 0.1), (1, 0, 2.0)]).unwrap();
    assert_eq!(
        of_triplets.fingerprint(),
        0x4c163aa42049a642db26f040ede31de9
    );
    let queue = net("place free = 3, queue;
        timed arrive: free -> queue rate 0.5;
        timed serve: queue -> free rate 2;");
    assert_eq!(
        Chain::generate(&queue).unwrap().fingerprint(),
        0xce901c0f241377a0dab0517b93a0de23
    );
}
