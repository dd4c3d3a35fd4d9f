//! Making names distinct, and fit for another tool.

use rustc_hash::FxHashSet;

/// Each name as `mend` makes it, with a number added where that is taken. Names that need no
/// mending keep theirs.
pub(super) fn mended<'a>(
    names: impl Iterator<Item = &'a str>,
    mend: impl Fn(&str) -> String,
) -> Vec<String> {
    let names: Vec<(&str, String)> = names.map(|name| (name, mend(name))).collect();
    let sound: FxHashSet<&str> = names
        .iter()
        .filter(|(name, new)| name == new)
        .map(|&(name, _)| name)
        .collect();
    let mut taken = FxHashSet::default();
    let mut counter = 1;
    let distinct = |(name, stem): &(&str, String)| {
        let mut new = stem.clone();
        while (new != *name && sound.contains(new.as_str())) || !taken.insert(new.clone()) {
            counter += 1;
            new = format!("{stem}_{counter}");
        }
        new
    };
    names.iter().map(distinct).collect()
}

/// A name as a word of ASCII that is none of those `reserved`, which have spaces between them.
pub(super) fn identifier(name: &str, reserved: &str) -> String {
    let word = name
        .trim_end_matches(']')
        .replace("][", "_")
        .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let is_sound = word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && !reserved.split(' ').any(|known| known == word);
    if is_sound { word } else { format!("n_{word}") }
}
