//! Sweeps, tables, pictures and files for other tools.

use super::*;

const QUEUE: &str = r#"
    param K = 2; param mu = 1;
    place queue;
    timed arrive: -> queue rate 1 unless K * queue;
    timed serve: queue -> rate mu;
    measure "=SUM(A1), \"<b>\" &" = #queue;
"#;

#[test]
fn a_sweep_has_a_row_for_each_combination() {
    let (status, output, _) = run_on(QUEUE, "steady", &["-DK=1..2", "-Dmu=1,3", "--csv"]);
    let rows: Vec<Vec<String>> = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(output.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect();
    assert_eq!(
        (status, &rows[0][..4]),
        (
            0,
            &["K", "mu", "tangible", "'=SUM(A1), \"<b>\" & mean"].map(String::from)[..]
        )
    );
    let expected = [
        (1.0, 1.0, 0.5),
        (1.0, 3.0, 0.25),
        (2.0, 1.0, 1.0),
        (2.0, 3.0, 5.0 / 13.0),
    ];
    assert_eq!(rows.len(), 5);
    for (row, (k, mu, mean)) in rows[1..].iter().zip(expected) {
        let numbers: Vec<f64> = row.iter().map(|cell| cell.parse().unwrap()).collect();
        assert!(
            numbers[..3] == [k, mu, k + 1.0] && (numbers[3] - mean).abs() < 1e-12,
            "{row:?}"
        );
    }
    let report: Value =
        serde_json::from_str(&run_on(QUEUE, "states", &["-DK=3,5", "--json"]).1).unwrap();
    assert_eq!(
        (&report["runs"][1]["params"], &report["runs"][1]["tangible"]),
        (&json!({"K": 5.0}), &json!("6"))
    );
    let times = run_on(QUEUE, "transient", &["--time=0..0.3:0.1,7", "--csv"]).1;
    assert!(
        times
            .lines()
            .map(|line| line.split(',').next().unwrap())
            .eq(["time", "0", "0.1", "0.2", "0.3", "7"])
    );
}

#[test]
fn a_failed_run_keeps_the_rows_before_it() {
    let (status, output, messages) = run_on(QUEUE, "steady", &["-Dmu=1,2,-1,4"]);
    assert!(
        status == 2 && output.lines().count() == 3 && messages.contains("stopped at mu = -1"),
        "{output}{messages}"
    );
    for (definition, words) in [
        ("-Dmu=0,05", "decimal point"),
        ("-Dmu=0.1..0.5", "needs a step"),
        ("-DK=3..1", "go up"),
        ("-DK=1..1e9", "at most"),
    ] {
        assert!(
            run_on(QUEUE, "steady", &[definition]).2.contains(words),
            "{definition}"
        );
    }
}

#[test]
fn plots_are_well_formed_and_keep_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plot.svg");
    let plot = ["--plot", path.to_str().unwrap()];
    for (command, flags, texts) in [
        (
            "transient",
            &["--time=0..5", "-Dmu=1,2"][..],
            ["time", "mu = 2", "=SUM(A1), \"<b>\" &"],
        ),
        (
            "steady",
            &["-DK=1..4", "-Dmu=1,2"],
            ["K", "mu = 1", "=SUM(A1), \"<b>\" &"],
        ),
        ("states", &["-DK=1..4"], ["K", "4", "log₁₀ tangible"]),
    ] {
        assert_eq!(run_on(QUEUE, command, &[flags, &plot].concat()).0, 0);
        let svg = std::fs::read_to_string(&path).unwrap();
        let picture = roxmltree::Document::parse(&svg).unwrap();
        let shown: Vec<_> = picture
            .descendants()
            .filter_map(|node| Some(node.text()?.trim()))
            .collect();
        assert!(texts.iter().all(|text| shown.contains(text)), "{shown:?}");
    }
    assert!(run_on(QUEUE, "steady", &plot).2.contains("several values"));
}

