//! Readings and their launch set → the estimator's measurement.

use mdsd_estimator::Measurement;

use crate::{LabelledSet, Quantity, Readings, Result};

impl Readings {
    /// The measurement of these readings, ready for [`Measurement::analyze`]. Its warnings and errors name the
    /// file's lines and the set's labels, and begin with the two files' own warnings.
    ///
    /// A row with a blank keeps its other value, which is used if the complete rows are too few. Times take the place
    /// of steps if there are both. Phases need their [modulation frequency](Measurement::modulation_ghz).
    ///
    /// ```
    /// let launch = mdsd_io::read_launch_set("re_1,im_1,re_2,im_2\n1,0,0,0\n0,0,1,0\n1,0,1,0\n1,0,0,1\n".as_bytes())?;
    /// let readings = mdsd_io::read_readings("state,delay_ps\n1,11\n2,9\n3,10\n4,10\n".as_bytes())?;
    /// let results = readings.measurement(&launch)?.sigma_ps(0.01).analyze()?;
    /// println!("{results}");
    /// # assert!((results.points()[0].modes().unwrap().delay_spread() - 2.0).abs() < 1e-12);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`schedule`](Self::schedule).
    pub fn measurement(&self, launch: &LabelledSet) -> Result<Measurement> {
        let rows = self.all_rows();
        let notes = |file: &str, warnings: &[String]| {
            warnings.iter().map(|warning| format!("{file}: {warning}")).collect::<Vec<_>>()
        };
        let mut measurement = Measurement::new(launch.set())
            .states(rows.schedule(launch)?)
            .state_labels(launch.labels())
            .lines(rows.lines().iter().copied())
            .notes(notes("launch set", launch.warnings()))
            .notes(notes("readings", rows.warnings()))
            .allow_blanks();
        if let Some(names) = launch.mode_names() {
            measurement = measurement.mode_names(names);
        }
        for quantity in Quantity::ALL {
            let Some(values) = rows.values(quantity) else { continue };
            // A long sweep need not hold one σ millions of times.
            let is_constant = || values.iter().all(|&value| value == values[0]) && !values.is_empty();
            measurement = match quantity {
                Quantity::SigmaPs if is_constant() => measurement.sigma_ps(values[0]),
                Quantity::SigmaMw if is_constant() => measurement.power_sigma(values[0]),
                Quantity::DelayPs => measurement.delays_ps(values),
                Quantity::PowerMw => measurement.powers(values),
                Quantity::SigmaPs => measurement.sigmas_ps(values),
                Quantity::FrequencyThz => measurement.frequencies_thz(values),
                Quantity::SigmaMw => measurement.power_sigmas(values),
                Quantity::Step | Quantity::TimeS => measurement.times(values),
                Quantity::LaunchedMw => measurement.launched_powers(values),
                Quantity::PhaseRad => measurement.phases_rad(values),
            };
        }
        Ok(measurement)
    }
}
