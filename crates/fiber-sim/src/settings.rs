//! The choices that this crate's remedies name. [`stokes_core::message`] shows how a front end words them.

use stokes_core::message::Setting;

/// A coupled-core fiber, which may have any number of modes.
pub const COUPLED_CORE: Setting = Setting::new("FiberKind::CoupledCore");
/// A graded-index fiber, which has mode groups.
pub const GRADED_INDEX: Setting = Setting::new("FiberKind::GradedIndex");

/// All of them, for a front end to check its wording against.
pub const ALL: &[Setting] = &[COUPLED_CORE, GRADED_INDEX];
