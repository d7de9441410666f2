//! How `mdsd delay` times pulses.

use serde_json::Value;
use stokes_core::rand::Rng;
use stokes_core::random;

use crate::{Lab, assert_near};

/// The states H, V, D and R read these delays, in ns, on a fiber whose DMGDs are ±50 ps.
const DELAYS_NS: [f64; 4] = [0.03, -0.03, 0.04, 0.0];
const LAUNCH: &str = "state,re_1,im_1,re_2,im_2\nH,1,0,0,0\nV,0,0,1,0\nD,1,0,1,0\nR,1,0,0,1\n";

/// An export with a Gaussian at each (time in ns, height) in its channels, under 0.1 mV of noise.
fn export(pulses: &[[f64; 2]], rng: &mut impl Rng) -> String {
    let mut text = (1..=pulses.len()).fold("Time (ns)".to_owned(), |text, number| format!("{text},CH{number} (V)"));
    for time in (0..200).map(|sample| 0.5 * f64::from(sample)) {
        text += &format!("\n{time}");
        for [center, height] in pulses {
            text += &format!(",{:.7}", height * (-((time - center) / 5.0).powi(2)).exp() + 1e-4 * random::normal(rng));
        }
    }
    text + "\n"
}

fn numbers(result: &Value, key: &str) -> Vec<f64> {
    result["traces"].as_array().unwrap().iter().map(|trace| trace[key].as_f64().unwrap()).collect()
}

