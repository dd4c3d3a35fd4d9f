//! Checkpoints and saved distributions.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use stochnet_solve::dd::{Observer, Progress};
use stochnet_solve::space::{Activity, Model, Reward};
use stochnet_solve::{Error, ErrorKind, Plan, SavedDistribution, Stopping, Storage, Transient};

use super::*;

const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1");
/// From the balance equations of the shop, whose probabilities are as 36 : 18 : 6 : 1.
const UP: f64 = 150.0 / 61.0;

fn shop() -> Net {
    Net::open(format!("{VERSION_1}/shop.gspn")).unwrap()
}

fn cancel_at(count: u64) -> Arc<dyn Observer> {
    Arc::new(move |progress: &Progress| {
        if progress.count() >= count {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })
}

fn power(folder: &Path) -> SteadyState {
    SteadyState::new()
        .method(Method::Power)
        .precision(1e-12)
        .storage(Storage::new().scratch(folder).resume(true))
}

fn files(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_cancelled_run_carries_on_and_leaves_only_what_was_there() {
    let (folder, chain) = (
        tempfile::tempdir().unwrap(),
        Chain::generate(&shop()).unwrap(),
    );
    fs::write(folder.path().join("notes.txt"), "mine").unwrap();
    for count in [3, 20] {
        assert!(matches!(
            power(folder.path())
                .observer(cancel_at(count))
                .solve(&chain),
            Err(Error::Cancelled)
        ));
        assert_eq!(files(folder.path()), ["notes.txt", "stochnet.checkpoint"]);
    }
    let only_later = |progress: &Progress| {
        if progress.count() > 20 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let steady = power(folder.path())
        .observer(Arc::new(only_later))
        .solve(&chain)
        .unwrap();
    assert_within(steady.measure("up").unwrap().mean, UP, 1e-12, "");
    assert_eq!(files(folder.path()), ["notes.txt"]);
}

#[test]
fn a_resumed_transient_analysis_equals_one_without_a_break() {
    let (folder, chain) = (
        tempfile::tempdir().unwrap(),
        Chain::generate(&shop()).unwrap(),
    );
    let times = [0.5, 9.0, 1e5];
    let expected = Transient::new().solve(&chain, &times).unwrap();
    for plan in [Plan::Auto, Plan::OnDisk] {
        let solver = Transient::new().storage(
            Storage::new()
                .scratch(folder.path())
                .resume(true)
                .plan(plan),
        );
        for step in [1, 7, 30, 2000, 2010] {
            assert_eq!(
                solver
                    .clone()
                    .observer(cancel_at(step))
                    .solve(&chain, &times)
                    .unwrap_err()
                    .kind(),
                ErrorKind::Cancelled
            );
        }
        assert!(
            solver
                .solve(&chain, &[0.5])
                .unwrap_err()
                .to_string()
                .contains("another analysis")
        );
        for (found, expected) in solver.solve(&chain, &times).unwrap().iter().zip(&expected) {
            let [found, expected] = [found, expected].map(|point| point.measure("up").unwrap());
            assert_within(found.mean, expected.mean, 1e-14, "mean");
            assert_within(found.variance, expected.variance, 1e-14, "variance");
            assert_within(
                found.accumulated,
                expected.accumulated,
                1e-14,
                "accumulated",
            );
        }
        assert!(
            solver
                .clone()
                .observer(cancel_at(15))
                .distribution(&chain, 9.0)
                .is_err()
        );
        let whole = |solver: &Transient| {
            solver
                .distribution(&chain, 9.0)
                .unwrap()
                .probabilities(..)
                .unwrap()
        };
        assert_eq!(whole(&solver), whole(&Transient::new()));
    }
}

#[test]
fn a_checkpoint_that_is_damaged_or_foreign_is_refused_and_kept() {
    let (folder, chain) = (
        tempfile::tempdir().unwrap(),
        Chain::generate(&shop()).unwrap(),
    );
    let path = folder.path().join("stochnet.checkpoint");
    power(folder.path())
        .observer(cancel_at(5))
        .solve(&chain)
        .unwrap_err();
    let good = fs::read(&path).unwrap();
    let refusal = |bytes: &[u8], solver: SteadyState, chain: &Chain| {
        fs::write(&path, bytes).unwrap();
        let error = solver.solve(chain).unwrap_err();
        assert_eq!(
            (error.kind(), fs::read(&path).unwrap()),
            (ErrorKind::Input, bytes.to_vec()),
            "{error}"
        );
        error.to_string()
    };
    for at in 0..good.len() {
        assert!(refusal(&good[..at], power(folder.path()), &chain).contains("cut short"));
        let mut flipped = good.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(refusal(&flipped, power(folder.path()), &chain).contains("stochnet.checkpoint"));
    }

    let slower: Net = shop()
        .to_string()
        .replace("1.5", "1.5000001")
        .parse()
        .unwrap();
    let reversed = Generator::new().order(chain.order().unwrap().into_iter().rev());
    for (other, words) in [
        (
            Chain::generate(&shop().with_param("N", 4).unwrap()),
            "N = 3, not 4",
        ),
        (Chain::generate(&slower), "another model"),
        (reversed.chain(&shop()), "another order"),
    ] {
        assert!(
            refusal(&good, power(folder.path()), &other.unwrap()).contains(words),
            "{words}"
        );
    }
    let afresh = SteadyState::new().storage(Storage::new().scratch(folder.path()));
    assert!(refusal(&good, afresh, &chain).contains("earlier run"));
}

#[test]
fn a_folder_serves_one_run_at_a_time() {
    let (folder, chain) = (
        tempfile::tempdir().unwrap(),
        Chain::generate(&shop()).unwrap(),
    );
    let (second, again) = (power(folder.path()), chain.clone());
    let intruder = move |_: &Progress| match second.solve(&again) {
        Err(Error::FolderInUse { .. }) => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    assert_within(
        power(folder.path())
            .observer(Arc::new(intruder))
            .solve(&chain)
            .unwrap()
            .measure("up")
            .unwrap()
            .mean,
        UP,
        1e-12,
        "",
    );
}

#[test]
fn a_saved_distribution_gives_new_measures_on_every_engine() {
    let folder = tempfile::tempdir().unwrap();
    let (path, net) = (
        folder.path().join("shop"),
        shop().with_measure("all down", "#working == 0").unwrap(),
    );
    for engine in [Engine::MatrixDiagram, Engine::Zdd, Engine::Sparse] {
        let chain = Generator::new().engine(engine).chain(&shop()).unwrap();
        let solver = SteadyState::new()
            .method(Method::Power)
            .stopping(Stopping::EveryState)
            .precision(1e-10);
        solver.solve(&chain).unwrap().save(&path).unwrap();
        let saved = SavedDistribution::open(&path).unwrap();
        let loaded = saved
            .load(&saved.prepare(Generator::new(), &net).chain(&net).unwrap())
            .unwrap();
        assert_within(
            loaded.measure("all down").unwrap().mean,
            1.0 / 61.0,
            1e-10,
            "",
        );
        assert!(loaded.error_estimate() <= 1e-10);
    }

    // Bare rates have no net that could tell two chains apart.
    let bare = |rate| Chain::from_triplets(&[1.0, 0.0], [(0, 1, rate), (1, 0, 1.0)]).unwrap();
    SteadyState::new()
        .solve(&bare(2.0))
        .unwrap()
        .save(&path)
        .unwrap();
    let saved = SavedDistribution::open(&path).unwrap();
    assert_eq!(
        (
            saved.load(&bare(2.0)).is_ok(),
            saved.load(&bare(3.0)).is_ok()
        ),
        (true, false)
    );
}

#[test]
fn the_files_of_version_1_still_open() {
    let saved = SavedDistribution::open(format!("{VERSION_1}/distribution")).unwrap();
    let loaded = saved
        .load(
            &saved
                .prepare(Generator::new(), &shop())
                .chain(&shop())
                .unwrap(),
        )
        .unwrap();
    assert_within(loaded.measure("up").unwrap().mean, UP, 1e-12, "");

    let folder = tempfile::tempdir().unwrap();
    let storage = Storage::new().scratch(folder.path()).resume(true);
    let resumed = |name: &str| {
        fs::copy(
            format!("{VERSION_1}/{name}.checkpoint"),
            folder.path().join("stochnet.checkpoint"),
        )
        .unwrap();
        storage
            .prepare(Generator::new(), &shop())
            .unwrap()
            .chain(&shop())
            .unwrap()
    };
    assert_within(
        power(folder.path())
            .solve(&resumed("steady"))
            .unwrap()
            .measure("up")
            .unwrap()
            .mean,
        UP,
        1e-12,
        "",
    );
    let chain = resumed("transient");
    let [found, expected] = [storage, Storage::new()].map(|storage| {
        Transient::new()
            .storage(storage)
            .solve(&chain, &[4.0])
            .unwrap()
    });
    assert_within(
        found[0].measure("up").unwrap().accumulated,
        expected[0].measure("up").unwrap().accumulated,
        1e-12,
        "",
    );
}

struct Lamp {
    cost: f64,
}

impl Model for Lamp {
    fn variables(&self) -> Vec<(String, u32)> {
        vec![("on".into(), 0)]
    }

    fn activities(&self) -> Vec<Activity> {
        vec![Activity::timed("flip", [0])]
    }

    fn successors(
        &self,
        _: usize,
        local: &[u32],
    ) -> stochnet_solve::space::Result<Vec<(Vec<u32>, f64)>> {
        Ok(vec![(vec![1 - local[0]], 1.0)])
    }

    fn rewards(&self) -> Vec<Reward> {
        vec![Reward::new("cost").rate([0])]
    }

    fn rate_reward(&self, _: usize, local: &[u32]) -> f64 {
        self.cost * f64::from(local[0])
    }
}

#[test]
fn a_transient_checkpoint_of_a_model_with_other_rewards_is_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let [cheap, dear] = [1.0, 2.0].map(|cost| Generator::new().chain_of(&Lamp { cost }).unwrap());
    let solver = Transient::new().storage(Storage::new().scratch(&folder).resume(true));
    solver
        .clone()
        .observer(cancel_at(20))
        .solve(&cheap, &[50.0])
        .unwrap_err();
    assert!(
        solver
            .solve(&dear, &[50.0])
            .unwrap_err()
            .to_string()
            .contains("other rewards")
    );
    assert_eq!(files(folder.path()), ["stochnet.checkpoint"]);
    assert_within(
        solver.solve(&cheap, &[50.0]).unwrap()[0]
            .measure("cost")
            .unwrap()
            .accumulated,
        24.75,
        1e-12,
        "",
    );
}
