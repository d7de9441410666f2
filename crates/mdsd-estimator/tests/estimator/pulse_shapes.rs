//! Short pulses, and mode groups that arrive apart, from traces to the fiber's truth at the carrier.

use fiber_sim::{Bench, Channel, Fiber, FiberBuilder, GaussianPulse, ModeConverter, Receiver};
use mdsd_estimator::pulse::{Record, Shot, Timer, Timing, TimingMethod};
use mdsd_estimator::results::ErrorSource;
use mdsd_estimator::{LaunchSet, Measurement, Results, Shape};
use ndarray::Array1;
use special_sets::Groups;

use crate::gate::{Coverage, DMGD, Trial};
use crate::launch_coverage::two_copies;
use crate::{CARRIER, messages};

const DISTANCE: &str = "distance";

#[derive(Debug, Clone, Copy)]
struct Pulses {
    /// The full width at half maximum.
    width_ps: f64,
    chirp: f64,
    fidelity: f64,
    skew_ps: f64,
    has_tap: bool,
    method: TimingMethod,
}

const SHORT: Pulses =
    Pulses { width_ps: 100.0, chirp: 0.0, fidelity: 1.0, skew_ps: 0.0, has_tap: true, method: TimingMethod::Moment };

impl Pulses {
    fn pulse(self) -> GaussianPulse {
        GaussianPulse::new(0.05, self.width_ps / 1.665 * 1e-12).unwrap().with_chirp(self.chirp).unwrap()
    }

    /// The window holds the pulse, and `span_ps` more. Its times are in ps.
    fn timing(self, fiber: &Fiber, set: &LaunchSet, span_ps: f64, seed: u64) -> Timing {
        let receiver =
            Receiver::new().window_s((8.0 * self.width_ps + span_ps) * 1e-12).sample_rate_hz(10e12 / self.width_ps);
        let converter = ModeConverter::builder(set.modes()).fidelity(self.fidelity).skew_ps(self.skew_ps);
        let converter = converter.seed(seed).build().unwrap();
        let bench = Bench::new().pulse(self.pulse()).receiver(receiver).converter(converter).seed(seed);
        let bench = if self.has_tap { bench.reference_tap(1.0).jitter_ps(5.0) } else { bench };
        let traces = Vec::from_iter(bench.traces(fiber, set).unwrap().map(Result::unwrap));
        let read = |part: usize| {
            let trace = &traces[part];
            let record = |samples: &[f64]| {
                Record::new(samples.iter().copied(), 1e12 * trace.start_s(), 1e12 * trace.interval_s())
            };
            record(trace.currents_a()).map(|own| {
                vec![
                    trace
                        .reference_a()
                        .into_iter()
                        .fold(Shot::new(own), |shot, tap| shot.reference(record(tap).unwrap())),
                ]
            })
        };
        Timer::new().method(self.method).time_source(traces.len(), read).unwrap()
    }

    fn measure(self, fiber: &Fiber, set: &LaunchSet, span_ps: f64, seed: u64) -> Measurement {
        Measurement::new(set).timing(&self.timing(fiber, set, span_ps, seed), 1.0)
    }
}

/// With an rms delay of 45 ps.
fn coupled(modes: usize, section_mdl_db: f64, seed: u64) -> FiberBuilder {
    Fiber::builder(modes).sections(20).section_delay_ps(10.0).section_mdl_db(section_mdl_db).seed(seed)
}

fn by_groups(count: usize, gap_ps: f64, seed: u64) -> (LaunchSet, FiberBuilder) {
    let delays = (0..count).map(|group| gap_ps * group as f64);
    let fiber = Fiber::graded_index(count)
        .sections(10)
        .section_delay_ps(0.6)
        .section_mdl_db(0.1)
        .group_delays_ps(delays)
        .seed(seed);
    (Groups::graded_index(count).unwrap().build().unwrap().with_copies(2, 0).unwrap(), fiber)
}

fn judge(results: &Results, fiber: &Fiber) -> Trial {
    let (point, truth) = (results.middle(), fiber.truth(CARRIER).unwrap());
    let loss = point.loss().unwrap();
    let trial = Trial::default().with_dmgds(point.modes(), truth.dmgd_ps()).with_mdl(
        loss.mdl_interval_db(),
        loss.transmissions(),
        &truth,
    );
    let Some(first) = results.summary().groups().first() else {
        return trial.with_figure("rms", point.rms_delay_ps(), truth.dmgd_ps().std(0.0));
    };
    // The first group's distance from the mean of all.
    let diagonal = truth.operator().diag().mapv(|entry| entry.re);
    trial.with_figure(DISTANCE, first.delay_ps(), 0.5 * (diagonal[0] + diagonal[1]) - diagonal.mean().unwrap())
}

