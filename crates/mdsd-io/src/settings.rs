//! The choices that this crate's remedies name. [`stokes_core::message`] shows how a front end words them.

use stokes_core::message::Setting;

/// The fiber's channel.
pub const CHANNEL: Setting = Setting::new("TraceReader::channel");
/// The unit of a trace's times.
pub const TIME_UNIT: Setting = Setting::new("TraceReader::time_unit");
/// The time between samples.
pub const INTERVAL: Setting = Setting::new("TraceReader::interval_s");
/// The time of the first sample.
pub const START: Setting = Setting::new("TraceReader::start_s");
/// The line on which the samples begin.
pub const FIRST_LINE: Setting = Setting::new("TraceReader::first_line");
/// What separates the cells.
pub const DELIMITER: Setting = Setting::new("TraceReader::delimiter");
/// The column of the times.
pub const TIME_COLUMN: Setting = Setting::new("TraceReader::time_column");
/// That no column has the times.
pub const NO_TIME_COLUMN: Setting = Setting::new("TraceReader::time_column(None)");
/// The column of the samples.
pub const VALUE_COLUMN: Setting = Setting::new("TraceReader::value_column");
/// The samples in each segment.
pub const SEGMENT_SAMPLES: Setting = Setting::new("TraceReader::segment_samples");
/// The rule that matches files to states.
pub const MATCH: Setting = Setting::new("Matching::rule");
/// Matching files by their order.
pub const MATCH_ORDER: Setting = Setting::new("MatchRule::Order");
/// Matching files by the number in their names.
pub const MATCH_NUMBER: Setting = Setting::new("MatchRule::Number");
/// Matching files by their whole names.
pub const MATCH_NAME: Setting = Setting::new("MatchRule::Name");
/// The pattern of the files' names.
pub const PATTERN: Setting = Setting::new("Matching::pattern");
/// That each segment of a file is the next state.
pub const SEGMENTS_ARE_STATES: Setting = Setting::new("Segments::States");
/// That a file's segments are repeats of one state.
pub const SEGMENTS_ARE_REPEATS: Setting = Setting::new("Segments::Repeats");
/// What a column of readings holds.
pub const COLUMN: Setting = Setting::new("Matching::column");
/// Leave to replace any file.
pub const FORCE: Setting = Setting::new("Saver::force");

/// All of them, for a front end to check its wording against.
pub const ALL: &[Setting] = &[
    CHANNEL,
    TIME_UNIT,
    INTERVAL,
    START,
    FIRST_LINE,
    DELIMITER,
    TIME_COLUMN,
    NO_TIME_COLUMN,
    VALUE_COLUMN,
    SEGMENT_SAMPLES,
    MATCH,
    MATCH_ORDER,
    MATCH_NUMBER,
    MATCH_NAME,
    PATTERN,
    SEGMENTS_ARE_STATES,
    SEGMENTS_ARE_REPEATS,
    COLUMN,
    FORCE,
];
