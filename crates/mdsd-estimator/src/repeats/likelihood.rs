//! Chooses the kind and the strength of a walk, by the restricted likelihood of Patterson and Thompson, Biometrika 58,
//! 545 (1971).
//!
//! Each strength is a ridge regression with the same matrix. So that matrix is made tridiagonal once for each kind of
//! walk, and a strength then costs one pass along the diagonal. Only the best one is solved in full.

use ndarray::{Array1, Array2, Zip, s};
use stokes_core::linalg;

use crate::arrays::outer_square;

/// The powers of k by which the variances fall, for a random walk and for an integrated one.
const DECAYS: [i32; 2] = [2, 4];
/// The variances of the first cosine that are tried, over σ²: from far below the noise to far above.
const WEAKEST: f64 = 1e-3;
const STRENGTH_STEP: f64 = 3.0;
const STRENGTHS: i32 = 32;
/// The search over strengths stops this far past the best −2 ln(likelihood).
const HOPELESS: f64 = 30.0;
/// The cost in −2 ln(likelihood) of doubting a given σ: χ² with one degree passes it once in a thousand times.
const COST_OF_DOUBTING_SIGMA: f64 = 10.8;

/// The weighted residuals r against the shapes' visible parts V. The first few shapes have no prior: any steps, and the line.
pub(super) struct Regression {
    /// V Vᵀ, V r and r·r.
    pub information: Array2<f64>,
    pub projections: Array1<f64>,
    pub squares: f64,
    /// How many shapes have no prior, and the repeats less those.
    pub free: usize,
    pub freedom: f64,
    pub readings: usize,
    pub is_sigma_given: bool,
}

/// The regression under the most likely prior.
pub(super) struct Posterior {
    pub coefficients: Array1<f64>,
    /// The coefficients' covariance is `inverse` × `variance`.
    pub inverse: Array2<f64>,
    pub variance: f64,
    /// The variance of the noise and of the cosines left out, over σ².
    pub white_variance: f64,
}

/// One kind and strength of walk.
struct Candidate {
    /// −2 ln(restricted likelihood), up to a constant.
    cost: f64,
    decay: i32,
    /// The first cosine's variance over `white_variance`.
    prior: f64,
    variance: f64,
    white_variance: f64,
}

/// A shape's prior variance over the first cosine's, counted from the line. The parabola, which is shape 1, is as likely as that cosine.
fn relative_prior(shape: usize, decay: i32) -> f64 {
    (shape.saturating_sub(1).max(1) as f64).powi(-decay)
}

impl Regression {
    pub fn most_likely(&self) -> Option<Posterior> {
        let mut candidates: Vec<Candidate> = DECAYS.into_iter().flat_map(|decay| self.candidates(decay)).collect();
        candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        candidates.iter().find_map(|candidate| self.posterior(candidate))
    }

    /// From the weakest on, until they are hopeless or the prior is too weak for the matrix to be inverted.
    fn candidates(&self, decay: i32) -> Vec<Candidate> {
        let ridge = Ridge::new(self.without_free_shapes(decay));
        let mut candidates = Vec::new();
        let mut least_cost = f64::INFINITY;
        for step in 0..STRENGTHS {
            let candidate = self.candidate(&ridge, decay, WEAKEST * STRENGTH_STEP.powi(step));
            let Some(candidate) = candidate.filter(|candidate| candidate.cost <= least_cost + HOPELESS) else { break };
            least_cost = least_cost.min(candidate.cost);
            candidates.push(candidate);
        }
        candidates
    }

    /// The inner products of what the shapes with no prior leave of the residuals, which come first, and of the other
    /// shapes, each in units of its prior's root.
    fn without_free_shapes(&self, decay: i32) -> Array2<f64> {
        let count = self.projections.len();
        let mut products = Array2::from_shape_fn((count + 1, count + 1), |place| match place {
            (j, k) if j < count && k < count => self.information[[j, k]],
            (j, k) if j.min(k) < count => self.projections[j.min(k)],
            _ => self.squares,
        });
        for shape in 0..self.free {
            let with_shape = products.row(shape).to_owned();
            products.scaled_add(-with_shape[shape].recip(), &outer_square(with_shape.view()));
        }
        let kept = Vec::from_iter([count].into_iter().chain(self.free..count));
        let scales = Array1::from_shape_fn(kept.len(), |shape| relative_prior(shape, decay).sqrt());
        Array2::from_shape_fn([kept.len(); 2], |(j, k)| products[[kept[j], kept[k]]] * scales[j] * scales[k])
    }

    fn candidate(&self, ridge: &Ridge, decay: i32, strength: f64) -> Option<Candidate> {
        // A cosine's mean square is 1/2, and the sum over those left out is taken as an integral.
        let tail = |from: usize| (from as f64 + 0.5).powi(1 - decay) / f64::from(decay - 1);
        let white_variance =
            1.0 + 0.5 * strength * (tail(self.projections.len() - self.free - 1) - tail(self.readings));
        let prior = strength / white_variance;

        let RidgeFit { log_determinant, unexplained } = ridge.fit(prior)?;
        let rounding = (f64::EPSILON * self.squares).max(f64::MIN_POSITIVE);
        let unexplained = unexplained.max(rounding);
        let cost_at = |variance: f64| log_determinant + self.freedom * variance.ln() + unexplained / variance;
        let observed = unexplained / self.freedom;
        let (variance, cost) = if !self.is_sigma_given {
            (observed, cost_at(observed))
        } else if observed > white_variance && cost_at(observed) + COST_OF_DOUBTING_SIGMA < cost_at(white_variance) {
            // Otherwise a σ that is merely too small would pass for a violent drift.
            (observed, cost_at(observed) + COST_OF_DOUBTING_SIGMA)
        } else {
            (white_variance, cost_at(white_variance))
        };
        Some(Candidate { cost, decay, prior, variance, white_variance })
    }

