//! A Hermitian operator as its cyclic diagonals: row d holds T[k, k + d mod N], for d ≤ N/2.
//!
//! The other diagonals are the conjugates of these. Every loop runs along a row, and so vectorizes.

use num_complex::Complex64;
use pulp::Simd;

use crate::gell_mann::{Projection, pair_index, write_diagonal};
use crate::platform::simd::add_products;

/// Where each entry off the main diagonal is in a Stokes vector.
pub(super) struct Layout {
    modes: usize,
    positions: Vec<u32>,
    projection: Projection,
}

pub(super) struct Diagonals {
    modes: usize,
    pub(super) rows: Vec<Complex64>,
}

impl Layout {
    pub(super) fn new(modes: usize) -> Self {
        let position = |(d, k): (usize, usize)| {
            // From k = N − d on, a diagonal has wrapped around into the lower triangle.
            let (low, high) = if k + d < modes { (k, k + d) } else { (k + d - modes, k) };
            pair_index(modes, low, high) as u32
        };
        let entries = (1..=modes / 2).flat_map(|d| (0..modes).map(move |k| (d, k)));
        Self { modes, positions: entries.map(position).collect(), projection: Projection::new(modes) }
    }

    /// The operator `scale`·v·Λ.
    #[inline(always)]
    pub(super) fn operator(&self, vector: &[f64], scale: f64) -> Diagonals {
        let modes = self.modes;
        let mut rows = Vec::with_capacity(modes + self.positions.len());
        rows.resize(modes, Complex64::ZERO);
        write_diagonal(&vector[..modes - 1], scale, |k, value| rows[k] = value.into());
        for (positions, d) in self.positions.chunks_exact(modes).zip(1..) {
            // An entry of the upper triangle is the conjugate of its two components.
            for (positions, sign) in [(&positions[..modes - d], -scale), (&positions[modes - d..], scale)] {
                let pairs = positions.iter().map(|&at| &vector[at as usize..][..2]);
                rows.extend(pairs.map(|pair| Complex64::new(scale * pair[0], sign * pair[1])));
            }
        }
        Diagonals { modes, rows }
    }

    /// The vector C·Tr(TΛ).
    #[inline(always)]
    pub(super) fn vector(&self, operator: &Diagonals) -> Vec<f64> {
        let modes = self.modes;
        let scale = self.projection.pair_scale;
        let mut vector = vec![0.0; modes * modes - 1];
        self.projection.apply_to_diagonal(|k| operator.rows[k].re, &mut vector[..modes - 1]);
        for ((positions, row), d) in
            self.positions.chunks_exact(modes).zip(operator.rows[modes..].chunks_exact(modes)).zip(1..)
        {
            for (span, sign) in [(0..modes - d, -scale), (modes - d..modes, scale)] {
                for (&at, entry) in positions[span.clone()].iter().zip(&row[span]) {
                    vector[at as usize..][..2].copy_from_slice(&[scale * entry.re, sign * entry.im]);
                }
            }
        }
        vector
    }
}

impl Diagonals {
    pub(super) fn zeros(modes: usize) -> Self {
        Self { modes, rows: vec![Complex64::ZERO; modes * (modes / 2 + 1)] }
    }

    /// T x.
    #[inline(always)]
    pub(super) fn times(&self, simd: impl Simd, x: &[Complex64]) -> Vec<Complex64> {
        let modes = self.modes;
        // In a vector written twice, a cyclic shift is a plain slice.
        let doubled = x.repeat(2);
        let mut image = vec![Complex64::ZERO; modes];
        // What the diagonals −d add, which lands at k + d and is wrapped around at the end.
        let mut mirrored = vec![Complex64::ZERO; 2 * modes];
        for (d, row) in self.rows.chunks_exact(modes).enumerate() {
            add_products::<false, _>(simd, &mut image, row, &doubled[d..]);
            if d > 0 && 2 * d < modes {
                add_products::<true, _>(simd, &mut mirrored[d..], row, x);
            }
        }
        image.iter_mut().zip(mirrored.iter().zip(&mirrored[modes..])).for_each(|(sum, (a, b))| *sum += a + b);
        image
    }

    /// T += |w⟩⟨x| + |x⟩⟨w|.
    #[inline(always)]
    pub(super) fn add_dyads(&mut self, simd: impl Simd, w: &[Complex64], x: &[Complex64]) {
        let modes = self.modes;
        let doubled_w = w.repeat(2);
        let doubled_x = x.repeat(2);
        for (d, row) in self.rows.chunks_exact_mut(modes).enumerate() {
            add_products::<true, _>(simd, row, &doubled_x[d..d + modes], w);
            add_products::<true, _>(simd, row, &doubled_w[d..d + modes], x);
        }
    }
}
