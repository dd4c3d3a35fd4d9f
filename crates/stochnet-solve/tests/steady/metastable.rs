//! Chains with several regimes, on every iterative route, against plain elimination.

use fastrand::Rng;
use stochnet_solve::space::Bytes;
use stochnet_solve::{ErrorKind, Plan, Storage};

use super::*;

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

fn decades(rng: &mut Rng, low: f64, high: f64) -> f64 {
    10f64.powf(between(rng, low, high))
}

/// Queues that can each sustain a storm of retries, and that push each other a little.
fn coupled_bistable_parts(rng: &mut Rng) -> String {
    let parts = rng.usize(1..=3);
    let size = [rng.u32(40..150), rng.u32(14..36), rng.u32(7..11)][parts - 1];
    let service = between(rng, 2.0, 30.0);
    let mut text = format!("for i in 0..{parts} {{ place q[i]; }}\n");
    for part in 0..parts {
        let (ridge, width) = (
            f64::from(size) * between(rng, 0.3, 0.7),
            between(rng, 0.2, 3.0),
        );
        let (storm, spill) = (
            service * service * decades(rng, -0.5, 0.5),
            decades(rng, -5.0, -0.5),
        );
        let speed = if rng.bool() {
            1.0
        } else {
            decades(rng, -6.0, 0.0)
        };
        let late = |queue: usize| format!("1 / (1 + exp(({ridge} - #q[{queue}]) / {width}))");
        let (own, other) = (late(part), late((part + 1) % parts));
        text += &format!(
            "timed in{part}: -> q[{part}] rate {speed:e} * (1 + {storm} * ({own} + {spill:e} * \
             {other})) unless {size} * q[{part}];
            timed out{part}: q[{part}] -> rate {speed:e} * {service};
            measure storm{part} = #q[{part}] > {ridge};\n"
        );
    }
    text + &format!("measure queued = sum(i in 0..{parts}, #q[i]);\n")
}

/// A walk over a plane with wells of random depth, which a current makes irreversible.
fn wells(rng: &mut Rng) -> String {
    let (width, height) = (rng.u32(12..40), rng.u32(4..28));
    let spots = Vec::from_iter((0..rng.usize(2..7)).map(|_| {
        (
            rng.u32(0..=width),
            rng.u32(0..=height),
            decades(rng, 0.3, 1.9),
            between(rng, 5.0, 40.0),
        )
    }));
    let depth = |x: &str, y: &str| {
        let well = |(a, b, depth, size): &(u32, u32, f64, f64)| {
            format!("{depth} * exp(-(pow({x} - {a}, 2) + pow({y} - {b}, 2)) / {size})")
        };
        Vec::from_iter(spots.iter().map(well)).join(" + ")
    };
    let mut text = format!(
        "place x = {}, y = {};\n",
        rng.u32(0..=width),
        rng.u32(0..=height)
    );
    let mut moves = vec![
        (format!("-> x rate RATE unless {width} * x"), "#x + 1", "#y"),
        ("x -> rate RATE".into(), "#x - 1", "#y"),
        (
            format!("-> y rate RATE unless {height} * y"),
            "#x",
            "#y + 1",
        ),
        ("y -> rate RATE".into(), "#x", "#y - 1"),
    ];
    if rng.bool() {
        moves.push((
            format!("x -> y rate RATE unless {height} * y"),
            "#x - 1",
            "#y + 1",
        ));
    }
    for (number, (arcs, x, y)) in moves.into_iter().enumerate() {
        let rate = format!(
            "{} * exp((({}) - ({})) / 2)",
            decades(rng, -0.3, 0.3),
            depth(x, y),
            depth("#x", "#y")
        );
        text += &format!("timed t{number}: {};\n", arcs.replace("RATE", &rate));
    }
    for (number, (a, b, ..)) in spots.iter().enumerate().take(3) {
        text += &format!("measure at{number} = #x == {a} && #y == {b};\n");
    }
    text + "measure across = #x;\n"
}

/// Customers who follow the crowd. The brands may be so alike that a wrong balance is wrong only in
/// a late digit.
fn herds(rng: &mut Rng) -> String {
    let (brands, customers) = if rng.bool() {
        (3, rng.u32(20..44))
    } else {
        (4, rng.u32(10..16))
    };
    let (herding, quality) = (between(rng, 3.0, 9.0), decades(rng, -9.0, -1.0));
    format!(
        "for i in 0..{brands} {{ place b[i] = {customers} * (i == 0); }}
        for i in 0..{brands} {{ for d in 1..{brands} {{
            let j = (i + d) % {brands};
            timed s[i][d]: b[i] -> b[j] rate #b[i] * exp({herding} * #b[j] / {customers} + \
            {quality:e} * j);
        }} }}
        measure first = #b[0]; measure unanimous = #b[1] == {customers};\n"
    )
}

