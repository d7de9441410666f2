//! Each set against its definition, its closed forms and dense linear algebra.

mod choice;
mod formulas;
mod groups;
mod sics;
