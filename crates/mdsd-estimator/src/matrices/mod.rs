//! The same results from transfer matrices, as a holographic or swept interferometer measures them.

mod carrier;
mod errors;
mod frames;
mod grid;
mod signal;

use std::ops::Range;

use ndarray::{Array1, ArrayView3, AsArray, Axis, Ix2, Ix3, s};
use num_complex::Complex64;
use stokes_core::limits;

use crate::error::{self, check_length};
use crate::place::Place;
use crate::results::{DelayResults, Drift, Launch, Order, track};
use crate::slope::Scatter;
use crate::solver::groups::{check_sizes, ranges};
use crate::spectrum::{Basis, Crosstalk, DECIBELS, GroupLossErrors, ModeGroup};
use crate::uncertainty::Noise;
use crate::{Error, Interval, Loss, Point, PrincipalModes, Result, Results, WarningKind, parallel};
use carrier::{Delays, Power};
use errors::Felt;
use frames::Frames;
use grid::Grid;

/// A fiber's measured transfer matrices H ∝ e^{−iωτ}, with a row for each output and a column for each input mode.
///
/// One matrix gives the loss. A stack over frequency also gives the principal modes, which are those of i H⁺H_ω with the
/// pseudoinverse H⁺. Each matrix may have a scale and a phase of its own. The results have intervals where the stack shows
/// its noise, which takes five frequencies or more, close together.
///
/// ```
/// use mdsd_estimator::MatrixMeasurement;
/// use mdsd_estimator::stokes_core::Complex64;
///
/// // Two modes with delays of 290 and 310 ps, at steps of 1 GHz.
/// let frequencies_thz = ndarray::Array1::linspace(193.400, 193.408, 9);
/// let matrices = ndarray::Array3::from_shape_fn((9, 2, 2), |(step, output, input)| {
///     let phase = -std::f64::consts::TAU * frequencies_thz[step] * [290.0, 310.0][input];
///     if output == input { Complex64::cis(phase) } else { Complex64::ZERO }
/// });
/// let results = MatrixMeasurement::stack(&matrices).frequencies_thz(&frequencies_thz).analyze()?;
/// assert!((results.summary().mean_delay_spread_ps().estimate().unwrap() - 20.0).abs() < 1e-3);
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct MatrixMeasurement<'a> {
    matrices: ArrayView3<'a, Complex64>,
    frequencies_thz: Option<Vec<f64>>,
    groups: Option<Vec<usize>>,
    modes: Option<usize>,
    is_conjugate: bool,
}

impl<'a> MatrixMeasurement<'a> {
    /// One matrix.
    pub fn new(matrix: impl AsArray<'a, Complex64, Ix2>) -> Self {
        Self::stack(matrix.into().insert_axis(Axis(0)))
    }

    /// Matrices that are indexed by (frequency, output, input). Two or more need their frequencies.
    pub fn stack(matrices: impl AsArray<'a, Complex64, Ix3>) -> Self {
        Self { matrices: matrices.into(), frequencies_thz: None, groups: None, modes: None, is_conjugate: false }
    }

