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
];
