//! What the head of a text export says of one channel.

use super::clock::Clock;
use crate::remark::Remarks;

/// How to read one channel.
pub(super) struct ChannelPlan {
    pub(super) name: String,
    pub(super) column: usize,
    /// The power of ten of the values' unit.
    pub(super) exponent: i32,
    pub(super) clock: Clock,
    /// Whether a column was taken for the time only because of where it stands.
    pub(super) is_time_guessed: bool,
    pub(super) stated_length: Option<usize>,
    pub(super) stated_segments: Option<usize>,
    pub(super) remarks: Remarks,
}
