//! States that are calibrated from a sweep or a camera, against the simulated fiber's truth.

use fiber_sim::{Bench, Channel, Drift, Fiber, ModeConverter};
use mdsd_estimator::calibration::{CalibratedStates, CalibrationFit, MOST_MODES};
use mdsd_estimator::results::ErrorSource;
use mdsd_estimator::{LaunchSet, Measurement, Results, Schedule, WarningKind};
use ndarray::{Array1, Array2, Axis, concatenate, s};
use num_complex::Complex64;
use stokes_core::linalg::complex_product;
use stokes_core::random;

use crate::gate::{Coverage, DMGD, Trial};
use crate::launch_coverage::{RMS_DELAY_PS, SIGMA_PS, by_groups, two_copies};
use crate::{CARRIER, holograms, messages, noisy, warns, with_pulses};

const STEP_THZ: f64 = 2e-3;
const SECTIONS: usize = 40;

#[derive(Debug, Clone, Copy)]
enum Converter {
    /// With efficiencies that scatter by 5 %.
    Fidelity(f64),
    PhaseOnly,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Coupling {
    None,
    Strong,
}

/// A bench that is given the launched amplitudes, and so shares no model of a converter with the calibration.
#[derive(Clone)]
struct Lab {
    set: LaunchSet,
    launched: Array2<Complex64>,
    /// A further error of the amplitudes, which grows from the middle of the band to this at its ends.
    tilt: Array2<Complex64>,
    seed: u64,
    /// Another one measures another part of the band, or another weakly coupled fiber.
    place: i32,
}

fn random_errors(set: &LaunchSet, infidelity: f64, seed: u64) -> Array2<Complex64> {
    let (mut rng, size) = (random::seeded(seed, 40), (infidelity / set.modes() as f64).sqrt());
    Array2::from_shape_simple_fn(set.all_states().dim(), || size * random::complex_normal(&mut rng))
}

impl Lab {
    fn new(set: &LaunchSet, converter: Converter, seed: u64) -> Self {
        let launched = match converter {
            Converter::PhaseOnly => holograms::launched(set, 2, 1.3),
            Converter::Fidelity(fidelity) => {
                let builder = ModeConverter::builder(set.modes()).fidelity(fidelity).efficiency_scatter(0.05);
                builder.seed(seed).build().unwrap().launch(set.all_states()).unwrap()
            }
        };
        Self { set: set.clone(), tilt: Array2::zeros(launched.dim()), launched, seed, place: 0 }
    }

    fn fiber(&self, coupling: Coupling) -> Fiber {
        let (sections, coupling, place) = match coupling {
            Coupling::None => (1, fiber_sim::Coupling::None, self.place),
            Coupling::Strong => (SECTIONS, fiber_sim::Coupling::Strong, 0),
        };
        let builder = Fiber::builder(self.set.modes())
            .sections(sections)
            .coupling(coupling)
            .seed(self.seed + 100 * u64::from(place.unsigned_abs()));
        let share = (sections as f64).sqrt().recip();
        builder.section_delay_ps(RMS_DELAY_PS * share).section_mdl_db(0.5 * share).build().unwrap()
    }

    /// The same `run` has the same noise at the same offset from the middle carrier.
    fn sweep(&self, fiber: &Fiber, offsets: std::ops::RangeInclusive<i32>, step_thz: f64, run: u64) -> Measurement {
        let (mut delays, mut powers, mut frequencies) = (Vec::new(), Vec::new(), Vec::new());
        for offset in offsets.clone() {
            let launched = &self.launched + &self.tilt * (f64::from(offset) / f64::from(*offsets.end()).max(1.0));
            let frequency = CARRIER + step_thz * f64::from(offset);
            let exact = fiber.readings(frequency, launched.view()).unwrap();
            let stream = 2 * ((self.seed << 20) + (run << 16) + (offset + 1000) as u64);
            delays.extend(noisy(exact.delays_ps(), SIGMA_PS, stream));
            powers.extend(&exact.powers() * noisy(Array1::ones(self.set.shots()).view(), 1e-3, stream + 1));
            frequencies.resize(delays.len(), frequency);
        }
        let measurement = Measurement::new(&self.set).states(offsets.flat_map(|_| 0..self.set.shots()));
        measurement
            .frequencies_thz(&frequencies)
            .delays_ps(&delays)
            .powers(&powers)
            .sigma_ps(SIGMA_PS)
            .relative_power_sigma(1e-3)
    }

