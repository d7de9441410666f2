//! What an error in the direction of a launched state does to its reading.
//!
//! The state s is launched as √(1 − ε) s + √ε r, where r is random and orthogonal to s. On average it then reads an
//! operator whose traceless part has shrunk by p = 1 − εN/(N − 1). About that it scatters by a term of order √ε, which
//! vanishes at an eigenvector, and by one of order ε, which is what r reads.

use ndarray::Array1;
use stokes_core::linalg;

use crate::Result;
use crate::solver::{Design, Fit, Operator};

/// The least p that is ever used. At zero, the launched states would have nothing to do with the nominal ones.
const LEAST_SHRINKAGE: f64 = 1e-3;

/// The shrinkage p for the infidelity ε.
pub(crate) fn shrinkage(modes: usize, infidelity: f64) -> f64 {
    (1.0 - infidelity * modes as f64 / (modes - 1) as f64).max(LEAST_SHRINKAGE)
}

/// The rms error of a random state's reading. The operator's eigenvalues have the standard deviation `rms`, and those of
/// the modes that the state lights have `lit_rms`.
pub(crate) fn typical_error(modes: usize, infidelity: f64, lit_rms: f64, rms: f64) -> f64 {
    let n = modes as f64;
    let first = 2.0 * infidelity * (1.0 - infidelity) * lit_rms * lit_rms * n / (n * n - 1.0);
    (first + (infidelity * rms).powi(2) / n).sqrt()
}

/// A fit's operator less its mean, and what each state reads of that.
pub(super) struct Traceless<'a> {
    design: &'a Design,
    operator: Operator,
    pub readings: Array1<f64>,
}

impl<'a> Traceless<'a> {
    pub fn of(fit: &'a Fit) -> Result<Self> {
        let readings = fit.fitted_values()? - fit.operator.mean();
        Ok(Self { design: &fit.plan.design, operator: fit.operator.traceless(), readings })
    }
}

/// For each state, the covariance of its readings of two operators: ε(1 − ε) `first` + ε² `second`.
#[derive(Clone)]
pub(crate) struct Pattern {
    modes: usize,
    first: Array1<f64>,
    second: Array1<f64>,
}

impl Pattern {
    pub(super) fn between(a: &Traceless<'_>, b: &Traceless<'_>) -> Result<Self> {
        let modes = a.operator.modes();
        let n = modes as f64;
        let product =
            a.operator.zip(&b.operator, |a, b| Ok(linalg::hermitian_part(&linalg::complex_product(a, b)?)?))?;
        let of_readings = &a.readings * &b.readings;
        let in_state = a.design.readings_of(&product)? - &of_readings;
        // The same among the N − 1 states that are orthogonal to s.
        let beside_state = (n * product.mean() - 2.0 * &in_state - of_readings * (n / (n - 1.0))) / (n - 1.0);
        Ok(Self { modes, first: in_state * (2.0 / (n - 1.0)), second: beside_state / n })
    }

    /// From those of K with K, K with W and W with W: that of K − τW with itself, where each state has its own τ.
    pub(super) fn less([of_moment, mixed, of_power]: [&Self; 3], delays: &Array1<f64>) -> Self {
        let term = |of: fn(&Self) -> &Array1<f64>| of(of_moment) - delays * (2.0 * of(mixed) - delays * of(of_power));
        Self { modes: of_moment.modes, first: term(|own| &own.first), second: term(|own| &own.second) }
    }

    /// With this share of what the stray light itself reads.
    pub(super) fn with_strays(self, share: f64) -> Self {
        Self { second: self.second * (share * share), ..self }
    }

    pub fn modes(&self) -> usize {
        self.modes
    }

    /// The covariance of the two operators within each state.
    pub fn within_states(&self) -> Array1<f64> {
        &self.first * (0.5 * (self.modes - 1) as f64)
    }

