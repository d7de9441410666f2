//! One random stream for each effect, so that turning one effect on leaves the others as they were.

use stokes_core::rand::Rng;
use stokes_core::random;

/// The numbers decide what a seed gives, so they never change. Most lie far from the small ones that a
/// caller is likely to use with the same seed.
#[derive(Clone, Copy)]
#[repr(u64)]
pub(crate) enum Stream {
    Sections = 0,
    Noise = 1,
    SectionLengths = 1 << 48,
    GroupCoupling,
    DelayDrift,
    PowerDrift,
    Jitter,
    ReferenceNoise,
    RelativePowerNoise,
    ConverterLoss,
    ConverterSkew,
    Turn,
    BackToBack,
    NullRun,
    ModeFilter,
    Camera,
    PortChange,
    Splice,
    Detector,
    Converter = u64::MAX,
}

impl Stream {
    pub(crate) fn of(self, seed: u64) -> impl Rng + Clone + Send + Sync + use<> {
        random::seeded(seed, self as u64)
    }
}
