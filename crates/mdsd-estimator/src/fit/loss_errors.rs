//! The error and the interval of the MDL.

use std::f64::consts::LN_10;

use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::Complex64;

use super::loss::POSITIVE;
use super::rms_mdl::Transmissions;
use crate::estimator::plan::Quantities;
use crate::noise::confidence::NORMAL_QUANTILE;
use crate::noise::coupling::Coupling;
use crate::noise::error_budget::HalfWidths;
use crate::noise::mean_square::MeanSquare;
use crate::noise::reach::Reach;
use crate::noise::repulsion::Bracket;
use crate::noise::source::{BiasBound, Covariance, Source, Spectrum, Uncertainty};
use crate::{ErrorBudget, ErrorSource, Interval, LossFit, Observable, Result};

/// The slope of 10 log₁₀ x against ln x.
pub(crate) const DECIBELS: f64 = 10.0 / LN_10;

/// What the noise of the powers leaves of a [`LossFit`].
#[derive(Debug, Clone)]
pub(crate) struct LossErrors {
    /// `None` unless W is positive definite.
    pub mdl_std_db: Option<f64>,
    /// About what the allowance for a launch that was not measured gives to that.
    pub mdl_allowance_db: Option<f64>,
    pub mdl_interval_db: Interval,
    pub budget: Option<ErrorBudget>,
    /// The standard error of a transmission, in the mean over the modes.
    pub typical: f64,
    pub coupling: Option<Coupling>,
    /// The first-order part of the MDL's interval, if W is positive definite.
    pub mdl_reach_db: Reach,
    pub mean_square_db: Option<MeanSquare>,
}

/// How far from zero errors of this size in each entry may take transmissions that are zero: they spread up to 2√N times
/// that, and twice more is rare.
pub(super) fn noise_reach(modes: usize, entry_error: f64) -> f64 {
    (2.0 * (modes as f64).sqrt() + 2.0) * entry_error
}

/// A mode group's loss against the mean transmission. It is NaN if the group's mean transmission is negative.
pub(crate) struct GroupLoss {
    pub db: f64,
    pub std_db: Option<f64>,
    pub interval_db: Option<Interval>,
}

