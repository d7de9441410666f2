//! The paper's two-phase method: powers give the MDL vector and an equalizer, and delays behind that give the complex MD vector.

use fiber_sim::{Channel, Fiber};
use figures::{Figures, Result, compare};
use mdsd_estimator::{Equalizer, Estimator, Sweep};
use mdsd_plot::{Axis, Chart, Series};
use ndarray::ArrayView1;
use stokes_core::{operator, random};

const MODES: usize = 4;
const CARRIER_THZ: f64 = 193.4;
const STEP_THZ: f64 = 5e-4;
const SIGMA_PS: f64 = 0.1;
const SIGMA_POWER: f64 = 1e-3;

pub fn main() -> Result {
    let figures = Figures::begin("The two-phase method");
    let (set, fiber) = (special_sets::optimal(MODES)?, Fiber::builder(MODES).section_mdl_db(0.45).seed(3).build()?);
    let estimator = Estimator::new(&set)?.with_sigma(SIGMA_PS)?.with_power_sigma(SIGMA_POWER)?;
    let mut rng = random::seeded(1, 0);
    let mut noisy =
        |exact: ArrayView1<'_, f64>, sigma: f64| exact.mapv(|value| value + sigma * random::normal(&mut rng));

    // The neighboring carriers give the slope of the loss.
    let frequencies = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|steps| CARRIER_THZ + steps * STEP_THZ);
    let (mut first_phase, mut second_phase) = (Vec::new(), Vec::new());
    for frequency in frequencies {
        let powers = estimator.powers(&noisy(fiber.readings(frequency, set.all_states())?.powers(), SIGMA_POWER))?;
        let equalized = fiber.readings(frequency, powers.equalized_states(&set)?.all_states())?;
        second_phase.push(estimator.delays(&noisy(equalized.delays_ps(), SIGMA_PS))?);
        first_phase.push(powers);
    }
    // This converter is set once for each carrier.
    let sweep = Sweep::two_phase(&frequencies, &first_phase, &second_phase, Equalizer::Static)?;

    let (modes, truth) = (&sweep.points()[2], fiber.truth(CARRIER_THZ)?);
    let (found, vector) = (modes.complex_md_vector(), operator::to_complex_stokes(truth.operator())?.1);
    let error = (&found - &vector).mapv(|z| z.norm_sqr()).sum().sqrt();
    let stated = modes.complex_md_vector_covariance()?.diag().sum().sqrt();
    println!("{}, for a true {:.4} dB", first_phase[2].loss()?, truth.mdl_db());
    compare("error of the complex MD vector, ps", format!("{error:.2}, stated {stated:.2}"), "not simulated");

    let chart =
        Chart::new("The complex MD vector's components", Axis::linear("True (ps)"), Axis::linear("Measured (ps)"));
    let pairs = || vector.iter().zip(&found);
    let real = Series::markers("real part", pairs().map(|(truth, found)| (truth.re, found.re)));
    let imaginary = Series::markers("imaginary part", pairs().map(|(truth, found)| (truth.im, found.im)));
    figures.save("two_phase", &chart.series(real.color(0)).series(imaginary.color(1)))
}
