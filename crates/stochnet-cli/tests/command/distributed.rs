//! Ranks under Open MPI's `mpirun`, all on this machine.

use std::process::Stdio;
use std::time::Duration;

use super::*;

const BINARY: &str = env!("CARGO_BIN_EXE_stochnet");

/// So many ranks for each list of arguments. A hang ends in an error.
fn mpirun(groups: &[(usize, &[&str])]) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--timeout", "120", "--mca", "btl", "self,vader"]);
    command.args(["--mca", "mpi_yield_when_idle", "1"]).stdin(Stdio::null());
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
    let output = mpirun(&[(ranks, &[arguments, &["--json"]].concat())]).output().unwrap();
    assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn any_number_of_ranks_gives_the_measures_of_one_process() {
    let [kanban, fms] = ["kanban", "fms"].map(|name| format!("{MODELS}/{name}.gspn"));
    let [slow, fates] = ["nearly-decomposable", "two-fates"].map(|name| format!("{CASES}/{name}.gspn"));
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

#[test]
fn a_mistake_on_one_rank_ends_them_all_with_one_message() {
    let kanban = format!("{MODELS}/kanban.gspn");
    for (other, status, words) in [
        (&["steady", &kanban, "-DN=2"][..], 2, "different parameters"),
        (&["steady", &format!("{MODELS}/fms.gspn")], 2, "different models"),
        (&["steady", &kanban, "--precision=1e-3"], 2, "different measures or options"),
        (&["transient", &kanban, "--time=1"], 2, "different measures or options"),
        (&["steady", "missing.gspn"], 2, "on rank 2: cannot read missing.gspn"),
        (&["steady", &kanban, "--memory=5M"], 3, "budget is 5 MiB"),
    ] {
        let output = mpirun(&[(2, &["steady", &kanban]), (1, other)]).output().unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && output.stdout.is_empty(), "{other:?}: {messages}");
        assert!(messages.contains(words) && messages.matches("error: ").count() == 1, "{other:?}: {messages}");
    }
}

#[test]
fn after_a_rank_is_killed_any_number_of_ranks_carry_on() {
    let (folder, kanban) = (tempfile::tempdir().unwrap(), format!("{MODELS}/kanban.gspn"));
    let scratch = folder.path().to_str().unwrap();
    for task in [["steady", &kanban, "--method=power"], ["transient", &kanban, "--time=150"]] {
        let resumed = [&task[..], &["--resume", "--scratch", scratch]].concat();
        for ranks in [3, 2] {
            let before = checkpointed(folder.path());
            let mut command = mpirun(&[(ranks, &[&resumed[..], &["--checkpoint-every=0"]].concat())]);
            let mut launcher = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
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
    assert_agree(&json(&["steady", &kanban, "--load", file.to_str().unwrap()]), &solved, 1e-12);
}