/// Two queues under modes that change rarely, and only when a queue is unusually long.
fn rare_modes(rng: &mut Rng) -> String {
    let (size, modes) = (rng.u32(6..16), rng.u32(1..5));
    let (up, down) = (decades(rng, -14.0, -1.0), decades(rng, -14.0, -1.0));
    let (load, more) = (decades(rng, -1.5, 0.0), between(rng, 0.0, 0.6));
    format!(
        "place a, b, mode;
        timed arrive: -> a rate {load} + {more} * #mode unless {size} * a;
        timed pass: a -> b rate 1 unless {size} * b;  timed leave: b -> rate 1.1;
        timed worsen: -> mode rate {up:e} when #a >= {} unless {modes} * mode;
        timed recover: mode -> rate {down:e} * (1 + #a) when #b >= {};
        measure worst = #mode == {modes}; measure jobs = #a + #b;
        measure full = #a + #b == 2 * {size};\n",
        rng.u32(0..=size),
        rng.u32(0..=size),
    )
}

pub fn metastable_net(rng: &mut Rng) -> String {
    [coupled_bistable_parts, wells, herds, rare_modes][rng.usize(0..4)](rng)
}

/// Independent queues, of any speed, that multiply the states and change no measure.
pub fn ballast(rng: &mut Rng, queues: u32, places: u32) -> String {
    let speed = decades(rng, -2.0, 3.0);
    format!(
        "for i in 0..{queues} {{
            place ballast[i];
            timed fill[i]: -> ballast[i] rate {speed:e} unless {places} * ballast[i];
            timed drain[i]: ballast[i] -> rate {speed:e} * (1.3 + i);
        }}"
    )
}

/// The mean and the variance of each measure, by dense GTH elimination as in the paper.
pub fn plain_moments(chain: &Chain) -> Vec<[f64; 2]> {
    let n = chain.state_count() as usize;
    let mut rates = vec![vec![0.0; n]; n];
    chain
        .rates()
        .for_each(|from, to, rate| rates[from as usize][to as usize] = rate);
    let mut exits = vec![0.0; n];
    for k in (1..n).rev() {
        exits[k] = rates[k][..k].iter().sum();
        let first = rates[k].iter().position(|&rate| rate > 0.0).unwrap();
        let shares = Vec::from_iter(rates[k][first..k].iter().map(|rate| rate / exits[k]));
        for row in rates[..k].iter_mut().filter(|row| row[k] > 0.0) {
            let via = row[k];
            row[first..k]
                .iter_mut()
                .zip(&shares)
                .for_each(|(rate, share)| *rate += via * share);
        }
    }
    let mut x = vec![1.0; n];
    (1..n).for_each(|k| x[k] = (0..k).map(|i| x[i] * rates[i][k]).sum::<f64>() / exits[k]);
    let total: f64 = x.iter().sum();
    let moments = |values: Vec<f64>| {
        let expected = |f: &dyn Fn(f64) -> f64| {
            values
                .iter()
                .zip(&x)
                .map(|(&v, p)| f(v) * (p / total))
                .sum::<f64>()
        };
        // About the likeliest value first, so that nothing cancels.
        let centre = values[(0..n).max_by(|&a, &b| x[a].total_cmp(&x[b])).unwrap()];
        let shift = expected(&|value| value - centre);
        [
            expected(&|value| value),
            expected(&|value| (value - centre - shift).powi(2)),
        ]
    };
    chain
        .measures()
        .unwrap()
        .into_iter()
        .map(|(_, reward)| moments(reward.iter().collect()))
        .collect()
}

/// The worst relative error of a mean or a variance.
pub fn worst_error(found: &Distribution, expected: &[[f64; 2]]) -> f64 {
    let pairs = found
        .measures()
        .zip(expected)
        .flat_map(|((_, found), e)| [(found.mean, e[0]), (found.variance, e[1])]);
    let errors = pairs.map(|(found, expected)| {
        if found == expected {
            0.0
        } else {
            ((found - expected) / expected).abs()
        }
    });
    errors.fold(0.0, |worst, error| {
        if error.is_nan() {
            f64::INFINITY
        } else {
            error.max(worst)
        }
    })
}

