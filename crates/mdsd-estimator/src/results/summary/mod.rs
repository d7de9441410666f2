//! The figures of a whole band.

mod budget;
mod dispersion;
mod length;
mod order;
mod sampling;
mod text;

use std::ops::Range;

use ndarray::{Array1, ArrayView1};

use super::PulseSummary;
use crate::spectrum::Crosstalk;
use crate::uncertainty::mean_square::Rms;
use crate::uncertainty::{Reach, Sizes};
use crate::{Figure, Interval, Loss, Point, Warning, WarningKind};
pub use budget::BudgetLine;
use dispersion::Delay;
pub use length::{FiberLength, ModeCoupling, PerLength};
pub(crate) use order::{Order, Visits};
pub(super) use text::CarrierLines;

/// The figures that a fiber's data sheet quotes, over all the carriers that determine them.
///
/// The receiver's noise averages out over a band. Errors that the carriers may share, such as the launch's, do not. It
/// displays as a table, and serializes as its [entries](Self::entries).
///
/// ```
/// use mdsd_estimator::{Measurement, crosstalk};
/// use mdsd_estimator::results::FiberLength;
///
/// let set = crosstalk::polarization_example(0.0)?;
/// let results = Measurement::new(&set).delays_ps(&[11, 10, 10, 11, 9]).sigma_ps(0.01).analyze()?;
/// assert!(results.summary().rms_delay_ps().interval().expect("σ is given").contains(1.0));
///
/// let results = results.with_length(FiberLength::from_km(4.0)?);
/// println!("{}", results.summary());
/// # Ok::<(), mdsd_estimator::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Summary {
    modes: usize,
    is_sweep: bool,
    rms_delay_ps: Figure,
    mean_delay_spread_ps: Figure,
    rms_mdl_db: Figure,
    mean_mdl_db: Figure,
    dispersion_ps_nm: Figure,
    wavelength_nm: Option<f64>,
    may_be_drift: bool,
    insertion_loss_db: Option<f64>,
    delay_period_ps: Option<f64>,
    phase_sign: Option<f64>,
    groups: Vec<GroupSummary>,
    length: Option<FiberLength>,
    is_coupling_stated: bool,
    per_length: Option<PerLength>,
    pulses: Option<PulseSummary>,
    budget: Vec<BudgetLine>,
    time_base_error: Option<f64>,
    /// The warnings and notes on these figures.
    pub(super) remarks: Vec<Warning>,
}

/// One mode group's figures over a band.
#[derive(Debug, Clone, PartialEq)]
pub struct GroupSummary {
    modes: Range<usize>,
    delay_ps: Figure,
    dispersion_ps_nm: Figure,
    crosstalk: Option<Crosstalk>,
}

impl Summary {
    pub(super) fn new(modes: usize, points: &[Point], order: &Order, length: Option<FiberLength>) -> Self {
        let of_modes = || points.iter().filter(|point| point.modes().is_some());
        let spread = |point: &Point| {
            (point.delay_spread_ps(), point.figure_errors().map(|errors| errors.spread).unwrap_or_default())
        };
        let mdl = |point: &Point| {
            Some((point.mdl_db(), point.loss()?.errors.as_ref().map(|errors| errors.mdl_reach_db).unwrap_or_default()))
        };
        let mean_delay =
            |point: &Point| Some(Delay { offset: 0.0, reach: point.figure_errors().map(|errors| errors.mean_delay) });
        let ambiguity = dispersion::ambiguity(points, order, length).filter(|_| !order.hides_dispersion);
        let has_dispersion = ambiguity.is_none() && !order.hides_dispersion;
        let (wavelength_nm, dispersion_ps_nm) =
            dispersion::fit(points, order, mean_delay).filter(|_| has_dispersion).unzip();
        let of_size = |figure: Figure| figure.widened(order.widening()).not_below_zero();
        let transmission = |point: &Point| Some(10_f64.powf(-0.1 * point.insertion_loss_db?));
        let (rms_delay, of_rms_delay) = Rms::of_band(&Vec::from_iter(points.iter().filter_map(Point::rms_delay)));
        let (rms_mdl, of_rms_mdl) =
            Rms::of_band(&Vec::from_iter(points.iter().filter_map(Point::loss).map(Loss::rms_db)));
        let (spread, mdl) = (
            mean_of_spans(&Vec::from_iter(of_modes().map(spread))),
            mean_of_spans(&Vec::from_iter(points.iter().filter_map(mdl))),
        );
        let of_band =
            |of: fn(&Point) -> Option<&Sizes>| Sizes::of_band(&Vec::from_iter(points.iter().filter_map(of).cloned()));
        let sizes = [
            (rms_delay, of_rms_delay),
            (spread, of_band(|point| Some(&point.figure_errors()?.spread_sizes))),
            (rms_mdl, of_rms_mdl),
            (mdl, of_band(|point| Some(&point.loss()?.error_budget()?.sizes))),
        ];
        let sizes = sizes.map(|(figure, sizes)| figure.half_width().map(|_| sizes));
        let mut summary = Self {
            // Transfer matrices have no sources to tell apart.
            budget: if points[0].rows.is_empty() { Vec::new() } else { BudgetLine::all(sizes, order.widening()) },
            time_base_error: order.time_base_error,
            modes,
            is_sweep: points.len() > 1,
            rms_delay_ps: of_size(rms_delay),
            mean_delay_spread_ps: of_size(spread),
            rms_mdl_db: of_size(rms_mdl),
            mean_mdl_db: of_size(mdl),
            dispersion_ps_nm: order.widened_slope(dispersion_ps_nm.unwrap_or_default()),
            wavelength_nm,
            may_be_drift: !order.tells_drift_apart(),
            insertion_loss_db: Array1::from_iter(points.iter().filter_map(transmission))
                .mean()
                .map(|mean| 10.0 * mean.recip().log10()),
            groups: (0..points[0].groups().len())
                .map(|group| GroupSummary::new(group, points, order, has_dispersion))
                .collect(),
            delay_period_ps: order.period_ps,
            phase_sign: order.phase_sign,
            length,
            is_coupling_stated: length.is_some_and(|length| length.coupling().is_some()),
            per_length: None,
            pulses: None,
            remarks: Vec::new(),
        };
        summary.pulses = PulseSummary::new(points, summary.dispersion_ps_nm, length.map(|length| length.km()));
        summary.per_length = length.and_then(|length| PerLength::new(&summary, points, length));
        if let Some(PerLength { coupling, .. }) = summary.per_length {
            summary.length = length.map(|length| length.with_coupling(coupling));
        }
        let is_unproven = length.is_some() && summary.per_length.is_none();
        let remarks =
            [ambiguity, summary.doubt_of_dispersion(order), is_unproven.then_some(WarningKind::CouplingNotProven)];
        Self { remarks: remarks.into_iter().flatten().map(WarningKind::everywhere).collect(), ..summary }
    }

