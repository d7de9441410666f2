//! The estimator's modules run one way.

use std::collections::BTreeMap;
use std::path::Path;

/// Each may import only those before it.
const LAYERS: [&str; 22] = [
    "arrays",
    "cache",
    "observable",
    "place",
    "settings",
    "error",
    "uncertainty",
    "warning",
    "solver",
    "slope",
    "calibration",
    "table",
    "repeats",
    "states",
    "solve",
    "spectrum",
    "results",
    "analysis",
    "matrices",
    "estimator",
    "planning",
    "description",
];

fn code_of(path: &Path) -> String {
    if path.is_dir() {
        return std::fs::read_dir(path).unwrap().map(|entry| code_of(&entry.unwrap().path())).collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code =
        text.lines().take_while(|line| *line != "#[cfg(test)]").filter(|line| !line.trim_start().starts_with("//"));
    code.flat_map(|line| [line, "\n"]).collect()
}

/// The first name of each path that follows `prefix`, with the lists in braces opened.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let name =
        |path: &'a str| path.trim().split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap();
    let names = |rest: &'a str| match rest.strip_prefix('{') {
        Some(list) => Vec::from_iter(list[..list.find('}').unwrap()].split(',').map(name)),
        None => vec![name(rest)],
    };
    code.split(prefix).skip(1).flat_map(names).filter(|name| !name.is_empty()).collect()
}

#[test]
fn no_module_imports_a_later_one() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (root, order) = (code_of(&source.join("lib.rs")), LAYERS);
    assert_eq!(root.matches("mod ").count(), order.len());
    let mut ranks = BTreeMap::new();
    for (rank, &module) in order.iter().enumerate() {
        ranks.extend(
            names_after(&root, &format!("pub use {module}::")).into_iter().chain([module]).map(|name| (name, rank)),
        );
    }
    for (rank, module) in order.iter().enumerate() {
        let folder = source.join(module);
        let code = code_of(&if folder.is_dir() { folder } else { folder.with_extension("rs") });
        let later = Vec::from_iter(
            names_after(&code, "crate::").into_iter().filter(|name| ranks.get(name).is_some_and(|&own| own > rank)),
        );
        assert!(later.is_empty(), "{module} imports {later:?}");
    }
}
