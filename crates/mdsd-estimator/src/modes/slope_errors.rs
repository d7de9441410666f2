//! What W_ω does to the delays as far as it is not known: its noise, its finite difference, and what it leaves out.
//!
//! In the frame of √W, the operator G is a Hermitian A plus iB, where only B holds W_ω. Loss at the fiber's input leaves
//! B = 0. Loss at its output gives |Bⱼₖ| = βⱼₖ |Aⱼₖ|, with βⱼₖ = |wⱼ − wₖ|/(wⱼ + wₖ) for the transmissions w, and draws
//! the delays together by √(1 − β²). Loss along the fiber lies between the two, and scatters each delay by |Bⱼₖ|²/gap.

use ndarray::{Array1, Array2, ArrayView1, s};
use num_complex::Complex64;
use stokes_core::operator;

use crate::blockwise::complex_product;
use crate::estimator::pairs::Pairs;
use crate::noise::confidence::Confidence;
use crate::noise::readings::ReadingErrors;
use crate::noise::sensitivity::Sensitivity;
use crate::noise::source::{BiasBound, Covariance, Source, Spectrum};
use crate::slope::Slope;
use crate::{ErrorSource, LossFit, Result};

/// The factor of W_ω in G's numerator.
pub(super) const HALF_I: Complex64 = Complex64::new(0.0, 0.5);
/// The room in ‖B‖² for the chance that A happens to be nearly diagonal in W's basis, and B not.
const ROOM: f64 = 4.0;

/// The operator of a vector in the unit of W/α₀.
pub(super) fn power_operator(loss: &LossFit, vector: &Array1<f64>) -> Result<Array2<Complex64>> {
    Ok(operator::from_stokes(0.0, &(vector * loss.mean_attenuation()))?)
}

/// The noise of the other carriers' powers. It is taken to have this carrier's pattern, at its own strength.
pub(super) struct NeighborsNoise<'a> {
    pub slope: &'a Slope,
    pub loss: &'a LossFit,
    pub power_errors: &'a ReadingErrors,
    pub pairs: &'a Pairs,
}

impl Source for NeighborsNoise<'_> {
    fn name(&self) -> ErrorSource {
        ErrorSource::Slope
    }

    fn covariance(&self, _: &[Sensitivity<'_>]) -> Result<Option<Covariance>> {
        let fit = self.loss.fit();
        let sensitivity = match self.pairs.quick_influence(fit.plan(), |_| HALF_I)? {
            Some(influence) => fit.sensitivity(influence),
            None => fit.sensitivity_of(self.pairs.quantities(|_| HALF_I)?)?,
        };
        let mut covariance = self.power_errors.covariance(sensitivity)?;
        covariance.matrix *= self.slope.neighbors_noise;
        covariance.confidence.degrees_of_freedom *= self.slope.neighbors;
        Ok(Some(Covariance { scaled_by: None, ..covariance }))
    }
}

/// The finite difference's error, of which only the size and some likely forms are known.
pub(super) struct Truncation<'a> {
    pub slope: Option<&'a Slope>,
    pub loss: &'a LossFit,
    pub pairs: &'a Pairs,
}

impl Truncation<'_> {
    /// The largest standard error that it gives to a DMGD.
    pub fn largest_error(&self) -> Result<f64> {
        Ok(self.matrix()?.diag().slice(s![..-1]).fold(0.0, |largest: f64, &variance| largest.max(variance)).sqrt())
    }

    fn matrix(&self) -> Result<Array2<f64>> {
        let Pairs { lefts, rights, .. } = self.pairs;
        let count = lefts.nrows();
        let mut covariance = Array2::zeros((count + 1, count + 1));
        let samples = self.slope.map_or(&[][..], |slope| &slope.truncation_samples);
        for sample in samples {
            let images = complex_product(lefts, &power_operator(self.loss, sample)?)?;
            let mut shifts: Vec<f64> = (0..count).map(|k| (HALF_I * images.row(k).dot(&rights.column(k))).re).collect();
            let mean = shifts.iter().sum::<f64>() / count as f64;
            shifts.iter_mut().for_each(|shift| *shift -= mean);
            // The true error has another form, which may move the modes that this one spares.
            let mean_square = shifts.iter().map(|shift| shift * shift).sum::<f64>() / count as f64;
            shifts.push(mean);
            covariance += &Array2::from_shape_fn(covariance.dim(), |(j, k)| {
                (shifts[j] * shifts[k] + if j == k && j < count { mean_square } else { 0.0 }) / samples.len() as f64
            });
        }
        Ok(covariance)
    }
}

