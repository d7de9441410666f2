//! The options of the bench around the fiber.

use std::path::PathBuf;

use anyhow::Result;
use fiber_sim::{Bench, ConverterBuilder, Drift, Faults, LaunchSet, ModeConverter};

#[derive(clap::Args)]
#[group(id = "bench")]
#[command(next_help_heading = "Bench")]
pub struct Arguments {
    /// Launch the states in the order of this schedule, and write each reading's step
    #[arg(long, value_name = "FILE")]
    pub schedule: Option<PathBuf>,
    /// Add Gaussian noise to the delays
    #[arg(long, default_value_t = 0.0)]
    noise_ps: f64,
    /// Add Gaussian noise to the powers, for 1 mW launched
    #[arg(long, default_value_t = 0.0)]
    noise_mw: f64,
    /// Add Gaussian noise of this fraction of each power
    #[arg(long, default_value_t = 0.0, value_name = "FRACTION")]
    relative_noise: f64,
    /// Write a network analyzer's phases at this modulation frequency, in place of delays
    #[arg(long)]
    pub modulation_ghz: Option<f64>,
    /// Launch through a mode converter with this crosstalk
    #[arg(long, allow_negative_numbers = true)]
    crosstalk_db: Option<f64>,
    /// Launch each state with this fidelity, and the same error whenever it is launched
    #[arg(long, default_value_t = 1.0, value_name = "F")]
    launch_fidelity: f64,
    /// Give each state its own efficiency, with this relative standard deviation
    #[arg(long, default_value_t = 0.0, value_name = "FRACTION")]
    efficiency_scatter: f64,
    /// The mode converter's own mode-dependent loss
    #[arg(long, default_value_t = 0.0)]
    converter_mdl_db: f64,
    /// The rms of the delays of the mode converter's paths
    #[arg(long, default_value_t = 0.0)]
    converter_skew_ps: f64,
    /// Change the phases of the converter's ports by this rms after the back-to-back run
    #[arg(long, default_value_t = 0.0)]
    port_change_rad: f64,
    /// Add a splice with this mode-dependent loss after the back-to-back run
    #[arg(long, default_value_t = 0.0)]
    splice_mdl_db: f64,
    /// Make the detector this uneven over the modes
    #[arg(long, default_value_t = 0.0)]
    detector_mdl_db: f64,
    /// Let the ports' phases jitter by this rms while each reading is averaged
    #[arg(long, default_value_t = 0.0)]
    port_jitter_rad: f64,
    /// Let the fiber's modes turn by this rms angle over the run
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true)]
    turn_rad: f64,
    /// The rms error of the trigger
    #[arg(long, default_value_t = 0.0)]
    jitter_ps: f64,
    /// Add a reference channel with this fraction of the launched power: it cancels the jitter, and gives launched_mw
    #[arg(long, value_name = "FRACTION")]
    reference_tap: Option<f64>,
    /// Let the delay drift steadily by this much over the run
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true)]
    drift_ps: f64,
    /// Add a sine of this amplitude to the delay
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true)]
    drift_sine_ps: f64,
    /// Add a random walk to the delay, with this rms step in each shot
    #[arg(long, default_value_t = 0.0)]
    drift_walk_ps: f64,
    /// Let the launched power drift steadily by this much over the run
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true)]
    power_drift_db: f64,
    /// Add a sine of this amplitude to the launched power
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true)]
    power_sine_db: f64,
    /// Add a random walk to the launched power, with this rms step in each shot
    #[arg(long, default_value_t = 0.0)]
    power_walk_db: f64,
    /// The cycles of either sine over the run
    #[arg(long, default_value_t = 1.5)]
    sine_cycles: f64,
}

impl Arguments {
    /// The seed is the converter's.
    pub fn build(&self, set: &LaunchSet, seed: u64) -> Result<Bench> {
        let drift = |ramp, sine, walk| Drift::new().ramp(ramp).sine(sine, self.sine_cycles).random_walk(walk);
        let faults = Faults::new(seed)
            .port_change_rad(self.port_change_rad)
            .splice_mdl_db(self.splice_mdl_db)
            .detector_mdl_db(self.detector_mdl_db)
            .port_jitter_rad(self.port_jitter_rad);
        let mut bench = Bench::new()
            .faults(faults)
            .delay_noise_ps(self.noise_ps)
            .power_noise_mw(self.noise_mw)
            .relative_power_noise(self.relative_noise)
            .jitter_ps(self.jitter_ps)
            .turn_rad(self.turn_rad)
            .delay_drift_ps(drift(self.drift_ps, self.drift_sine_ps, self.drift_walk_ps))
            .power_drift_db(drift(self.power_drift_db, self.power_sine_db, self.power_walk_db));
        let converter = ModeConverter::builder(set.modes())
            .groups(set.group_sizes())
            .fidelity(self.launch_fidelity)
            .efficiency_scatter(self.efficiency_scatter)
            .mdl_db(self.converter_mdl_db)
            .skew_ps(self.converter_skew_ps)
            .seed(seed);
        bench = bench.converter(self.crosstalk_db.into_iter().fold(converter, ConverterBuilder::crosstalk_db).build()?);
        if let Some(fraction) = self.reference_tap {
            bench = bench.reference_tap(fraction);
        }
        if let Some(frequency) = self.modulation_ghz {
            bench = bench.modulation_ghz(frequency);
        }
        Ok(bench)
    }

    pub fn concerns_delays(&self) -> bool {
        [self.noise_ps, self.jitter_ps, self.drift_ps, self.drift_sine_ps, self.drift_walk_ps, self.converter_skew_ps]
            != [0.0; 6]
            || self.modulation_ghz.is_some()
    }
}
