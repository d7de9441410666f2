//! Least squares behind a mode converter, on the structure of the nominal set.
//!
//! The converter A launches A s/‖A s‖, whose reading y has ‖A s‖² y = ⟨s|A†TA|s⟩. So the nominal set
//! measures A†TA, from readings and σ that are both scaled by ‖A s‖².

use std::sync::Arc;

use ndarray::{ArcArray2, Array1, Array2, ArrayView1, ArrayView2};
use num_complex::Complex64;
use stokes_core::{linalg, normalization, operator};

use super::components::write_traces;
use super::inversion::{Conversion, Estimates, Inversion, Problem, two_c_squared};
use super::pairs::Component;
use super::{ErrorBarMethod, Method, Pairs, Solver};
use crate::cache::cached;
use crate::{Result, parallel};

/// Undoing the converter multiplies the solver's error by up to the square of this: 20 dB of uneven loss.
const LARGEST_CONDITION: f64 = 10.0;

pub(super) struct Converted {
    converter: Arc<Converter>,
    nominal: Box<dyn Inversion>,
}

/// The converter, scaled to a largest singular value of 1.
struct Converter {
    inverse: Array2<Complex64>,
    inverse_adjoint: Array2<Complex64>,
    powers: Array1<f64>,
}

impl Converted {
    /// `None` if the converter is too uneven.
    pub(super) fn new(conversion: &Conversion, weights: &Array1<f64>) -> Result<Option<Self>> {
        let gains = linalg::complex_singular_values(&conversion.matrix)?;
        let largest = gains[0];
        if largest > LARGEST_CONDITION * gains[gains.len() - 1] {
            return Ok(None);
        }
        let inverse = linalg::complex_inverse(&conversion.matrix.mapv(|z| z / largest))?;
        let powers = &conversion.powers / largest.powi(2);
        let problem = Problem {
            set: &conversion.nominal,
            conversion: None,
            method: Method::LeastSquares,
            solver: Solver::Automatic,
        };
        let nominal = problem.inversion(weights / powers.pow2())?;
        let converter = Arc::new(Converter { inverse_adjoint: linalg::adjoint(&inverse), inverse, powers });
        Ok(Some(Self { converter, nominal }))
    }
}

impl Inversion for Converted {
    fn fit(&self, values: Array2<f64>, accuracy: f64) -> Result<Estimates> {
        let Converter { inverse, inverse_adjoint, powers } = &*self.converter;
        let mut estimates = self.nominal.fit(values * powers, accuracy)?;
        sandwich(inverse_adjoint, &mut estimates.means, &mut estimates.vectors, inverse)?;
        estimates.residuals /= powers;
        Ok(estimates)
    }

    fn residuals(&self, values: Array2<f64>) -> Result<Array2<f64>> {
        Ok(self.nominal.residuals(values * &self.converter.powers)? / &self.converter.powers)
    }

    fn influence(
        &self,
        on_mean: ArrayView1<'_, f64>,
        on_vector: ArrayView2<'_, f64>,
        accuracy: f64,
    ) -> Result<Array2<f64>> {
        // A quantity is Tr(Q T), where Q has the mean on_mean/N and the vector 2C²·on_vector. Both are
        // taken over 2C² here. It is also Tr(A⁻¹QA⁻† · A†TA).
        let Converter { inverse, inverse_adjoint, powers } = &*self.converter;
        let scale = inverse.nrows() as f64 * two_c_squared(inverse.nrows())?;
        let mut means = &on_mean / scale;
        let mut vectors = on_vector.as_standard_layout().into_owned();
        sandwich(inverse, &mut means, &mut vectors, inverse_adjoint)?;
        Ok(self.nominal.influence((means * scale).view(), vectors.view(), accuracy)? * powers)
    }

    fn pair_influence(&self, pairs: &Pairs, component: Component) -> Result<Option<ArcArray2<f64>>> {
        let Converter { inverse, inverse_adjoint, powers } = &*self.converter;
        let nominal = cached(&pairs.nominal, || pairs.within(inverse_adjoint, inverse).map(Box::new))?;
        Ok(self.nominal.pair_influence(nominal, component)?.map(|own| (&own * powers).into()))
    }

    fn reweighted(&self, weights: &Array1<f64>) -> Result<Option<Box<dyn Inversion>>> {
        let nominal = self.nominal.reweighted(&(weights / self.converter.powers.pow2()))?;
        Ok(nominal.map(|nominal| Box::new(Self { converter: self.converter.clone(), nominal }) as _))
    }

    fn error_bar_method(&self) -> ErrorBarMethod {
        self.nominal.error_bar_method()
    }

    fn iterates(&self) -> bool {
        self.nominal.iterates()
    }

    fn rows_at_once(&self) -> usize {
        self.nominal.rows_at_once()
    }
}

/// Replaces each operator X by `left`·X·`right`, where `right` is the adjoint of `left`.
fn sandwich(
    left: &Array2<Complex64>,
    means: &mut Array1<f64>,
    vectors: &mut Array2<f64>,
    right: &Array2<Complex64>,
) -> Result<()> {
    let modes = left.nrows();
    let scale = normalization(modes)?;
    let means = means.as_slice_mut().expect("contiguous");
    parallel::try_map(vectors.outer_iter_mut().zip(means), |(vector, mean)| {
        let half = linalg::complex_product(left, &operator::from_stokes(*mean, &vector)?)?;
        let whole = linalg::complex_product(&half, right)?;
        *mean = whole.diag().sum().re / modes as f64;
        write_traces(whole.view(), scale, vector.into_slice().expect("standard layout"));
        Ok(())
    })
    .map(drop)
}
