//! The readers and writers, through the crate's public interface.

mod arrays;
mod properties;
mod tables;
mod traces;
