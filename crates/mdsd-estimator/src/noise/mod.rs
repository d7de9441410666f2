//! Where errors come from, how large to expect them, and how they pass into the results.

pub(crate) mod agreement;
pub(crate) mod attraction;
pub(crate) mod budget;
pub(crate) mod confidence;
pub(crate) mod coupling;
pub mod crosstalk;
pub(crate) mod drift;
pub(crate) mod error_budget;
pub(crate) mod launch;
pub(crate) mod mean_square;
pub(crate) mod reach;
pub(crate) mod readings;
pub(crate) mod receiver;
pub(crate) mod repulsion;
pub(crate) mod sensitivity;
pub(crate) mod source;
pub(crate) mod unread_loss;
