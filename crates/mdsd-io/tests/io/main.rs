//! The readers and writers, through the crate's public interface.

mod arrays;
mod binary_traces;
mod folders;
mod properties;
mod tables;
mod trace_layouts;
mod traces;