    fn posterior(&self, &Candidate { decay, prior, variance, white_variance, .. }: &Candidate) -> Option<Posterior> {
        let mut inverse = self.information.clone();
        for shape in self.free..inverse.nrows() {
            inverse[[shape, shape]] += (prior * relative_prior(shape + 1 - self.free, decay)).recip();
        }
        // With a unit diagonal, the test for a singular matrix is not fooled by the priors' wide range.
        let equilibration = outer_square(inverse.diag().mapv(|entry| entry.sqrt().recip()).view());
        inverse *= &equilibration;
        linalg::invert_positive_definite(&mut inverse).ok()?;
        inverse *= &equilibration;
        Some(Posterior { coefficients: inverse.dot(&self.projections), inverse, variance, white_variance })
    }
}

/// The symmetric matrix [[c, bᵀ], [b, M]] in tridiagonal form, where c = r·r, b = V r and M = V Vᵀ.
struct Ridge {
    diagonal: Vec<f64>,
    /// The square of the entry below each of the diagonal's. The last is zero.
    below_squared: Vec<f64>,
}

/// Under a prior variance p for each coefficient.
struct RidgeFit {
    /// ln det(I + p M).
    log_determinant: f64,
    /// c − p bᵀ(I + p M)⁻¹b.
    unexplained: f64,
}

impl Ridge {
    /// By Householder's reflections, which turn b and M alike, and so change neither figure of a fit.
    fn new(mut products: Array2<f64>) -> Self {
        let mut below_squared = Vec::new();
        for next in 1..=products.nrows() {
            let mut normal = products.slice(s![next - 1, next..]).to_owned();
            let square = normal.dot(&normal);
            below_squared.push(square);
            if square < f64::MIN_POSITIVE {
                continue;
            }
            // The reflection is I − u uᵀ, and takes the rest A to A − u wᵀ − w uᵀ, where w = A u − ½ (uᵀA u) u.
            let length = square.sqrt();
            normal[0] += length.copysign(normal[0]);
            normal /= (length * normal[0].abs()).sqrt();
            let mut rest = products.slice_mut(s![next.., next..]);
            let mut image = rest.dot(&normal);
            let along = normal.dot(&image);
            image.scaled_add(-0.5 * along, &normal);
            for (index, row) in rest.outer_iter_mut().enumerate() {
                let (own_u, own_w) = (normal[index], image[index]);
                Zip::from(row).and(&normal).and(&image).for_each(|entry, u, w| *entry -= own_u * w + own_w * u);
            }
        }
        Self { diagonal: products.diag().to_vec(), below_squared }
    }

    /// Eliminates the rows from the last one up. `None` if rounding leaves I + p M not positive definite.
    fn fit(&self, prior: f64) -> Option<RidgeFit> {
        let mut log_determinant = 0.0;
        let mut pivot = 1.0;
        let remaining = |row: usize, pivot: f64| self.diagonal[row] - prior * self.below_squared[row] / pivot;
        for row in (1..self.diagonal.len()).rev() {
            pivot = 1.0 + prior * remaining(row, pivot);
            log_determinant += pivot.ln();
        }
        log_determinant.is_finite().then(|| RidgeFit { log_determinant, unexplained: remaining(0, pivot) })
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use stokes_core::random;

    use super::*;

    /// With fewer readings than shapes the information is singular, as it is with few spare readings.
    fn regression(shapes: usize, readings: usize) -> Regression {
        let mut rng = random::seeded(3, readings as u64);
        let visible = Array2::from_shape_simple_fn((shapes, readings), || random::normal(&mut rng));
        let residuals = Array1::from_shape_simple_fn(readings, || random::normal(&mut rng)) + 30.0 * &visible.row(1);
        Regression {
            information: visible.dot(&visible.t()),
            projections: visible.dot(&residuals),
            squares: residuals.dot(&residuals),
            free: 1,
            freedom: (readings - 1) as f64,
            readings,
            is_sigma_given: true,
        }
    }

    #[test]
    fn the_tridiagonal_form_gives_the_dense_regressions_figures() {
        for (shapes, readings) in [(2, 5), (5, 4), (48, 6), (48, 300)] {
            let regression = regression(shapes, readings);
            for (decay, prior) in DECAYS.into_iter().flat_map(|decay| [1e-3, 1.0, 1e4].map(|prior| (decay, prior))) {
                let priors = Array1::from_shape_fn(shapes, |shape| prior * relative_prior(shape, decay));
                let mut inverse = &regression.information + Array2::from_diag(&priors.recip());
                inverse[[0, 0]] = regression.information[[0, 0]];
                let log_determinant = linalg::invert_positive_definite(&mut inverse).unwrap()
                    + priors.slice(s![1..]).ln().sum()
                    - regression.information[[0, 0]].ln();
                let explained = inverse.dot(&regression.projections).dot(&regression.projections);

                let fit = Ridge::new(regression.without_free_shapes(decay)).fit(prior).unwrap();
                assert_relative_eq!(fit.log_determinant, log_determinant, epsilon = 1e-8);
                assert_relative_eq!(regression.squares - fit.unexplained, explained, max_relative = 1e-8);
            }
        }
    }

    #[test]
    fn residuals_of_zero_and_shapes_that_no_reading_sees_leave_no_drift() {
        let mut information = Array2::zeros((6, 6));
        information[[0, 0]] = 1.0;
        let unseen = Regression { information, projections: Array1::zeros(6), squares: 0.0, ..regression(6, 9) };
        assert_eq!(unseen.most_likely().unwrap().coefficients, Array1::<f64>::zeros(6));
    }
}