#[test]
fn a_short_pulse_measures_the_averaged_vector_and_its_widths_the_whole_rms_delay() {
    let (set, fiber) = (two_copies(4), coupled(4, 0.0, 0).build().unwrap());
    let results = SHORT.measure(&fiber, &set, 800.0, 0).analyze().unwrap();
    let (point, averaged) = (results.middle(), SHORT.pulse().averaged_md_vector(&fiber, CARRIER).unwrap());
    crate::close!(point.modes().unwrap().md_vector(), averaged, epsilon = 0.5);

    let spectrum_thz = 1.665 / (std::f64::consts::TAU * 2_f64.sqrt() * SHORT.width_ps);
    let offsets = Array1::linspace(-5.0, 5.0, 201);
    let weights = offsets.mapv(|offset: f64| (-0.5 * offset * offset).exp());
    let squares = offsets.mapv(|offset| fiber.truth(CARRIER + offset * spectrum_thz).unwrap().dmgd_ps().var(0.0));
    let by_widths = results.summary().pulses().unwrap().rms_delay_ps().estimate().unwrap();
    crate::close!(by_widths, (weights.dot(&squares) / weights.sum()).sqrt(), epsilon = 0.3);

    let budget = point.error_budget().unwrap();
    assert_eq!(budget.largest(), ErrorSource::Spectrum);
    let advised: f64 =
        budget.to_string().split("pulses of ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    let longer = Pulses { width_ps: 1e3 * advised, ..SHORT }.measure(&fiber, &set, 800.0, 0).analyze().unwrap();
    assert!(longer.middle().error_budget().unwrap().share(ErrorSource::Spectrum) < 0.2);
}

#[test]
fn gates_keep_out_the_stray_light_and_show_it() {
    let (set, fiber) = by_groups(2, 1000.0, 0);
    let fiber = fiber.build().unwrap();
    for method in [TimingMethod::Moment, TimingMethod::Template] {
        let results = Pulses { fidelity: 0.97, method, ..SHORT }.measure(&fiber, &set, 2500.0, 0).analyze().unwrap();
        let (point, pulses) = (results.middle(), results.summary().pulses().unwrap());
        crate::close!(point.modes().unwrap().delays(), fiber.truth(CARRIER).unwrap().dmgd_ps(), epsilon = 0.5);
        assert!(point.intervals().unwrap().delays().iter().all(|ends| ends.high() - ends.low() < 3.0), "{results}");
        assert_eq!(results.warnings(), [], "{}", messages(&results));
        // A fifth of the 3 % stays in the first group, and three fifths in the second.
        assert!(
            (0.01..0.02).contains(&pulses.in_other_gates().unwrap()) && pulses.between_gates().unwrap().abs() < 1e-3
        );
        let [first, second] = pulses.arrivals() else { panic!("{results}") };
        crate::close!(first.share, 1.0 / 3.0, epsilon = 0.03);
        crate::close!(second.time - first.time, 1000.0, epsilon = 2.0);
    }
}

#[test]
fn a_whole_set_gets_the_times_of_flight_and_coupled_groups_their_light_between() {
    let (set, fiber) = by_groups(2, 1000.0, 1);
    let bench = Pulses { fidelity: 0.97, ..SHORT };
    let whole = bench.measure(&fiber.clone().build().unwrap(), &two_copies(6), 2500.0, 1).analyze().unwrap();
    let [first, second] = whole.summary().pulses().unwrap().arrivals() else { panic!("{whole}") };
    crate::close!(second.time - first.time, 1000.0, epsilon = 2.0);
    assert!(whole.middle().error_budget().unwrap().share(ErrorSource::Spectrum) < 0.1, "{whole}");

    let coupled = bench.measure(&fiber.group_coupling(0.02).build().unwrap(), &set, 2500.0, 1).analyze().unwrap();
    assert!((0.003..0.03).contains(&coupled.summary().pulses().unwrap().between_gates().unwrap()), "{coupled}");
}

#[test]
fn both_methods_time_a_state_that_arrives_as_two_pulses_alike() {
    for seed in 0..12 {
        let (set, fiber) = by_groups(2, 1000.0, seed);
        let [moments, templates] = [TimingMethod::Moment, TimingMethod::Template].map(|method| {
            let timing = Pulses { width_ps: 150.0, fidelity: 0.94, method, ..SHORT }.timing(
                &fiber.build().unwrap(),
                &set,
                7000.0,
                seed,
            );
            let timing = timing.in_gates(&[2, 4], set.groups_of_states().unwrap()).unwrap();
            assert!(timing.traces().iter().all(|trace| trace.signal().unwrap().warnings().is_empty()), "{timing}");
            Vec::from_iter(timing.traces().iter().map(|trace| trace.reading().unwrap()))
        });
        for (moment, template) in moments.iter().zip(&templates) {
            assert!((moment.delay - template.delay).abs() < 5.0 * moment.delay_std, "{moment} and {template}");
        }
    }
}

#[test]
fn a_groups_delay_allows_for_the_skew_of_the_light_that_only_the_fibers_gates_keep_out() {
    let pulses = Pulses { fidelity: 0.95, skew_ps: 20.0, ..SHORT };
    let holds = |seed: &u64| {
        let (set, fiber) = by_groups(2, 1000.0, *seed);
        let [fiber, short] = [fiber, Fiber::short(6)].map(|own| own.build().unwrap());
        let [measurement, short] = [&fiber, &short].map(|own| pulses.measure(own, &set, 2500.0, *seed));
        let results = measurement.back_to_back(short).analyze().unwrap();
        let truth = fiber.truth(CARRIER).unwrap().dmgd_ps().iter().take(2).sum::<f64>() / 2.0;
        results.middle().groups()[0].delay_interval_ps().unwrap().contains(truth)
    };
    assert_eq!((0..10).filter(holds).count(), 10);
}

#[test]
fn a_back_to_back_run_costs_groups_that_lie_far_apart_little() {
    let (set, fiber) = by_groups(2, 1000.0, 0);
    let (fiber, converter) =
        (fiber.build().unwrap(), ModeConverter::builder(6).groups([2, 4]).efficiency_scatter(0.05).mdl_db(1.0));
    let bench = Bench::new()
        .converter(converter.fidelity(0.9999).build().unwrap())
        .delay_noise_ps(0.1)
        .relative_power_noise(1e-3);
    let read =
        |bench: Bench, fiber: &Fiber| crate::with_pulses(Measurement::new(&set), &bench.readings(fiber, &set).unwrap());
    let short = read(bench.clone().back_to_back(), &Fiber::short(6).build().unwrap());
    let results = read(bench, &fiber).back_to_back(short).analyze().unwrap();
    let size = results.middle().error_budget().unwrap().size(ErrorSource::Converter);
    assert!(size < 2.0, "{size} ps");
}

#[test]
fn columns_of_shapes_are_checked() {
    let (set, fiber) = by_groups(2, 1000.0, 0);
    let gated = SHORT.measure(&fiber.build().unwrap(), &set, 2500.0, 0);
    let refusal = |measurement: Measurement| measurement.analyze().unwrap_err().to_string();
    assert!(refusal(gated.clone().shapes(Shape::WidthPs, &vec![-1.0; set.shots()])).contains("from 0 to"));
    assert!(refusal(gated.clone().shapes(Shape::GateWeight, &[1.0])).contains("expected"));
    assert!(refusal(gated.clone().groups([6])).contains("gates of other groups"));
    let plain = Measurement::new(&set).delays_ps(&vec![0.0; set.shots()]);
    assert!(gated.join(plain).unwrap_err().to_string().contains("timed in gates"));
}

#[test]
#[ignore = "Monte Carlo"]
fn the_intervals_hold_for_pulses_of_any_length() {
    let mut faults = Vec::new();
    for width_ps in [30.0, 100.0, 300.0, 1000.0, 10_000.0] {
        let plain = Pulses { width_ps, ..SHORT };
        for (pulses, dispersion) in [
            (plain, 0.0),
            (Pulses { has_tap: false, ..plain }, 0.0),
            (Pulses { fidelity: 0.99, ..plain }, 850.0),
            (Pulses { chirp: 2.0, ..plain }, 0.0),
            (Pulses { chirp: 2.0, ..plain }, 850.0),
            (Pulses { chirp: -2.0, ..plain }, 850.0),
            (Pulses { chirp: 2.0, ..plain }, 170.0),
            (Pulses { chirp: -2.0, ..plain }, 170.0),
        ] {
            let sets = [two_copies(4), two_copies(8)];
            let trial = |seed: u64| {
                let set = &sets[usize::from(seed % 4 == 3)];
                let fiber = coupled(set.modes(), 0.15, seed).dispersion_ps_nm(dispersion).build().unwrap();
                let span_ps = 700.0 + 15.0 * dispersion * pulses.chirp.hypot(1.0) / width_ps;
                judge(&pulses.measure(&fiber, set, span_ps, seed).analyze().unwrap(), &fiber)
            };
            let name = format!(
                "{width_ps} ps, C {}, F {}, tap {}, {dispersion} ps/nm",
                pulses.chirp, pulses.fidelity, pulses.has_tap
            );
            // A chirp under dispersion widens a pulse as a wide spectrum does, and the intervals must allow for that.
            let widest = if pulses.chirp * dispersion == 0.0 { 20.0 } else { f64::INFINITY };
            faults.extend(Coverage::pooled(40, trial).shortfalls(&name, widest));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn long_pulses_lose_nothing_by_their_widths() {
    // The last two have few spare states or none, whose residuals could show the widths' noise.
    let sets = [two_copies(4), two_copies(4), special_sets::auto(4).unwrap(), special_sets::optimal(4).unwrap()];
    for (seed, method) in [TimingMethod::Moment, TimingMethod::Template].into_iter().cycle().take(16).enumerate() {
        let (set, fidelity) = (&sets[seed / 4], if seed / 4 == 1 { 0.999 } else { 1.0 });
        let measurement = Pulses { width_ps: 10_000.0, method, fidelity, ..SHORT }.measure(
            &coupled(4, 0.15, seed as u64).build().unwrap(),
            set,
            0.0,
            seed as u64,
        );
        let measurement = if seed < 8 { measurement } else { measurement.launch_fidelity(1.0) };
        let widths = |measurement: &Measurement| {
            let results = measurement.analyze().unwrap();
            let point = results.middle();
            [point.delay_spread_ps(), point.rms_delay_ps(), point.mdl_db()]
                .map(|own| own.interval().map(|ends| ends.high() - ends.low()).unwrap())
        };
        let [with, without] =
            [widths(&measurement), widths(&measurement.shapes(Shape::WidthPs, &vec![f64::NAN; set.shots()]))];
        assert!(with[0] < 1.05 * without[0] && with[1] < 1.05 * without[1], "{with:?} {without:?}");
        // Behind an exact launch the MDL is known to a part in 10⁴, where even this spectrum counts.
        assert!(if fidelity < 1.0 { with[2] < 1.05 * without[2] } else { with[2] < 0.003 }, "{with:?} {without:?}");
    }
}

#[test]
#[ignore = "Monte Carlo"]
fn the_intervals_hold_at_every_distance_between_groups() {
    let mut faults = Vec::new();
    let gaps =
        [0.0, 50.0, 100.0, 200.0, 300.0, 360.0, 420.0, 480.0, 550.0, 1000.0, 2000.0].map(|gap_ps| (2, gap_ps, 0.0));
    for (count, gap_ps, coupling) in gaps.into_iter().chain([(5, 600.0, 0.0), (2, 250.0, 3e-3), (2, 1000.0, 3e-3)]) {
        let trial = |seed: u64| {
            let (set, fiber) = by_groups(count, gap_ps, seed);
            let method = if seed % 3 == 2 { TimingMethod::Template } else { TimingMethod::Moment };
            let (pulses, fiber) = (
                Pulses { fidelity: 0.97, has_tap: seed.is_multiple_of(2), method, ..SHORT },
                fiber.group_coupling(coupling).build().unwrap(),
            );
            judge(&pulses.measure(&fiber, &set, 2.0 * gap_ps * (count - 1) as f64, seed).analyze().unwrap(), &fiber)
        };
        let (name, coverage) =
            (format!("{count} groups {gap_ps} ps apart, coupling {coupling}"), Coverage::pooled(40, trial));
        faults.extend(coverage.shortfalls(&name, if gap_ps > 500.0 { 6.0 } else { 25.0 }));
        let errors = [DMGD, DISTANCE].map(|quantity| coverage.error(quantity));
        println!("    errors {errors:.2?} ps");
        // The distance between two groups is 1.5 times the first one's from the mean.
        faults.extend((gap_ps > 500.0 && coupling == 0.0 && errors[0].max(1.5 * errors[1]) > 0.5).then_some(name));
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn a_template_of_pulses_with_unlike_shapes_has_no_ripples() {
    for seed in 0..100 {
        let (set, fiber) = by_groups(2, 50.0, seed);
        let pulses = Pulses { fidelity: 0.97, method: TimingMethod::Template, ..SHORT };
        let timing = pulses.timing(&fiber.build().unwrap(), &set, 100.0, seed);
        // A fit wanders on a template with ripples, and may lose its pulse.
        let mut signals = timing.traces().iter().map(|trace| trace.signal().unwrap());
        assert!(
            signals.all(|pulse| !pulse.warnings().contains(&mdsd_estimator::pulse::PulseWarning::NoClearPulse)),
            "seed {seed}"
        );
    }
}
