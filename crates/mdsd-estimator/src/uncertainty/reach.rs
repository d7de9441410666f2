//! How far a result may be off, split by whether that averages out over the carriers of a sweep.

/// Two 95 % half-widths, which add as squares.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Reach {
    /// From the receiver's noise, which each carrier has for itself.
    pub own: f64,
    /// From all else. A state's error changes slowly with the frequency, if at all, so it is taken never to cancel.
    pub shared: f64,
}

impl Reach {
    pub fn total(self) -> f64 {
        self.own.hypot(self.shared)
    }

    /// That of a weighted sum of results at different carriers, given as (reach, weight) terms.
    pub fn of_sum(terms: impl IntoIterator<Item = (Self, f64)>) -> Self {
        terms.into_iter().fold(Self::default(), |sum, (reach, weight)| Self {
            own: sum.own.hypot(weight * reach.own),
            shared: sum.shared + weight.abs() * reach.shared,
        })
    }

    pub fn of_mean(reaches: impl ExactSizeIterator<Item = Self>) -> Self {
        let share = 1.0 / reaches.len() as f64;
        Self::of_sum(reaches.map(|reach| (reach, share)))
    }

    /// With one more error that the carriers share.
    pub fn and_shared(self, reach: f64) -> Self {
        Self { shared: self.shared.hypot(reach), ..self }
    }
}
