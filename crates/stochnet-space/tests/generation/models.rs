use std::cell::RefCell;

use stochnet_space::{Activity, Elimination, Model, Result, Reward};

use super::engines::assert_same_chain;
use super::*;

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

/// Six dials that count to 4. One that reaches 4 springs back at once to 0 or, three times as often, to 1.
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
    let same = net(
        "for i in 0..6 {
            place d[i];
            timed turn[i]: -> d[i] rate 2;  immediate zero[i]: 4 * d[i] ->;  immediate one[i]: 4 * d[i] -> d[i] weight 3;
        }
        measure m = 10 * #d[4] + #d[1] + #d[0] * rate(turn[0]) + 4 * (rate(zero[1]) + rate(one[1]));",
    );
    for engine in [Engine::Zdd, Engine::Mtbdd] {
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
