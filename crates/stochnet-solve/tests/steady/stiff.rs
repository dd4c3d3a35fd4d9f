//! Tiny values, long horizons and stiff chains at finite times.

use fastrand::Rng;
use stochnet_solve::space::Bytes;
use stochnet_solve::{TimePoint, Transient};

use super::metastable::{ballast, metastable_net};
use super::*;

/// The mean and the accumulated reward of each measure, by plain uniformisation with every Poisson
/// term.
fn plain(chain: &Chain, time: f64) -> Vec<[f64; 2]> {
    let mut x = Vec::from_iter(chain.initial().iter());
    let (mut exits, mut entries) = (vec![0.0; x.len()], Vec::new());
    chain
        .rates()
        .for_each(|from, to, rate| entries.push((from as usize, to as usize, rate)));
    entries
        .iter()
        .for_each(|&(from, _, rate)| exits[from] += rate);
    let rate = 1.5 * exits.iter().copied().fold(0.0, f64::max);
    let (mode, last) = (
        (rate * time) as usize,
        (rate * time + 40.0 * (rate * time).sqrt()) as usize + 300,
    );
    let mut chances = vec![1.0; last];
    (0..mode)
        .rev()
        .for_each(|k| chances[k] = chances[k + 1] * (k + 1) as f64 / (rate * time));
    (mode + 1..last).for_each(|k| chances[k] = chances[k - 1] * rate * time / k as f64);
    let mut later = vec![0.0; last];
    (1..last)
        .rev()
        .for_each(|k| later[k - 1] = later[k] + chances[k]);
    let total = later[0] + chances[0];
    let (mut end, mut sojourns) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for k in 0..last {
        (0..x.len()).for_each(|i| {
            (end[i], sojourns[i]) = (
                end[i] + chances[k] / total * x[i],
                sojourns[i] + later[k] / total / rate * x[i],
            )
        });
        let mut next = Vec::from_iter(
            x.iter()
                .zip(&exits)
                .map(|(x, exit)| x * (1.0 - exit / rate)),
        );
        entries
            .iter()
            .for_each(|&(from, to, entry)| next[to] += x[from] * entry / rate);
        x = next;
    }
    let figures = |reward: stochnet_solve::dd::OffsetVector| {
        [&end, &sojourns].map(|x| reward.iter().zip(x).map(|(r, p)| r * p).sum())
    };
    chain
        .measures()
        .unwrap()
        .into_iter()
        .map(|(_, reward)| figures(reward))
        .collect()
}

fn assert_figures(found: &TimePoint, expected: &[[f64; 2]], precision: f64, context: &str) {
    for ((name, found), expected) in found.measures().zip(expected) {
        for (found, &expected) in [found.mean, found.accumulated]
            .into_iter()
            .zip(expected)
            .filter(|(_, e)| **e > 1e-280)
        {
            assert_within(found, expected, precision, &format!("{name}\n{context}"));
        }
    }
    assert!(found.error_bound() <= precision, "{context}");
}

fn fastest_exit(chain: &Chain) -> f64 {
    let mut exits = vec![0.0; chain.state_count() as usize];
    chain
        .rates()
        .for_each(|from, _, rate| exits[from as usize] += rate);
    exits.into_iter().fold(0.0, f64::max)
}

#[test]
fn every_figure_has_its_digits_however_small() {
    let count = std::env::var("TRANSIENT_CHAINS").map_or(24, |text| text.parse().unwrap());
    let mut tiny = 0;
    for seed in 0..count {
        let rng = &mut Rng::with_seed(seed);
        let text = metastable_net(rng);
        let chain = chain(&text, Engine::MatrixDiagram);
        let times = [(); 2].map(|()| 10f64.powf(4.5 * rng.f64()) / fastest_exit(&chain));
        let precision = 10f64.powi(-rng.i32(3..=9));
        for (point, time) in Transient::new()
            .precision(precision)
            .solve(&chain, &times)
            .unwrap()
            .iter()
            .zip(times)
        {
            let expected = plain(&chain, time);
            assert_figures(
                point,
                &expected,
                precision,
                &format!("seed {seed} at {time:e}\n{text}"),
            );
            tiny += usize::from(
                expected
                    .iter()
                    .any(|[mean, _]| (1e-280..1e-20).contains(mean)),
            );
        }
    }
    assert!(tiny > 8, "{tiny}");
}

