//! Finds what each state really was, from detectors that are themselves unknown.
//!
//! Any detector behind linear optics reads ⟨b|A|b⟩ of the launched state b, for some Hermitian A. So its readings of M states lie in
//! the span of their projectors, which has only N² dimensions. With M > N², enough detectors fix every state, up to one matrix
//! that they all share. Gate set tomography calibrates quantum devices in the same way: Nielsen et al., Quantum 5, 557 (2021).
//!
//! [`Measurement::calibrate`](crate::Measurement::calibrate) takes a sweep's powers and delays for its detectors, and
//! [`CalibrationFit::of_detectors`] any array. [`Measurement::calibration`](crate::Measurement::calibration) uses the result.
//!
//! ```
//! use fiber_sim::{Bench, Fiber, ModeConverter};
//! use mdsd_estimator::Measurement;
//! use mdsd_estimator::calibration::CalibrationFit;
//!
//! let set = special_sets::full_sic(6)?.with_copies(2, 0)?;
//! let converter = ModeConverter::builder(6).fidelity(0.95).build()?;
//! let bench = Bench::new().converter(converter).delay_noise_ps(0.1).relative_power_noise(1e-3);
//! let fit = CalibrationFit::of_detectors(&set, &bench.speckles(&set, 256)?)?;
//! assert!((fit.states().fidelity_before().unwrap() - 0.95).abs() < 0.01);
//!
//! let record = bench.readings(&Fiber::builder(6).build()?, &set)?;
//! let measurement = Measurement::new(&set).delays_ps(record.delays_ps()).powers(record.powers().output_mw());
//! println!("{}", measurement.sigma_ps(0.1).calibration(fit.states().clone()).analyze()?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod detectors;
mod fit;
mod linear;
mod prior;
mod search;
mod span;
mod states;

pub(crate) use detectors::Detectors;
pub use fit::{CalibrationFit, MOST_MODES};
pub(crate) use fit::{check_set, detectors_needed};
pub use states::CalibratedStates;
pub(crate) use states::Remaining;
