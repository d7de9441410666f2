//! How the residuals change with the states, once every detector has been fitted again.
//!
//! This is the variable projection of Golub and Pereyra, SIAM J. Numer. Anal. 10, 413 (1973), solved by conjugate gradients. They
//! are preconditioned by each state's own block, and by the matrix that all the states share. Only the prior holds that matrix,
//! so it would take most of the steps. For evenly spread states its block is known in closed form.

use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayViewMut1, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg::{self, adjoint, complex_product, hermitian_part};

use super::prior::Prior;
use super::span::Span;
use crate::arrays::real_inner;
use crate::{Result, parallel};

/// Fewer states take less time than waking another thread.
const STATES_PER_TASK: usize = 64;

pub(super) struct Linearization {
    pub span: Span,
    pub prior: Prior,
    pub units: Array2<Complex64>,
    states: Array2<Complex64>,
    /// By (state, detector, real component of the state).
    gradients: Array3<f64>,
    inverse_blocks: Vec<Array2<f64>>,
}

fn to_real(states: &Array2<Complex64>) -> Array2<f64> {
    let modes = states.ncols();
    let part = |(row, at): (usize, usize)| if at < modes { states[[row, at]].re } else { states[[row, at - modes]].im };
    Array2::from_shape_fn((states.nrows(), 2 * modes), part)
}

fn to_complex(parts: &Array2<f64>) -> Array2<Complex64> {
    let modes = parts.ncols() / 2;
    Array2::from_shape_fn((parts.nrows(), modes), |(row, at)| {
        Complex64::new(parts[[row, at]], parts[[row, at + modes]])
    })
}

/// What `write` makes of each state's row of the input, over zeros.
fn for_each_state(
    input: &Array2<f64>,
    width: usize,
    write: impl Fn(usize, ArrayView1<'_, f64>, ArrayViewMut1<'_, f64>) + Sync,
) -> Array2<f64> {
    let mut output = Array2::zeros((input.nrows(), width));
    let rows = output.outer_iter_mut().enumerate();
    parallel::map_in_runs(STATES_PER_TASK, rows, |(state, row)| write(state, input.row(state), row));
    output
}

impl Linearization {
    /// The `readings` have a noise of 1, and `units` are the directions of the `states`.
    pub fn new(
        span: Span,
        [states, units]: [Array2<Complex64>; 2],
        readings: &Array2<f64>,
        prior: Prior,
    ) -> Result<Self> {
        let shape = (states.nrows(), readings.ncols(), 2 * states.ncols());
        let gradients = linalg::product(&to_real(&states), &span.gradient_map(readings)?)?;
        let gradients = gradients.into_shape_with_order(shape).expect("a product is in standard layout");
        let (shares, radials) = (span.spare_shares(), to_real(&units));
        let inverse_block = |state: usize| {
            let mut block = linalg::gram(gradients.index_axis(Axis(0), state).t())? * shares[state];
            block.scaled_add(
                prior.length.recip() - prior.direction.recip(),
                &(&radials.slice(s![state, .., ndarray::NewAxis]) * &radials.row(state)),
            );
            block.diag_mut().mapv_inplace(|entry| entry + prior.direction.recip());
            linalg::invert_positive_definite(&mut block).map(|_| block)
        };
        let inverse_blocks = parallel::try_map(0..shape.0, inverse_block)?;
        Ok(Self { span, prior, units, states, gradients, inverse_blocks })
    }

    fn forward(&self, changes: &Array2<Complex64>) -> Array2<f64> {
        for_each_state(&to_real(changes), self.gradients.dim().1, |state, change, mut readings| {
            let gradients = self.gradients.index_axis(Axis(0), state);
            readings.iter_mut().zip(gradients.outer_iter()).for_each(|(reading, own)| *reading = own.dot(&change));
        })
    }

    /// Minus the gradient of these readings' χ²/2.
    pub fn pull(&self, readings: Array2<f64>) -> Result<Array2<Complex64>> {
        let pulls =
            for_each_state(&self.span.residuals(readings)?, self.gradients.dim().2, |state, misses, mut pull| {
                let gradients = self.gradients.index_axis(Axis(0), state);
                misses.iter().zip(gradients.outer_iter()).for_each(|(&miss, own)| pull.scaled_add(miss, &own));
            });
        Ok(to_complex(&pulls))
    }

    fn preconditioned(&self, pull: &Array2<Complex64>) -> Result<Array2<Complex64>> {
        let own = for_each_state(&to_real(pull), self.gradients.dim().2, |state, pull, mut change| {
            change.assign(&Array1::from_iter(self.inverse_blocks[state].outer_iter().map(|row| row.dot(&pull))));
        });
        let on_common = complex_product(&adjoint(&self.states), pull)?;
        let (stretch, [of_stretch, of_turn]) =
            (hermitian_part(&on_common)?, self.prior.information_on_common(pull.dim()));
        let common = (on_common - &stretch) / of_turn + stretch / of_stretch;
        Ok(to_complex(&own) + complex_product(&self.states, &common)?)
    }

    /// The change of the states that balances a pull, until this share of it is left or after so many steps.
    pub fn solve(&self, mut pull: Array2<Complex64>, (share, most_steps): (f64, usize)) -> Result<Array2<Complex64>> {
        let (mut change, mut direction) = (Array2::zeros(pull.dim()), self.preconditioned(&pull)?);
        let mut square = real_inner(&pull, &direction);
        let small = share * share * square;
        for _ in 0..most_steps {
            if square <= small {
                break;
            }
            let image = self.pull(self.forward(&direction))? + self.prior.times(-1.0, &self.units, &direction);
            let step = Complex64::from(square / real_inner(&direction, &image));
            change.scaled_add(step, &direction);
            pull.scaled_add(-step, &image);
            let next = self.preconditioned(&pull)?;
            let before = std::mem::replace(&mut square, real_inner(&pull, &next));
            direction = next + direction * (square / before);
        }
        Ok(change)
    }
}
