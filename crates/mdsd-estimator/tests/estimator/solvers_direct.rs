//! Each direct solve against the dense one.

use approx::assert_abs_diff_eq as close;
use mdsd_estimator::Estimator;
use mdsd_estimator::estimator::{ErrorBarMethod, Solver};
use ndarray::{Array1, Array2, Axis, concatenate};
use proptest::prelude::*;
use stokes_core::rand::seq::SliceRandom;
use stokes_core::{Complex64, LaunchSet, SicInverse, operator, random};

/// What a lab may do to a set and its readings.
#[derive(Debug, Clone)]
struct Lab {
    modes: usize,
    /// 0 for the full SIC, 1 for the SIC with references, 2 for the optimal set.
    kind: u8,
    appended: usize,
    is_shuffled: bool,
    decimals: Option<i32>,
    has_converter: bool,
    has_monitor: bool,
    /// The standard deviation of ln σ.
    sigma_spread: f64,
    seed: u64,
}

fn labs() -> impl Strategy<Value = Lab> {
    let set = (7_usize..11, 0_u8..3, prop_oneof![Just(0_usize), 1_usize..12], any::<bool>());
    let decimals = prop_oneof![Just(None), Just(Some(6)), Just(Some(9))];
    let readings = (any::<bool>(), any::<bool>(), prop_oneof![Just(0.0), Just(0.8)], any::<u64>());
    (set, decimals, readings).prop_map(
        |((modes, kind, appended, is_shuffled), decimals, (has_converter, has_monitor, sigma_spread, seed))| Lab {
            modes,
            kind,
            appended,
            is_shuffled,
            decimals,
            has_converter,
            has_monitor,
            sigma_spread,
            seed,
        },
    )
}

impl Lab {
    fn set(&self) -> LaunchSet {
        let mut rng = random::seeded(self.seed, 0);
        let build = [special_sets::full_sic, special_sets::sic, special_sets::optimal][usize::from(self.kind)];
        let set = build(self.modes).unwrap();
        let mut references = set.references().to_owned();
        if self.appended > 0 {
            references =
                concatenate![Axis(0), references, random::states(self.modes, self.appended, &mut rng).unwrap()];
        }
        let mut handle = |mut states: Array2<Complex64>| {
            if self.is_shuffled {
                let mut order: Vec<usize> = (0..states.nrows()).collect();
                order.shuffle(&mut rng);
                states = states.select(Axis(0), &order);
                for mut state in states.outer_iter_mut() {
                    state *= Complex64::cis(random::normal(&mut rng));
                }
            }
            if let Some(scale) = self.decimals.map(|decimals| 10.0_f64.powi(decimals)) {
                states.mapv_inplace(|z| Complex64::new((z.re * scale).round(), (z.im * scale).round()));
            }
            LaunchSet::normalized(states).unwrap()
        };
        let launched = handle(set.states().to_owned());
        if references.is_empty() { launched } else { launched.with_references(handle(references).states()).unwrap() }
    }

    fn estimator(&self, solver: Solver) -> Estimator {
        let mut rng = random::seeded(self.seed, 1);
        let set = self.set();
        let mut builder = Estimator::builder(&set).solver(solver);
        if self.has_converter {
            let crosstalk = Array2::from_shape_simple_fn([self.modes; 2], || 0.07 * random::complex_normal(&mut rng));
            builder = builder.converter(&((random::unitary(self.modes, &mut rng).unwrap() + crosstalk) * 1e-3));
        }
        if self.has_monitor {
            let mut passes: Vec<usize> = (0..set.shots()).chain(0..set.shots()).chain([3; 20]).collect();
            passes.shuffle(&mut rng);
            builder = builder.schedule(passes);
        }
        let estimator = builder.build().unwrap();
        let sigma = || 0.01 * (self.sigma_spread * random::normal(&mut rng)).exp();
        estimator.with_sigmas(&Array1::from_shape_simple_fn(estimator.reading_count(), sigma)).unwrap()
    }

