//! Reads the modules of a crate, and the paths that they name.

use std::collections::BTreeMap;
use std::path::Path;

pub type Segments = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// In the order of their declarations.
    pub children: Vec<String>,
    /// Where each name that is imported or re-exported comes from.
    imports: BTreeMap<String, Segments>,
    /// The paths that its own code needs, which those of re-exports are not.
    pub needs: Vec<Segments>,
}

/// The modules of a crate by their paths. Unit tests are left out.
#[derive(Default)]
pub struct Tree(pub BTreeMap<Segments, Module>);

impl Tree {
    pub fn read(src: &Path) -> Self {
        let mut tree = Self::default();
        tree.add(Vec::new(), &|path| {
            let stem = src.join(path.join("/"));
            let files = match path {
                [] => [stem.join("lib.rs"), stem.join("main.rs")],
                _ => [stem.join("mod.rs"), stem.with_extension("rs")],
            };
            files
                .iter()
                .find_map(|file| std::fs::read_to_string(file).ok())
                .unwrap()
        });
        tree
    }

    pub fn add(&mut self, path: Segments, source_of: &dyn Fn(&[String]) -> String) {
        let tokens = tokens(&source_of(&path));
        let mut module = Module::default();
        for words in tokens.windows(3) {
            if words[0] == "mod" && words[2] == ";" && words[1] != "tests" {
                module.children.push(words[1].clone());
            }
        }
        let mut at = 0;
        while at + 1 < tokens.len() {
            let is_ours = ["crate", "super", "self"].contains(&tokens[at].as_str())
                || module.children.contains(&tokens[at]);
            // The path in `pub(in …)` is no use of a module.
            let is_inner = at > 0 && tokens[at - 1] == "::";
            let is_visibility = at > 1 && tokens[at - 2..at] == ["(", "in"];
            if !is_ours || tokens[at + 1] != "::" || is_inner || is_visibility {
                at += 1;
                continue;
            }
            let is_import = at > 0 && tokens[at - 1] == "use";
            let is_reexport =
                is_import && at > 1 && ["pub", ")"].contains(&tokens[at - 2].as_str());
            for found in expand(&tokens, &mut at, path.clone()) {
                if is_import && let Some(name) = found.last() {
                    module.imports.insert(name.clone(), found.clone());
                }
                if !is_reexport {
                    module.needs.push(found);
                }
            }
        }
        for child in &module.children {
            self.add([&path[..], std::slice::from_ref(child)].concat(), source_of);
        }
        self.0.insert(path, module);
    }

    /// The module that defines what a path names, past all re-exports. `None` for another crate.
    pub fn definer(&self, path: &[String]) -> Option<Segments> {
        let depth = (0..=path.len()).rfind(|&depth| self.0.contains_key(&path[..depth]))?;
        let (module, rest) = path.split_at(depth);
        match rest
            .first()
            .and_then(|name| self.0[module].imports.get(name))
        {
            Some(origin) if !path.starts_with(origin) => self.definer(origin),
            // A crate's root defines nothing that its modules use.
            _ => (depth > 0).then(|| module.to_vec()),
        }
    }
}

fn tokens(source: &str) -> Vec<String> {
    let source = source.split("mod tests {").next().unwrap();
    let mut spaced = String::new();
    for line in source.lines() {
        for c in line.split("//").next().unwrap().chars() {
            if c.is_alphanumeric() || c == '_' || c == ':' {
                spaced.push(c);
            } else {
                spaced.extend([' ', c, ' ']);
            }
        }
        spaced.push(' ');
    }
    spaced
        .replace("::", " :: ")
        .split_whitespace()
        .map(String::from)
        .collect()
}

/// The paths that start at a token, from the crate's root. `a::{b, c}` gives two.
fn expand(tokens: &[String], at: &mut usize, mut path: Segments) -> Vec<Segments> {
    loop {
        let token = tokens[*at].as_str();
        *at += 1;
        match token {
            "crate" => path.clear(),
            "super" => path.truncate(path.len() - 1),
            "self" => {}
            "{" => {
                let mut found = Vec::new();
                while tokens[*at] != "}" {
                    found.extend(expand(tokens, at, path.clone()));
                    while tokens[*at] != "," && tokens[*at] != "}" {
                        *at += 1;
                    }
                    *at += usize::from(tokens[*at] == ",");
                }
                *at += 1;
                return found;
            }
            name => path.push(name.into()),
        }
        if tokens[*at] != "::" {
            return vec![path];
        }
        *at += 1;
    }
}
