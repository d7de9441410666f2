//! Simulated readings in which several features meet, against the fibers that gave them.

use serde_json::Value;

use crate::Lab;

const FIRST_FIBER: [f64; 4] = [-35.79, -5.55, 4.48, 36.86];

fn estimate(arguments: &str) -> Value {
    let lab = Lab::new();
    for file in arguments.split(' ').filter(|word| word.ends_with(".csv")) {
        lab.write(
            file,
            std::fs::read(format!("{}/tests/awkward/readings/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap(),
        );
    }
    lab.run(&format!("estimate {arguments}"))
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

fn half_width(point: &Value) -> f64 {
    let intervals = Vec::from_iter(point["dmgd_interval_ps"].as_array().unwrap().iter().map(numbers));
    intervals.iter().map(|ends| 0.5 * (ends[1] - ends[0])).sum::<f64>() / intervals.len() as f64
}

/// The DMGDs' rms error, and their intervals' mean half-width.
fn figures(point: &Value, truth: [f64; 4]) -> [f64; 2] {
    let squares = numbers(&point["dmgd_ps"]).into_iter().zip(truth).map(|(own, truth)| (own - truth).powi(2));
    [(squares.sum::<f64>() / 4.0).sqrt(), half_width(point)]
}

#[test]
fn a_jump_a_glitch_a_coarse_clock_and_a_wavemeter_leave_the_clean_figures() {
    for (file, warning, carriers) in [
        ("clean", None, 1),
        ("jump", Some("jumped by 2"), 1),
        ("minutes", None, 1),
        ("monitor_glitch", Some("line 35: the delay"), 1),
        ("wavemeter", None, 7),
    ] {
        let result = estimate(&format!("launch4.csv {file}.csv"));
        let [error, half_width] = figures(&result["points"][carriers / 2], FIRST_FIBER);
        let warnings = result["warnings"].as_array().unwrap();
        assert!(error < 0.2 && half_width < 0.35, "{file}: {error} ± {half_width}, {warnings:?}");
        assert_eq!(result["points"].as_array().unwrap().len(), carriers);
        assert_eq!(warnings.len(), usize::from(warning.is_some()), "{file}: {warnings:?}");
        assert!(warning.is_none_or(|text| warnings[0].to_string().contains(text)), "{warnings:?}");
    }
}

#[test]
fn a_round_with_noisy_powers_improves_on_the_first() {
    let [first, both] = ["", " --with round2_launch.csv round2.csv"].map(|round| {
        figures(&estimate(&format!("launch4.csv round1.csv{round}"))["points"][0], [-37.45, -9.49, 9.96, 36.99])
    });
    assert!(both[0] < first[0] && both[1] < first[1], "{first:?} {both:?}");
}

#[test]
fn a_short_run_divides_out_uneven_efficiencies() {
    let result = estimate("launch4.csv uneven.csv --back-to-back uneven_short.csv");
    let [error, half_width] = figures(&result["points"][0], [-402.94, -399.95, 400.37, 402.52]);
    // Dividing the powers beforehand gives 7.6 ± 20 ps, and allows for no loss of the converter under the scatter.
    assert!(error < half_width && error < 8.0 && half_width < 45.0, "{error} ± {half_width}");
}

#[test]
fn groups_are_not_mixed_by_their_loss_and_their_delays_allow_for_crosstalk() {
    let lossy = half_width(&estimate("launch_groups.csv groups_loss.csv")["points"][0]);
    let ends =
        numbers(&estimate("launch_groups.csv groups_crosstalk.csv")["points"][0]["groups"][0]["delay_interval_ps"]);
    assert!(lossy < 1.0 && (ends[0]..ends[1]).contains(&-531.3), "{lossy} {ends:?}");
}

#[test]
fn the_file_of_covariances_agrees_with_the_standard_errors() {
    let lab = Lab::new();
    lab.run("design --modes 3 -o launch.csv");
    lab.run("simulate launch.csv --noise-ps 0.1 --section-mdl-db 0.2 --noise-mw 0.001 -o readings.csv");
    let point = lab.run("estimate launch.csv readings.csv --length-km 2 --covariance errors.npz")["points"][0].take();
    for (key, stds) in [("md_vector_covariance_ps2", "md_vector_std_ps"), ("mdl_vector_covariance", "mdl_vector_std")] {
        let covariance =
            mdsd_io::read_array(std::fs::File::open(lab.0.path().join("errors.npz")).unwrap(), Some(key)).unwrap();
        assert_eq!(covariance.shape(), [1, 8, 8]);
        for (index, std) in numbers(&point[stds]).into_iter().enumerate() {
            assert!((covariance[[0, index, index]].re.sqrt() / std - 1.0).abs() < 1e-12);
        }
    }
    let (transmissions, coefficients) =
        (numbers(&point["transmissions"]), numbers(&point["differential_attenuation_per_km"]));
    assert!(
        ((2.0 * (coefficients[0] - coefficients[2])).exp() * transmissions[0] / transmissions[2] - 1.0).abs() < 1e-12
    );
}
