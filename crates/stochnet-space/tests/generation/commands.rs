//! Random guarded commands, as PRISM and as JANI, against a plain interpreter.

use fastrand::Rng;
use stochnet_space::petri::Format;

use super::*;

type State = Vec<i64>;
/// A variable plus a number, or the number alone.
type Term = (Option<usize>, i64);

const RELATIONS: [(&str, &str); 4] = [("=", "="), ("!=", "≠"), ("<", "<"), (">=", "≥")];
/// Each variable stays within this.
const RANGE: (i64, i64) = (-1, 1);

struct Command {
    action: Option<usize>,
    guard: Vec<(usize, usize, Term)>,
    /// The rate is this plus 2.
    rate: Term,
    /// The new value of its module's variable, which is then clamped.
    update: Term,
    is_clamped: bool,
}

/// Module `m` owns variable `m`.
struct Model {
    modules: Vec<Vec<Command>>,
    is_bounded: Vec<bool>,
}

fn value((variable, number): Term, state: &[i64]) -> i64 {
    variable.map_or(0, |variable| state[variable]) + number
}

impl Model {
    fn random(rng: &mut Rng) -> Self {
        let count = rng.usize(1..6);
        // Weak guards and one action make for more combinations than are listed.
        let (is_crowded, is_local) = (rng.bool(), rng.bool());
        let mut modules = Vec::new();
        for module in 0..count {
            let variable = |rng: &mut Rng| {
                if is_local || rng.bool() {
                    module
                } else {
                    rng.usize(0..count)
                }
            };
            let term = |rng: &mut Rng| (rng.bool().then(|| variable(rng)), rng.i64(-1..=1));
            let mut commands = Vec::new();
            for _ in 0..rng.usize(if is_crowded { 4..7 } else { 1..5 }) {
                let action =
                    (rng.usize(0..5) > 0).then(|| if is_crowded { 0 } else { rng.usize(0..2) });
                let mut guard = Vec::from_iter(
                    (0..rng.usize(0..2)).map(|_| (variable(rng), rng.usize(0..4), term(rng))),
                );
                let (update, is_clamped) = (term(rng), rng.bool());
                if let (Some(read), false) = (update.0, is_clamped) {
                    guard.extend([
                        (read, 3, (None, RANGE.0 - update.1)),
                        (read, 2, (None, RANGE.1 - update.1 + 1)),
                    ]);
                }
                commands.push(Command {
                    action,
                    guard,
                    rate: term(rng),
                    update,
                    is_clamped,
                });
            }
            modules.push(commands);
        }
        Self {
            modules,
            is_bounded: (0..count).map(|_| rng.usize(0..4) > 0).collect(),
        }
    }

    fn uses(&self, module: usize, action: usize) -> bool {
        self.modules[module]
            .iter()
            .any(|command| command.action == Some(action))
    }

    /// What one module can do: each new value with its rate.
    fn moves(&self, module: usize, action: Option<usize>, state: &[i64]) -> Vec<(i64, f64)> {
        let holds = |&(variable, relation, term): &(usize, usize, Term)| {
            let (a, b) = (state[variable], value(term, state));
            [a == b, a != b, a < b, a >= b][relation]
        };
        let enabled = self.modules[module]
            .iter()
            .filter(|command| command.action == action && command.guard.iter().all(holds));
        enabled
            .map(|command| {
                (
                    value(command.update, state).clamp(RANGE.0, RANGE.1),
                    (value(command.rate, state) + 2) as f64,
                )
            })
            .collect()
    }

    /// The rates between distinct states, and the rate of action 0 in each state.
    fn reference(&self) -> (BTreeMap<(State, State), f64>, BTreeMap<State, f64>) {
        let (mut rates, mut rewards) = (BTreeMap::new(), BTreeMap::new());
        let mut open = vec![vec![0; self.modules.len()]];
        while let Some(state) = open.pop() {
            if rewards.contains_key(&state) {
                continue;
            }
            let all = 0..state.len();
            let mut groups = Vec::from_iter(all.clone().map(|module| (None, vec![module])));
            groups.extend((0..2).map(|action| {
                (
                    Some(action),
                    all.clone()
                        .filter(|&module| self.uses(module, action))
                        .collect(),
                )
            }));
            let mut reward = 0.0;
            for (action, modules) in groups
                .into_iter()
                .filter(|(_, modules)| !modules.is_empty())
            {
                let mut outcomes = vec![(state.clone(), 1.0)];
                for module in modules {
                    for (earlier, rate) in std::mem::take(&mut outcomes) {
                        for (new, own) in self.moves(module, action, &state) {
                            let mut next = earlier.clone();
                            next[module] = new;
                            outcomes.push((next, rate * own));
                        }
                    }
                }
                for (next, rate) in outcomes.into_iter().filter(|&(_, rate)| rate > 0.0) {
                    reward += if action == Some(0) { rate } else { 0.0 };
                    if next != state {
                        *rates.entry((state.clone(), next.clone())).or_default() += rate;
                        open.push(next);
                    }
                }
            }
            rewards.insert(state, reward);
        }
        (rates, rewards)
    }

