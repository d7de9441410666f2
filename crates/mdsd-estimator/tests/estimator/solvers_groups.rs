//! The block-diagonal fit against a naive one, and its refusals.

use approx::assert_abs_diff_eq as close;
use mdsd_estimator::estimator::Noise;
use mdsd_estimator::{Error, Estimator, Method};
use ndarray::{Array1, Array2, Axis, s};
use special_sets::{Groups, Kind};
use stokes_core::rand::seq::SliceRandom;
use stokes_core::{Complex64, LaunchSet, linalg, operator, random};

/// The entries of `matrix` that lie within a group.
fn block_diagonal(matrix: &Array2<Complex64>, sizes: &[usize]) -> Array2<Complex64> {
    let group_of: Vec<usize> = sizes.iter().enumerate().flat_map(|(group, &size)| vec![group; size]).collect();
    Array2::from_shape_fn(matrix.dim(), |(j, k)| matrix[[j, k]] * f64::from(group_of[j] == group_of[k]))
}

/// A basis of the Hermitian block-diagonal matrices.
fn block_basis(sizes: &[usize]) -> Vec<Array2<Complex64>> {
    let modes = sizes.iter().sum();
    let element = |(j, k): (usize, usize)| {
        let mut matrix = Array2::zeros((modes, modes));
        matrix[[j, k]] = if j <= k { Complex64::ONE } else { Complex64::I };
        block_diagonal(&linalg::hermitian_part(&matrix).unwrap(), sizes)
    };
    let elements = ndarray::indices((modes, modes)).into_iter().map(element);
    elements.filter(|matrix| matrix.iter().any(|z| z.norm() > 0.0)).collect()
}

#[test]
fn groups_equal_naive_weighted_least_squares() {
    let layouts: [&[usize]; 4] = [&[2, 4], &[1, 8, 1, 3], &[1, 1, 1], &[7, 2]];
    let kinds = [Kind::Auto, Kind::Optimal, Kind::YangNolan, Kind::Chirp];
    for (seed, (sizes, kind)) in (0..).zip(layouts.into_iter().flat_map(|sizes| kinds.map(|kind| (sizes, kind)))) {
        let mut rng = random::seeded(seed, 0);
        let made = Groups::new(sizes.to_vec()).unwrap().kind(kind).checks(4).build().unwrap();
        let modes = made.modes();
        let mut order: Vec<usize> = (0..made.shots()).collect();
        order.shuffle(&mut rng);
        let set = LaunchSet::new(made.states().select(Axis(0), &order)).unwrap();
        let schedule: Vec<usize> = (0..set.shots()).chain(0..set.shots() / 2).collect();
        let is_fitted: Array1<f64> = schedule.iter().map(|&k| f64::from(order[k] < made.shots() - 4)).collect();
        let sigmas = Array1::from_shape_simple_fn(schedule.len(), || (0.5 * random::normal(&mut rng)).exp());
        let delays = Array1::from_shape_simple_fn(schedule.len(), || 40.0 + random::normal(&mut rng));

        let mut builder = Estimator::builder(&set).groups(sizes.to_vec()).schedule(schedule.clone());
        if seed % 3 == 0 {
            let crosstalk = Array2::from_shape_simple_fn([modes; 2], || 0.1 * random::complex_normal(&mut rng));
            builder = builder.converter(&block_diagonal(&(crosstalk + Array2::<Complex64>::eye(modes)), sizes));
        }
        let estimator = builder.build().unwrap().with_sigmas(&sigmas).unwrap();

        let basis = block_basis(sizes);
        let states = estimator.set().all_states().select(Axis(0), &schedule);
        let mut design = Array2::zeros((schedule.len(), basis.len()));
        let mut to_vector = Array2::zeros((set.dimension(), basis.len()));
        for (column, element) in basis.iter().enumerate() {
            design.column_mut(column).assign(&operator::expectations(element, &states).unwrap());
            to_vector.column_mut(column).assign(&operator::to_stokes(element).unwrap().1);
        }
        let weighted = &design.t() * &(&is_fitted / &sigmas.pow2());
        let inverse = linalg::inverse(&weighted.dot(&design)).unwrap();
        let solution = inverse.dot(&weighted.dot(&delays));
        let terms = basis.iter().zip(&solution).map(|(element, &factor)| element * factor);

        let fit = estimator.delays(&delays).unwrap();
        close!(fit.operator(), terms.reduce(|sum, term| sum + term).unwrap(), epsilon = 1e-9);
        close!(fit.fit().residuals(), &delays - design.dot(&solution), epsilon = 1e-9);
        assert_eq!(fit.fit().degrees_of_freedom(), schedule.len() - 4 - basis.len());
        let covariance = to_vector.dot(&inverse).dot(&to_vector.t());
        close!(estimator.covariance().unwrap(), covariance, epsilon = 1e-9);
        close!(estimator.budget().unwrap().mean_squared_error(), covariance.diag().sum(), epsilon = 1e-7);
        let on_mean: Array1<f64> = basis.iter().map(|element| element.diag().sum().re / modes as f64).collect();
        let mean_error = fit.principal_modes().unwrap().error_bars().unwrap().unwrap().mean_delay();
        let factor = if let Noise::Refuted { factor, .. } = fit.fit().noise() { factor } else { 1.0 };
        close!(mean_error / on_mean.dot(&inverse.dot(&on_mean)).sqrt(), factor, epsilon = 1e-3);
    }
}

#[test]
fn a_rounded_file_of_110_modes_gives_back_its_blocks() {
    let groups = Groups::graded_index(10).unwrap();
    let round = |x: f64| (x * 1e6).round();
    let states = groups.build().unwrap().states().mapv(|z| Complex64::new(round(z.re), round(z.im)));
    let set = LaunchSet::normalized(states).unwrap();
    let truth = block_diagonal(&random::hermitian(110, &mut random::seeded(1, 0)).unwrap(), groups.sizes());
    let estimator = Estimator::builder(&set).groups(set.mode_groups().unwrap()).build().unwrap();
    let fit = estimator.delays(&operator::expectations(&truth, set.all_states()).unwrap()).unwrap();
    close!(fit.operator(), truth, epsilon = 1e-11);
    close!(fit.fit().residuals(), Array1::zeros(set.shots()), epsilon = 1e-11);
}

#[test]
fn groups_that_cannot_be_fitted_are_named() {
    let set = Groups::new([2, 4]).unwrap().build().unwrap();
    let builder = Estimator::builder(&set).groups([2, 4]);
    assert!(matches!(builder.clone().groups([2, 3]).build(), Err(Error::Length { expected: 6, found: 5, .. })));
    assert!(matches!(builder.clone().groups([usize::MAX, 7]).build(), Err(Error::Length { .. })));
    assert!(matches!(builder.clone().groups([]).build(), Err(Error::Length { .. })));
    assert!(matches!(builder.clone().groups([2, 0, 4]).build(), Err(Error::Value { index: 1, .. })));
    assert!(matches!(builder.clone().method(Method::TwoStep).build(), Err(Error::Groups { .. })));
    let mut mixing = Array2::<Complex64>::eye(6);
    mixing.slice_mut(s![2.., 0]).fill(0.01.into());
    assert!(matches!(builder.clone().converter(&mixing).build(), Err(Error::Groups { .. })));
    let error = builder.schedule((0..set.shots()).filter(|&state| state != 9)).build().unwrap_err();
    assert!(matches!(error, Error::InGroup { index: 1, .. }));
    assert!(error.to_string().starts_with("in mode group 2, the readings do not determine"), "{error}");
}