    /// The covariances at this infidelity, if the operators are estimates that it has shrunk.
    pub fn at(&self, infidelity: f64) -> Array1<f64> {
        (&self.first * (infidelity * (1.0 - infidelity)) + &self.second * infidelity.powi(2))
            / shrinkage(self.modes, infidelity).powi(2)
    }

    /// The infidelity at which their mean by these `shares` is `variance`.
    pub fn infidelity_for(&self, variance: f64, shares: &Array1<f64>) -> f64 {
        let slope = self.modes as f64 / (self.modes - 1) as f64;
        let [first, second] = [&self.first, &self.second].map(|term| shares.dot(term).max(0.0) / variance);
        if variance <= 0.0 {
            return 0.0;
        }
        // The lesser root of ε(1 − ε) first + ε² second = (1 − slope ε)².
        let root = 2.0 / (first + 2.0 * slope + (first * (first + 4.0 * (slope - 1.0)) + 4.0 * second).sqrt());
        root.min((1.0 - LEAST_SHRINKAGE) / slope)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq as close;
    use fiber_sim::ModeConverter;
    use ndarray::{Array2, Axis};
    use stokes_core::{Complex64, operator, random};

    use super::*;
    use crate::Method;
    use crate::solver::Solver;

    #[test]
    fn the_shrinkage_and_the_covariances_are_those_of_simulated_launches() {
        const CONVERTERS: usize = 4000;
        const INFIDELITY: f64 = 0.3;
        for modes in [2, 4] {
            // Its references are eigenvectors of the second operator, where only the term in ε² is left.
            let set = special_sets::yang_nolan(modes).unwrap();
            let first = random::hermitian(modes, &mut random::seeded(1, 0)).unwrap();
            let second = Array2::from_diag(&Array1::from_shape_fn(modes, |mode| Complex64::from(mode as f64)));
            let first = first + &second;
            let operators = [first.clone(), second];
            let launched: Vec<_> = (0..CONVERTERS as u64)
                .map(|seed| ModeConverter::builder(modes).fidelity(1.0 - INFIDELITY).seed(seed).build().unwrap())
                .map(|converter| converter.launch(set.all_states()).unwrap())
                .collect();
            let [a, b] = operators.each_ref().map(|operator| {
                let rows: Vec<_> =
                    launched.iter().map(|states| operator::expectations(operator, states).unwrap()).collect();
                Array2::from_shape_fn((CONVERTERS, set.shots()), |(row, state)| rows[row][state])
            });
            let means = [&a, &b].map(|readings| readings.mean_axis(Axis(0)).unwrap());
            let choices = (Method::LeastSquares, Solver::Automatic);
            let design = Design::new(&set, set.shots(), vec![modes], None, choices).unwrap();
            let fits =
                means.each_ref().map(|means| design.plan(&design.even, choices.0).unwrap().fit(means, &[]).unwrap());
            let shrunk = operator::to_stokes(&first).unwrap().1 * shrinkage(modes, INFIDELITY);
            close!(fits[0].operator.components(), shrunk, epsilon = 0.1);

            let [of_a, of_b] = fits.each_ref().map(|fit| Traceless::of(fit).unwrap());
            let [a, b] = [a - &means[0], b - &means[1]];
            for (pattern, products) in
                [(Pattern::between(&of_a, &of_b), &a * &b), (Pattern::between(&of_b, &of_b), &b * &b)]
            {
                let expected = products.mean_axis(Axis(0)).unwrap();
                let largest = expected.fold(0.0, |largest: f64, value| largest.max(value.abs()));
                close!(pattern.unwrap().at(INFIDELITY), expected, epsilon = 0.12 * largest);
            }
            let pattern = Pattern::between(&of_a, &of_a).unwrap();
            let shares = Array1::from_elem(set.shots(), 1.0 / set.shots() as f64);
            close!(pattern.infidelity_for(shares.dot(&pattern.at(0.02)), &shares), 0.02, epsilon = 1e-12);
        }
    }
}