    /// Sets each matrix's frequency. They may be uneven, in any order, and offsets from a carrier. Matrices at one frequency
    /// are averaged.
    pub fn frequencies_thz<'b>(self, frequencies: impl AsArray<'b, f64>) -> Self {
        Self { frequencies_thz: Some(frequencies.into().to_vec()), ..self }
    }

    /// Sets the sizes of groups of consecutive modes. Each then gets its delay, loss and dispersion, and the crosstalk to
    /// the others. Nothing is neglected for that.
    pub fn groups(self, sizes: impl IntoIterator<Item = usize>) -> Self {
        Self { groups: Some(sizes.into_iter().collect()), ..self }
    }

    /// Says that the fiber has fewer modes than the matrices have inputs, as when it is scanned with a spot. The rest is then
    /// left out as noise. The modes' vectors still have a component for each input.
    pub fn modes(self, count: usize) -> Self {
        Self { modes: Some(count), ..self }
    }

    /// Says whether the matrices have the other sign, H ∝ e^{+iωτ}. They are then conjugated.
    pub fn conjugate(self, is_conjugate: bool) -> Self {
        Self { is_conjugate, ..self }
    }

    /// The results at each frequency, and the reasons to doubt them.
    ///
    /// # Errors
    /// [`Length`](Error::Length) or [`Value`](Error::Value) for frequencies or groups that do not fit, for a matrix
    /// that is not finite, and if all are zero; [`Parameter`](Error::Parameter) for more modes than the matrices have room for; [`TooShort`](Error::TooShort) for none; [`Columns`](Error::Columns) for a stack with no
    /// frequencies; [`Core`](Error::Core) for a bad number of modes or too little memory.
    pub fn analyze(&self) -> Result<Results> {
        self.check()?;
        let (_, outputs, inputs) = self.matrices.dim();
        let modes = self.modes.unwrap_or(inputs);
        let groups = self.groups.as_deref().filter(|sizes| sizes.len() > 1).map(ranges).unwrap_or_default();
        let frequencies = self.frequencies_thz.as_deref().unwrap_or(&[0.0]);
        let grid = Grid::new(Frames::new(self.matrices, frequencies, self.modes, self.is_conjugate)?)?;
        let carriers = parallel::try_map(0..grid.noises.len(), |index| carrier::solve(&grid, index, modes))?;

        let mut kinds = Vec::from_iter((outputs < modes).then_some(WarningKind::FewerOutputs { outputs, inputs }));
        kinds.extend((outputs != inputs && !groups.is_empty()).then_some(WarningKind::OutputsHaveNoGroups));
        kinds.extend(self.doubt_of_the_rank(&carriers));
        kinds.extend(doubt_of_the_grid(&grid, &carriers));
        let mut order = Order::default();
        if let Some(period_ps) = grid.period_ps() {
            let doubt = grid.is_erratic.then_some(WarningKind::ErraticCommonPhase);
            let doubt = doubt.or_else(|| (!grid.is_even()).then_some(WarningKind::UnevenMatrices));
            order = Order::of_matrices(period_ps, self.is_conjugate, doubt.is_some());
            kinds.extend(
                doubt.into_iter().chain([WarningKind::MatrixConvention { period_ps, is_conjugate: self.is_conjugate }]),
            );
        }

        let colors = Vec::from_iter(
            carriers.iter().map(|(power, delays)| [power.color, delays.as_ref().map_or(1.0, |own| own.color)]),
        );
        let mut points = parallel::try_map(carriers.into_iter().enumerate(), |(index, (power, delays))| {
            let pool = &colors[Scatter::pool(index, colors.len())];
            let color = |kind: usize| pool.iter().map(|own| own[kind]).sum::<f64>() / pool.len() as f64;
            let noises =
                [0, 1].map(|kind| grid.noises[index].as_ref().map(|noise| Felt::new(noise, color(kind), &power)));
            let frequency_thz = self.frequencies_thz.as_ref().map(|_| grid.sample(index).frequency);
            let mut point =
                self.point_of_loss(&power, grid.sample(index).log_scale, noises[0], frequency_thz, &groups)?;
            if let Some(delays) = delays {
                add_delays(&mut point, delays, power.dark == 0, noises[1], order.period_ps, &groups)?;
            }
            Result::Ok(point)
        })?;
        track(&mut points);
        let warnings = grid.frames.warnings.iter().cloned().chain(kinds.into_iter().map(WarningKind::everywhere));
        let mut results = Results::new(modes, points, order, warnings.collect());
        let of_delays = "The frequencies are exact, and the delays differ by less than half of their period.";
        results
            .assumptions
            .push("The matrices are the fiber's own, and any error that they all share is negligible.".to_owned());
        results.assumptions.extend(grid.period_ps().map(|_| of_delays.to_owned()));
        Ok(results)
    }

    fn check(&self) -> Result<()> {
        let (count, outputs, inputs) = self.matrices.dim();
        limits::check_modes(inputs)?;
        for (what, found) in [("matrices", count), ("rows in a matrix", outputs)] {
            if found == 0 {
                return Err(Error::TooShort { what, found, needed: 1 });
            }
        }
        limits::check_memory::<Complex64>("the matrices' results", &[count, outputs + 3 * inputs, inputs])?;
        if let Some(modes) = self.modes {
            limits::check_modes(modes)?;
            let refusal =
                |requirement| Err(Error::Parameter { name: "the number of modes", value: modes as f64, requirement });
            if modes > outputs.min(inputs) {
                return refusal("at most that of the inputs and of the outputs");
            } else if modes < inputs && self.groups.is_some() {
                return refusal("that of the inputs, for those to have groups");
            }
        }
        match &self.frequencies_thz {
            Some(frequencies) => {
                check_length("frequencies", count, frequencies.len())?;
                error::Range::Finite.check_all("frequency", frequencies)?;
            }
            None if count > 1 => return Err(Error::columns("a stack of matrices needs the frequency of each")),
            None => {}
        }
        self.groups.as_ref().map_or(Ok(()), |sizes| check_sizes(sizes, inputs))
    }

    fn doubt_of_the_rank(&self, carriers: &[(Power, Option<Delays>)]) -> Option<WarningKind> {
        let (_, outputs, inputs) = self.matrices.dim();
        let sums = carriers.iter().fold(Array1::zeros(inputs), |sums, (power, _)| sums + &power.measured);
        let (modes, gap_db) = signal::plain_gap(sums.slice(s![inputs.saturating_sub(outputs)..]))?;
        (self.modes.is_none() && modes > 1).then_some(WarningKind::PlainGap { modes, gap_db })
    }

    fn point_of_loss(
        &self,
        power: &Power,
        log_scale: f64,
        noise: Option<Felt>,
        frequency_thz: Option<f64>,
        groups: &[Range<usize>],
    ) -> Result<Point> {
        let (_, outputs, inputs) = self.matrices.dim();
        let transmissions = &power.transmissions * (2.0 * log_scale).exp();
        let insertion_loss_db = transmissions.mean().map(|mean| DECIBELS * mean.recip().ln());
        let mut errors = noise.map(|noise| errors::of_loss(power, noise));
        errors.iter_mut().for_each(|errors| errors.stds *= (2.0 * log_scale).exp());
        let loss = Loss::new(transmissions, Basis::whole(power.basis.clone()), power.dark == 0, errors)
            .with_entries(noise.map(|noise| errors::of_power_operator(power, noise)))?;

        let diagonal = power.basis.mapv(|z| z.norm_sqr()).dot(&power.transmissions);
        let group = |(index, modes): (usize, &Range<usize>)| {
            let arriving = |rows: &Range<usize>| {
                power.matrix.slice(s![rows.clone(), modes.clone()]).fold(0.0, |sum, z| sum + z.norm_sqr())
            };
            let error = noise.zip(ModeGroup::loss_db_of(modes, &diagonal)).map(|(noise, loss_db)| {
                let std_db = errors::of_group_loss(diagonal.view(), modes, noise);
                GroupLossErrors {
                    std_db,
                    interval_db: Interval::around(loss_db, noise.confidence.multiplier() * std_db),
                }
            });
            let mut group = ModeGroup::new(modes.clone(), Some(&diagonal), error);
            group.crosstalk =
                (outputs == inputs).then(|| Crosstalk::new(groups.iter().map(arriving).collect(), index)).flatten();
            group
        };
        let lost =
            WarningKind::LossPastNoise { mdl_interval_db: loss.mdl_interval_db() }.at(Place::carrier(frequency_thz));
        Ok(Point {
            frequency_thz,
            length_km: None,
            groups: groups.iter().enumerate().map(group).collect(),
            insertion_loss_db,
            delays: None,
            loss: Some(loss),
            delay_residuals: None,
            power_residuals: None,
            mode_names: None,
            rows: Vec::new(),
            tracks: None,
            drift: Drift::NOT_SOUGHT,
            launch: Launch::EXACT,
            prospect: None,
            pulses: None,
            spare_readings: 0,
            notes: Vec::new(),
            warnings: Vec::from_iter((power.dark > 0 && outputs >= power.transmissions.len()).then_some(lost)),
        })
    }
}