impl LossFit {
    /// `None` if the noise is unknown.
    pub(crate) fn errors(&self) -> Result<Option<LossErrors>> {
        let fit = self.fit();
        let Some(errors) = fit.reading_errors()? else { return Ok(None) };
        let coupling = fit.coupling()?;
        let mut sources = errors.sources();
        sources.extend(coupling.iter().map(|coupling| coupling as &dyn Source));

        let values = self.transmissions().to_vec();
        let sampled = sampled_modes(values.len());
        let quantities = Quantities::expectations(self.attenuation_modes().select(Axis(0), &sampled).view())?;
        let calibration =
            fit.launch.calibration.of_transmissions(sampled.iter().map(|&mode| values[mode] - fit.mean), fit.mean);
        sources.extend(fit.launch.sources().chain([&calibration as &dyn Source]));
        let groups = fit.groups_of(self.basis.view());
        let spectrum = Spectrum { values: self.transmissions(), groups: &groups };
        let sensitivities = [fit.sensitivity(fit.plan().influence(&quantities)?)];
        let mut uncertainty = Uncertainty::of(&sources, &sensitivities, &spectrum)?;
        let of_each = |variances: ArrayView1<'_, f64>| interpolated(&sampled, &variances.sqrt().to_vec());
        let scales = of_each(uncertainty.covariance.matrix.diag());
        let sure_bracket = match fit.entry_variances(&errors, self.basis.view())? {
            Some(entries) => Bracket::after_later_states(&spectrum, &entries, &sampled, &mut uncertainty)?.0,
            None => Bracket::new(&values, &scales, &scales, &groups, uncertainty.covariance.confidence),
        };
        let typical =
            scales.iter().sum::<f64>() / scales.len() as f64 * uncertainty.covariance.confidence.inflation.sqrt();
        uncertainty.add(&fit.launch.allowance.sources(), &sensitivities, &spectrum)?;
        let covariance = &uncertainty.covariance;
        let allowed = Array1::from(of_each(uncertainty.variances_from(&[ErrorSource::UnmeasuredLaunch]).view()));
        let scales = (Array1::from(scales).pow2() + allowed.pow2()).sqrt();
        let bracket = match fit.launch.allowance.is_empty() {
            true => sure_bracket.clone(),
            false => sure_bracket.clone().up_to(&values, &scales.to_vec(), covariance.confidence),
        };

        let ends = Ends { covariance, multiplier: covariance.confidence.multiplier() };
        let [least, greatest] = extremes(&values);
        let rounding = POSITIVE * greatest.abs();
        let stretched =
            |values: &[f64], factor: f64| extremes(values).map(|value| value + (factor - 1.0) * (value - fit.mean));
        let [inner_least, inner_greatest] = stretched(&bracket.narrowest, uncertainty.bias.least_factor);
        let [mild_least, mild_greatest] = stretched(&bracket.mild, uncertainty.bias.greatest_factor);
        // Coupling that was neglected can only widen the spectrum.
        let margins = &uncertainty.bias.margins;
        let [outer_least, outer_greatest] = [mild_least - margins[0], mild_greatest + margins[values.len() - 1]];
        let low = ends.least_ratio(inner_least.max(0.0) + rounding, inner_greatest - rounding);
        let high = ends.greatest_ratio(outer_least - rounding, outer_greatest + rounding);
        let known = Transmissions {
            spectrum: &spectrum,
            bracket: &sure_bracket,
            bias: &uncertainty.bias,
            reaches: scales * ends.multiplier,
            allowed: allowed.pow2(),
            knee: noise_reach(values.len(), typical),
        };
        let in_mdl = [(0, -DECIBELS / least), (sampled.len() - 1, DECIBELS / greatest)];
        Ok(Some(LossErrors {
            mdl_std_db: self.is_positive_definite().then(|| DECIBELS * ends.std(greatest / least) / greatest),
            mdl_allowance_db: self
                .is_positive_definite()
                .then(|| DECIBELS * (allowed[0] / least).hypot(allowed[values.len() - 1] / greatest)),
            mdl_interval_db: Interval::new(DECIBELS * low.ln(), DECIBELS * high.max(low).ln()),
            budget: mdl_budget(&uncertainty, &bracket, &values),
            mdl_reach_db: if self.is_positive_definite() {
                uncertainty.reach_of_sum(&in_mdl, ends.multiplier)
            } else {
                Reach::default()
            },
            mean_square_db: self.mean_square_db(&errors, &known)?,
            typical,
            coupling,
        }))
    }

    pub(crate) fn group_losses(&self) -> Result<Vec<GroupLoss>> {
        let fit = self.fit();
        let groups = fit.plan().group_ranges();
        let modes = self.transmissions().len();
        let sizes = groups.iter().map(|group| group.len() as f64).collect::<Array1<f64>>();
        let means = fit.group_shares(self.basis.view()).dot(&self.transmissions()) / &sizes;
        let slope = |group: usize| {
            let entry = |mode| f64::from(groups[group].contains(&mode)) / (sizes[group] * means[group]);
            let diagonal = (0..modes).map(|mode| Complex64::from(1.0 / (modes as f64 * fit.mean) - entry(mode)));
            Array2::from_diag(&diagonal.collect::<Array1<_>>()) * DECIBELS
        };
        let losses_db = means.mapv(|mean| DECIBELS * (fit.mean / mean).ln());
        let is_lit = means.iter().all(|&mean| mean > POSITIVE * fit.mean.abs());
        let mut stds = None;
        let mut multiplier = NORMAL_QUANTILE;
        if let Some(errors) = fit.reading_errors()?.filter(|_| is_lit) {
            let quantities = Quantities::traces(modes, groups.len(), slope)?;
            let calibration = fit.launch.calibration.of_transmissions(losses_db.iter().copied(), DECIBELS);
            let mut sources = errors.sources();
            sources.extend(fit.launch.sources().chain([&calibration as &dyn Source]));
            sources.extend(fit.launch.allowance.sources());
            let covariance = Covariance::of(&sources, &[fit.sensitivity_of(quantities)?])?;
            multiplier = covariance.confidence.multiplier();
            stds = Some((&covariance.matrix.diag() + (&losses_db * fit.launch.scale_std()).pow2()).sqrt());
        }
        let loss = |group: usize| {
            let (db, std_db) = (losses_db[group], stds.as_ref().map(|stds| stds[group]));
            GroupLoss { db, std_db, interval_db: std_db.map(|std| Interval::around(db, multiplier * std)) }
        };
        Ok((0..groups.len()).map(loss).collect())
    }
}

