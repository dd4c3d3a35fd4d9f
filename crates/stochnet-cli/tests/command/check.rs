//! `check`, sensitivities and the whole distribution.

use super::*;

const UNIT: &str = "param lam = 0.5; param mu = 2; param t = 1; place up = 1, down;
    timed fail: up -> down rate lam; timed repair: down -> up rate mu;
    measure working = #up;
    property mttf = T=? [ F #down > 0 ];
    property failed = P=? [ F<=t #down > 0 ];
    property safe = A [ G #up > 0 ];";

fn succeed(command: &str, flags: &[&str]) -> String {
    let (status, output, messages) = run_on(UNIT, command, flags);
    assert_eq!((status, messages.as_str()), (0, ""));
    output
}

fn json_of(command: &str, flags: &[&str]) -> Value {
    serde_json::from_str(&succeed(command, &[flags, &["--json"]].concat())).unwrap()
}

fn assert_close(found: &Value, expected: f64) {
    assert!(
        (found.as_f64().unwrap() / expected - 1.0).abs() < 1e-6,
        "{found} is not {expected}"
    );
}

#[test]
fn the_json_has_every_kind_of_answer() {
    let report = json_of(
        "check",
        &[
            "--property",
            "never=T=? [ F #down > 1 ]",
            "--property",
            "filter(range, #up)",
            "--sensitivity=lam",
        ],
    );
    assert_eq!(
        (&report["tangible"], &report["warnings"]),
        (&json!("2"), &json!([]))
    );
    let answers = &report["properties"];
    assert_close(&answers["mttf"]["value"], 2.0);
    assert_close(&answers["mttf"]["sensitivities"]["lam"], -4.0);
    assert_close(&answers["failed"]["sensitivities"]["lam"], (-0.5f64).exp());
    assert_eq!(answers["never"], json!({ "value": "Infinity" }));
    assert_eq!(answers["1"], json!({ "value": [0.0, 1.0] }));
    let trace = json!({ "transitions": ["fail"], "marking": { "down": 1 } });
    assert_eq!(answers["safe"], json!({ "value": false, "trace": trace }));
}

#[test]
fn a_logarithmic_sweep_gives_a_curve() {
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("curve.svg");
    let csv = succeed(
        "check",
        &[
            "-Dt=1e-6..1:x10",
            "--only=failed",
            "--csv",
            "--plot",
            plot.to_str().unwrap(),
        ],
    );
    assert_eq!(csv.lines().count(), 8, "{csv}");
    for (line, power) in csv.lines().skip(1).zip(-6..) {
        let cells = Vec::from_iter(line.split(',').map(|cell| cell.parse::<f64>().unwrap()));
        assert_close(&json!(cells[0]), 10f64.powi(power));
        assert_close(&json!(cells[2]), -(-0.5 * cells[0]).exp_m1());
    }
    // Only a logarithmic axis has a tick there.
    assert!(std::fs::read_to_string(plot).unwrap().contains("1e-5"));
}

#[test]
fn one_bad_property_leaves_the_others_their_answers() {
    let (status, output, messages) = run_on(
        UNIT,
        "check",
        &["--property", "odd=filter(max, #up, #up > 1)"],
    );
    assert_eq!(status, 2);
    assert!(
        output.contains("mttf") && output.contains("counterexample to `safe`"),
        "{output}"
    );
    assert!(
        messages.contains("`odd`") && messages.contains("no marking"),
        "{messages}"
    );
    let (status, _, messages) = run_on(UNIT, "check", &["--only=mtbf"]);
    assert!(status == 2 && messages.contains("`mtbf`"), "{messages}");
}

#[test]
fn a_warning_is_in_the_json_too() {
    let (status, output, messages) = run_on(
        UNIT,
        "check",
        &["--property", "tie=S>0.2 [ #down > 0 ]", "--json"],
    );
    let report: Value = serde_json::from_str(&output).unwrap();
    assert_eq!(
        (status, &report["properties"]["tie"]["value"]),
        (0, &json!(false))
    );
    assert!(
        messages.contains(report["warnings"][0].as_str().unwrap()),
        "{messages}"
    );
}

#[test]
fn the_steady_state_has_sensitivities() {
    let report = json_of("steady", &["--sensitivity=lam,mu"]);
    let slopes = &report["measures"]["working"]["sensitivities"];
    assert_close(&slopes["lam"], -2.0 / 6.25);
    assert_close(&slopes["mu"], 0.5 / 6.25);
}

#[test]
fn the_whole_distribution_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("all.csv");
    let flag = format!("--distribution={}", path.display());
    for (command, time, down) in [
        ("steady", None, 0.2),
        ("transient", Some("--time=0.4"), -0.2 * (-1f64).exp_m1()),
    ] {
        succeed(
            command,
            &Vec::from_iter(time.into_iter().chain([flag.as_str()])),
        );
        let csv = std::fs::read_to_string(&path).unwrap();
        assert!(
            csv.starts_with("up,down,probability\n") && csv.lines().count() == 3,
            "{csv}"
        );
        let probability = csv
            .lines()
            .find_map(|line| line.strip_prefix("0,1,"))
            .unwrap();
        assert_close(&probability.parse().unwrap(), down);
    }
}

#[test]
fn a_small_budget_and_other_engines_give_the_same_answers() {
    let kanban = format!("{MODELS}/kanban.gspn");
    let task = [&["check", &kanban, "-DN=3"], &KANBAN_PROPERTIES[..]].concat();
    let expected = json(&[&task[..], &["--precision=1e-9"]].concat());
    for flag in [
        "--memory=14M",
        "--plan=disk",
        "--engine=sparse",
        "--engine=zdd",
        "--eliminate=structural",
    ] {
        let (status, output, messages) = run(&[&task[..], &[flag, "--json"]].concat());
        assert_eq!(status, 0, "{flag}: {messages}");
        assert_same_answers(&serde_json::from_str(&output).unwrap(), &expected);
    }
}

/// One for each way of solving: forwards and backwards, with a time and without.
pub const KANBAN_PROPERTIES: [&str; 6] = [
    "--property=T=? [ F #kan4 == 0 ]",
    "--property=P=? [ F<=20 #kan4 == 0 ]",
    "--property=R{\"cell4\"}=? [ S ]",
    "--property=filter(max, T=? [ F #kan4 == 0 ])",
    "--property=S=? [ P>0.1 [ F<=5 #kan4 == 0 ] ]",
    "--property=filter(steady, P=? [ F[1, 2] #kan1 > 0 ], #kan1 == 0)",
];

pub fn assert_same_answers(found: &Value, expected: &Value) {
    let expected = expected["properties"].as_object().unwrap();
    assert_eq!(expected.len(), KANBAN_PROPERTIES.len());
    for (name, answer) in expected {
        assert_close(
            &found["properties"][name]["value"],
            answer["value"].as_f64().unwrap(),
        );
    }
}
