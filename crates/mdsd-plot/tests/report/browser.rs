//! The page in headless Chromium, which is `chromium` on the path or whatever `MDSD_CHROMIUM` names.

use std::process::Command;

use crate::cases;

/// What is wrong with a page at 400 and 1200 px, and each line of the console.
///
/// The frames inherit a policy that blocks every request, and the console shows each one that was tried.
fn faults(page: &str) -> Vec<String> {
    let quoted = page.replace('&', "&amp;").replace('"', "&quot;");
    let frames =
        [400, 1200].map(|width| format!(r#"<iframe width="{width}" height="800" srcdoc="{quoted}"></iframe>"#));
    let harness = format!(
        r#"<!DOCTYPE html><meta charset="utf-8"><title></title>
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'nonce-own'">
        <script nonce="own">{}</script>{}"#,
        include_str!("layout.js"),
        frames.concat()
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("harness.html");
    std::fs::write(&path, harness).unwrap();

    let mut browser = Command::new(std::env::var_os("MDSD_CHROMIUM").unwrap_or_else(|| "chromium".into()));
    browser.args(["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]);
    browser.args(["--disable-component-update", "--disable-sync", "--enable-logging=stderr", "--dump-dom"]);
    // Chromium does not start as root with its sandbox.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&path.metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    let output =
        browser.arg(format!("--user-data-dir={}", folder.path().display())).arg(&path).output().expect("Chromium");

    let [document, log] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let title = document.split_once("<title>").and_then(|(_, rest)| rest.split_once("measured</title>"));
    let (layout, _) = title.unwrap_or_else(|| panic!("the page was not measured: {log}"));
    layout
        .split_terminator(";;")
        .chain(log.lines().filter(|line| line.contains(":CONSOLE")))
        .map(str::to_owned)
        .collect()
}

#[test]
#[ignore = "needs Chromium"]
fn the_report_loads_cleanly_and_fits_a_phone_and_a_desk() {
    for case in cases() {
        assert_eq!(faults(&case.page), [""; 0], "{}", case.name);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_check_sees_each_kind_of_fault() {
    let page = r#"<!DOCTYPE html><img src="logo.png"><p style="width: 500px">wide</p>
        <svg width="50" height="20"><text x="30" y="15">a long label</text></svg>
        <table style="width: 1px"><tr><td>1.25 ± 0.03</td></tr></table>"#;
    let found = faults(page).join("\n");
    for fault in ["logo.png", "400 px: past the window: wide", "past its chart", "a number wraps"] {
        assert!(found.contains(fault), "{fault} is not in {found}");
    }
    assert!(!found.contains("1200 px: past the window"), "{found}");
}
