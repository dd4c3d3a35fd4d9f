//! Ranks under Open MPI's `mpirun`, all on this machine.

use std::process::Stdio;
use std::time::Duration;

use super::*;

const BINARY: &str = env!("CARGO_BIN_EXE_stochnet");

/// So many ranks for each list of arguments. A hang ends in an error.
fn mpirun(groups: &[(usize, &[&str])]) -> Command {
    let mut command = Command::new("mpirun");
    command.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "--timeout",
        "120",
        "--mca",
        "btl",
        "self,vader",
    ]);
    command
        .args(["--mca", "mpi_yield_when_idle", "1"])
        .stdin(Stdio::null());
    for (position, (ranks, arguments)) in groups.iter().enumerate() {
        command
            .args((position > 0).then_some(":"))
            .args(["-n", &ranks.to_string(), BINARY])
            .args(*arguments)
            .arg("--distributed");
    }
    command
}

fn json_on(ranks: usize, arguments: &[&str]) -> Value {
    let output = mpirun(&[(ranks, &[arguments, &["--json"]].concat())])
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{arguments:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn any_number_of_ranks_gives_the_measures_of_one_process() {
    let [kanban, fms] = ["kanban", "fms"].map(|name| format!("{MODELS}/{name}.gspn"));
    let [slow, fates] =
        ["nearly-decomposable", "two-fates"].map(|name| format!("{CASES}/{name}.gspn"));
    for task in [
        &["steady", &kanban, "-DN=3"][..],
        &["steady", &fms, "-DN=4", "--engine=zdd", "--segments=5"],
        &["steady", &kanban, "-DN=1", "--method=jor"],
        &["steady", &slow],
        &["steady", &fates],
        &["transient", &fms, "-DN=4", "--time=3"],
        &["transient", &kanban, "-DN=2", "--time=1e5"],
    ] {
        let expected = json(&[task, &["--precision=1e-9"]].concat());
        (1..=4).for_each(|ranks| assert_agree(&json_on(ranks, task), &expected, 1e-6));
    }
}

/// Two wells under each of two fates, with a subnet that makes the chain too large to be
/// eliminated.
const REGIMES: &str = "
    place start = 1, grade, n;
    timed good: start -> grade rate 1;  timed bad: start -> 2 * grade rate 1e-9;
    timed lost: start -> rate 1e-3;
    timed up: -> n rate if(#n < 20, 1, 3 + #grade) when #grade > 0 unless 40 * n;
    timed down: n -> rate if(#n <= 20, 4, 1.1);
    measure high = #n > 20;  measure worse = #grade == 2;";
const SUBNET: &str = "for i in 0..3 { place q[i]; timed in[i]: -> q[i] rate 2 unless 7 * q[i];
    timed out[i]: q[i] -> rate 3 + i; }";

#[test]
fn ranks_keep_the_precision_on_metastable_reducible_and_stiff_chains() {
    let folder = tempfile::tempdir().unwrap();
    let [small, large] = [
        ("small", REGIMES.to_string()),
        ("large", format!("{REGIMES}{SUBNET}")),
    ]
    .map(|(name, text)| {
        let path = folder
            .path()
            .join(format!("{name}.gspn"))
            .to_str()
            .unwrap()
            .to_owned();
        std::fs::write(&path, text).unwrap();
        path
    });
    let expected = json(&["steady", &small, "--method=direct"]);
    for (ranks, precision, plan) in [
        (2, 1e-10, "accelerated"),
        (3, 1e-3, "lean"),
        (4, 1e-6, "accelerated"),
    ] {
        let flags = [format!("--precision={precision}"), format!("--plan={plan}")];
        let found = json_on(
            ranks,
            &["steady", &large, "--block-level=0.5", &flags[0], &flags[1]],
        );
        assert_eq!(found["method"], "multilevel");
        assert_agree(&found, &expected, precision);
    }
    let late = ["transient", &small, "--time=1e9"];
    assert_agree(&json_on(2, &late), &json(&late), 1e-9);
}

#[test]
fn a_mistake_on_one_rank_ends_them_all_with_one_message() {
    let kanban = format!("{MODELS}/kanban.gspn");
    for (other, status, words) in [
        (&["steady", &kanban, "-DN=2"][..], 2, "different parameters"),
        (
            &["steady", &format!("{MODELS}/fms.gspn")],
            2,
            "different models",
        ),
        (
            &["steady", &kanban, "--precision=1e-3"],
            2,
            "different measures or options",
        ),
        (
            &["transient", &kanban, "--time=1"],
            2,
            "different measures or options",
        ),
        (
            &["steady", "missing.gspn"],
            2,
            "on rank 2: cannot read missing.gspn",
        ),
        (&["steady", &kanban, "--memory=5M"], 3, "budget is 5 MiB"),
    ] {
        let output = mpirun(&[(2, &["steady", &kanban]), (1, other)])
            .output()
            .unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && output.stdout.is_empty(),
            "{other:?}: {messages}"
        );
        assert!(
            messages.contains(words) && messages.matches("error: ").count() == 1,
            "{other:?}: {messages}"
        );
    }
}

#[test]
fn after_a_rank_is_killed_any_number_of_ranks_carry_on() {
    let (folder, kanban) = (
        tempfile::tempdir().unwrap(),
        format!("{MODELS}/kanban.gspn"),
    );
    let scratch = folder.path().to_str().unwrap();
    for task in [
        ["steady", &kanban, "--method=power"],
        ["transient", &kanban, "--time=150"],
    ] {
        let resumed = [&task[..], &["--resume", "--scratch", scratch]].concat();
        for ranks in [3, 2] {
            let before = checkpointed(folder.path());
            let mut command =
                mpirun(&[(ranks, &[&resumed[..], &["--checkpoint-every=0"]].concat())]);
            let mut launcher = command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            while checkpointed(folder.path()) <= before && launcher.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_millis(1));
            }
            assert!(
                Command::new("pkill")
                    .args(["-KILL", "--newest", "--parent", &launcher.id().to_string()])
                    .status()
                    .unwrap()
                    .success()
            );
            assert!(!launcher.wait().unwrap().success() && checkpointed(folder.path()) > before);
        }
        assert_agree(&json_on(4, &resumed), &json(&task), 2e-6);
    }
    let file = folder.path().join("saved");
    let solved = json_on(3, &["steady", &kanban, "--save", file.to_str().unwrap()]);
    assert_agree(
        &json(&["steady", &kanban, "--load", file.to_str().unwrap()]),
        &solved,
        1e-12,
    );
}

#[test]
fn ranks_check_properties_and_say_what_they_do_not_share() {
    let kanban = format!("{MODELS}/kanban.gspn");
    let task = [
        &["check", &kanban, "-DN=3", "--json"],
        &check::KANBAN_PROPERTIES[..],
    ]
    .concat();
    let expected = serde_json::from_str(&run(&task).1).unwrap();
    let output = mpirun(&[(2, &task)]).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && messages.contains("shared among the ranks"),
        "{messages}"
    );
    check::assert_same_answers(&serde_json::from_slice(&output.stdout).unwrap(), &expected);
}