    /// Speckles with 1 % of noise.
    fn frames(&self, pixels: usize) -> Array2<f64> {
        let mut rng = random::seeded(self.seed, 41);
        let optics = Array2::from_shape_simple_fn((self.set.modes(), pixels), || random::complex_normal(&mut rng));
        complex_product(&self.launched, &optics)
            .unwrap()
            .mapv(|z| z.norm_sqr() * (1.0 + 0.01 * random::normal(&mut rng)))
    }

    fn by_camera(&self) -> CalibratedStates {
        CalibrationFit::of_detectors(&self.set, &self.frames(40 * self.set.modes())).unwrap().states().clone()
    }

    fn by_sweep(&self, carriers: i32) -> CalibratedStates {
        let sweep = self.sweep(&self.fiber(Coupling::Strong), -carriers / 2..=carriers / 2, STEP_THZ, 0);
        sweep.calibrate().unwrap().states().clone()
    }

    /// The middle of the sweep that calibrates, or three close carriers of a weakly coupled fiber.
    fn measure(&self, coupling: Coupling, states: Option<CalibratedStates>) -> (Results, Trial) {
        let fiber = self.fiber(coupling);
        let steady = Self { tilt: Array2::zeros(self.tilt.dim()), ..self.clone() };
        let measurement = match coupling {
            Coupling::None => steady.sweep(&fiber, self.place - 1..=self.place + 1, 0.1 * STEP_THZ, 1),
            Coupling::Strong => steady.sweep(&fiber, self.place - 2..=self.place + 2, STEP_THZ, 0),
        };
        let results = states.into_iter().fold(measurement, Measurement::calibration).analyze().unwrap();
        let truth = fiber.truth(results.middle().frequency_thz().unwrap()).unwrap();
        let trial = Trial::default().with_modes(results.middle().modes(), &truth);
        (results, trial)
    }

