//! Faults that change every state by the same linear map, which no copy of a set shows.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use num_complex::Complex64;
use stokes_core::{linalg, random};

use crate::converter::random_loss;
use crate::error::check_range;
use crate::stream::Stream;
use crate::{ModeConverter, Result};

/// Faults of a [`Bench`](crate::Bench) that only a [null run](crate::Bench::null_run) or a
/// [mode filter](crate::Bench::mode_filter) shows. The converter's ports are the components of the states that are asked for.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[must_use]
pub struct Faults {
    port_change_rad: f64,
    splice_mdl_db: f64,
    detector_mdl_db: f64,
    port_jitter_rad: f64,
    seed: u64,
}

impl Faults {
    /// None yet. The seed draws their axes, which stay the same in all the runs of a bench.
    pub fn new(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    /// Changes the ports' phases by this rms after the back-to-back run.
    pub fn port_change_rad(self, port_change_rad: f64) -> Self {
        Self { port_change_rad, ..self }
    }

    /// Adds a splice with this mode-dependent loss after the back-to-back run.
    pub fn splice_mdl_db(self, splice_mdl_db: f64) -> Self {
        Self { splice_mdl_db, ..self }
    }

    /// Makes the detector this uneven over the fiber's output modes.
    pub fn detector_mdl_db(self, detector_mdl_db: f64) -> Self {
        Self { detector_mdl_db, ..self }
    }

    /// Lets each port's phase jitter by this rms while a reading is averaged. Traces and phases do not take it.
    pub fn port_jitter_rad(self, port_jitter_rad: f64) -> Self {
        Self { port_jitter_rad, ..self }
    }

    pub(super) fn back_to_back(self) -> Self {
        Self { port_change_rad: 0.0, splice_mdl_db: 0.0, ..self }
    }

    pub(super) fn check(self, takes_jitter: bool) -> Result<()> {
        check_range("the change of the ports' phases in rad", self.port_change_rad, 0.0, 100.0)?;
        check_range("the splice's MDL in dB", self.splice_mdl_db, 0.0, 60.0)?;
        check_range("the detector's MDL in dB", self.detector_mdl_db, 0.0, 60.0)?;
        let (name, most) = match takes_jitter {
            true => ("the jitter of the ports' phases in rad", 100.0),
            false => ("with traces or phases, the jitter of the ports' phases", 0.0),
        };
        check_range(name, self.port_jitter_rad, 0.0, most).map(drop)
    }

    /// The converter with its changed phases and the splice.
    pub(super) fn changed(self, mut converter: ModeConverter) -> Result<ModeConverter> {
        let (modes, mut rng) = (converter.matrix.ncols(), Stream::PortChange.of(self.seed));
        converter.matrix *=
            &Array1::from_shape_simple_fn(modes, || Complex64::cis(self.port_change_rad * random::normal(&mut rng)));
        if self.splice_mdl_db > 0.0 {
            let splice = random_loss(&[modes], self.splice_mdl_db, &mut Stream::Splice.of(self.seed))?;
            converter.matrix = linalg::complex_product(&splice, &converter.matrix)?;
        }
        Ok(converter)
    }

    pub(crate) fn is_detector_even(self) -> bool {
        self.detector_mdl_db == 0.0
    }

    /// The matrix between the fiber's outputs and an even detector, if it is not I.
    pub(crate) fn detector(self, outputs: usize) -> Result<Option<Array2<Complex64>>> {
        let is_uneven = !self.is_detector_even() && outputs > 1;
        is_uneven
            .then(|| random_loss(&[outputs], self.detector_mdl_db, &mut Stream::Detector.of(self.seed)))
            .transpose()
    }

    /// The mean over the jitter of what `read` gives for these fields, a row for each. `ports` are the converter's matrix.
    ///
    /// It must be quadratic in the field. Each product of two ports' amplitudes then keeps e^(−σ²) of its size.
    pub(super) fn averaged(
        self,
        fields: ArrayView2<'_, Complex64>,
        ports: &Array2<Complex64>,
        read: impl Fn(ArrayView2<'_, Complex64>) -> Result<Array2<f64>>,
    ) -> Result<Array2<f64>> {
        let kept = (-self.port_jitter_rad.powi(2)).exp();
        if kept == 1.0 {
            return read(fields);
        }
        let shares = linalg::complex_product(fields, linalg::complex_inverse(ports)?.t())?.mapv(|z| z.norm_sqr());
        Ok(read(fields)? * kept + linalg::product(&shares, &read(ports.t())?)? * (1.0 - kept))
    }

    /// The same for one value of each field.
    pub(super) fn averaged_values(
        self,
        fields: ArrayView2<'_, Complex64>,
        ports: &Array2<Complex64>,
        read: impl Fn(ArrayView2<'_, Complex64>) -> Result<Array1<f64>>,
    ) -> Result<Array1<f64>> {
        Ok(self.averaged(fields, ports, |fields| Ok(read(fields)?.insert_axis(Axis(1))))?.remove_axis(Axis(1)))
    }

    pub(super) fn has_jitter(self) -> bool {
        self.port_jitter_rad > 0.0
    }
}
