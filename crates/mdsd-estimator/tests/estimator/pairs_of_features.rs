//! Two features at a time, each of which must leave the other's results as they were.

use mdsd_estimator::results::LaunchStatus;
use mdsd_estimator::{LaunchSet, Point, Results, WarningKind};
use ndarray::s;

use crate::gate::{Coverage, Trial};
use crate::random_bench::{Features, Row, SOUND, Setup, Sweep};
use crate::{CARRIER, close, messages, warns};

fn analyzed(setup: &Setup, rows: &[Row]) -> Results {
    setup.first_run(rows).analyze().unwrap()
}

fn half_width(point: &Point) -> f64 {
    point.intervals().unwrap().delays().iter().map(|own| 0.5 * (own.high() - own.low())).sum::<f64>() / 4.0
}

fn error(setup: &Setup, point: &Point) -> f64 {
    (&point.modes().unwrap().delays() - &setup.truth(point.frequency_thz().unwrap()).dmgd_ps())
        .pow2()
        .mean()
        .unwrap()
        .sqrt()
}

/// Each of the fiber's modes, as the first run found them, is read this many times.
fn modes_to_read(first: &Results, passes: usize) -> (LaunchSet, Vec<usize>) {
    (
        LaunchSet::new(first.middle().modes().unwrap().vectors().to_owned()).unwrap(),
        (0..4 * passes).map(|shot| shot % 4).collect(),
    )
}

#[test]
fn a_second_copy_measures_the_launch_before_or_after_the_modes() {
    let setup = Features { fidelity: 0.99, ..SOUND }.set_up(0);
    let run = |set: &LaunchSet, states: &[usize], run| {
        setup.measurement(set, &setup.read(&setup.fiber, set, states, &[CARRIER], run))
    };
    let [first, second] = [0, 16].map(|start| {
        let set = LaunchSet::new(setup.set.all_states().slice(s![start..start + 16, ..]).to_owned()).unwrap();
        run(&set, &Vec::from_iter((0..16).chain(0..16)), start as u64 / 16)
    });
    let (set, states) = modes_to_read(&first.analyze().unwrap(), 5);
    let modes = run(&set, &states, 2);
    let [before, after] = [[second.clone(), modes.clone()], [modes, second]]
        .map(|[one, other]| first.clone().join(one).unwrap().join(other).unwrap().analyze().unwrap());
    assert_eq!([&before, &after].map(|own| own.middle().launch().status()), [LaunchStatus::Measured; 2]);
    close!(before.middle().modes().unwrap().delays(), after.middle().modes().unwrap().delays(), epsilon = 1e-6);
}

#[test]
fn lost_shots_behind_a_real_converter_hardly_widen_a_sweep() {
    for seed in 0..5 {
        let [whole, lossy] = [false, true].map(|loses_shots| {
            let setup =
                Features { sweep: Sweep::ByCarrier, fidelity: 0.99, scatter: 0.06, loses_shots, ..SOUND }.set_up(seed);
            analyzed(&setup, &setup.rows(false))
        });
        let [with_all, with_fewer] = [&whole, &lossy].map(|own| own.points().iter().map(half_width).sum::<f64>());
        assert!(
            with_fewer < 1.2 * with_all && !warns!(lossy, WarningKind::CoarseStep { .. }),
            "{with_all} {with_fewer} {}",
            messages(&lossy)
        );
    }
}

#[test]
fn a_weak_later_round_gives_what_a_bright_one_does() {
    let setup = SOUND.set_up(1);
    let first = setup.first_run(&setup.rows(false));
    let (set, states) = modes_to_read(&first.analyze().unwrap(), 20);
    let rows = setup.read(&setup.fiber, &set, &states, &[CARRIER], 2);
    let [bright, quarter, faint] = [1.0, 0.25, 0.03].map(|scale| {
        let weak = Vec::from_iter(rows.iter().map(|&row| Row { power: row.power * scale, ..row }));
        first.clone().join(setup.measurement(&set, &weak)).unwrap().analyze().unwrap()
    });
    assert!(error(&setup, bright.middle()) < 0.1);
    for weak in [quarter, faint] {
        close!(weak.middle().modes().unwrap().delays(), bright.middle().modes().unwrap().delays(), epsilon = 1e-6);
        close!(
            weak.middle().mdl_db().estimate().unwrap(),
            bright.middle().mdl_db().estimate().unwrap(),
            epsilon = 1e-6
        );
    }
}

