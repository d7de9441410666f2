//! Other detectors behind the converter: a camera, and a single-mode fiber.

use ndarray::{Array2, Axis};
use stokes_core::rand::RngExt;
use stokes_core::{limits, linalg, random};

use super::run::Run;
use crate::error::check_range;
use crate::stream::Stream;
use crate::{Bench, LaunchSet, PowerRecord, Result};

impl Bench {
    /// A camera's frames of the speckle: a row for each state of the set, and a column for each of so many independent pixels.
    ///
    /// A pixel reads 1 on average, with the noise of a power. The frames follow no schedule, and nothing drifts.
    ///
    /// # Errors
    /// As [`readings`](Self::readings).
    pub fn speckles(&self, set: &LaunchSet, pixels: usize) -> Result<Array2<f64>> {
        self.check_noise()?;
        check_range("the number of pixels", pixels as f64, 1.0, 1e7)?;
        limits::check_memory::<f64>("the frames", &[6, set.shots().max(set.modes()), pixels])?;
        let (run, mut rng) = (Run::new(self, set, true)?, Stream::Camera.of(self.seed));
        let optics = Array2::from_shape_simple_fn((set.modes(), pixels), || random::complex_normal(&mut rng));
        let frames = self.faults.averaged(run.steady_fields.view(), &run.ports, |fields| {
            Ok(linalg::complex_product(fields, &optics)?.mapv(|z| z.norm_sqr()))
        })?;
        let mut normal = || random::normal(&mut rng);
        Ok(frames.mapv(|power| power * (1.0 + self.relative_power_noise * normal()) + self.power_noise_mw * normal()))
    }

    /// The powers behind a single-mode fiber that takes one random mixture of the modes, with noise and drift of their own.
    ///
    /// # Errors
    /// As [`powers`](Self::powers).
    pub fn mode_filter(&self, set: &LaunchSet) -> Result<PowerRecord> {
        let mut rng = Stream::ModeFilter.of(self.seed);
        let filter = random::state(set.modes(), &mut rng)?.insert_axis(Axis(0));
        self.clone().seed(rng.random()).turn_rad(0.0).powers(&filter, set)
    }
}