    fn prism(&self) -> String {
        let term = |(variable, number): Term| {
            variable.map_or(number.to_string(), |variable| {
                format!("x{variable} + {number}")
            })
        };
        let mut text = String::from("ctmc\n");
        for (module, commands) in self.modules.iter().enumerate() {
            let range = if self.is_bounded[module] {
                "[-1..1]"
            } else {
                "int"
            };
            text += &format!("module m{module} x{module} : {range} init 0;\n");
            for command in commands {
                let action = command
                    .action
                    .map_or(String::new(), |action| format!("a{action}"));
                let guard: String = command
                    .guard
                    .iter()
                    .map(|&(x, relation, bound)| {
                        format!(" & x{x} {} {}", RELATIONS[relation].0, term(bound))
                    })
                    .collect();
                let update = if command.is_clamped {
                    format!("max(-1, min(1, {}))", term(command.update))
                } else {
                    term(command.update)
                };
                text += &format!(
                    "[{action}] true{guard} -> {} + 2 : (x{module}' = {update});\n",
                    term(command.rate)
                );
            }
            text += "endmodule\n";
        }
        let is_used = (0..self.modules.len()).any(|module| self.uses(module, 0));
        text + if is_used {
            "rewards [a0] true : 1; endrewards"
        } else {
            "rewards endrewards"
        }
    }