    /// A dispersion that noise alone could give misleads nobody, whatever it is made of.
    fn doubt_of_dispersion(&self, order: &Order) -> Option<WarningKind> {
        let interval = self.dispersion_ps_nm.interval?;
        let is_clear = self.dispersion_ps_nm.estimate?.abs() > interval.high() - interval.low();
        (is_clear && self.may_be_drift && order.may_drift).then_some(WarningKind::DispersionMayBeDrift)
    }

    /// The root of the DMGDs' mean square, over the modes and the carriers. If the noise is known, its bias is taken out.
    pub fn rms_delay_ps(&self) -> Figure {
        self.rms_delay_ps
    }

    /// The mean of the carriers' delay spreads. For two modes this is the polarization mode dispersion (PMD).
    pub fn mean_delay_spread_ps(&self) -> Figure {
        self.mean_delay_spread_ps
    }

    /// The root of the mean square of the carriers' [rms MDLs](Point::rms_mdl_db).
    pub fn rms_mdl_db(&self) -> Figure {
        self.rms_mdl_db
    }

    /// The mean of the carriers' MDLs.
    pub fn mean_mdl_db(&self) -> Figure {
        self.mean_mdl_db
    }

    /// The chromatic dispersion: the slope of the mean delay against the wavelength. It takes two carriers, and if the delays wrap, ones
    /// so close that no real fiber moves by half a period between them.
    pub fn dispersion_ps_nm(&self) -> Figure {
        self.dispersion_ps_nm
    }

    /// The wavelength at which the dispersions hold: the mean of the carriers'.
    pub fn wavelength_nm(&self) -> Option<f64> {
        self.wavelength_nm
    }

    /// Whether a drift between the carriers could pass for dispersion, if there is one.
    ///
    /// It cannot if each row has its [time](crate::Measurement::times) on one clock, and the carriers were read in a mixed
    /// order, state by state, or with one of them again at the end.
    pub fn dispersion_may_be_drift(&self) -> Option<bool> {
        self.wavelength_nm.map(|_| self.may_be_drift)
    }

    /// From transfer matrices, −10 log₁₀ of the mean transmission over the modes and the carriers.
    pub fn insertion_loss_db(&self) -> Option<f64> {
        self.insertion_loss_db
    }

    /// From phases or a stack of transfer matrices, the period modulo which each delay is known, and so each difference of two.
    pub fn delay_period_ps(&self) -> Option<f64> {
        self.delay_period_ps
    }

    /// From a stack of transfer matrices, the sign of ωτ that their phase was taken to have: −1, or +1 if they were
    /// [conjugated](crate::MatrixMeasurement::conjugate).
    pub fn phase_sign(&self) -> Option<f64> {
        self.phase_sign
    }

    /// What each source of error gives to the rms delay, the mean delay spread, the rms MDL and the mean MDL.
    /// It is empty for transfer matrices, and if there are no intervals.
    pub fn budget(&self) -> &[BudgetLine] {
        &self.budget
    }

