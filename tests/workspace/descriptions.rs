//! The manual's list of results and Python's type stubs, held to the results' description.
//!
//! With `MDSD_REWRITE=1` these tests write both anew.

use mdsd_estimator::description::{Entry, Shape};
use mdsd_estimator::results::{ErrorSource, ModeGroup};
use mdsd_estimator::{Point, Summary};

/// The lines between two marks of a file must be `expected`.
fn assert_between(path: &str, [start, end]: [&str; 2], expected: &str) {
    let path = format!("{}/{path}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(&path).unwrap();
    let (before, rest) = text.split_once(&format!("{start}\n")).unwrap();
    let (found, after) = rest.split_once(end).unwrap();
    if std::env::var_os("MDSD_REWRITE").is_some() {
        std::fs::write(&path, format!("{before}{start}\n{expected}{end}{after}")).unwrap();
    } else {
        assert_eq!(found, expected, "{path} is out of date: run this test with MDSD_REWRITE=1");
    }
}

/// What the manual calls a shape, and its type in Python.
fn names(shape: Shape) -> [&'static str; 2] {
    match shape {
        Shape::Number => ["number", "float"],
        Shape::Interval => ["interval", "tuple[float, float]"],
        Shape::Word => ["text", "str"],
        Shape::NumberPerMode => ["numbers", "_Reals"],
        Shape::NumberPerGroup => ["numbers", "_Reals"],
        Shape::StokesVector => ["Stokes vector", "_Reals"],
        Shape::IntervalPerMode => ["intervals", "_Reals"],
        Shape::JonesVectors => ["Jones vectors", "_Jones"],
        Shape::Operator => ["operator", "_Jones"],
        Shape::Indices => ["indices", "list[int]"],
        Shape::Runs => ["lists of indices", "list[list[int]]"],
        Shape::Record(_) => ["record", "SimpleNamespace"],
        Shape::Records(_) => ["records", "list[SimpleNamespace]"],
        other => panic!("{other:?} needs a name here, and a form in the arrays and in Python"),
    }
}

/// Whether it is the standard error or the interval of the entry with this key.
fn companion(entry: &Entry<'_>, key: &str) -> Option<&'static str> {
    let kinds = [("The first-order standard error", "std"), ("The 95 % interval", "interval")];
    kinds.into_iter().find(|(words, _)| entry.meaning() == format!("{words} of `{key}`.")).map(|(_, kind)| kind)
}

fn manual_rows(prefix: &str, entries: &[Entry<'_>], of_point: &[Entry<'_>]) -> String {
    let row = |entry: &Entry<'_>| {
        let key = format!("{prefix}{}", entry.key());
        let errors = entries.iter().filter_map(|other| companion(other, entry.key()));
        let value = errors.fold(names(entry.shape())[0].to_owned(), |value, kind| format!("{value}, `{kind}`"));
        let own = format!("| `{key}` | {value} | {} |\n", entry.meaning());
        let (Shape::Record(parts) | Shape::Records(parts)) = entry.shape() else { return own };
        let parts = parts();
        // A record that only repeats some of a point's entries is not listed again.
        let is_repeat = |part: &Entry<'_>| of_point.iter().any(|own| own.meaning() == part.meaning());
        if parts.iter().all(is_repeat) { own } else { own + &manual_rows(&(key + "."), &parts, of_point) }
    };
    let is_source =
        |entry: &Entry<'_>| prefix == "error_budget." && ErrorSource::ALL.iter().any(|own| own.key() == entry.key());
    let has_row =
        |entry: &&Entry<'_>| !is_source(entry) && entries.iter().all(|other| companion(entry, other.key()).is_none());
    entries.iter().filter(has_row).map(row).collect()
}

#[test]
fn the_manual_lists_every_source_of_error() {
    let page = include_str!("../../docs/reading.md");
    for source in ErrorSource::ALL {
        assert!(page.contains(&format!("`{}`", source.key())), "{source}");
    }
}

#[test]
fn the_manual_lists_every_result() {
    for (name, entries) in [("results", Point::blank_entries()), ("summary", Summary::blank_entries())] {
        let table = format!("\n| key | value | meaning |\n|---|---|---|\n{}\n", manual_rows("", &entries, &entries));
        let [start, end] = ["Start", "End"].map(|edge| format!("<!-- {edge} of the described {name}. -->"));
        assert_between("docs/results.md", [&start, &end], &table);
    }
}

#[test]
fn pythons_stubs_type_every_result() {
    let classes = [
        ("Point", Point::blank_entries(), &["unresolved", "groups"][..]),
        ("ModeGroup", ModeGroup::blank_entries(), &["modes"]),
    ];
    for (class, entries, typed_by_hand) in classes {
        let property = |entry: &Entry<'_>| {
            format!("    @property\n    def {}(self) -> {} | None: ...\n", entry.key(), names(entry.shape())[1])
        };
        let stubs: String =
            entries.iter().filter(|entry| !typed_by_hand.contains(&entry.key())).map(property).collect();
        let [start, end] = ["Start", "End"].map(|edge| format!("    # {edge} of the described attributes of {class}."));
        assert_between("crates/mdsd-python/python/mdsd/_native.pyi", [&start, &end], &stubs);
    }
}
