//! No library speaks of the command's flags, and Python has a name for every setting.

use std::path::Path;

// The binding itself builds only with Python.
#[path = "../../crates/mdsd-python/src/wording.rs"]
mod python;

#[test]
fn every_setting_is_a_keyword_or_a_function_in_python() {
    let stubs = include_str!("../../crates/mdsd-python/python/mdsd/_native.pyi");
    let settings = [mdsd_estimator::settings::ALL, fiber_sim::settings::ALL, mdsd_io::settings::ALL].concat();
    for setting in settings {
        let name = python::KEYWORDS.name(setting).unwrap_or_else(|| panic!("{setting:?} has no keyword"));
        let (keyword, value) = name.split_once('=').unwrap_or((name, ""));
        let start = keyword.strip_prefix("mdsd.").map_or(format!("{keyword}: "), |function| format!("def {function}("));
        let value = if value == "True" { "bool" } else { value };
        assert!(
            stubs.lines().any(|line| format!(" {line}").contains(&format!(" {start}")) && line.contains(value)),
            "{name}"
        );
    }
}

/// The lines of code under a path that name a flag or a subcommand.
fn lines_with_flags(path: &Path) -> Vec<String> {
    if path.is_dir() {
        return path.read_dir().unwrap().flat_map(|entry| lines_with_flags(&entry.unwrap().path())).collect();
    }
    let has_flag = |line: &str| line.split("--").skip(1).any(|rest| rest.starts_with(char::is_lowercase));
    let has_subcommand = |line: &str| line.split("mdsd ").skip(1).any(|rest| rest.starts_with(char::is_lowercase));
    let text = if path.extension().is_some_and(|own| own == "rs") {
        std::fs::read_to_string(path).unwrap()
    } else {
        String::new()
    };
    let code = text.lines().map(str::trim).filter(|line| !line.starts_with("//"));
    code.filter(|line| has_flag(line) || has_subcommand(line)).map(str::to_owned).collect()
}

#[test]
fn only_the_command_names_its_flags() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("crates");
    let libraries =
        crates.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| !path.ends_with("mdsd-cli"));
    let found: Vec<String> = libraries.flat_map(|library| lines_with_flags(&library.join("src"))).collect();
    // The catalog gives, to a caller who asks for it, the command that finds a fiducial again.
    assert!(matches!(&found[..], [only] if only.starts_with("\"mdsd find-sic")), "{found:#?}");
    assert!(lines_with_flags(&crates.join("mdsd-cli/src/wording.rs")).len() > 20);
}
