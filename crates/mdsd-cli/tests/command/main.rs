//! The command, run as a user runs it.

mod analyze;
mod awkward;
mod calibrate;
mod designs;
mod estimate;
mod gates;
mod lab_files;
mod launch;
mod outputs;
mod pulses;
mod searches;
mod simulate;
mod sweep_forms;
mod together;
mod traces;
mod workflow;

use std::process::Command;

use serde_json::Value;

struct Lab(tempfile::TempDir);

impl Lab {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mdsd"));
        command.current_dir(self.0.path()).args(line.split(' ')).arg("--json");
        command
    }

    fn run(&self, line: &str) -> Value {
        let output = self.command(line).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    fn refuses(&self, line: &str, cause: &str) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains(cause), "{line}: {message}");
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap_or_default()
    }

    fn array(&self, name: &str, key: &str) -> ndarray::ArrayD<num_complex::Complex64> {
        mdsd_io::read_array(mdsd_io::open(&self.0.path().join(name)).unwrap(), Some(key)).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }
}

fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}
