//! The SIC search and the polishing of a rounded fiducial.

use std::f64::consts::TAU;

use launch_opt::Error;
use launch_opt::sic::{Search, polish};
use ndarray::ArrayView1;
use stokes_core::{Complex64, random};

/// The largest error of a squared overlap, by direct summation.
fn overlap_error(psi: ArrayView1<'_, Complex64>) -> f64 {
    let n = psi.len();
    let error = |(a, b): (usize, usize)| {
        let term = |k: usize| psi[(k + a) % n].conj() * psi[k] * Complex64::cis(TAU * (b * k % n) as f64 / n as f64);
        ((0..n).map(term).sum::<Complex64>().norm_sqr() - 1.0 / (n + 1) as f64).abs()
    };
    ndarray::indices((n, n)).into_iter().skip(1).map(error).fold(0.0, f64::max)
}

#[test]
fn the_search_finds_true_fiducials() {
    for modes in 2..=16 {
        assert!(overlap_error(Search::new(modes).seed(3).run().unwrap().fiducial()) < 1e-13, "{modes} modes");
    }
    assert!(matches!(Search::new(7).eigenspace(3).run(), Err(Error::Parameter { .. })));
}

#[test]
fn the_search_ignores_the_number_of_threads() {
    let run_on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Search::new(35).run().unwrap())
    };
    assert_eq!(run_on(1), run_on(3));
}

#[test]
fn a_search_that_ran_out_says_where_to_go_on() {
    let found = Search::new(35).run().unwrap();
    let Err(Error::SicNotFound { next_start, .. }) = Search::new(35).starts(0..found.start()).run() else {
        panic!("an earlier start succeeded");
    };
    assert_eq!(next_start, found.start());
    assert_eq!(Search::new(35).starts(next_start..next_start + 1).run(), Ok(found));
}

#[test]
fn polishing_mends_rounding_and_nothing_else() {
    let round = |part: f64| (part * 1e3).round();
    let rounded = Search::new(9).run().unwrap().fiducial().mapv(|z| Complex64::new(round(z.re), round(z.im)));
    assert!(overlap_error(polish(&rounded).unwrap().view()) < 1e-13);
    let unrelated = random::state(9, &mut random::seeded(1, 0)).unwrap();
    assert!(matches!(polish(&unrelated), Err(Error::NotAFiducial { modes: 9, .. })));
}