    fn jani(&self) -> String {
        let op = |op: &str, left: &str, right: &str| {
            format!(r#"{{"op": "{op}", "left": {left}, "right": {right}}}"#)
        };
        let name = |variable: usize| format!("\"x{variable}\"");
        let term = |(variable, number): Term| {
            variable.map_or(number.to_string(), |x| {
                op("+", &name(x), &number.to_string())
            })
        };
        let all = 0..self.modules.len();
        let list = |items: &mut dyn Iterator<Item = String>| Vec::from_iter(items).join(", ");
        let earner = all.clone().find(|&module| self.uses(module, 0));
        let edge = |module: usize, command: &Command| {
            let action = command
                .action
                .map_or("null".into(), |action| format!("\"a{action}\""));
            let guard =
                command
                    .guard
                    .iter()
                    .fold("true".into(), |all: String, &(x, relation, bound)| {
                        op(
                            "∧",
                            &all,
                            &op(RELATIONS[relation].1, &name(x), &term(bound)),
                        )
                    });
            let rate = op("+", &term(command.rate), "2");
            let update = if command.is_clamped {
                op("max", "-1", &op("min", "1", &term(command.update)))
            } else {
                term(command.update)
            };
            let reward = u8::from(command.action == Some(0) && earner == Some(module));
            let reward = if reward == 1 {
                r#", {"ref": "r", "value": 1}"#
            } else {
                ""
            };
            format!(
                r#"{{"location": "l", "action": {action}, "guard": {{"exp": {guard}}}, "rate": {{"exp": {rate}}},
                "destinations": [{{"location": "l", "assignments": [{{"ref": "x{module}", "value": {update}}}{reward}]}}]}}"#
            )
        };
        let automata = list(&mut all.clone().map(|module| {
            let edges = list(&mut self.modules[module].iter().map(|command| edge(module, command)));
            format!(r#"{{"name": "m{module}", "locations": [{{"name": "l"}}], "initial-locations": ["l"], "edges": [{edges}]}}"#)
        }));
        let variables = list(&mut all.clone().map(|x| {
            let kind = if self.is_bounded[x] {
                r#"{"kind": "bounded", "base": "int", "lower-bound": -1, "upper-bound": 1}"#
            } else {
                "\"int\""
            };
            format!(r#"{{"name": "x{x}", "type": {kind}, "initial-value": 0}}"#)
        }));
        let elements = list(
            &mut all
                .clone()
                .map(|module| format!(r#"{{"automaton": "m{module}"}}"#)),
        );
        let syncs = list(&mut (0..2).map(|action| {
            let actions = list(&mut all.clone().map(|module| {
                if self.uses(module, action) {
                    format!("\"a{action}\"")
                } else {
                    "null".into()
                }
            }));
            format!(r#"{{"synchronise": [{actions}]}}"#)
        }));
        format!(
            r#"{{"jani-version": 1, "type": "ctmc", "automata": [{automata}], "system": {{"elements": [{elements}], "syncs": [{syncs}]}},
            "variables": [{variables}, {{"name": "r", "type": "real", "transient": true, "initial-value": 0}}]}}"#
        )
    }
}

#[test]
fn guarded_commands_give_the_chain_of_a_plain_interpreter() {
    let mut in_turns = 0;
    for seed in 0..std::env::var("MODELS").map_or(120, |count| count.parse().unwrap()) {
        let model = Model::random(&mut Rng::with_seed(seed));
        let (rates, rewards) = model.reference();
        for (text, engine) in [model.prism(), model.jani()]
            .into_iter()
            .zip(if seed % 2 == 0 {
                ENGINES
            } else {
                [ENGINES[1], ENGINES[0]]
            })
        {
            let net = net(&text);
            in_turns += usize::from(
                net.transitions()
                    .iter()
                    .any(|transition| transition.is_immediate()),
            );
            let chain = Generator::new()
                .engine(engine)
                .chain(&net)
                .unwrap_or_else(|error| panic!("{error}\n{text}"));
            let state = |marking: &Marking| {
                State::from_iter(
                    net.state_variables()
                        .iter()
                        .map(|variable| variable.value(marking)),
                )
            };
            let found = entries(&chain);
            assert_eq!(
                (chain.state_count() as usize, found.len()),
                (rewards.len(), rates.len()),
                "{text}"
            );
            for ((from, to), rate) in found {
                assert!(close(rate, rates[&(state(&from), state(&to))]), "{text}");
            }
            for (number, reward) in (0..).zip(chain.measures().unwrap()[0].1.iter()) {
                assert!(
                    close(reward, rewards[&state(&chain.marking(number).unwrap())]),
                    "{text}"
                );
            }
        }
    }
    assert!(in_turns >= 10, "{in_turns}");
}

#[test]
fn many_modules_synchronise_without_a_transition_for_each_combination() {
    let model = |commands: &str| {
        let copies: String = (1..40)
            .map(|n| format!("module m{n} = m [x = x{n}] endmodule\n"))
            .collect();
        net(&format!(
            "ctmc module m x : [0..2]; [] x = 0 -> (x'=1); {commands} endmodule\n{copies}"
        ))
    };
    for (commands, states) in [
        ("[go] true -> (x'=0);", 1u128 << 40),
        ("[go] x = 0 -> (x'=1); [go] x > 0 -> 2 : (x'=0);", 1 << 40),
        ("[go] x > 0 -> 0.5 : (x'=1) + 0.5 : (x'=2);", (1 << 41) - 1),
    ] {
        let net = model(commands);
        assert!(net.transitions().len() < 200);
        assert_eq!(
            Generator::new().state_space(&net).unwrap().tangible_count(),
            states.into(),
            "{commands}"
        );
    }
}

#[test]
fn a_net_written_for_prism_has_the_same_chain_and_measures() {
    let original = net("place F = 3, busy, choice, \"a b\";
        timed start: F -> choice rate sqrt(#F) + ln(2 + #busy % 2) servers 2 unless 2 * \"a b\";
        immediate pass: choice -> busy weight 3; immediate fail: choice -> \"a b\";
        timed rate: #busy * busy -> #busy * F rate abs(0.5 - #F) + #F % 1.5 when #busy;
        timed mend: \"a b\" -> F rate exp(-#F) servers inf;
        measure init = rate(pass) + (#F > 1);"
        .replace("timed rate", "timed \"rate\"")
        .as_str());
    let written = net(&original.try_written(Format::Prism).unwrap().text);
    let [expected, found] = [&original, &written]
        .map(|net| Generator::new().engine(Engine::Sparse).chain(net).unwrap());
    assert_eq!(found.entries(), expected.entries());
    assert!(
        entries(&found)
            .iter()
            .all(|(step, &rate)| close(rate, entries(&expected)[step]))
    );
    let rewards = |chain: &Chain| {
        BTreeMap::from_iter(
            (0..)
                .map_while(|state| chain.marking(state))
                .zip(chain.measures().unwrap()[0].1.iter()),
        )
    };
    assert!(
        rewards(&found)
            .iter()
            .all(|(marking, &reward)| close(reward, rewards(&expected)[marking]))
    );

    let undecided = net("place a = 1, b, c; immediate x: a -> b; immediate y: a -> c;");
    assert!(
        undecided
            .try_written(Format::Prism)
            .unwrap_err()
            .to_string()
            .contains("cannot be removed")
    );
}