/// The MDL moves as least × δgreatest − greatest × δleast does, which has a meaning even if the least is zero.
fn mdl_budget(uncertainty: &Uncertainty, bracket: &Bracket, values: &[f64]) -> Option<ErrorBudget> {
    let [least, greatest] = extremes(values).map(|value| value.max(0.0));
    let terms = |last: usize| [(0, -greatest), (last, least)];
    let covariance = &uncertainty.covariance;
    let sampled = terms(covariance.matrix.nrows() - 1);
    let mut half_widths = HalfWidths::default();
    uncertainty.share_scatter(
        covariance.confidence.multiplier() * covariance.std_of_sum(&sampled),
        &sampled,
        &mut half_widths,
    );
    // A margin moves only the upper end.
    uncertainty.share_margins(&terms(values.len() - 1).map(|(mode, weight)| (mode, 0.5 * weight)), &mut half_widths);
    let [outer, inner] = [&bracket.mild, &bracket.narrowest].map(|corrected| {
        let [low, high] = extremes(corrected);
        least * high - greatest * low
    });
    half_widths.add(ErrorSource::Repulsion, 0.5 * (outer - inner).abs());
    let BiasBound { least_factor, greatest_factor, .. } = uncertainty.bias;
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    uncertainty.share_scaling(0.5 * (greatest_factor - least_factor) * mean * (greatest - least), &mut half_widths);
    half_widths.budget(Observable::Power)
}

/// Each costs a solve. A poor set gives the extremes errors of their own, and the rest vary smoothly.
fn sampled_modes(modes: usize) -> Vec<usize> {
    let mut sampled = vec![0, 1, modes / 2, modes - 2, modes - 1];
    sampled.sort_unstable();
    sampled.dedup();
    sampled
}

/// Joins the values at ascending positions by straight lines.
fn interpolated(positions: &[usize], values: &[f64]) -> Vec<f64> {
    let mut line = vec![values[0]];
    for (ends, values) in positions.windows(2).zip(values.windows(2)) {
        let steps = ends[1] - ends[0];
        line.extend((1..=steps).map(|step| values[0] + (values[1] - values[0]) * step as f64 / steps as f64));
    }
    line
}

fn extremes(values: &[f64]) -> [f64; 2] {
    [values.iter().copied().fold(f64::INFINITY, f64::min), values.iter().copied().fold(f64::NEG_INFINITY, f64::max)]
}

/// The ratios R that fit the extreme transmissions are those for which greatest − R × least is within its noise
/// of zero: Fieller, J. R. Statist. Soc. B 16, 175 (1954).
pub(crate) struct Ends<'a> {
    /// The least transmission is its first quantity, and the greatest its last.
    pub covariance: &'a Covariance,
    pub multiplier: f64,
}

impl Ends<'_> {
    /// Past this ratio, the least transmission is lost in rounding.
    const LARGEST_RATIO: f64 = 1.0 / POSITIVE;

    /// The standard error of greatest − `ratio` × least.
    fn std(&self, ratio: f64) -> f64 {
        self.covariance.std_of_sum(&[(self.covariance.matrix.nrows() - 1, 1.0), (0, -ratio)])
    }

    pub fn least_ratio(&self, least: f64, greatest: f64) -> f64 {
        Self::first_ratio(|ratio| greatest - ratio * least <= self.multiplier * self.std(ratio))
            .min(Self::LARGEST_RATIO)
    }

    pub fn greatest_ratio(&self, least: f64, greatest: f64) -> f64 {
        Self::first_ratio(|ratio| ratio * least - greatest > self.multiplier * self.std(ratio))
    }

    /// The least ratio from 1 on at which `holds` has become true, by bisection, or infinity.
    fn first_ratio(holds: impl Fn(f64) -> bool) -> f64 {
        let mut low = 1.0;
        let mut high = Self::LARGEST_RATIO;
        if holds(low) {
            return low;
        }
        if !holds(high) {
            return f64::INFINITY;
        }
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (low * high).sqrt();
            if holds(middle) { high = middle } else { low = middle }
        }
        high
    }
}
