//! The signals that ask a search to save its work and stop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use launch_opt::Cancellation;

/// A cancellation that Ctrl-C, SIGTERM and the loss of the terminal raise.
pub fn cancel_on_interrupt() -> Result<Cancellation> {
    let is_raised = Arc::new(AtomicBool::new(false));
    let cancellation = Cancellation::from(Arc::clone(&is_raised));
    #[cfg(unix)]
    {
        use signal_hook::{consts, flag};
        flag::register(consts::SIGTERM, Arc::clone(&is_raised))?;
        // A handler would undo `nohup`, so SIGHUP gets one only where it is known not to be ignored.
        if is_ignored(consts::SIGHUP) == Some(false) {
            flag::register(consts::SIGHUP, is_raised)?;
        }
        // A script's background jobs ignore Ctrl-C, and are meant to outlive it.
        if is_ignored(consts::SIGINT) == Some(true) {
            return Ok(cancellation);
        }
    }
    let handle = cancellation.clone();
    ctrlc::set_handler(move || handle.cancel())?;
    Ok(cancellation)
}

/// From Linux's mask of ignored signals, whose lowest bit is signal 1. `None` on other systems.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let digits = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    let mask = u128::from_str_radix(digits.trim(), 16).ok()?;
    Some(mask & (1 << (signal - 1)) != 0)
}
