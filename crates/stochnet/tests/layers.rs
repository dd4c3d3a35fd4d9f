//! Each layer depends only on the one beneath it.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

const LAYERS: [&str; 6] = [
    "stochnet-dd",
    "stochnet-petri",
    "stochnet-space",
    "stochnet-solve",
    "stochnet",
    "stochnet-cli",
];

#[test]
fn each_layer_has_one_workspace_dependency() {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--format-version=1", "--no-deps", "--offline"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    for (position, layer) in LAYERS.iter().enumerate() {
        let package = metadata["packages"]
            .as_array()
            .unwrap()
            .iter()
            .find(|package| package["name"] == *layer)
            .unwrap();
        let dependencies = package["dependencies"]
            .as_array()
            .unwrap()
            .iter()
            .map(|d| d["name"].as_str().unwrap());
        let (ours, others): (Vec<_>, Vec<_>) =
            dependencies.partition(|name| name.starts_with("stochnet"));
        assert_eq!(
            ours,
            LAYERS[position.saturating_sub(1)..position],
            "{layer}"
        );
        assert!(
            *layer == "stochnet-cli" || !others.contains(&"clap"),
            "{layer}"
        );
        assert!(
            *layer != "stochnet-dd"
                || !others
                    .iter()
                    .any(|name| ["rayon", "quick-xml", "roxmltree"].contains(name))
        );
    }
}

/// The first segment of each path in some source that starts with `crate::`.
fn modules_named(source: &str) -> Vec<String> {
    let name = |text: &str| {
        text.trim()
            .chars()
            .take_while(|c| c.is_alphanumeric() || *c == '_')
            .collect::<String>()
    };
    let paths = source
        .lines()
        .filter(|line| !line.trim().starts_with("//"))
        .flat_map(|line| line.split("crate::").skip(1));
    let in_path = |path: &str| match path.strip_prefix('{') {
        Some(list) => list.split(',').map(name).collect(),
        None => vec![name(path)],
    };
    paths.flat_map(in_path).collect()
}

fn sources(path: &Path) -> Vec<String> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| sources(&entry.unwrap().path()))
            .collect(),
        Err(_) => vec![std::fs::read_to_string(path.with_extension("rs")).unwrap()],
    }
}

#[test]
fn each_module_of_the_solver_uses_only_those_listed_before_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../stochnet-solve/src");
    let list = std::fs::read_to_string(root.join("lib.rs")).unwrap();
    let mut allowed = vec!["dd", "petri", "space"];
    for module in list
        .lines()
        .filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'))
    {
        allowed.push(module);
        for used in sources(&root.join(module))
            .iter()
            .flat_map(|source| modules_named(source))
        {
            assert!(allowed.contains(&used.as_str()), "{module} uses {used}");
        }
    }
    assert!(allowed.contains(&"analysis"));
}
