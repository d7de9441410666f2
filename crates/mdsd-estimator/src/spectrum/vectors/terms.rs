//! An operator's error to first order, as a sum of terms.

use num_complex::Complex64;

use super::draws::Draws;
use crate::Result;
use crate::solve::Solution;
use crate::solver::Operator;
use crate::spectrum::slope_errors::HALF_I;
use crate::spectrum::{Coupling, DECIBELS, DelayProblem, Eigensystem, Errors, LossErrors, TableErrors};
use crate::uncertainty::{BiasBound, Confidence, NORMAL_QUANTILE};

/// `left` × E × `right`, for a Hermitian E.
#[derive(Clone)]
pub(super) struct Term {
    pub left: Operator,
    pub right: Operator,
}

pub(in crate::spectrum) struct Linearized<'a> {
    /// The traceless estimate.
    pub(super) operator: Operator,
    /// Whether its vector has an imaginary part.
    pub(super) is_complex: bool,
    pub(super) draws: Draws<'a>,
    /// One for each operator of a draw.
    pub(super) fitted: Vec<Term>,
    /// Their E has no preferred basis, and this variance in each entry of each block.
    pub(super) unknown: Vec<(Term, Vec<f64>)>,
    /// The variance of the estimate's relative scale.
    pub(super) scale: f64,
    /// For a mode, the sum of its squared entries with the other groups' modes.
    pub(super) coupling: f64,
    pub(super) confidence: Confidence,
}

impl<'a> Linearized<'a> {
    /// δG = W⁻¹(δK − δW G + (i/2) δW_ω). If the `system` is that of A⁻¹GA for a `converter` A, so is its error.
    pub fn of_delays(
        problem: &'a DelayProblem,
        system: &Eigensystem,
        errors: &Errors,
        converter: Option<&Operator>,
    ) -> Result<Self> {
        let (sizes, table) = (system.operator.sizes(), &problem.table);
        let of_w = |exponent: f64| match &problem.loss {
            Some(loss) => loss.frame.compose(&loss.transmissions.powf(exponent)),
            None => Operator::identity(&sizes),
        };
        let inverse = converter.map(Operator::inverse).transpose()?;
        let left = |own: Operator| inverse.as_ref().map_or(Ok(own.clone()), |inverse| inverse.product(&own));
        let right = |own: Operator| converter.map_or(Ok(own.clone()), |matrix| own.product(matrix));
        let through = |own: &Operator| converter.map_or(Ok(own.clone()), |matrix| matrix.product(own));
        let plain = Term { left: left(of_w(0.0))?, right: right(of_w(0.0))? };
        let scaled = |own: &Operator| Result::Ok(Term { right: through(own)?, ..plain.clone() });

        let (mut fitted, mut unknown) = (vec![plain.clone()], Vec::new());
        if let Some(loss) = &problem.loss {
            let over_w = Term { left: left(of_w(-1.0))?, ..plain.clone() };
            let balanced = Term { left: left(of_w(-0.5))?, right: right(of_w(0.5))? };
            fitted[0] = if loss.equalizer.is_some() { balanced.clone() } else { over_w.clone() };
            let whole = through(&system.operator)?.plus_times(system.mean - problem.offset(), &plain.right);
            fitted.push(Term { right: whole.times(-1.0), ..over_w.clone() });
            if loss.slope.is_some() {
                fitted.push(over_w.clone().times(HALF_I));
                unknown.push((over_w.times(HALF_I), vec![loss.truncation_variance(); sizes.len()]));
            }
            unknown.push((balanced.times(Complex64::I), loss.lacking_variances(system)?));
        }
        let unread = Vec::from_iter(sizes.iter().map(|&size| table.unread_loss.entry_variance(size)));
        let within_groups = system.operator.blocks.iter().map(|own| Operator { blocks: vec![own.clone()] }.traceless());
        let within_groups = scaled(&Operator { blocks: within_groups.flat_map(|own| own.blocks).collect() })?;
        unknown.push((within_groups.clone(), unread));
        let modes = system.operator.modes() as f64;
        unknown.push((within_groups, vec![relative_variance(table); sizes.len()]));
        unknown.push((
            plain,
            vec![
                table.calibration.delay + table.misses.delay_ps.hypot(table.averaging.margin_ps).powi(2) / modes;
                sizes.len()
            ],
        ));
        unknown.retain(|(_, variances)| variances.iter().sum::<f64>() > 0.0);
        Ok(Self {
            operator: system.operator.clone(),
            is_complex: problem.loss.is_some(),
            draws: Draws::of_delays(problem),
            scale: scale_variance(&problem.solution, table),
            coupling: errors.coupling.map_or(0.0, Coupling::power_bound),
            confidence: errors.confidence,
            fitted,
            unknown,
        })
    }

    /// That of W/α₀, whose vector is Γ. The draws have the error of α₀ in them.
    pub fn of_loss(solution: &'a Solution, table: &TableErrors, power: Operator, errors: &LossErrors) -> Self {
        let (sizes, mean) = (power.sizes(), power.mean());
        let (identity, operator) = (Operator::identity(&sizes), power.traceless().times(mean.recip()));
        let term = |right: Operator| Term { left: identity.clone(), right };
        let averaged = (table.averaging.share / power.modes() as f64).powi(2) * operator.squares();
        let missed = (table.misses.rms_mdl_db / DECIBELS).powi(2) / power.modes() as f64;
        let mut unknown = vec![
            (term(operator.clone()), vec![relative_variance(table); sizes.len()]),
            (term(identity.clone()), vec![table.calibration.transmission + missed + averaged; sizes.len()]),
        ];
        unknown.retain(|(_, variances)| variances[0] > 0.0);
        Self {
            is_complex: false,
            draws: Draws::of_powers(solution),
            fitted: vec![term(identity.clone().times(mean.recip()))],
            scale: scale_variance(solution, table),
            coupling: errors.coupling.map_or(0.0, Coupling::power_bound) / (mean * mean),
            confidence: errors.confidence,
            operator,
            unknown,
        }
    }

    /// Of an entry between two groups.
    pub(super) fn variance_between_groups(&self) -> f64 {
        let (modes, sizes) = (self.operator.modes(), self.operator.sizes());
        self.coupling * modes as f64 / (modes * modes - crate::solver::groups::unknowns(&sizes)).max(1) as f64
    }
}

impl Term {
    fn times(mut self, factor: Complex64) -> Self {
        self.left.blocks.iter_mut().for_each(|block| *block *= factor);
        self
    }
}

/// That of an entry of E in the term E × operator. An error of the frame acts on both sides of the operator.
fn relative_variance(table: &TableErrors) -> f64 {
    table.calibration.relative + 2.0 * table.calibration.frame
}

/// The launch, an interpolation, impure states and the time base leave the scale within a range of factors, whose ends count as those of a 95 % interval.
fn scale_variance(solution: &Solution, table: &TableErrors) -> f64 {
    let of_launch = solution.launch.all_errors();
    let BiasBound { least_factor, greatest_factor, .. } = table.interpolation.bias(0);
    let ranges = of_launch.map(|own| [own.factors.least, own.factors.greatest]).chain([
        [least_factor, greatest_factor],
        [1.0, table.misses.greatest_factor(solution.gain())],
        [1.0 - table.time_base, 1.0 + table.time_base],
    ]);
    let variance = |[least, greatest]: [f64; 2]| {
        (0.5 * (least + greatest) - 1.0).powi(2) + (0.5 * (greatest - least) / NORMAL_QUANTILE).powi(2)
    };
    ranges.map(variance).sum::<f64>().max(solution.launch.uncorrected.powi(2))
}