#[derive(Default, Debug)]
struct Tally {
    runs: u32,
    refusals: u32,
    misses: u32,
    eliminations: u32,
    /// The largest error, as a share of the precision.
    worst: f64,
}

/// `METASTABLE_CHAINS=10000` draws more, and `METASTABLE_SEED` others. `METASTABLE_SKIP` leaves a
/// route out.
#[test]
fn no_route_misses_its_precision_on_metastable_chains() {
    let number = |name: &str, default: u64| {
        std::env::var(name).map_or(default, |text| text.parse().unwrap())
    };
    let (first, count) = (
        number("METASTABLE_SEED", 0),
        number("METASTABLE_CHAINS", 60),
    );
    let skipped = std::env::var("METASTABLE_SKIP").unwrap_or_default();
    let mut tallies = std::collections::BTreeMap::<&str, Tally>::new();
    // The first seeds give a well behind a light ridge, errors of more than twice their estimate,
    // and a measure whose step passes through zero.
    let hard_seeds = if first == 0 {
        &[1878, 2345, 3651, 6587, 8966, 107_347][..]
    } else {
        &[]
    };
    for seed in hard_seeds.iter().copied().chain(first..first + count) {
        let rng = &mut Rng::with_seed(seed);
        let text = metastable_net(rng);
        let expected = plain_moments(&chain(&text, Engine::MatrixDiagram));
        let text = if rng.u32(0..4) == 0 {
            text + &ballast(rng, 1, 3)
        } else {
            text
        };
        let chain = chain(
            &text,
            if rng.u32(0..8) == 0 {
                Engine::Sparse
            } else {
                Engine::MatrixDiagram
            },
        );
        let precision = 10f64.powi(-rng.i32(3..=10));
        let solver = SteadyState::new()
            .precision(precision)
            .threads(1)
            .block_level(between(rng, 0.2, 0.6));
        let on = |plan| solver.clone().storage(Storage::new().plan(plan));
        let classical = [
            Method::GaussSeidel,
            Method::Sor,
            Method::Jor,
            Method::Power,
            Method::PseudoGaussSeidel,
        ];
        let routes = [
            ("accelerated", on(Plan::Accelerated)),
            ("lean", on(Plan::Lean)),
            ("disk", on(Plan::OnDisk)),
            ("multilevel", solver.clone().method(Method::Multilevel)),
            (
                "classical",
                solver.clone().method(classical[rng.usize(0..5)]),
            ),
        ];
        for (route, solver) in routes.into_iter().filter(|(route, _)| *route != skipped) {
            let tally = tallies.entry(route).or_default();
            tally.runs += 1;
            match solver.solve(&chain) {
                Ok(found) => {
                    let error = worst_error(&found, &expected) / precision;
                    tally.worst = tally.worst.max(error);
                    tally.eliminations += u32::from(found.method() == Method::Direct);
                    if error > 1.0 {
                        tally.misses += 1;
                        eprintln!(
                            "seed {seed}, {route}: {error:.1e} times the precision {precision:e} \
                             by {:?}\n{text}",
                            found.method()
                        );
                    }
                }
                Err(error) => {
                    assert_eq!(
                        error.kind(),
                        ErrorKind::NoConvergence,
                        "seed {seed}, {route}: {error}\n{text}"
                    );
                    tally.refusals += 1;
                    if route != "classical" {
                        eprintln!("seed {seed}, {route}: {error}");
                    }
                }
            }
        }
    }
    eprintln!("{tallies:#?}");
    for (route, tally) in tallies {
        assert_eq!(tally.misses, 0, "{route}");
        // Plain sweeps cannot cross a deep divide, and must say so.
        let allowed = if route == "classical" {
            tally.runs - 1
        } else {
            tally.runs / 100
        };
        assert!(
            tally.refusals + tally.eliminations <= allowed,
            "{route}: {tally:?}"
        );
    }
}

#[test]
fn an_independent_subnet_and_a_tight_budget_change_no_measure() {
    for seed in 0..3 {
        let rng = &mut Rng::with_seed(seed);
        let text = metastable_net(rng);
        let expected = plain_moments(&chain(&text, Engine::MatrixDiagram));
        let text = text + &ballast(rng, 3, 3);
        let chain = chain(&text, Engine::MatrixDiagram);
        for budget in [Bytes(18 << 20), Bytes(1 << 30)] {
            let found = SteadyState::new().memory(budget).solve(&chain).unwrap();
            assert!(worst_error(&found, &expected) <= 1e-6, "{budget}\n{text}");
        }
    }
}
