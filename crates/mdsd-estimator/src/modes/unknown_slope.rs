//! What W_ω may do to the delays as far as it is not known.
//!
//! In the frame of √W, the operator G is a Hermitian A plus iB, where only B holds W_ω. Loss at the fiber's input leaves
//! B = 0. Loss at its output gives |Bⱼₖ| = βⱼₖ |Aⱼₖ|, with βⱼₖ = |wⱼ − wₖ|/(wⱼ + wₖ) for the transmissions w, and draws
//! the delays together by √(1 − β²). Loss along the fiber lies between the two, and scatters each delay by |Bⱼₖ|²/gap.

use ndarray::{Array2, ArrayView1};
use num_complex::Complex64;

use super::intervals::Allowance;

/// The room in ‖B‖² for the chance that A happens to be nearly diagonal in W's basis, and B not.
const ROOM: f64 = 4.0;

/// What is in doubt of the entries |Bⱼₖ|².
pub(super) struct SlopeDoubt {
    /// The most that the estimate may lack, which leaves its delays too far apart.
    pub hidden_variance: f64,
    /// What noise has added, which draws them together.
    pub noise_variance: f64,
}

impl SlopeDoubt {
    /// `rotated` is the traceless G in the basis of the attenuation modes.
    pub fn allowance(
        &self,
        rotated: &Array2<Complex64>,
        transmissions: ArrayView1<'_, f64>,
        delays: ArrayView1<'_, f64>,
    ) -> Allowance {
        let count = delays.len() as f64;
        let squares = delays.dot(&delays).max(f64::MIN_POSITIVE);
        // The mean of β² over all pairs, as in a strongly coupled fiber; and with A's own weights, which is far less
        // where the loss and the delay share their mode groups.
        let mut even = 0.0;
        let mut weighted = 0.0;
        for ((j, k), entry) in rotated.indexed_iter() {
            let beta_squared = ((transmissions[j] - transmissions[k]) / (transmissions[j] + transmissions[k])).powi(2);
            even += beta_squared / (count * (count - 1.0)).max(1.0);
            weighted += beta_squared * entry.norm_sqr() * transmissions[j] / transmissions[k] / squares;
        }
        // With few modes that chance is high, and the weighted mean says little.
        let usual_contrast = (ROOM * weighted.max(even / (count * count))).min(even);
        let delay_variance = squares / (count * count - 1.0).max(1.0);
        let entry_variance = (usual_contrast * delay_variance).min(self.hidden_variance);
        let contrast = entry_variance / delay_variance;

        let margin = |(mode, delay): (usize, &f64)| {
            let gaps = delays.iter().enumerate().filter(|other| other.0 != mode).map(|other| other.1 - delay);
            // A pair's shift is |B|²/gap while that is small, and never more than |B|.
            gaps.map(|gap| entry_variance.powi(2) / (gap * gap + entry_variance + f64::MIN_POSITIVE))
                .sum::<f64>()
                .sqrt()
        };
        Allowance {
            least_factor: (1.0 - contrast).max(0.0).sqrt(),
            // A random B shrinks the real parts by √(1 + ‖B‖²/‖A‖²): the elliptic law of random matrices.
            greatest_factor: (1.0 + self.noise_variance / delay_variance).sqrt().min(f64::MAX.sqrt()),
            margins: delays.iter().enumerate().map(margin).collect(),
            ..Allowance::none(delays.len())
        }
    }
}
