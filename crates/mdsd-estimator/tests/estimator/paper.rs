//! The paper's numbers.

use approx::assert_abs_diff_eq as close;
use mdsd_estimator::estimator::Solver;
use mdsd_estimator::pulse::{Analyzer, Baseline, PulseWarning, Quadrature};
use mdsd_estimator::*;

#[test]
fn the_papers_worked_numbers() {
    let sigma_ps = 1e12
        * ThermalNoise::new(10e-12, 50e-9)
            .unwrap()
            .delay_std_s(ThermalNoise::gaussian_energy(10e-3, 10e-9).unwrap())
            .unwrap();
    close!(sigma_ps, 0.13, epsilon = 0.005);
    let of_current = ThermalNoise::from_current_density((0.8 * 10e-12_f64).powi(2), 0.8, 50e-9).unwrap();
    close!(
        1e12 * of_current.delay_std_s(ThermalNoise::gaussian_energy(10e-3, 10e-9).unwrap()).unwrap(),
        sigma_ps,
        epsilon = 1e-12
    );
    close!(
        paper_mean_squared_error(&special_sets::optimal(100).unwrap(), sigma_ps).unwrap().sqrt(),
        13.0,
        epsilon = 0.1
    );
    let [ideal, leaky] = [0.0, 1e-8].map(|epsilon| crosstalk::polarization_example(epsilon).unwrap());
    close!(crosstalk::relative_error_bound(&ideal, &leaky).unwrap() / (2.0 * 2e-8_f64.sqrt()), 1.0, epsilon = 1e-3);
    let trace: Vec<f64> = (0..251).map(|k| (-((f64::from(k) * 0.2 - 25.0 - 1e-4) / 10.0).powi(2)).exp()).collect();
    let analyzer = Analyzer::new().quadrature(Quadrature::SimpsonThreeEighths).baseline(Baseline::Level(0.0));
    // Cutting at ±x T₀ loses 2x e^{−x²}/(√π erf x) of the delay: x = 2.5 for 251 samples, 2.49 for 250.
    // Each count takes the rule whose panels fit it, since a mixed rule is not symmetric.
    let simpson = analyzer.quadrature(Quadrature::Simpson);
    close!(1.0 - simpson.analyze(&trace, -25.0, 0.2).unwrap().delay() / 1e-4, 0.005448, epsilon = 2e-6);
    let shorter: Vec<f64> = (0..250).map(|k| (-((f64::from(k) * 0.2 - 24.9 - 1e-4) / 10.0).powi(2)).exp()).collect();
    close!(1.0 - analyzer.analyze(&shorter, -24.9, 0.2).unwrap().delay() / 1e-4, 0.0057, epsilon = 1e-5);
    let clipped: Vec<f64> = trace.iter().map(|v| v.min(0.8)).collect();
    assert_eq!(analyzer.analyze(&clipped, -25.0, 0.2).unwrap().warnings(), [PulseWarning::Clipped]);
    assert_eq!(
        analyzer.window(-25.0, 10.0).analyze(&trace, -25.0, 0.2).unwrap().warnings(),
        [PulseWarning::CutByWindow]
    );
    for (rule, samples) in
        (3..12).flat_map(|samples| [(Quadrature::Simpson, samples), (Quadrature::SimpsonThreeEighths, samples)])
    {
        let integral: f64 = rule.weights(samples).zip(0..).map(|(weight, k)| weight * f64::from(k).powi(3)).sum();
        close!(integral, ((samples - 1) as f64).powi(4) / 4.0, epsilon = 1e-9);
    }
}

#[test]
fn estimators_have_their_tabulated_errors() {
    let penalty = |set: &LaunchSet, method| {
        let estimator = Estimator::builder(set).method(method).solver(Solver::Dense).build().unwrap();
        estimator.with_sigma(1.0).unwrap().budget().unwrap().penalty_db()
    };
    let yang_nolan = special_sets::yang_nolan(40).unwrap();
    close!(penalty(&yang_nolan, Method::TwoStep), 6.751, epsilon = 1e-3);
    close!(penalty(&yang_nolan, Method::LeastSquares), 3.806, epsilon = 1e-3);
    for (n, two_step, least_squares, full) in
        [(4, 2.4189, -0.2024, -0.2803), (12, 1.3747, -0.0559, -0.0303), (40, 0.7583, -0.0323, -0.0027)]
    {
        let set = special_sets::optimal(n).unwrap();
        close!(penalty(&set, Method::TwoStep), two_step, epsilon = 1e-4);
        close!(penalty(&set, Method::LeastSquares), least_squares, epsilon = 1e-4);
        close!(penalty(&special_sets::full_sic(n).unwrap(), Method::LeastSquares), full, epsilon = 1e-4);
    }
}
