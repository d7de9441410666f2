//! The tests that span crates, and the README's example.

mod measurement;
mod readme;
mod sets;
