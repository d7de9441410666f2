//! The choices that this crate's remedies name. [`stokes_core::message`] shows how a front end words them.

use stokes_core::message::Setting;

/// The standard deviation of a delay.
pub const DELAY_SIGMA: Setting = Setting::new("Measurement::sigma_ps");
/// The standard deviation of a power.
pub const POWER_SIGMA: Setting = Setting::new("Measurement::power_sigma");
/// The standard deviation of a power, as a fraction of it.
pub const RELATIVE_POWER_SIGMA: Setting = Setting::new("Measurement::relative_power_sigma");
/// The modulation frequency of phases.
pub const MODULATION: Setting = Setting::new("Measurement::modulation_ghz");
/// The distance within which frequencies are one carrier.
pub const CARRIER_TOLERANCE: Setting = Setting::new("Measurement::carrier_tolerance_ghz");
/// The making of a schedule.
pub const SCHEDULE: Setting = Setting::new("Schedule::builder");
/// The stated fidelity of the launch.
pub const LAUNCH_FIDELITY: Setting = Setting::new("Measurement::launch_fidelity");
/// The making of a set's turned copies.
pub const COPIES: Setting = Setting::new("LaunchSet::with_copies");
/// The keeping of readings that the others prove wrong.
pub const KEEP_OUTLIERS: Setting = Setting::new("Measurement::keep_outliers");
/// The most MDL that delays alone allow for.
pub const MDL: Setting = Setting::new("Measurement::most_mdl_db");
/// The fiber's length.
pub const LENGTH: Setting = Setting::new("Results::with_length");
/// The stated coupling among the modes.
pub const COUPLING: Setting = Setting::new("FiberLength::with_coupling");
/// Leave to give the delays of mode groups that are known only modulo a period.
pub const WRAPPED_GROUPS: Setting = Setting::new("Measurement::allow_wrapped_groups");
/// The number of modes in transfer matrices.
pub const MODES: Setting = Setting::new("MatrixMeasurement::modes");
/// The other sign of transfer matrices' phase.
pub const CONJUGATE: Setting = Setting::new("MatrixMeasurement::conjugate");
/// The keeping of what a sweep's covariances need.
pub const COVARIANCE: Setting = Setting::new("Measurement::keep_covariances");

/// The calibration of the states.
pub const CALIBRATE: Setting = Setting::new("Measurement::calibrate");
/// The use of its result.
pub const CALIBRATION: Setting = Setting::new("Measurement::calibration");
/// A run through a second short piece.
pub const NULL_RUN: Setting = Setting::new("Measurement::null_run");
/// All of them, for a front end to check its wording against.
pub const ALL: &[Setting] = &[
    DELAY_SIGMA,
    POWER_SIGMA,
    RELATIVE_POWER_SIGMA,
    MODULATION,
    CARRIER_TOLERANCE,
    SCHEDULE,
    LAUNCH_FIDELITY,
    COPIES,
    KEEP_OUTLIERS,
    MDL,
    LENGTH,
    COUPLING,
    WRAPPED_GROUPS,
    MODES,
    CONJUGATE,
    COVARIANCE,
    CALIBRATE,
    CALIBRATION,
    NULL_RUN,
];

/// What the intervals allow for if the launch is neither measured nor stated: the fidelity and the efficiencies' scatter of
/// phase-only holograms, as the Python example `holograms.py` computes them.
pub(crate) const ORDINARY_FIDELITY: f64 = 0.93;
pub(crate) const ORDINARY_SCATTER: f64 = 0.06;
