//! Each crate depends only on the one beneath it.

use std::process::Command;

use serde_json::Value;

use super::LAYERS;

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