impl Source for Truncation<'_> {
    fn name(&self) -> ErrorSource {
        ErrorSource::Slope
    }

    fn covariance(&self, _: &[Sensitivity<'_>]) -> Result<Option<Covariance>> {
        Ok(Some(Covariance { matrix: self.matrix()?, confidence: Confidence::EXACT, scaled_by: None, method: None }))
    }
}

/// The part of B that the estimate lacks, which leaves its delays too far apart, and the part that noise has added,
/// which draws them together. Both act to second order.
pub(super) struct MissingSlope<'a> {
    pub slope: Option<&'a Slope>,
    pub loss: &'a LossFit,
    /// Those of the attenuation modes that carry light, and the traceless G in their basis.
    pub transmissions: ArrayView1<'a, f64>,
    pub operator: Array2<Complex64>,
}

impl MissingSlope<'_> {
    /// What an error of dΓ/dω with this mean square gives to the square of an entry of B = (1/2) P⁻¹W_ω P⁻¹.
    fn entry_variance(&self, square: f64) -> f64 {
        let modes = self.loss.transmissions().len() as f64;
        // An operator's squared entries sum to (N − 1)/N times its vector's square, over N² − 1 components.
        let entry_variance = square / (modes * (modes + 1.0));
        let whitening = self.transmissions.recip().mean().unwrap_or(0.0) * self.loss.mean_attenuation();
        0.25 * entry_variance * whitening * whitening
    }

    /// The ‖B‖²/‖A‖² to allow for in a fiber with these transmissions. `squares` is ‖A‖².
    fn usual_contrast(&self, squares: f64) -> f64 {
        let transmissions = self.transmissions;
        let count = transmissions.len() as f64;
        // The mean of β² over all pairs, as in a strongly coupled fiber; and with A's own weights, which is far less
        // where the loss and the delay share their mode groups.
        let mut even = 0.0;
        let mut weighted = 0.0;
        for ((j, k), entry) in self.operator.indexed_iter() {
            let beta_squared = ((transmissions[j] - transmissions[k]) / (transmissions[j] + transmissions[k])).powi(2);
            even += beta_squared / (count * (count - 1.0)).max(1.0);
            weighted += beta_squared * entry.norm_sqr() * transmissions[j] / transmissions[k] / squares;
        }
        // With few modes that chance is high, and the weighted mean says little.
        (ROOM * weighted.max(even / (count * count))).min(even)
    }
}

impl Source for MissingSlope<'_> {
    fn name(&self) -> ErrorSource {
        ErrorSource::Slope
    }

    fn bias(&self, spectrum: &Spectrum<'_>) -> Result<Option<BiasBound>> {
        let delays = spectrum.values;
        let count = delays.len() as f64;
        let squares = delays.dot(&delays).max(f64::MIN_POSITIVE);
        // Each variance is that of one entry: of A, of the B that is lacking, and of the B that is noise.
        let delay_variance = squares / (count * count - 1.0).max(1.0);
        let resolved = self.slope.filter(|slope| slope.is_resolved);
        let hidden_variance = resolved.map_or(f64::INFINITY, |slope| self.entry_variance(slope.hidden_square));
        let lacking_variance = (self.usual_contrast(squares) * delay_variance).min(hidden_variance);
        let noise_variance = self.slope.map_or(0.0, |slope| self.entry_variance(slope.noise_square));
        // A random B shrinks the real parts by √(1 + ‖B‖²/‖A‖²): the elliptic law of Sommers, Crisanti, Sompolinsky
        // and Stein, Phys. Rev. Lett. 60, 1895 (1988).
        Ok(Some(BiasBound {
            least_factor: (1.0 - lacking_variance / delay_variance).max(0.0).sqrt(),
            greatest_factor: (1.0 + noise_variance / delay_variance).sqrt().min(f64::MAX.sqrt()),
            margins: (0..delays.len()).map(|mode| second_order_scatter(delays, mode, lacking_variance)).collect(),
        }))
    }
}

/// The rms shift of one delay by entries of B with this variance.
fn second_order_scatter(delays: ArrayView1<'_, f64>, mode: usize, variance: f64) -> f64 {
    let gaps = (0..delays.len()).filter(|&other| other != mode).map(|other| delays[other] - delays[mode]);
    // A pair's shift is |B|²/gap while that is small, and never more than |B|.
    gaps.map(|gap| variance.powi(2) / (gap * gap + variance + f64::MIN_POSITIVE)).sum::<f64>().sqrt()
}
