//! The tests that span crates, and the README's example.

mod descriptions;
mod measurement;
mod readme;
mod sets;
mod wording;
