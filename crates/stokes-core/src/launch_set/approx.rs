//! `approx` comparisons of launch sets, amplitude by amplitude.

use approx::{AbsDiffEq, RelativeEq};

use crate::LaunchSet;

impl AbsDiffEq for LaunchSet {
    type Epsilon = f64;

    fn default_epsilon() -> f64 {
        f64::EPSILON
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: f64) -> bool {
        self.relative_eq(other, epsilon, 0.0)
    }
}

impl RelativeEq for LaunchSet {
    fn default_max_relative() -> f64 {
        f64::EPSILON
    }

    fn relative_eq(&self, other: &Self, epsilon: f64, max_relative: f64) -> bool {
        self.launch_count() == other.launch_count()
            && self.all_states().relative_eq(&other.all_states(), epsilon, max_relative)
    }
}