#[test]
fn a_drift_in_a_swept_short_run_is_no_dispersion() {
    let trial = |seed| {
        let setup = Features { sweep: Sweep::ByCarrier, back_to_back: true, section_mdl_db: 0.0, ..SOUND }.set_up(seed);
        let drifting = Vec::from_iter(
            setup.rows(true).iter().map(|&row| Row { delay_ps: row.delay_ps + 0.005 * row.time_s, ..row }),
        );
        let measurement =
            setup.measurement(&setup.set, &setup.rows(false)).back_to_back(setup.measurement(&setup.set, &drifting));
        Trial::default().with_figure("dispersion", measurement.analyze().unwrap().summary().dispersion_ps_nm(), 0.0)
    };
    assert_eq!(Coverage::pooled(50, trial).shortfalls("a drifting short run", f64::INFINITY), [""; 0]);
}

#[test]
fn own_grids_take_the_dispersion_of_a_long_fiber() {
    /// 850 ps/nm at 1550 nm.
    const PS_PER_THZ: f64 = -6812.0;
    for seed in 0..5 {
        let setup = Features { sweep: Sweep::OwnGrids, ..SOUND }.set_up(seed);
        let dispersed = |&row: &Row| Row { delay_ps: row.delay_ps + PS_PER_THZ * (row.frequency_thz - CARRIER), ..row };
        let results = analyzed(&setup, &Vec::from_iter(setup.rows(false).iter().map(dispersed)));
        assert!(error(&setup, results.middle()) < 0.2 && results.warnings().is_empty(), "{}", messages(&results));
    }
}

#[test]
fn a_sweep_by_state_may_be_sorted_by_carrier() {
    let setup = Features { sweep: Sweep::ByState, drifts: true, ..SOUND }.set_up(2);
    let mut rows = Vec::from_iter(
        setup.rows(false).iter().map(|&row| Row { delay_ps: row.delay_ps + 1e3 * row.frequency_thz, ..row }),
    );
    let logged = analyzed(&setup, &rows);
    rows.sort_by(|a, b| a.frequency_thz.total_cmp(&b.frequency_thz));
    let sorted = analyzed(&setup, &rows);
    assert!(sorted.summary() == logged.summary() && sorted.warnings().is_empty(), "{}", messages(&sorted));
}

#[test]
fn frequencies_next_to_zero_are_refused() {
    let setup = Features { sweep: Sweep::ByCarrier, ..SOUND }.set_up(0);
    let rows =
        Vec::from_iter(setup.rows(false).iter().map(|&row| Row { frequency_thz: row.frequency_thz * 1e-200, ..row }));
    assert!(setup.first_run(&rows).analyze().unwrap_err().to_string().contains("at least 1e-30"));
}

#[test]
fn a_jump_at_any_row_moves_neither_the_mean_delay_nor_the_dispersion() {
    let features = Features { sweep: Sweep::ByState, dispersion_ps_nm: 17.0, ..SOUND };
    let (mut of_means, mut of_dispersions) = (Vec::new(), Vec::new());
    // From the second scan on, so that every carrier has a reading before the jump.
    for jump in 7..features.set_up(0).rows(false).len() {
        let setup = features.set_up(jump as u64);
        let mut rows = setup.rows(false);
        rows[jump..].iter_mut().for_each(|row| row.delay_ps += 25.0);
        let results = analyzed(&setup, &rows);
        let truth = setup.truth(CARRIER).mean_delay_ps();
        of_means.push(results.middle().intervals().unwrap().mean_delay().contains(truth));
        of_dispersions.push(results.summary().dispersion_ps_nm().interval().unwrap().contains(17.0));
    }
    let shares = [of_means, of_dispersions]
        .map(|held| held.iter().filter(|&&is_held| is_held).count() as f64 / held.len() as f64);
    assert!(shares.iter().all(|&share| share > 0.93), "{shares:?}");
}