    fn error_ps(&self, coupling: Coupling, states: Option<CalibratedStates>) -> f64 {
        let truth = self.fiber(coupling).truth(CARRIER).unwrap();
        let (results, _) = self.measure(coupling, states);
        (&results.middle().modes().unwrap().delays() - &truth.dmgd_ps()).pow2().mean().unwrap().sqrt()
    }
}

/// Enough for the detectors that two copies need.
fn usual_carriers(modes: usize) -> i32 {
    (80 + 11 * modes) as i32
}

#[test]
fn a_sweep_or_a_camera_measures_the_launchs_error_away() {
    let lab = Lab::new(&two_copies(6), Converter::Fidelity(0.95), 0);
    for (coupling, states) in [(Coupling::Strong, lab.by_sweep(150)), (Coupling::None, lab.by_camera())] {
        assert!((states.fidelity_before().unwrap() - 0.95).abs() < 0.01);
        assert!(states.fidelity_after().unwrap() > 0.999);
        assert!((states.efficiency_scatter().unwrap() - 0.05).abs() < 0.02);
        let [before, after] = [None, Some(states)].map(|states| lab.error_ps(coupling, states));
        assert!(before > 1.0 && after < 0.01 * RMS_DELAY_PS, "{before} {after}");
    }
}

#[test]
fn the_worst_state_is_named_and_what_remains_is_in_the_budget() {
    let mut lab = Lab::new(&two_copies(6), Converter::Fidelity(0.99), 1);
    let other = lab.launched.row(3).to_owned();
    lab.launched.row_mut(40).scaled_add(0.3.into(), &other);
    let fit = CalibrationFit::of_detectors(&lab.set, &lab.frames(200)).unwrap();
    assert_eq!(fit.worst_states()[0].0, "41");
    let (results, _) = lab.measure(Coupling::None, Some(fit.states().clone()));
    assert!(results.middle().launch().is_calibrated());
    assert!(results.middle().error_budget().unwrap().share(ErrorSource::Calibration) > 0.0);
}

#[test]
fn a_dark_level_dark_pixels_lost_readings_and_a_gain_change_little() {
    let lab = Lab::new(&two_copies(6), Converter::Fidelity(0.95), 2);
    let dark = noisy(Array1::zeros(72 * 300).view(), 0.01, 5).into_shape_with_order((72, 300)).unwrap();
    let mut frames = 4000.0 * (concatenate![Axis(1), lab.frames(240), dark] + 0.3);
    frames.iter_mut().step_by(97).for_each(|reading| *reading = f64::NAN);
    frames.column_mut(7).fill(4095.0);
    let states = CalibrationFit::of_detectors(&lab.set, &frames).unwrap().states().clone();
    assert!(lab.error_ps(Coupling::None, Some(states)) < 0.01 * RMS_DELAY_PS);
}

#[test]
fn a_sweep_may_drift_lose_shots_and_have_a_back_to_back_run() {
    let (set, fiber) = (two_copies(6), Lab::new(&two_copies(6), Converter::Fidelity(1.0), 3).fiber(Coupling::Strong));
    let converter = ModeConverter::builder(6).fidelity(0.95).efficiency_scatter(0.05).mdl_db(1.0).skew_ps(5.0);
    let bench = Bench::new()
        .converter(converter.build().unwrap())
        .schedule(Schedule::builder(&set).build().unwrap().states().iter().copied())
        .carriers_thz((-75..=75).map(|offset| CARRIER + STEP_THZ * f64::from(offset)))
        .delay_noise_ps(SIGMA_PS)
        .relative_power_noise(1e-3)
        .delay_drift_ps(Drift::new().ramp(300.0))
        .power_drift_db(Drift::new().ramp(3.0));
    let record = bench.readings(&fiber, &set).unwrap();
    let short = bench.back_to_back().readings(&Fiber::short(6).build().unwrap(), &set).unwrap();
    let [mut delays, mut powers] = [record.delays_ps().to_owned(), record.powers().output_mw().to_owned()];
    [&mut delays, &mut powers].into_iter().for_each(|column| column.slice_mut(s![..;53]).fill(f64::NAN));
    let measurement = with_pulses(Measurement::new(&set), &record).delays_ps(&delays).powers(&powers).allow_blanks();
    let measurement = measurement.back_to_back(with_pulses(Measurement::new(&set), &short));

    assert!(warns!(measurement.analyze().unwrap(), WarningKind::CouldCalibrate));
    let fit = measurement.calibrate().unwrap();
    let results = measurement.calibration(fit.states().clone()).analyze().unwrap();
    let (point, truth) = (results.middle(), fiber.truth(CARRIER).unwrap());
    let error = (&point.modes().unwrap().delays() - &truth.dmgd_ps()).pow2().mean().unwrap().sqrt();
    assert!(
        error < 0.01 * RMS_DELAY_PS && fit.misfit_over_sigma().unwrap() < 1.5,
        "{error}\n{fit}{}",
        messages(&results)
    );
    assert!(!warns!(results, WarningKind::CouldCalibrate));
    assert!((point.mdl_db().estimate().unwrap() - truth.mdl_db()).abs() < 0.05);
}

#[test]
fn too_few_detectors_leave_the_result_as_it_was() {
    let lab = Lab::new(&two_copies(6), Converter::Fidelity(0.95), 4);
    let fit = CalibrationFit::of_detectors(&lab.set, &lab.frames(12)).unwrap();
    assert!(fit.states().is_as_asked() && fit.detectors() < fit.detectors_needed());
    assert!(fit.remarks()[0].to_string().contains("wider band"), "{:?}", fit.remarks());
    assert_eq!(lab.error_ps(Coupling::None, Some(fit.states().clone())), lab.error_ps(Coupling::None, None));
}

#[test]
fn what_cannot_be_calibrated_is_refused_with_its_cause() {
    let lab = Lab::new(&two_copies(6), Converter::Fidelity(0.95), 5);
    let of = |set: &LaunchSet, rows: usize, value: f64| {
        CalibrationFit::of_detectors(set, &Array2::from_elem((rows, 50), value)).unwrap_err().to_string()
    };
    let (large, other) =
        (special_sets::chirp(MOST_MODES + 1).unwrap(), special_sets::full_sic(6).unwrap().with_copies(2, 1).unwrap());
    let sweep = lab.sweep(&lab.fiber(Coupling::None), 0..=0, 0.0, 0).calibration(lab.by_camera());
    let of_other = Measurement::new(&other).delays_ps(&[0.0; 72]).calibration(lab.by_camera());
    for (message, cause) in [
        (of(&lab.set, 71, 1.0), "rows"),
        (of(&lab.set, 72, f64::INFINITY), "detector's reading"),
        (of(&special_sets::full_sic(6).unwrap(), 36, 1.0), "two turned copies"),
        (of(&by_groups(6), by_groups(6).shots(), 1.0), "by groups"),
        (of(&large, large.shots(), 1.0), &format!("at most {MOST_MODES}")),
        (of_other.analyze().unwrap_err().to_string(), "of other states"),
        (of_other.calibrate().unwrap_err().to_string(), "needs powers"),
        (sweep.launch_fidelity(0.99).analyze().unwrap_err().to_string(), "has measured"),
    ] {
        assert!(message.contains(cause), "{message}");
    }
    for value in [0.0, 1.0, f64::NAN] {
        let fit = CalibrationFit::of_detectors(&lab.set, &Array2::from_elem((72, 50), value));
        assert!(fit.ok().is_none_or(|fit| fit.states().is_as_asked()));
    }
}

#[test]
#[ignore = "Monte Carlo"]
fn calibrated_delays_are_within_a_percent_and_their_intervals_hold() {
    hold(&[(6, 1), (12, 1)]);
}

/// Such a calibration takes seconds. So there is one for each converter, and they take turns all over the band.
#[test]
#[ignore = "Monte Carlo"]
fn the_same_holds_at_30_modes() {
    hold(&[(30, 3)]);
}

/// For each number of modes, with so many converters pooled.
fn hold(sizes: &[(usize, usize)]) {
    let mut faults = Vec::new();
    let converters = [Converter::Fidelity(0.95), Converter::Fidelity(0.9), Converter::PhaseOnly];

    for &(modes, pool) in sizes {
        let set = two_copies(modes);
        for converters in converters.chunks(pool) {
            for coupling in [Coupling::Strong, Coupling::None] {
                let calibrated = |seed: u64| {
                    let lab = Lab::new(&set, converters[seed as usize % pool], seed);
                    let states =
                        if coupling == Coupling::None { lab.by_camera() } else { lab.by_sweep(usual_carriers(modes)) };
                    (lab, states)
                };
                let kept = Vec::from_iter((0..3).filter(|_| pool > 1).map(calibrated));
                let trial = |seed: u64| {
                    let (lab, states) = kept.get(seed as usize % pool).cloned().unwrap_or_else(|| calibrated(seed));
                    let place = if pool > 1 { (seed as i32 * 149) % 400 - 200 } else { 0 };
                    Lab { place, ..lab }.measure(coupling, Some(states)).1
                };
                let name = format!("N = {modes}, {converters:?}, {coupling:?} coupling");
                let coverage = Coverage::pooled(40, trial);
                // A half-width of 4 times the error is a width of 2.04.
                faults.extend(coverage.shortfalls(&name, 4.0 / 1.96));
                println!("    error {:.3} ps", coverage.error(DMGD));
                faults.extend((coverage.error(DMGD) > 0.01 * RMS_DELAY_PS).then_some(name));
            }
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
#[ignore = "Monte Carlo"]
fn a_poor_calibration_holds_and_is_never_worse_than_none() {
    #[derive(Debug, Clone, Copy)]
    enum Flaw {
        Carriers(i32),
        /// The infidelity of the states' change, since the calibration or to the band's ends.
        Stale(f64),
        Tilted(f64),
    }
    use Flaw::{Carriers, Stale, Tilted};
    let (set, mut faults) = (two_copies(8), Vec::new());
    let flaws = [
        Carriers(24),
        Carriers(40),
        Carriers(60),
        Carriers(90),
        Stale(1e-4),
        Stale(0.01),
        Stale(0.05),
        Tilted(1e-4),
        Tilted(3e-3),
    ];
    for (flaw, fidelity) in
        flaws.map(|flaw| (flaw, 0.95)).into_iter().chain([(Carriers(60), 0.999), (Carriers(150), 1.0)])
    {
        let trial = |seed: u64, calibrates: bool| {
            let mut lab = Lab::new(&set, Converter::Fidelity(fidelity), seed);
            if let Tilted(infidelity) = flaw {
                lab.tilt = random_errors(&set, infidelity, seed);
            }
            let states = calibrates.then(|| lab.by_sweep(if let Carriers(count) = flaw { count } else { 150 }));
            match flaw {
                Stale(infidelity) => lab.launched += &random_errors(&set, infidelity, seed),
                // The band's end is where the states are farthest from the calibrated ones.
                _ => lab.launched += &lab.tilt.clone(),
            }
            lab.measure(if matches!(flaw, Carriers(_)) { Coupling::Strong } else { Coupling::None }, states).1
        };
        let [with, without] = [true, false].map(|calibrates| Coverage::pooled(60, |seed| trial(seed, calibrates)));
        let (name, [after, before]) =
            (format!("{flaw:?} at a fidelity of {fidelity}"), [&with, &without].map(|own| own.error(DMGD)));
        faults.extend(with.shortfalls(&name, 3.0));
        println!("    error {after:.3} ps, and {before:.3} without");
        // Two runs of 60 trials differ by this much by chance.
        faults.extend((after > 1.1 * before).then_some(name));
    }
    assert_eq!(faults, [""; 0]);
}