fn has_warning(result: &Value, text: &str) -> bool {
    result["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(text))
}

#[test]
fn a_schedule_and_a_reference_give_readings_free_of_jitter() {
    let lab = Lab::new();
    let mut rng = random::seeded(1, 0);
    lab.write("launch.csv", LAUNCH);
    let mut schedule = "step,state\n".to_owned();
    for shot in 0..24 {
        let state = (shot / 3) % 4;
        let jitter = 0.05 * random::normal(&mut rng);
        let energy = 1.0 + 0.05 * random::normal(&mut rng);
        let pulses = [[60.0 + DELAYS_NS[state] + jitter, energy], [30.0 + jitter, 0.5 * energy]];
        lab.write(&format!("shot_{}.csv", shot + 1), export(&pulses, &mut rng));
        schedule += &format!("{},{}\n", shot + 1, ["H", "V", "D", "R"][state]);
    }
    lab.write("schedule.csv", schedule);
    let delay = "delay . --pattern shot_{step} --launch launch.csv --schedule schedule.csv";

    let jittery = lab.run(delay);
    assert!(has_warning(&jittery, "a reference channel removes it"), "{jittery}");
    assert_near(&jittery["traces"][0]["delay_std_s"], 50e-12, 25e-12);

    let result = lab.run(&format!("{delay} --method template --reference-channel CH2 -o readings.out"));
    assert_eq!(result["noise_source"], "residuals");
    let readings = mdsd_io::read_readings(lab.read("readings.out").as_bytes()).unwrap();
    let column = |quantity| readings.values(quantity).unwrap();
    use mdsd_io::Quantity::*;
    // The bound is σ √(Δt T₀/√(π/2)) for the signal, and twice that for the tap.
    let sigma_ps = 0.1 * (5.0 * 0.5 * 5.0 / std::f64::consts::FRAC_PI_2.sqrt()).sqrt();
    for row in 0..24 {
        assert_eq!(column(Step)[row], row as f64 + 1.0);
        assert!((column(SigmaPs)[row] / sigma_ps - 1.0).abs() < 0.2);
        assert!((column(DelayPs)[row] - 1e3 * (30.0 + DELAYS_NS[(row / 3) % 4])).abs() < 4.0 * sigma_ps);
        assert!((column(PowerMw)[row] - 2.0 * column(LaunchedMw)[row]).abs() < 4.0 * column(SigmaMw)[row]);
    }
    assert_near(&lab.run("estimate launch.csv readings.out")["points"][0]["dmgd_ps"][1], 50.0, 1.0);
    lab.write("other.csv", LAUNCH.replace("0,0,1\n", "0,0,-1\n"));
    lab.refuses("estimate other.csv readings.out", "another launch set");
}

#[test]
fn the_first_moment_advises_a_template_and_a_pulse_may_be_given() {
    let lab = Lab::new();
    let mut rng = random::seeded(2, 0);
    for (number, delay) in DELAYS_NS.into_iter().enumerate() {
        lab.write(&format!("t{}.csv", number + 1), export(&[[50.0 + delay, 1.0]], &mut rng));
    }
    lab.write("pulse.csv", export(&[[35.2, -3.0]], &mut rng));
    let delay = "delay t1.csv t2.csv t3.csv t4.csv";
    let moment = lab.run(delay);
    assert!(moment["advice"][0].as_str().unwrap().contains("template") && moment["warnings"] == serde_json::json!([]));
    let given = lab.run(&format!("{delay} --template pulse.csv"));
    assert!(numbers(&given, "delay_std_s")[0] < 0.2 * numbers(&moment, "delay_std_s")[0]);
    for (found, delay) in numbers(&given, "delay_s").into_iter().zip(DELAYS_NS) {
        assert!((found * 1e9 - 50.0 - delay).abs() < 6e-4, "{found}");
    }
    lab.refuses(&format!("{delay} --template pulse.csv --method moment"), "takes no --template");
    lab.refuses(&format!("{delay} --method template --baseline 0"), "its own baseline");
    lab.refuses(&format!("{delay} --template pulse.csv -o pulse.csv"), "also an input");
    lab.refuses(&format!("{delay} --window-ns 200 300"), "t1.csv: got 0 samples in the window");
}

#[test]
fn droop_is_named_for_a_first_moment_and_does_not_move_a_template() {
    let lab = Lab::new();
    lab.write("t1.csv", include_str!("../traces/ac_coupled/t1.csv"));
    lab.write("t2.csv", include_str!("../traces/ac_coupled/t2.csv"));
    assert!(has_warning(&lab.run("delay t1.csv t2.csv"), "t1.csv, t2.csv: the baseline differs before and after"));
    let result = lab.run("delay t1.csv t2.csv --method template");
    let delays = numbers(&result, "delay_s");
    assert!((delays[0] - 10e-9).abs() < 0.03e-9 && (delays[1] - delays[0] - 1e-9).abs() < 0.008e-9, "{result}");
    assert!(result["traces"].as_array().unwrap().iter().all(|trace| trace["warnings"] == serde_json::json!([])));
}

#[test]
#[ignore = "needs MDSD_REFERENCE_DATA"]
fn twenty_real_bipolar_pulses_are_timed_with_no_window() {
    let folder = std::path::PathBuf::from(std::env::var_os("MDSD_REFERENCE_DATA").unwrap());
    let lab = Lab::new();
    lab.write("pulses.trc", std::fs::read(folder.join("scope/lecroy_20_pulses.trc")).unwrap());
    let scatter_and_sigma = |result: &Value| {
        let delays = ndarray::Array1::from(numbers(result, "delay_s"));
        [delays.std(1.0), numbers(result, "delay_std_s").iter().sum::<f64>() / delays.len() as f64]
    };
    let template = lab.run("delay pulses.trc --method template");
    assert!(!has_warning(&template, "no clear pulse"));
    assert!(scatter_and_sigma(&template)[0] <= 45e-12);
    for result in [template, lab.run("delay pulses.trc --window-ns -5 8")] {
        let [scatter, sigma] = scatter_and_sigma(&result);
        println!("scatter {scatter:.3e} s, σ {sigma:.3e} s: {}", result["warnings"]);
        // Twenty repeats give a scatter to 16 %.
        assert!((scatter / sigma - 1.0).abs() < 0.3);
    }
}
