//! Random nets, as text and as a chain that is worked out here.

use std::collections::HashMap;

use fastrand::Rng;

use crate::dense::Dense;

/// The parameter `a` scales some rates, and `w` is the weight of each first branch.
pub const PARAMETERS: [(&str, f64); 2] = [("a", 1.25), ("w", 0.75)];

pub struct Model {
    pub tokens: Vec<u32>,
    /// One more token starts in one of these places.
    start: Vec<usize>,
    moves: Vec<Move>,
    /// Rates lie up to so many powers of ten apart.
    pub decades: f64,
}

/// A timed transition, and an immediate choice among its targets if it has several.
struct Move {
    from: usize,
    to: Vec<usize>,
    inhibitor: Option<usize>,
    rate: f64,
    is_per_token: bool,
    is_scaled: bool,
}

/// Each target with its probability.
fn branches(targets: &[usize], w: f64) -> impl Iterator<Item = (usize, f64)> {
    let total = w + (targets.len() - 1) as f64;
    let weights = [w].into_iter().chain(std::iter::repeat(1.0));
    targets
        .iter()
        .zip(weights)
        .map(move |(&to, weight)| (to, weight / total))
}

fn choice(name: &str, targets: &[usize]) -> String {
    let branch = |(k, to)| {
        let weight = if k == 0 { "w" } else { "1" };
        format!("immediate {name}_{k}: {name} -> p{to} weight {weight};\n")
    };
    targets.iter().enumerate().map(branch).collect()
}

impl Model {
    pub fn random(rng: &mut Rng, decades: f64) -> Self {
        let (places, count) = rng
            .choice([(8, 0), (12, 0), (6, 1), (5, 1), (4, 2), (3, 5)])
            .unwrap();
        let mut tokens = vec![0; places];
        tokens[0] = count;
        let targets = |rng: &mut Rng| {
            let count = rng.choice([1, 1, 1, 2, 3]).unwrap();
            Vec::from_iter((0..count).map(|_| rng.usize(0..places)))
        };
        // With a ring, most nets have one class. Without, they have several, and deadlocks.
        let ring = if rng.bool() { places } else { places / 2 };
        let moves = (0..ring + rng.usize(2..places + 2)).map(|k| Move {
            from: if k < ring { k } else { rng.usize(0..places) },
            to: if k < ring {
                vec![(k + 1) % places]
            } else {
                targets(rng)
            },
            inhibitor: (rng.usize(0..6) == 0).then(|| rng.usize(0..places)),
            rate: (0.5 + rng.f64()) * 10f64.powf(-decades * rng.f64().powi(2)),
            is_per_token: rng.bool(),
            is_scaled: k == 0 || rng.usize(0..3) == 0,
        });
        let moves = moves.collect();
        Self {
            tokens,
            start: targets(rng),
            moves,
            decades,
        }
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for (name, value) in PARAMETERS {
            text += &format!("param {name} = {value};\n");
        }
        for (place, tokens) in self.tokens.iter().enumerate() {
            text += &format!("place p{place} = {tokens};\n");
        }
        text += &format!("place start = 1;\n{}", choice("start", &self.start));
        for (k, Move { from, to, rate, .. }) in self.moves.iter().enumerate() {
            let this = &self.moves[k];
            let target = if let [only] = to[..] {
                format!("p{only}")
            } else {
                text += &format!("place c{k};\n{}", choice(&format!("c{k}"), to));
                format!("c{k}")
            };
            text += &format!("timed t{k}: p{from} -> {target} rate {rate:e}");
            text += if this.is_scaled { " * a" } else { "" };
            text += if this.is_per_token {
                " servers inf"
            } else {
                ""
            };
            if let Some(place) = this.inhibitor {
                text += &format!(" when #p{place} == 0");
            }
            text += ";\n";
        }
        text + "measure tokens = #p1;\nmeasure flow = rate(t0);
                measure signed = a * #p1 - 0.37 * #p2;\n"
    }

    pub fn chain(&self, [a, w]: [f64; 2]) -> Dense {
        let mut markings: Vec<Vec<u32>> = Vec::new();
        let mut numbers = HashMap::new();
        let mut number = |markings: &mut Vec<_>, mut marking: Vec<u32>, to: usize| {
            marking[to] += 1;
            *numbers.entry(marking.clone()).or_insert_with(|| {
                markings.push(marking);
                markings.len() - 1
            })
        };
        let starts = branches(&self.start, w)
            .map(|(to, share)| (number(&mut markings, self.tokens.clone(), to), share));
        let starts = Vec::from_iter(starts);

        let (mut edges, mut flow) = (Vec::new(), Vec::new());
        while let Some(marking) = markings.get(flow.len()).cloned() {
            let state = flow.len();
            flow.push(0.0);
            for (k, this) in self.moves.iter().enumerate() {
                if marking[this.from] == 0 || this.inhibitor.is_some_and(|place| marking[place] > 0)
                {
                    continue;
                }
                let servers = if this.is_per_token {
                    marking[this.from]
                } else {
                    1
                };
                let rate = this.rate * f64::from(servers) * if this.is_scaled { a } else { 1.0 };
                if k == 0 {
                    flow[state] = rate;
                }
                let mut left = marking.clone();
                left[this.from] -= 1;
                for (to, share) in branches(&this.to, w) {
                    let firings = if this.to.len() == 1 { 1 } else { 2 };
                    edges.push((
                        state,
                        number(&mut markings, left.clone(), to),
                        rate * share,
                        firings,
                    ));
                }
            }
        }

        let mut initial = vec![0.0; markings.len()];
        let mut rates = vec![initial.clone(); markings.len()];
        for (state, share) in starts {
            initial[state] += share;
        }
        for &(from, to, rate, _) in &edges {
            rates[from][to] += rate;
        }
        // Every way begins with the choice of a start.
        let mut distances = Vec::from_iter(
            initial
                .iter()
                .map(|&share| if share > 0.0 { 1 } else { 1000 }),
        );
        for _ in 0..markings.len() {
            for &(from, to, _, firings) in &edges {
                distances[to] = distances[to].min(distances[from] + firings);
            }
        }
        let tokens = Vec::from_iter(markings.iter().map(|m| f64::from(m[1])));
        let signed = markings
            .iter()
            .map(|m| a * f64::from(m[1]) - 0.37 * f64::from(m[2]))
            .collect();
        let measures = [("tokens", tokens), ("flow", flow), ("signed", signed)];
        Dense {
            markings,
            distances,
            initial,
            rates,
            measures,
        }
    }
}