/// A fast switch makes any chain stiff and changes none of its measures, so the chain without it is
/// the reference.
fn assert_stiff_twin_agrees(
    text: &str,
    times: &[f64],
    more: &str,
    solver: Transient,
    precision: f64,
) {
    let plain_chain = chain(text, Engine::MatrixDiagram);
    let rate = 1e7 * fastest_exit(&plain_chain);
    let stiff = format!(
        "{text} place lamp; timed on: -> lamp rate {rate:e} unless lamp;
         timed off: lamp -> rate {rate:e}; {more}"
    );
    let points = solver
        .precision(precision)
        .solve(&chain(&stiff, Engine::MatrixDiagram), times);
    for (point, &time) in points
        .unwrap_or_else(|error| panic!("{error}\n{stiff}"))
        .iter()
        .zip(times)
    {
        assert_figures(
            point,
            &plain(&plain_chain, time),
            precision,
            &format!("at {time:e}\n{stiff}"),
        );
    }
}

#[test]
fn stiff_twins_of_metastable_chains_agree() {
    for seed in 0..std::env::var("STIFF_CHAINS").map_or(4, |text| text.parse().unwrap()) {
        let rng = &mut Rng::with_seed(seed);
        let text = metastable_net(rng);
        let fastest = fastest_exit(&chain(&text, Engine::MatrixDiagram));
        let times = [(); 2].map(|()| 10f64.powf(1.0 + 3.0 * rng.f64()) / fastest);
        assert_stiff_twin_agrees(
            &text,
            &times,
            "",
            Transient::new(),
            10f64.powi(-rng.i32(3..=8)),
        );
    }
}

/// Implicit steps damp what oscillates faster than they can follow, and would then settle on the
/// average.
#[test]
fn a_clock_that_has_gone_round_many_times_is_not_smoothed_away() {
    for (stages, rounds, share) in [(150, 12.3, 1.0), (200, 17.7, 1e-4)] {
        let text = format!(
            "place start = 1, hand, running;
            timed wind: start -> running rate 1e3 * {share};  timed never: start -> rate 1e3;
            timed tick: running -> running + hand rate {stages} unless ({stages} - 1) * hand;
            timed wrap: ({stages} - 1) * hand -> rate {stages};
            measure morning = #running == 0 || #hand < {stages} / 2;"
        );
        assert_stiff_twin_agrees(
            &text,
            &[rounds],
            &ballast(&mut Rng::with_seed(1), 1, 2),
            Transient::new(),
            1e-6,
        );
    }
}

const DUPLEX: &str = "
    place both = 1, one, dead;
    timed covered: both -> one rate 2e-6 * (1 - 1e-6);  timed missed: both -> dead rate 2e-12;
    timed mend: one -> both rate 10;  timed second: one -> dead rate 1e-6;
    measure reliability = #dead == 0;";

#[test]
fn three_states_at_the_time_1e13_alone_and_in_a_chain_too_large_to_factorise() {
    // The two eigenvalues have the product `det` and the sum `trace`.
    let (trace, det): (f64, f64) = (2e-6 + 10.0 + 1e-6, 2e-6 * 1e-6 + 2e-12 * 10.0);
    let slow = det / (trace - det / trace);
    let cube = "for i in 0..10 { place z[i]; timed a[i]: -> z[i] rate 1 unless z[i];
        timed b[i]: z[i] -> rate 2; }";
    for (text, budget) in [
        (DUPLEX.to_string(), Bytes(1 << 30)),
        (format!("{DUPLEX} {cube}"), Bytes(16 << 20)),
    ] {
        let points = Transient::new()
            .memory(budget)
            .solve(&chain(&text, Engine::Auto), &[1e13, 1e9])
            .unwrap();
        for point in points {
            let found = point.measure("reliability").unwrap();
            assert_within(found.mean, (-slow * point.time()).exp(), 1e-6, &text);
            assert_within(
                found.accumulated,
                -(-slow * point.time()).exp_m1() / slow,
                1e-6,
                &text,
            );
        }
    }
}

#[test]
fn the_steady_state_does_not_stand_in_for_a_small_measure_that_is_still_on_its_way() {
    let text = "
        place start = 1, up, down, stuck, stage;
        timed boot: start -> up rate 1;  timed taint: start -> stage rate 2e-8;
        timed creep: stage -> 2 * stage rate 1e-3 unless 20 * stage;
        timed show: 20 * stage -> stuck rate 1e-3;
        timed clear: stuck -> up rate 1e-6;  timed fail: up -> down rate 1e-8;
        timed repair: down -> up rate 1;
        measure unavailable = #down + #stuck;";
    let point = Transient::new()
        .solve(&chain(text, Engine::Auto), &[5e4])
        .unwrap()
        .remove(0);
    assert_figures(&point, &[[2.94091140137e-8, 1.09085568858e-3]], 1e-6, text);
}