#[test]
fn converted_nets_have_the_same_measures_and_exports_come_with_their_states() {
    let (folder, fms) = (tempfile::tempdir().unwrap(), format!("{MODELS}/fms.gspn"));
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let expected = json(&["steady", &fms, "-DN=2"]);
    for name in ["a net.GSPN", "fms.pnml", "fms.pnpro"] {
        let (status, _, messages) = run(&["convert", &fms, "-DN=2", "-o", &path(name)]);
        assert!(
            status == 0 && messages.contains("warning: the parameters are replaced"),
            "{messages}"
        );
        assert_agree(&json(&["steady", &path(name)]), &expected, 1e-12);
    }
    for (name, files) in [("q.mtx", 3), ("q.tra", 3), ("graph.dot", 1)] {
        let report = json(&["export", &fms, "-DN=1", "-o", &path(name)]);
        let written = report["files"]
            .as_array()
            .unwrap()
            .iter()
            .map(|file| std::fs::read(file.as_str().unwrap()).unwrap());
        assert_eq!(written.filter(|bytes| !bytes.is_empty()).count(), files);
    }
    assert_eq!(
        std::fs::read_to_string(path("q.sta"))
            .unwrap()
            .lines()
            .count(),
        55
    );
    for (command, output, words) in [
        ("convert", "fms.pnml", "the model itself"),
        ("convert", "a.png", ".dot"),
        ("export", "a.txt", ".mtx"),
    ] {
        let (status, _, messages) = run(&[command, &path("fms.pnml"), "-o", &path(output)]);
        assert!(status == 2 && messages.contains(words), "{messages}");
    }
}

#[test]
fn the_enabling_graph_is_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let picture = folder.path().join("enabling.dot");
    let net = r#"place source = 1, a, b;
        timed fill: source -> a rate 1;
        immediate both: a + b -> source;
        immediate "say \"one\"": a -> source;"#;
    let reduced = folder.path().join("reduced.gspn");
    let flags = [
        "-o",
        reduced.to_str().unwrap(),
        "--enabling-graph",
        picture.to_str().unwrap(),
    ];
    let (status, ..) = run_on(net, "reduce", &flags);
    assert_eq!(status, 0);
    let dot = std::fs::read_to_string(picture).unwrap();
    // Wherever `both` has concession, the other has too.
    for line in [
        r#"0 [shape=box, label="both"];"#,
        r#"1 [shape=box, label="say \"one\""];"#,
        "0 -> 1;",
    ] {
        assert!(dot.contains(line), "{dot}");
    }
}

#[test]
fn a_file_without_rates_warns_in_the_json_too() {
    let tina = "pl a (1)\ntr there a -> b\ntr back b -> a\n";
    for command in [&["steady"][..], &["transient", "--time", "1"]] {
        let flags = [&command[1..], &["--json"]].concat();
        let (status, output, messages) = run_on(tina, command[0], &flags);
        let report: Value = serde_json::from_str(&output).unwrap();
        let warning = report["warnings"][0].as_str().unwrap();
        assert!(status == 0 && warning.contains("rate"), "{warning}");
        assert!(messages.contains(warning), "{messages}");
    }
}

#[test]
fn control_characters_reach_no_terminal_and_no_csv() {
    let name = "\"a\u{1b}[2J\u{9b}b\"";
    let net =
        format!("place {name} = 1, c; timed t: {name} -> c rate 1; timed u: c -> {name} rate 2;");
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("out.csv");
    let (status, table, _) = run_on(&net, "steady", &["--distribution", file.to_str().unwrap()]);
    let (_, csv, _) = run_on(&net, "steady", &["--csv"]);
    let (_, json, _) = run_on(&net, "steady", &["--json"]);
    let (_, _, mistake) = run_on(&format!("{net} place {name};"), "steady", &[]);
    assert_eq!(status, 0);
    for text in [
        table,
        csv,
        json,
        mistake,
        std::fs::read_to_string(file).unwrap(),
    ] {
        assert!(
            text.contains("[2J") && !text.contains(['\u{1b}', '\u{9b}']),
            "{text:?}"
        );
    }
}