fn add_delays(
    point: &mut Point,
    delays: Delays,
    is_lit: bool,
    noise: Option<Felt>,
    period_ps: Option<f64>,
    groups: &[Range<usize>],
) -> Result<()> {
    let errors = noise.map(|noise| errors::of_delays(&delays, noise, groups));
    if is_lit && !groups.is_empty() {
        let diagonal = delays.system.operator.diagonal();
        point
            .groups
            .iter_mut()
            .enumerate()
            .for_each(|(index, group)| group.set_delay(index, group.mean_of(&diagonal), errors.as_ref()));
    }
    let errors = errors.zip(noise.map(|noise| errors::of_delay_operator(&delays, noise)));
    let modes = Some(PrincipalModes::with_known_errors(delays.system, errors, period_ps)?);
    let (modes, lit_modes) = if is_lit { (modes, None) } else { (None, modes) };
    point.delays = Some(DelayResults { modes, lit_modes, noise: Noise::Unknown });
    Ok(())
}

fn doubt_of_the_grid(grid: &Grid, carriers: &[(Power, Option<Delays>)]) -> Option<WarningKind> {
    let coarse = |(index, (_, delays)): (usize, &(Power, Option<Delays>))| {
        Some((grid.sample(index).frequency, delays.as_ref()?.coarseness?))
    };
    let (frequencies_thz, errors): (Vec<f64>, Vec<f64>) = carriers.iter().enumerate().filter_map(coarse).unzip();
    Some(WarningKind::CoarseMatrices { frequencies_thz, relative_error: errors.into_iter().reduce(f64::max)? })
}
