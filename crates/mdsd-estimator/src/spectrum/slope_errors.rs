//! What W_ω does to the delays as far as it is not known: its noise, its finite difference, and what it leaves out.
//!
//! In the frame of √W, the operator G is a Hermitian A plus iB, where only B holds W_ω. Loss at the fiber's input leaves
//! B = 0. Loss at its output gives |Bⱼₖ| = βⱼₖ |Aⱼₖ|, with βⱼₖ = |wⱼ − wₖ|/(wⱼ + wₖ) for the transmissions w, and draws
//! the delays together by √(1 − β²). Loss along the fiber lies between the two, and scatters each delay by |Bⱼₖ|²/gap.

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg::{adjoint, complex_product, product};

use super::sources::{Derivatives, of_drift};
use super::{Eigensystem, UnderLoss};
use crate::Result;
use crate::slope::Slope;
use crate::solver::{Jacobian, Pairs};
use crate::uncertainty::{BiasBound, Confidence, Covariance, ErrorSource, Uncertainty};

/// The factor of W_ω in G's numerator.
pub(super) const HALF_I: Complex64 = Complex64::new(0.0, 0.5);
/// The room in ‖B‖² for the chance that A happens to be nearly diagonal in W's basis, and B not.
const ROOM: f64 = 4.0;

impl UnderLoss {
    /// The eigenvalues have the derivatives `by_slope` by a power that is in W_ω with the weight 1.
    pub(super) fn add_slope_errors(
        &self,
        derivatives: &Derivatives<'_>,
        by_slope: Option<&Jacobian<'_>>,
        pairs: &[Pairs],
        system: &Eigensystem,
        uncertainty: &mut Uncertainty,
    ) -> Result<()> {
        let noise = derivatives.solution.powers.as_ref().and_then(|powers| powers.noise.as_ref());
        // The other carriers' noise is taken to have this carrier's pattern, at its own strength.
        if let Some(((slope, jacobian), noise)) = self.slope.as_ref().zip(by_slope).zip(noise) {
            let matrix = of_drift(jacobian, noise)?
                .into_iter()
                .fold(jacobian.covariance(&noise.variances)?, |sum, own| sum + own);
            let confidence = Confidence {
                degrees_of_freedom: noise.confidence.degrees_of_freedom * slope.neighbors,
                ..noise.confidence
            };
            uncertainty.add(ErrorSource::Slope, derivatives.covariance(matrix * slope.neighbors_noise, confidence));
        }
        if self.slope.is_some() {
            uncertainty.add(ErrorSource::Slope, Covariance::new(self.truncation(pairs)?, Confidence::EXACT));
        }
        uncertainty.add_bias(ErrorSource::Slope, self.missing_slope(system)?);
        Ok(())
    }

    /// The covariance from the finite difference's error, of which only the size and some likely forms are known.
    pub(super) fn truncation(&self, pairs: &[Pairs]) -> Result<Array2<f64>> {
        let count = self.transmissions.len();
        let samples = self.slope.as_ref().map_or(&[][..], |slope| &slope.truncation_samples);
        let mut all = Array2::zeros((samples.len(), count + 1));
        for (sample, mut shifts) in samples.iter().zip(all.outer_iter_mut()) {
            for (pairs, error) in pairs.iter().zip(&self.power_operator(sample).blocks) {
                let own = (complex_product(&pairs.lefts, error)? * pairs.rights.t()).sum_axis(Axis(1));
                pairs.indices.iter().zip(own).for_each(|(&index, own)| shifts[index] = (HALF_I * own).re);
            }
            let mean = shifts.sum() / count as f64;
            shifts -= mean;
            shifts[count] = mean;
        }
        all /= (samples.len() as f64).sqrt();
        // The true error has another form, which may move the modes that these spare.
        let mean_square = all.slice(s![.., ..count]).pow2().sum() / count as f64;
        let mut covariance = product(all.t(), &all)?;
        covariance.diag_mut().slice_mut(s![..count]).mapv_inplace(|variance| variance + mean_square);
        Ok(covariance)
    }

    /// The part of B that the estimate lacks leaves a block's delays too far apart, and the part that noise has added draws
    /// them together. Both act to second order.
    fn missing_slope(&self, system: &Eigensystem) -> Result<BiasBound> {
        let mut bias = BiasBound::within(Array1::zeros(system.delays.len()));
        let blocks = self.frame.with(&self.transmissions).zip(&system.basis.indices).enumerate();
        for (group, ((_, transmissions), indices)) in blocks.filter(|block| block.1.1.len() > 1) {
            // Each variance is that of one entry: of A, of the B that is lacking, and of the B that is noise.
            let (delays, of_delays, lacking) = self.lacking(system, group, |slope| slope.hidden_square)?;
            let of_noise =
                self.slope.as_ref().map_or(0.0, |slope| self.entry_variance(slope.noise_square, &transmissions));
            // A random B shrinks the real parts by √(1 + ‖B‖²/‖A‖²): the elliptic law of Sommers, Crisanti, Sompolinsky
            // and Stein, Phys. Rev. Lett. 60, 1895 (1988).
            let (least, greatest) =
                ((1.0 - lacking / of_delays).max(0.0).sqrt(), (1.0 + of_noise / of_delays).sqrt().min(f64::MAX.sqrt()));
            let mut stretch = (1.0 - least).max(greatest - 1.0);
            if indices.len() == system.delays.len() {
                // A single block stretches about the mean of all, and so may do so one way alone.
                (bias.least_factor, bias.greatest_factor, stretch) = (least, greatest, 0.0);
            }
            for (mode, &index) in indices.iter().enumerate() {
                bias.margins[index] = second_order_scatter(delays.view(), mode, lacking) + stretch * delays[mode].abs();
            }
        }
        Ok(bias)
    }

