//! A crate's modules use only those listed before them, and the files of a folder form no cycle.

use std::collections::BTreeSet;
use std::path::Path;

use super::LAYERS;
use super::paths::{Segments, Tree};

/// Each pair of a user and what it uses, at the level where their paths part. The code in a
/// folder's own `mod.rs` counts as one more of its files.
fn uses(tree: &Tree) -> BTreeSet<(Segments, Segments)> {
    let mut pairs = BTreeSet::new();
    for (user, module) in &tree.0 {
        for used in module.needs.iter().filter_map(|path| tree.definer(path)) {
            let shared = user.iter().zip(&used).take_while(|(a, b)| a == b).count();
            let part = |path: &Segments| path[..path.len().min(shared + 1)].to_vec();
            if *user != used {
                pairs.insert((part(user), part(&used)));
            }
        }
    }
    pairs
}

fn faults(tree: &Tree) -> Vec<String> {
    let listed = &tree.0[&Vec::new()].children;
    let position = |name: &String| listed.iter().position(|other| other == name);
    let mut pairs = uses(tree);
    let mut faults = Vec::new();
    for (user, used) in &pairs {
        if let ([user], [used]) = (&user[..], &used[..])
            && position(user) < position(used)
        {
            faults.push(format!("{user} uses {used}, which is listed after it"));
        }
    }
    // A pair is on no cycle if nothing uses its user, or if what it uses needs nothing.
    loop {
        let before = pairs.clone();
        pairs.retain(|(user, used)| {
            before.iter().any(|pair| pair.1 == *user) && before.iter().any(|pair| pair.0 == *used)
        });
        if pairs == before {
            break;
        }
    }
    for (user, used) in pairs {
        faults.push(format!(
            "{} uses {} in a cycle",
            user.join("::"),
            used.join("::")
        ));
    }
    faults
}

#[test]
fn the_modules_of_each_crate_are_a_stack() {
    let mut found = Vec::new();
    for layer in LAYERS {
        let tree =
            Tree::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../{layer}/src")));
        assert!(layer == "stochnet" || uses(&tree).len() > 10, "{layer}");
        found.extend(
            faults(&tree)
                .iter()
                .map(|fault| format!("{layer}: {fault}")),
        );
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_fault_is_found_through_lists_and_reexports() {
    let mut tree = Tree::default();
    tree.add(Vec::new(), &|path| {
        match path.join("/").as_str() {
            "" => "mod low; // First.\n pub mod high; pub use high::Top;",
            "low" => "use crate::{dd::Set, Top};",
            "high" => "mod a; mod b; pub use a::Top;",
            "high/a" => "fn f() { super::b::g(); }",
            _ => "use super::{Top};",
        }
        .into()
    });
    let expected = [
        "low uses high, which is listed after it",
        "high::a uses high::b in a cycle",
        "high::b uses high::a in a cycle",
    ];
    assert_eq!(faults(&tree), expected);
}