    /// The [time base's error](crate::Measurement::time_base_error), if it was stated.
    pub fn time_base_error(&self) -> Option<f64> {
        self.time_base_error
    }

    /// What the pulses' whole shapes show, if the readings have their widths.
    pub fn pulses(&self) -> Option<&PulseSummary> {
        self.pulses.as_ref()
    }

    /// The mode groups, if there are any.
    pub fn groups(&self) -> &[GroupSummary] {
        &self.groups
    }

    /// The [fiber's length](crate::Results::with_length), with the coupling that it was given or that the results prove.
    pub fn length(&self) -> Option<FiberLength> {
        self.length
    }

    /// With a length and such a coupling, the figures per km or per √km.
    pub fn per_length(&self) -> Option<PerLength> {
        self.per_length
    }
}

impl GroupSummary {
    fn new(group: usize, points: &[Point], order: &Order, has_dispersion: bool) -> Self {
        let reaches = |point: &Point| Some(point.figure_errors()?.groups[group]);
        let offset = |point: &Point| point.groups()[group].delay_ps();
        let with_delay = || points.iter().filter(|point| offset(point).is_some());
        let relative = with_delay().map(|point| Some(reaches(point)?.relative)).collect::<Option<Vec<Reach>>>();
        let reach = relative.map(|reaches| Reach::of_mean(reaches.into_iter()).total());
        let delay =
            |point: &Point| Some(Delay { offset: offset(point)?, reach: reaches(point).map(|own| own.absolute) });
        let ratios = points.iter().filter_map(|point| Some(point.groups()[group].crosstalk.as_ref()?.ratios.clone()));
        Self {
            modes: points[0].groups()[group].modes(),
            delay_ps: Array1::from_iter(points.iter().filter_map(offset))
                .mean()
                .map(|mean| Figure::around(mean, reach).widened(order.widening()))
                .unwrap_or_default(),
            dispersion_ps_nm: dispersion::fit(points, order, delay)
                .filter(|_| has_dispersion)
                .map(|(_, figure)| order.widened_slope(figure))
                .unwrap_or_default(),
            crosstalk: ratios.reduce(|sum, own| sum + own).and_then(|sums| Crosstalk::new(sums, group)),
        }
    }

    /// Its modes, as components of a Jones vector.
    pub fn modes(&self) -> Range<usize> {
        self.modes.clone()
    }

    /// Its mean delay less the whole fiber's, in the mean over the carriers.
    pub fn delay_ps(&self) -> Figure {
        self.delay_ps
    }

    /// The slope of its whole delay against the wavelength.
    pub fn dispersion_ps_nm(&self) -> Figure {
        self.dispersion_ps_nm
    }

    /// [That of the carriers](crate::results::ModeGroup::crosstalk_db), averaged as powers.
    pub fn crosstalk_db(&self) -> Option<f64> {
        Some(self.crosstalk.as_ref()?.total_db)
    }

    /// The same for the power that arrives in each group.
    pub fn crosstalk_to_db(&self) -> Option<ArrayView1<'_, f64>> {
        Some(self.crosstalk.as_ref()?.to_each_db.view())
    }
}

/// The mean of the carriers' delay spreads or MDLs, each with the first-order part of its interval.
///
/// The mean of the intervals' ends holds all the room for bias, and is then drawn in by what averaging gains. The
/// corrections for repulsion are themselves noisy, so as much of the noise as the room for bias is wide does not average.
fn mean_of_spans(carriers: &[(Figure, Reach)]) -> Figure {
    let mean = |of: &dyn Fn(&(Figure, Reach)) -> Option<f64>| {
        carriers.iter().map(of).collect::<Option<Array1<f64>>>().and_then(|values| values.mean())
    };
    let averaging = |&(figure, reach): &(Figure, Reach)| {
        let room = figure.interval.map_or(0.0, |ends| ends.high() - ends.low() - 2.0 * reach.total());
        let kept = room.clamp(0.0, reach.own);
        Reach { own: (reach.own.powi(2) - kept.powi(2)).sqrt(), ..reach }.and_shared(kept)
    };
    let interval = || {
        let gain = mean(&|(_, reach)| Some(reach.total()))? - Reach::of_mean(carriers.iter().map(averaging)).total();
        // An end that stopped at zero may have had its whole reach still to go.
        let low = mean(&|(figure, reach)| {
            Some(figure.interval?.low()).map(|low| if low > 0.0 { low } else { -reach.total() })
        })?;
        let high = mean(&|(figure, _)| Some(figure.interval?.high()))? - gain;
        Some(Interval::new((low + gain).max(0.0), high.max(0.0)))
    };
    match carriers {
        [(only, _)] => *only,
        _ => Figure { estimate: mean(&|(figure, _)| figure.estimate), interval: interval() },
    }
}
