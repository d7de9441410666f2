//! The maps for a filtered Weyl–Heisenberg orbit, as FFTs.
//!
//! The reading of XᵃZᵇψ is Σ_d ω^{bd} Σ_k ψ̄_k ψ_{k+d} T_{k+a, k+a+d}: a cyclic correlation along
//! each diagonal d of T, then a transform across the diagonals. Readings are real, so one transform
//! serves two values of a. The filter F acts on T as F T F, and the references' reflection likewise.

use std::sync::Arc;

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};
use rustfft::Fft;

use super::diagonals::{Diagonals, Layout};
use super::{Kernel, real_pairs};
use crate::algebra::dimension::c_squared;
use crate::platform::fft;
use crate::platform::simd::multiply;
use crate::weyl_heisenberg::{Orbit, reflection_normal};

pub(super) struct OrbitKernel {
    layout: Layout,
    fiducial: Vec<Complex64>,
    /// √b − 1, so that F = I + gain·|ψ⟩⟨ψ|.
    gain: f64,
    /// The spectrum of the correlation for each diagonal, over N.
    spectra: Vec<Complex64>,
    /// One over the squared norm of each filtered state; zero for one that is not launched.
    scales: Vec<f64>,
    /// The first row of the orbit that is launched: 0, or 1 without the fiducial.
    first: usize,
    /// The unit n, if the kernel also covers references that are the columns of I − 2|n⟩⟨n|.
    normal: Option<Vec<Complex64>>,
    forward: Arc<dyn Fft<f64>>,
    pub(super) inverse: Arc<dyn Fft<f64>>,
}

/// The w for which (I + gain·|x⟩⟨x|) T (I + gain·|x⟩⟨x|) = T + |w⟩⟨x| + |x⟩⟨w|, from `image` = T x.
#[inline(always)]
fn sandwich(mut image: Vec<Complex64>, x: &[Complex64], gain: f64) -> Vec<Complex64> {
    let along = 0.5 * gain * image.iter().zip(x).map(|(image, x)| (x.conj() * image).re).sum::<f64>();
    image.iter_mut().zip(x).for_each(|(image, x)| *image = (*image + x * along) * gain);
    image
}

impl OrbitKernel {
    pub(super) fn new(orbit: &Orbit, first: usize, covers_references: bool) -> Self {
        let psi = &orbit.fiducial;
        let modes = psi.len();
        let inverse = fft::inverse(modes);
        let twice = [&psi[..], psi].concat();
        let mut spectra = Vec::with_capacity((modes / 2 + 1) * modes);
        for d in 0..=modes / 2 {
            spectra.extend(psi.iter().zip(&twice[d..]).map(|(own, later)| own.conj() * later / modes as f64));
        }
        inverse.process(&mut spectra);
        let mut scales: Vec<f64> = orbit.transmissions().map(f64::recip).collect();
        scales[..first].fill(0.0);
        // An odd N gets an idle value of a, so that they all come in pairs.
        scales.resize(modes.next_multiple_of(2) * modes, 0.0);
        Self {
            layout: Layout::new(modes),
            fiducial: psi.clone(),
            gain: orbit.filter.sqrt() - 1.0,
            spectra,
            scales,
            first,
            normal: covers_references.then(|| reflection_normal(psi)),
            forward: fft::forward(modes),
            inverse,
        }
    }

    /// T ← F T F.
    #[inline(always)]
    fn filter(&self, simd: impl Simd, operator: &mut Diagonals) {
        if self.gain != 0.0 {
            let w = sandwich(operator.times(simd, &self.fiducial), &self.fiducial, self.gain);
            operator.add_dyads(simd, &w, &self.fiducial);
        }
    }

