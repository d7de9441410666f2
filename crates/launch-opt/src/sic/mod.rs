//! The search for Weyl–Heisenberg SIC fiducials.
//!
//! A fiducial ψ minimizes f = Σ |⟨ψ|XᵃZᵇ|ψ⟩|⁴ down to 2N/(N + 1). The search runs L-BFGS on f from
//! seeded random starts in an eigenspace of Zauner's unitary, gives up on a start once it is
//! settling above that value, and polishes the first success. The potential and the symmetry are as
//! in Scott and Grassl, *SIC-POVMs: a new computer study*, J. Math. Phys. 51, 042203 (2010).
//!
//! ```
//! let found = launch_opt::sic::Search::new(7).seed(1).run()?;
//! assert!(stokes_core::weyl_heisenberg::overlap_error(found.fiducial())? < 1e-14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod polish;
mod potential;
mod search;
mod zauner;

pub use polish::polish;
pub use search::{Found, Search};
