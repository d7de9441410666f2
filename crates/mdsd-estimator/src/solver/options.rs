//! The choices of a solve that a user sees.

/// How the mean and the vector are estimated.
///
/// This is an estimator's method. A search's method of descent is
/// [`launch_opt::Method`](https://docs.rs/launch-opt/0.2/launch_opt/enum.Method.html).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// Weighted least squares for the whole operator, on all the readings. No unbiased linear
    /// estimator has a smaller error.
    #[default]
    LeastSquares,
    /// The paper's estimator: the mean τ₀ is the average over N orthonormal reference states, and
    /// then the vector solves S τ = 2C²(y − τ₀) on the launch states.
    TwoStep,
}

/// How the linear system is solved. All give the same answer to rounding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Solver {
    /// Above N = 6, least squares is direct if the set holds a plain or filtered
    /// [SIC](stokes_core::SicInverse), all of it read, with at most 4N other states. Anything else is
    /// dense up to N = 32, or 6 for a good set under unequal σ, and above that takes conjugate
    /// gradients, unless the set is too ill-conditioned.
    #[default]
    Automatic,
    /// Inverts the normal matrix: O(N⁶) time and 24 N⁴ bytes once, then O(N⁴) for each estimate.
    Dense,
    /// Conjugate gradients on a [`CoefficientMap`](stokes_core::CoefficientMap), in O(N³) memory.
    Iterative,
}

/// How error bars were computed. All are first order in the noise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorBarMethod {
    /// Exactly, from the dense inverse of the normal matrix.
    Factorization,
    /// Exactly, by one fast solve for each quantity, through the set's [`Structure`](stokes_core::Structure).
    Structure,
    /// Exactly, by one solve with matrix products for each quantity.
    Iterative,
    /// From the scatter of this many seeded solves on pure noise. Only a large set's [`Budget`](crate::Budget) takes them.
    Probes(usize),
    /// From the noise that the differences of [transfer matrices](crate::MatrixMeasurement) show.
    Differences,
}

impl std::fmt::Display for ErrorBarMethod {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Factorization => formatter.write_str("exact, from the dense factorization"),
            Self::Structure => formatter.write_str("exact, through the set's structure"),
            Self::Iterative => formatter.write_str("exact, by conjugate gradients"),
            Self::Differences => formatter.write_str("from the scatter of the matrices"),
            Self::Probes(count) => write!(formatter, "from {count} seeded probes"),
        }
    }
}