    #[inline(always)]
    fn read_all(&self, simd: impl Simd, vector: &[f64]) -> Vec<f64> {
        let modes = self.fiducial.len();
        let mut operator = self.layout.operator(vector, c_squared(modes).sqrt());
        let mut references = Vec::new();
        if let Some(normal) = &self.normal {
            // The references read the diagonal of T behind their reflection.
            let w = sandwich(operator.times(simd, normal), normal, -2.0);
            references.extend((0..modes).map(|k| operator.rows[k].re + 2.0 * (w[k] * normal[k].conj()).re));
        }
        self.filter(simd, &mut operator);

        // Correlate each diagonal with the fiducial's products. Row d then holds the sum over k, c_d(a).
        self.forward.process(&mut operator.rows);
        multiply::<false, _>(simd, &mut operator.rows, &self.spectra);
        self.inverse.process(&mut operator.rows);

        // The transform over d gives the readings for each b: the even a's as the real parts, and the odd
        // a's as the imaginary ones.
        let mut pairs = real_pairs::pack(&operator.rows, modes);
        self.inverse.process(&mut pairs);
        let mut readings = Vec::with_capacity(self.scales.len() + modes);
        for (index, (pair, scales)) in pairs.chunks_exact(modes).zip(self.scales.chunks_exact(2 * modes)).enumerate() {
            let skipped = if index == 0 { self.first } else { 0 };
            readings.extend(pair[skipped..].iter().zip(&scales[skipped..]).map(|(value, scale)| value.re * scale));
            readings.extend(pair.iter().zip(&scales[modes..]).map(|(value, scale)| value.im * scale));
        }
        // Drop the idle value of a, if there is one.
        readings.truncate(modes * modes - self.first);
        readings.extend(references);
        readings
    }

    /// The transpose of `read_all`: its steps in reverse.
    #[inline(always)]
    fn accumulate_all(&self, simd: impl Simd, weights: &[f64]) -> Vec<f64> {
        let modes = self.fiducial.len();
        let (launched, references) = weights.split_at(modes * modes - self.first);

        // Pack the weights of two values of a into one row, halved for the unpacking, and transform over b.
        let mut pairs = vec![Complex64::ZERO; self.scales.len() / 2];
        for (a, scales) in self.scales.chunks_exact(modes).take(modes).enumerate() {
            let skipped = if a == 0 { self.first } else { 0 };
            let weighted = launched[a * modes + skipped - self.first..].iter().zip(&scales[skipped..]);
            let entries = pairs[a / 2 * modes + skipped..].iter_mut().zip(weighted.map(|(y, scale)| 0.5 * y * scale));
            if a % 2 == 0 { entries.for_each(|(z, y)| z.re = y) } else { entries.for_each(|(z, y)| z.im = y) }
        }
        self.forward.process(&mut pairs);

        let mut operator = Diagonals::zeros(modes);
        real_pairs::unpack_doubled(&pairs, modes, &mut operator.rows);

        // Convolve each row with the fiducial's products, which gives diagonal d of Σ y |s⟩⟨s|.
        self.forward.process(&mut operator.rows);
        multiply::<true, _>(simd, &mut operator.rows, &self.spectra);
        self.inverse.process(&mut operator.rows);
        self.filter(simd, &mut operator);
        if let Some(normal) = &self.normal {
            // The references add the diagonal matrix of their weights, behind their reflection.
            let image = normal.iter().zip(references).map(|(n, weight)| n * weight).collect();
            operator.add_dyads(simd, &sandwich(image, normal, -2.0), normal);
            operator.rows.iter_mut().zip(references).for_each(|(entry, weight)| entry.re += weight);
        }
        self.layout.vector(&operator)
    }
}

/// A call that `pulp` compiles for each set of vector instructions.
enum Job<'a> {
    Read(&'a OrbitKernel, &'a [f64]),
    Accumulate(&'a OrbitKernel, &'a [f64]),
}

impl WithSimd for Job<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        match self {
            Self::Read(kernel, vector) => kernel.read_all(simd, vector),
            Self::Accumulate(kernel, weights) => kernel.accumulate_all(simd, weights),
        }
    }
}

impl Kernel for OrbitKernel {
    fn read(&self, vector: &[f64]) -> Vec<f64> {
        Arch::new().dispatch(Job::Read(self, vector))
    }

    fn accumulate(&self, weights: &[f64]) -> Vec<f64> {
        Arch::new().dispatch(Job::Accumulate(self, weights))
    }
}