    /// Pure noise is the hardest case, since all that is spare in it is residual.
    fn assert_direct_equals_dense(&self, error_bar_tolerance: f64) {
        let direct = self.estimator(Solver::Automatic);
        let dense = self.estimator(Solver::Dense);
        let mut rng = random::seeded(self.seed, 2);
        let delays = Array2::from_shape_simple_fn((3, dense.reading_count()), || random::normal(&mut rng));
        let expected = dense.delays(delays.row(2)).unwrap();
        for fit in [direct.delays(delays.row(2)).unwrap(), direct.delays_batch(&delays).unwrap().remove(2)] {
            close!(fit.operator(), expected.operator(), epsilon = 1e-10);
            close!(fit.fit().residuals(), expected.fit().residuals(), epsilon = 1e-10);
            let [own, exact] = [&fit, &expected].map(|fit| fit.principal_modes().unwrap());
            let [own, exact] = [&own, &exact].map(|modes| modes.error_bars().unwrap().unwrap());
            assert_eq!(own.method(), ErrorBarMethod::Structure);
            close!(own.delays().ln(), exact.delays().ln(), epsilon = error_bar_tolerance);
            close!(own.mean_delay().ln(), exact.mean_delay().ln(), epsilon = error_bar_tolerance);
        }
        close!(direct.covariance().unwrap(), dense.covariance().unwrap(), epsilon = 1e-12);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn direct_solves_equal_the_dense_one(lab in labs()) {
        lab.assert_direct_equals_dense(if lab.decimals == Some(6) { 2e-5 } else { 1e-7 });
    }
}

const PRISTINE: Lab = Lab {
    modes: 12,
    kind: 2,
    appended: 0,
    is_shuffled: false,
    decimals: None,
    has_converter: false,
    has_monitor: false,
    sigma_spread: 0.0,
    seed: 1,
};

#[test]
fn four_decimals_keep_exact_estimates_and_three_digits_of_the_error_bars() {
    for kind in 0..3 {
        Lab { kind, decimals: Some(4), is_shuffled: true, ..PRISTINE }.assert_direct_equals_dense(1e-3);
    }
}

#[test]
fn a_coarse_file_under_very_unequal_weights_is_still_solved_directly() {
    for kind in 0..3 {
        let set = Lab { kind, decimals: Some(4), ..PRISTINE }.set();
        // Just inside the limit of the direct solve.
        let ratio = 0.029 / SicInverse::new(&set).unwrap().deviation();
        let monitor = |state: usize| f64::from(state != 7);
        let one_weak = |state: usize| f64::from(state == 7);
        let half_weak = |state: usize| (state % 2) as f64;
        for exponent in [monitor, one_weak, half_weak] {
            let sigmas = Array1::from_shape_fn(set.shots(), |state| ratio.powf(exponent(state) - 1.0));
            let delays = crate::noisy(Array1::zeros(set.shots()).view(), 1.0, 0);
            let [direct, dense] = [Solver::Automatic, Solver::Dense].map(|solver| {
                let estimator = Estimator::builder(&set).solver(solver).build().unwrap().with_sigmas(&sigmas).unwrap();
                estimator.delays(&delays).unwrap().principal_modes().unwrap()
            });
            close!(direct.delays(), dense.delays(), epsilon = 1e-10);
            let [own, exact] = [&direct, &dense].map(|modes| modes.error_bars().unwrap().unwrap());
            assert_eq!(own.method(), ErrorBarMethod::Structure);
            close!(own.delays().ln(), exact.delays().ln(), epsilon = 1e-2);
            close!(own.mean_delay().ln(), exact.mean_delay().ln(), epsilon = 1e-2);
        }
    }
}

#[test]
fn what_the_direct_solve_cannot_take_is_solved_otherwise() {
    let set = PRISTINE.set();
    let truth = random::hermitian(12, &mut random::seeded(1, 0)).unwrap();
    let mut gains = Array2::<Complex64>::eye(12);
    gains[[0, 0]] = 0.05.into();
    let mut sigmas = Array1::ones(set.shots());
    sigmas[150] = 1e6;
    let all: Vec<usize> = (0..set.shots()).collect();
    let without = |lost: usize| all.iter().copied().filter(|&state| state != lost).collect::<Vec<_>>();
    let cases = [
        (Estimator::new(&Lab { decimals: Some(2), ..PRISTINE }.set()), all.clone()),
        (Estimator::builder(&set).converter(&gains).build(), all.clone()),
        (Estimator::new(&set).unwrap().with_sigmas(&sigmas), all.clone()),
        (Estimator::builder(&set).schedule(without(5)).build(), without(5)),
        (Estimator::builder(&set).schedule(without(150)).build(), without(150)),
    ];
    for (estimator, schedule) in cases {
        let estimator = estimator.unwrap();
        let delays = operator::expectations(&truth, estimator.set().all_states()).unwrap().select(Axis(0), &schedule);
        close!(estimator.delays(&delays).unwrap().operator(), truth, epsilon = 1e-9);
    }
}

#[test]
fn copies_in_any_order_and_lost_states_equal_the_dense_solve() {
    let copies = special_sets::full_sic(9).unwrap().with_copies(2, 0).unwrap();
    let mut order = Vec::from_iter(0..copies.shots());
    order.shuffle(&mut random::seeded(1, 0));
    let shuffled = copies.states().select(Axis(0), &order);
    let rounded = shuffled.mapv(|z| Complex64::new((z.re * 1e6).round(), (z.im * 1e6).round()));
    for set in [copies, LaunchSet::new(shuffled).unwrap(), LaunchSet::normalized(rounded).unwrap()] {
        for lost in [0, 1, 50] {
            let schedule = &order[lost..];
            let delays = crate::noisy(Array1::zeros(schedule.len()).view(), 1.0, 0);
            let [quick, dense] = [Solver::Automatic, Solver::Dense].map(|solver| {
                let builder = Estimator::builder(&set).solver(solver).schedule(schedule.iter().copied());
                builder.build().unwrap().with_sigma(1.0).unwrap().delays(&delays).unwrap().principal_modes().unwrap()
            });
            close!(quick.differential_operator(), dense.differential_operator(), epsilon = 1e-10);
            let [own, exact] = [&quick, &dense].map(|modes| modes.error_bars().unwrap().unwrap());
            assert_eq!(own.method(), ErrorBarMethod::Structure);
            close!(own.delays().ln(), exact.delays().ln(), epsilon = 1e-4);
        }
    }
}
