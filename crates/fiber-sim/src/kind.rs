//! The kinds of fiber that can be asked for by name.

use std::fmt;

/// A preset fiber, for [`Fiber::of_kind`](crate::Fiber::of_kind). It displays as its name, such as `graded-index`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FiberKind {
    /// Any number of strongly coupled modes, as [`Fiber::builder`](crate::Fiber::builder).
    CoupledCore,
    /// As [`Fiber::few_mode`](crate::Fiber::few_mode), with 2, 6, 12, … modes.
    FewMode,
    /// As [`Fiber::graded_index`](crate::Fiber::graded_index), with 2, 6, 12, … modes.
    GradedIndex,
    /// As [`Fiber::single_mode`](crate::Fiber::single_mode), with 2 modes.
    SingleMode,
    /// Any number of modes that do not couple, each a group of its own.
    Uncoupled,
}

impl FiberKind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::CoupledCore, Self::FewMode, Self::GradedIndex, Self::SingleMode, Self::Uncoupled];

    /// The name by which a user asks for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::CoupledCore => "coupled-core",
            Self::FewMode => "few-mode",
            Self::GradedIndex => "graded-index",
            Self::SingleMode => "single-mode",
            Self::Uncoupled => "uncoupled",
        }
    }

    pub(crate) fn has_groups(self) -> bool {
        !matches!(self, Self::CoupledCore | Self::SingleMode)
    }
}

impl fmt::Display for FiberKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
