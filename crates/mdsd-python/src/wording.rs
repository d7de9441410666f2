//! The libraries' settings by their names in Python.

use mdsd_estimator::settings as estimator;
use mdsd_io::settings as io;
use stokes_core::message::Wording;

pub const KEYWORDS: Wording = Wording::new(&[
    (estimator::DELAY_SIGMA, "sigma_ps"),
    (estimator::POWER_SIGMA, "sigma_mw"),
    (estimator::RELATIVE_POWER_SIGMA, "sigma_relative"),
    (estimator::MODULATION, "modulation_ghz"),
    (estimator::CARRIER_TOLERANCE, "carrier_tolerance_ghz"),
    (estimator::SCHEDULE, "mdsd.plan"),
    (estimator::LAUNCH_FIDELITY, "launch_fidelity"),
    (estimator::COPIES, "copies"),
    (estimator::KEEP_OUTLIERS, "keep_outliers"),
    (estimator::MDL, "mdl_db"),
    (estimator::LENGTH, "length_km"),
    (estimator::COUPLING, "coupling"),
    (estimator::WRAPPED_GROUPS, "wrapped_groups=True"),
    (estimator::MODES, "modes"),
    (estimator::CONJUGATE, "conjugate=True"),
    (fiber_sim::settings::COUPLED_CORE, r#"kind="coupled-core""#),
    (fiber_sim::settings::GRADED_INDEX, r#"kind="graded-index""#),
    (io::CHANNEL, "channel"),
    (io::TIME_UNIT, "time_unit"),
    (io::INTERVAL, "interval_ns"),
    (io::START, "start_ns"),
    (io::FIRST_LINE, "first_line"),
    (io::DELIMITER, "delimiter"),
    (io::TIME_COLUMN, "time_column"),
    (io::NO_TIME_COLUMN, r#"time_column="none""#),
    (io::VALUE_COLUMN, "value_column"),
    (io::SEGMENT_SAMPLES, "segment_samples"),
    (io::MATCH, "match"),
    (io::MATCH_ORDER, r#"match="order""#),
    (io::MATCH_NUMBER, r#"match="number""#),
    (io::MATCH_NAME, r#"match="name""#),
    (io::PATTERN, "pattern"),
    (io::SEGMENTS_ARE_STATES, r#"segments="states""#),
    (io::SEGMENTS_ARE_REPEATS, r#"segments="repeats""#),
    (io::COLUMN, "column"),
    (io::FORCE, "force=True"),
]);
