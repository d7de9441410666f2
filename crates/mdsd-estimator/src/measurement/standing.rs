//! Which of a sweep's carriers serve for the slope of W.

use crate::slope::{Combination, Grid, Sample, strays};

/// What a carrier offers.
pub(super) struct Candidate {
    pub sample: Sample,
    /// Whether its W is not positive definite, or its powers do not fit their σ.
    pub is_doubtful: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Standing {
    /// It serves, or had nothing to offer.
    Good,
    /// Its powers are doubtful, so it takes its slope from the others.
    Doubtful,
    /// Its W does not fit between its neighbors', so it gets no delays either.
    Stray,
}

/// A carrier's part in the sweep.
pub(super) struct Role<'a> {
    pub standing: Standing,
    /// `None` if fewer than two carriers serve.
    pub grid: Option<&'a Grid>,
    /// That of its own sample.
    pub noise: f64,
    /// The variance by which the states' relative powers may change in time, from one carrier to the next.
    pub change: f64,
}

pub(super) struct Roles {
    grid: Option<Grid>,
    standings: Vec<Standing>,
    noises: Vec<f64>,
}

impl Roles {
    /// There is one entry for each carrier, by ascending frequency.
    pub fn new(candidates: Vec<Option<Candidate>>) -> Self {
        let noises = candidates.iter().map(|own| own.as_ref().map_or(0.0, |own| own.sample.noise)).collect();
        let mut standings = vec![Standing::Good; candidates.len()];
        let carriers: Vec<usize> = (0..candidates.len()).filter(|&carrier| candidates[carrier].is_some()).collect();
        let (samples, doubts): (Vec<_>, Vec<_>) =
            candidates.into_iter().flatten().map(|own| (own.sample, own.is_doubtful)).unzip();

        // What is doubtful at most carriers is the fiber or the σ, and no fault of one of them.
        let doubtful: Vec<usize> = (0..doubts.len()).filter(|&index| doubts[index]).collect();
        if 2 * doubtful.len() < doubts.len() {
            doubtful.into_iter().for_each(|index| standings[carriers[index]] = Standing::Doubtful);
        }
        strays(&samples, |five| Combination::unexplained(five))
            .into_iter()
            .for_each(|index| standings[carriers[index]] = Standing::Stray);

        let good = samples.into_iter().zip(carriers).filter(|&(_, carrier)| standings[carrier] == Standing::Good);
        Self { grid: Grid::new(good.map(|(sample, _)| sample).collect()), standings, noises }
    }

    pub fn of(&self, carrier: usize) -> Role<'_> {
        Role { standing: self.standings[carrier], grid: self.grid.as_ref(), noise: self.noises[carrier], change: 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;

    #[test]
    fn doubtful_carriers_are_left_out_only_while_they_are_fewer_than_half() {
        let standings = |doubts: &[bool]| {
            let candidate = |(carrier, &is_doubtful): (usize, &bool)| {
                let sample = Sample {
                    frequency: carrier as f64,
                    vector: Array1::zeros(3),
                    log_scale: 0.0,
                    noise: 1.0,
                    is_noise_estimated: false,
                };
                Some(Candidate { sample, is_doubtful })
            };
            Roles::new([None].into_iter().chain(doubts.iter().enumerate().map(candidate)).collect()).standings
        };
        use Standing::{Doubtful, Good};
        assert_eq!(standings(&[true, false, true, false, false]), [Good, Doubtful, Good, Doubtful, Good, Good]);
        assert_eq!(standings(&[true, false, true, false]), [Good; 5]);
    }
}
