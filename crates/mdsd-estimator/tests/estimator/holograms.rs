//! Phase-only holograms on a graded-index fiber. Their errors are neither random nor alike in all directions.

use fiber_sim::{Channel, Fiber};
use mdsd_estimator::{LaunchSet, Measurement};
use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex64;
use stokes_core::linalg::complex_product;

use crate::gate::{Coverage, Trial};
use crate::{CARRIER, noisy};

const PIXELS: usize = 64;
const SIGMA_PS: f64 = 0.13;

/// The first Hermite–Gauss modes in rows, and a beam, as wide as the last group times `beam_width`.
fn fields(count: usize, beam_width: f64) -> (Array2<Complex64>, Array1<f64>) {
    let groups = (2.0 * count as f64).sqrt().round() as usize;
    let radius = (2.0 * groups as f64).sqrt();
    let axis = Array1::linspace(-2.0 * radius, 2.0 * radius, PIXELS);
    let mut hermite = vec![Array1::zeros(PIXELS), axis.mapv(|x| (-0.5 * x * x).exp())];
    for order in 1..groups {
        hermite.push(&axis * &hermite[order] * 2.0 - &hermite[order - 1] * (2 * (order - 1)) as f64);
    }
    let unit = |order: usize| &hermite[order + 1] / hermite[order + 1].pow2().sum().sqrt();
    let orders =
        Vec::from_iter((0..groups).flat_map(|group| (0..=group).map(move |along| [unit(along), unit(group - along)])));
    let modes = Array2::from_shape_fn((count, PIXELS * PIXELS), |(mode, pixel)| {
        Complex64::from(orders[mode][0][pixel / PIXELS] * orders[mode][1][pixel % PIXELS])
    });
    let beam = |pixel: usize| {
        (-(axis[pixel / PIXELS].powi(2) + axis[pixel % PIXELS].powi(2)) / (beam_width * radius).powi(2)).exp()
    };
    (modes, Array1::from_shape_fn(PIXELS * PIXELS, beam))
}

/// The amplitudes that enter the fiber. Each polarization has a hologram of its own, and its right share of the power.
pub fn launched(set: &LaunchSet, polarizations: usize, beam_width: f64) -> Array2<Complex64> {
    let (modes, beam) = fields(set.modes() / polarizations, beam_width);
    let mut amplitudes = Array2::zeros(set.all_states().dim());
    for polarization in 0..polarizations {
        let own = set.all_states().slice_move(s![.., polarization..;polarizations]);
        let shown = complex_product(own, &modes).unwrap().mapv(|field| Complex64::cis(field.arg())) * &beam;
        let shares = own.mapv(|z| z.norm_sqr()).sum_axis(Axis(1)).sqrt().insert_axis(Axis(1));
        amplitudes
            .slice_mut(s![.., polarization..;polarizations])
            .assign(&(complex_product(&shown, modes.t()).unwrap() * shares));
    }
    amplitudes
}

#[test]
#[ignore = "Monte Carlo"]
fn the_intervals_hold_behind_phase_only_holograms() {
    let mut faults = Vec::new();
    for (modes, polarizations, beam_width, has_powers) in [
        (12, 2, 1.3, true),
        (30, 2, 3.0, true),
        (30, 1, 1.3, true),
        (30, 1, 3.0, true),
        (30, 1, 3.0, false),
        (56, 2, 1.3, true),
        (15, 1, 10.0, true),
    ] {
        let set = special_sets::full_sic(modes).unwrap().with_copies(2, 0).unwrap();
        let amplitudes = launched(&set, polarizations, beam_width);
        let efficiencies = amplitudes.mapv(|z| z.norm_sqr()).sum_axis(Axis(1));
        let states = LaunchSet::normalized(amplitudes).unwrap();
        let fidelity = (set.all_states().mapv(|z| z.conj()) * states.all_states())
            .sum_axis(Axis(1))
            .mapv(|z| z.norm_sqr())
            .mean()
            .unwrap();
        let trial = |seed: u64| {
            let fiber = Fiber::builder(modes).sections(10).section_delay_ps(9.5).seed(seed).build().unwrap();
            let (exact, truth) = (fiber.readings(CARRIER, states.all_states()).unwrap(), fiber.truth(CARRIER).unwrap());
            let mut measurement =
                Measurement::new(&set).delays_ps(&noisy(exact.delays_ps(), SIGMA_PS, seed)).sigma_ps(SIGMA_PS);
            if has_powers {
                let powers = &efficiencies * noisy(exact.powers(), 1e-3, seed + 1_000_000);
                measurement = measurement.powers(&powers).relative_power_sigma(1e-3);
            }
            let results = measurement.analyze().unwrap();
            let (point, rms) = (results.middle(), truth.dmgd_ps().pow2().mean().unwrap().sqrt());
            let interval = point.launch().fidelity_interval().unwrap();
            assert!(interval.low() < interval.high());
            Trial::default().with_modes(point.modes(), &truth).with_figure("rms", point.rms_delay_ps(), rms)
        };
        let name =
            format!("N = {modes}/{polarizations}, beam {beam_width}, powers {has_powers}, fidelity {fidelity:.3}");
        faults.extend(Coverage::pooled(40, trial).shortfalls(&name, if has_powers { 6.0 } else { 20.0 }));
    }
    assert_eq!(faults, [""; 0]);
}
