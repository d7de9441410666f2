//! What results must not depend on, on benches that are drawn at random.

use mdsd_estimator::{LaunchSet, Measurement};
use ndarray::{Array1, Axis};
use stokes_core::rand::seq::SliceRandom;
use stokes_core::random;

use crate::random_bench::{Features, Row, Setup, Sweep};

const BENCHES: u64 = 40;

/// Each carrier's DMGDs and MDL, and the widths of their intervals.
fn figures(measurement: &Measurement) -> [Array1<f64>; 2] {
    let results = measurement.analyze().unwrap();
    let (mut values, mut widths) = (Vec::new(), Vec::new());
    for point in results.points() {
        values.extend(point.modes().unwrap().delays().iter().chain(&point.mdl_db().estimate()));
        let intervals = point.intervals().unwrap().delays().iter().copied().chain(point.mdl_db().interval());
        widths.extend(intervals.map(|ends| ends.high() - ends.low()));
    }
    [values.into(), widths.into()]
}

/// The values differ by at most the first share of their intervals' widths, and those by at most the second.
fn assert_alike(a: &[Array1<f64>; 2], b: &[Array1<f64>; 2], shares: [f64; 2], features: Features) {
    for (part, share) in shares.into_iter().enumerate() {
        let largest = ((&a[part] - &b[part]) / &a[1]).fold(0.0, |largest: f64, own| largest.max(own.abs()));
        assert!(largest <= share, "part {part} differs by {largest:.1e}: {features:?}");
    }
}

const ROUNDING: [f64; 2] = [1e-6; 2];
/// A later run's power scale is fitted to first order, and a small infidelity is a small difference of two variances.
const SECOND_ORDER: [f64; 2] = [0.05, 0.1];

fn for_each_bench(check: impl Fn(&Setup, Vec<Row>)) {
    for seed in 0..BENCHES {
        let setup = Features { back_to_back: false, ..Features::drawn(seed) }.set_up(seed);
        check(&setup, setup.rows(false));
    }
}

#[test]
fn the_order_of_the_rows_plays_no_part() {
    for_each_bench(|setup, mut rows| {
        let logged = figures(&setup.first_run(&rows));
        rows.shuffle(&mut random::seeded(1, 0));
        assert_alike(&logged, &figures(&setup.first_run(&rows)), ROUNDING, setup.features);
    });
}

#[test]
fn the_order_of_the_states_plays_no_part() {
    for_each_bench(|setup, rows| {
        let mut order = Vec::from_iter(0..setup.set.shots());
        order.shuffle(&mut random::seeded(2, 0));
        let set = LaunchSet::new(setup.set.all_states().select(Axis(0), &order)).unwrap();
        let renamed = Vec::from_iter(
            rows.iter().map(|&row| Row { state: order.iter().position(|&own| own == row.state).unwrap(), ..row }),
        );
        let shuffled = setup.measurement(&set, &renamed).groups(setup.set.group_sizes());
        assert_alike(&figures(&setup.first_run(&rows)), &figures(&shuffled), ROUNDING, setup.features);
    });
}

#[test]
fn the_units_of_time_and_power_and_a_common_delay_play_no_part() {
    for_each_bench(|setup, rows| {
        let change = |&row: &Row| Row {
            time_s: row.time_s / 64.0 + 1e5,
            power: row.power * 1e-9,
            delay_ps: row.delay_ps + 1e4,
            ..row
        };
        let changed = figures(&setup.first_run(&Vec::from_iter(rows.iter().map(change))));
        assert_alike(&figures(&setup.first_run(&rows)), &changed, ROUNDING, setup.features);
    });
}

#[test]
fn the_order_of_independent_runs_and_their_scales_and_offsets_play_no_part() {
    for seed in 0..BENCHES {
        let sound = Features { back_to_back: false, jumps: false, glitches: false, copies: 2, ..Features::drawn(seed) };
        // The few states of two modes do not repay fitting a ramp to the first run, and a later run always gets one.
        let setup = Features {
            modes: sound.modes.max(4),
            sweep: Sweep::None,
            by_groups: false,
            has_phases: false,
            drifts: false,
            ..sound
        }
        .set_up(seed);
        let (rows, half) = (setup.rows(false), setup.set.shots() / 2);
        let run = |copy: usize, scale: f64, offset: f64| {
            let set =
                LaunchSet::new(setup.set.all_states().select(Axis(0), &Vec::from_iter(copy * half..(copy + 1) * half)))
                    .unwrap();
            let change = |&row: &Row| Row {
                state: row.state % half,
                power: row.power * scale,
                delay_ps: row.delay_ps + offset,
                ..row
            };
            setup.measurement(&set, &Vec::from_iter(rows.iter().filter(|row| row.state / half == copy).map(change)))
        };
        let plain = figures(&run(0, 1.0, 0.0).join(run(1, 1.0, 0.0)).unwrap());
        assert_alike(&plain, &figures(&run(0, 1.0, 0.0).join(run(1, 0.03, 900.0)).unwrap()), ROUNDING, setup.features);
        assert_alike(&plain, &figures(&run(1, 1.0, 0.0).join(run(0, 1.0, 0.0)).unwrap()), SECOND_ORDER, setup.features);
    }
}

#[test]
fn the_number_of_threads_plays_no_part() {
    let pools = [1, 5].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for_each_bench(|setup, rows| {
        let [one, five] = pools.each_ref().map(|pool| pool.install(|| figures(&setup.first_run(&rows))));
        assert_alike(&one, &five, [1e-9; 2], setup.features);
    });
}
