//! Where errors come from, and how large to expect them.

pub(crate) mod budget;
pub mod crosstalk;
pub(crate) mod receiver;
