//! Stokes identities, against explicit matrices.

use approx::assert_abs_diff_eq as close;
use ndarray::{Array1, Axis};
use proptest::prelude::*;
use stokes_core::strategies::{hermitian, jones_vector, modes, unitary};
use stokes_core::*;

proptest! {
    #![proptest_config(crate::seeded_cases(48))]

    #[test]
    fn identities_hold((a, b, t, u) in modes(6).prop_flat_map(|n| (jones_vector(n), jones_vector(n), hermitian(n), unitary(n)))) {
        let (n, c) = (a.len(), normalization(a.len()).unwrap());
        let stokes = jones_to_stokes(&a).unwrap();
        let naive: Array1<f64> = gell_mann::basis(n).unwrap().iter().map(|l| c * jones::inner(&a, &l.dot(&a)).unwrap().re).collect();
        close!(stokes, naive, epsilon = 1e-13);
        close!(stokes.dot(&stokes), 1.0, epsilon = 1e-13);
        close!(stokes.dot(&jones_to_stokes(&b).unwrap()), stokes_inner_product(&a, &b).unwrap(), epsilon = 1e-13);
        close!(operator::from_stokes(1.0 / n as f64, &stokes).unwrap(), jones::projector(&a).unwrap(), epsilon = 1e-13);
        close!(jones::inner(&a, &stokes_to_jones(&stokes).unwrap()).unwrap().norm(), 1.0, epsilon = 1e-13);
        let (mean, vector) = operator::to_stokes(&t).unwrap();
        close!(mean + vector.dot(&stokes) / (2.0 * c * c), jones::inner(&a, &t.dot(&a)).unwrap().re, epsilon = 1e-13);
        let general = t.dot(&u);
        let (mean, vector) = operator::to_complex_stokes(&general).unwrap();
        close!(operator::from_complex_stokes(mean, &vector).unwrap(), general, epsilon = 1e-13);
        close!(stokes_rotation(&u).unwrap().dot(&stokes), jones_to_stokes(&u.dot(&a)).unwrap(), epsilon = 1e-12);
        close!(jones_to_stokes_batch(&u).unwrap().sum_axis(Axis(0)), Array1::zeros(n * n - 1), epsilon = 1e-12);
        prop_assert_eq!(gell_mann::from_physics_order(&gell_mann::to_physics_order(&stokes).unwrap()).unwrap(), stokes);
    }
}

#[test]
fn conventions_and_refusals() {
    assert_eq!(gell_mann::physics_order(3).unwrap(), [2, 3, 0, 4, 5, 6, 7, 1]);
    let opposite = -jones_to_stokes(&[Complex64::ONE, Complex64::ZERO, Complex64::ZERO]).unwrap();
    assert!(matches!(stokes_to_jones(&opposite), Err(Error::NotAState { .. })));
    close!(nearest_state(&opposite).unwrap().1, 1.0, epsilon = 1e-12);
    assert!(matches!(jones_to_stokes(&[Complex64::ONE; 2]), Err(Error::NotUnit { .. })));
}
