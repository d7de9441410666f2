//! An operator's error to first order, as a sum of terms.

use num_complex::Complex64;

use super::draws::Draws;
use crate::Result;
use crate::solve::Solution;
use crate::solver::Operator;
use crate::spectrum::slope_errors::HALF_I;
use crate::spectrum::{Coupling, DECIBELS, DelayProblem, Eigensystem, Errors, LossErrors, TableErrors};
use crate::uncertainty::{BiasBound, Confidence, NORMAL_QUANTILE};

/// `factor` × left × E × right, for a Hermitian E. The two operators are given by their places among the [`Sides`].
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub factor: Complex64,
    pub left: usize,
    pub right: usize,
}

/// The operators that stand to the left of an E and to its right, each of which several terms may share.
#[derive(Default)]
pub(super) struct Sides {
    pub lefts: Vec<Operator>,
    pub rights: Vec<Operator>,
}

impl Sides {
    fn term(&mut self, factor: impl Into<Complex64>, left: &Operator, right: &Operator) -> Term {
        let place = |all: &mut Vec<Operator>, own: &Operator| {
            all.iter().position(|known| known == own).unwrap_or_else(|| {
                all.push(own.clone());
                all.len() - 1
            })
        };
        Term { factor: factor.into(), left: place(&mut self.lefts, left), right: place(&mut self.rights, right) }
    }

    /// Those of these terms that have a variance in some block.
    fn unknown<'a>(&mut self, terms: impl IntoIterator<Item = Unknown<'a>>) -> Vec<(Term, Vec<f64>)> {
        let present = terms.into_iter().filter(|(.., variances)| variances.iter().sum::<f64>() > 0.0);
        present.map(|(factor, left, right, variances)| (self.term(factor, left, right), variances)).collect()
    }

    /// `sum` plus a term with this E.
    pub fn add(&self, sum: Operator, term: Term, error: &Operator) -> Result<Operator> {
        Ok(sum.plus_times(term.factor, &error.between(&self.lefts[term.left], &self.rights[term.right])?))
    }
}

/// A term's factor and its two operators, and the variance of an entry in each block of its E.
type Unknown<'a> = (Complex64, &'a Operator, &'a Operator, Vec<f64>);

pub(in crate::spectrum) struct Linearized<'a> {
    /// The traceless estimate.
    pub(super) operator: Operator,
    /// Whether its vector has an imaginary part.
    pub(super) is_complex: bool,
    pub(super) draws: Draws<'a>,
    pub(super) sides: Sides,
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
        let (modes, in_each) = (system.operator.modes() as f64, |variance: f64| vec![variance; sizes.len()]);
        let inverse = converter.map(Operator::inverse).transpose()?;
        let operator = match converter.zip(inverse.as_ref()) {
            Some((matrix, inverse)) => system.operator.between(matrix, inverse)?,
            None => system.operator.clone(),
        };
        let of_w = |exponent: f64| match &problem.loss {
            Some(loss) if exponent != 0.0 || loss.frame.count() < operator.modes() => {
                loss.frame.compose(&loss.transmissions.powf(exponent))
            }
            _ => Operator::identity(&sizes),
        };
        let [lit, over_w, over_root, root] = [0.0, -1.0, -0.5, 0.5].map(of_w);
        let within_groups =
            operator.clone().plus_times((-1.0).into(), &lit.clone().times_each(&operator.block_means()));
        let relative = sizes.iter().map(|&size| table.unread_loss.entry_variance(size) + relative_variance(table));
        let missed = table.misses.delay_ps.hypot(table.averaging.margin_ps).powi(2) / modes;
        let mut sides = Sides::default();
        let mut unknown = sides.unknown([
            (Complex64::ONE, &lit, &within_groups, relative.collect()),
            (Complex64::ONE, &lit, &lit, in_each(table.calibration.delay + missed)),
        ]);
        let is_balanced = problem.loss.as_ref().is_some_and(|loss| loss.equalizer.is_some());
        let mut fitted =
            vec![if is_balanced { sides.term(1.0, &over_root, &root) } else { sides.term(1.0, &over_w, &lit) }];
        if let Some(loss) = &problem.loss {
            fitted.push(sides.term(-1.0, &over_w, &operator.plus_times(system.mean - problem.offset(), &lit)));
            fitted.extend(loss.slope.as_ref().map(|_| sides.term(HALF_I, &over_w, &lit)));
            unknown.extend(sides.unknown([
                (HALF_I, &over_w, &lit, in_each(loss.truncation_variance())),
                (Complex64::I, &over_root, &root, loss.lacking_variances(system)?),
            ]));
        }
        if let Some((matrix, inverse)) = converter.zip(inverse) {
            sides.lefts = sides.lefts.iter().map(|own| inverse.product(own)).collect::<Result<_>>()?;
            sides.rights = sides.rights.iter().map(|own| own.product(matrix)).collect::<Result<_>>()?;
        }
        Ok(Self {
            operator: system.operator.clone(),
            is_complex: problem.loss.is_some(),
            draws: Draws::of_delays(problem),
            scale: scale_variance(&problem.solution, table),
            coupling: errors.coupling.as_ref().map_or(0.0, Coupling::power_bound),
            confidence: errors.confidence,
            sides,
            fitted,
            unknown,
        })
    }

    /// That of W/α₀, whose vector is Γ. The draws have the error of α₀ in them.
    pub fn of_loss(solution: &'a Solution, table: &TableErrors, power: Operator, errors: &LossErrors) -> Self {
        let (sizes, mean) = (power.sizes(), power.mean());
        let (identity, operator) = (Operator::identity(&sizes), power.traceless().times(mean.recip()));

        let averaged = (table.averaging.share / power.modes() as f64).powi(2) * operator.squares();
        let missed = (table.misses.rms_mdl_db / DECIBELS).powi(2) / power.modes() as f64;
        let mut sides = Sides::default();
        let unknown = sides.unknown([
            (Complex64::ONE, &identity, &operator, vec![relative_variance(table); sizes.len()]),
            (
                Complex64::ONE,
                &identity,
                &identity,
                vec![table.calibration.transmission + missed + averaged; sizes.len()],
            ),
        ]);
        Self {
            is_complex: false,
            draws: Draws::of_powers(solution),
            fitted: vec![sides.term(mean.recip(), &identity, &identity)],
            sides,
            scale: scale_variance(solution, table),
            coupling: errors.coupling.as_ref().map_or(0.0, Coupling::power_bound) / (mean * mean),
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
