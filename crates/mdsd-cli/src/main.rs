//! The `mdsd` command.

fn main() -> std::process::ExitCode {
    mdsd_cli::run(0).into()
}