    /// A block's delays less their mean, and the variance of an entry of A and of the B that is lacking. A slope bounds that
    /// by its `square`.
    fn lacking(
        &self,
        system: &Eigensystem,
        group: usize,
        square: fn(&Slope) -> f64,
    ) -> Result<(Array1<f64>, f64, f64)> {
        let (frame, operator) = (&self.frame.blocks[group], &system.operator.blocks[group]);
        let transmissions = self.transmissions.select(Axis(0), &self.frame.indices[group]);
        let delays = system.delays.select(Axis(0), &system.basis.indices[group]);
        let delays = &delays - delays.sum() / delays.len() as f64;
        let squares = delays.dot(&delays).max(f64::MIN_POSITIVE);
        let rotated = complex_product(&complex_product(&adjoint(frame), operator)?, frame)?;
        let of_delays = squares / (delays.len().pow(2) - 1) as f64;
        let resolved = self.slope.as_ref().filter(|slope| slope.is_resolved);
        let bound = resolved.map_or(f64::INFINITY, |slope| self.entry_variance(square(slope), &transmissions));
        Ok((delays, of_delays, (usual_contrast(&rotated, &transmissions, squares) * of_delays).min(bound)))
    }

    /// For each block, the variance of an entry of the B that the operator lacks.
    pub(super) fn lacking_variances(&self, system: &Eigensystem) -> Result<Vec<f64>> {
        let of_block = |(group, indices): (usize, &Vec<usize>)| match indices.len() {
            ..2 => Ok(0.0),
            _ => Ok(self.lacking(system, group, |slope| slope.lacking_square)?.2),
        };
        system.basis.indices.iter().enumerate().map(of_block).collect()
    }

    /// That of an entry of W_ω, from the finite difference's error.
    pub(super) fn truncation_variance(&self) -> f64 {
        let sample = self.slope.as_ref().and_then(|slope| slope.truncation_samples.first());
        4.0 * self.entry_variance(sample.map_or(0.0, |sample| sample.dot(sample)), &Array1::ones(1))
    }

    /// What an error of dΓ/dω with this mean square gives to the square of an entry of B = (1/2) P⁻¹W_ω P⁻¹.
    fn entry_variance(&self, square: f64, transmissions: &Array1<f64>) -> f64 {
        let [modes, unknowns] =
            [1, 2].map(|power| self.frame.blocks.iter().map(|block| block.nrows().pow(power)).sum::<usize>() as f64);
        // An operator's squared entries sum to (N − 1)/N times its vector's square.
        let whitening = transmissions.recip().mean().unwrap_or(0.0) * self.mean;
        0.25 * square * (modes - 1.0) / modes / (unknowns - 1.0) * whitening * whitening
    }
}

/// The ‖B‖²/‖A‖² to allow for in a block with these transmissions, and this G in their basis. `squares` is ‖A‖².
fn usual_contrast(operator: &Array2<Complex64>, transmissions: &Array1<f64>, squares: f64) -> f64 {
    let count = transmissions.len() as f64;
    // The mean of β² over all pairs, as in a strongly coupled fiber; and with A's own weights, which is far less
    // where the loss and the delay share their mode groups.
    let mut even = 0.0;
    let mut weighted = 0.0;
    for ((j, k), entry) in operator.indexed_iter() {
        let beta_squared = ((transmissions[j] - transmissions[k]) / (transmissions[j] + transmissions[k])).powi(2);
        even += beta_squared / (count * (count - 1.0)).max(1.0);
        weighted += beta_squared * entry.norm_sqr() * transmissions[j] / transmissions[k] / squares;
    }
    // With few modes that chance is high, and the weighted mean says little.
    (ROOM * weighted.max(even / (count * count))).min(even)
}

/// The rms shift of one delay by entries of B with this variance.
fn second_order_scatter(delays: ArrayView1<'_, f64>, mode: usize, variance: f64) -> f64 {
    let gaps = (0..delays.len()).filter(|&other| other != mode).map(|other| delays[other] - delays[mode]);
    // A pair's shift is |B|²/gap while that is small, and never more than |B|.
    gaps.map(|gap| variance.powi(2) / (gap * gap + variance + f64::MIN_POSITIVE)).sum::<f64>().sqrt()
}
