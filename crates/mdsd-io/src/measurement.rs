//! Readings and their launch set → the estimator's measurement.

use mdsd_estimator::Measurement;

use crate::{LabelledSet, Quantity, Readings, Result};

impl Readings {
    /// The measurement of these readings, ready for [`Measurement::analyze`]. Its warnings and errors name the
    /// file's lines and the set's labels.
    ///
    /// ```
    /// let launch = mdsd_io::read_launch_set("1,0\n0,1\n1,1\n1,1i\n".as_bytes())?;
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
        let mut measurement = Measurement::new(launch.set())
            .states(self.schedule(launch)?)
            .state_labels(launch.labels())
            .lines(self.lines().iter().copied());
        for quantity in Quantity::ALL {
            let Some(values) = self.values(quantity) else { continue };
            measurement = match quantity {
                Quantity::DelayPs => measurement.delays_ps(values),
                Quantity::PowerMw => measurement.powers(values),
                Quantity::SigmaPs => measurement.sigmas_ps(values),
                Quantity::FrequencyThz => measurement.frequencies_thz(values),
                _ => measurement,
            };
        }
        Ok(measurement)
    }
}
