//! Every result of a [`Point`](crate::Point) and of a [`Summary`](crate::Summary), described once: its key, unit, meaning,
//! shape and value.
//!
//! The JSON, the saved arrays, Python's attributes and the manual's list all follow from these entries, and so can a
//! writer of your own.
//!
//! ```
//! use mdsd_estimator::description::Value;
//! use mdsd_estimator::{Measurement, crosstalk};
//!
//! let set = crosstalk::polarization_example(0.0)?;
//! let results = Measurement::new(&set).delays_ps(&[11, 10, 10, 11, 9]).sigma_ps(0.01).analyze()?;
//! for entry in results.points()[0].entries() {
//!     if let Some(Value::Number(number)) = entry.value() {
//!         println!("{} = {number:.3}: {}", entry.key(), entry.meaning());
//!     }
//! }
//! # Ok::<(), mdsd_estimator::Error>(())
//! ```

mod results;
#[cfg(feature = "serde")]
mod serialization;
mod sheet;
mod summary;

pub use sheet::{Deferred, Entry, Shape, Value};
