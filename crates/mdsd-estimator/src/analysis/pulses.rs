//! What the pulses' shapes show at one carrier, beside the operators that their delays gave.

use ndarray::{Array1, ArrayView1};

use super::carrier::Estimated;
use crate::Result;
use crate::arrays::median;
use crate::results::Pulses;
use crate::solve::Solved;
use crate::solver::Operator;
use crate::spectrum::PowerSpectrum;
use crate::states::UNSEEN_INFIDELITY;
use crate::table::Shape;
use crate::uncertainty::{Averaging, HiddenCoupling, Squares, Widths};

/// In standard errors: what proves a mean, and what bounds it.
const SIGNIFICANT: f64 = 3.0;
const SURE: f64 = 2.0;
/// A gain-switched laser has up to about this chirp. The cap keeps the noise of a fiber with no delays from passing for more.
const MOST_CHIRP: f64 = 10.0;
/// In simulated fibers, a chirp C moves a DMGD by up to this many times C × contrast × R/√N.
const OF_A_CHIRP: f64 = 1.5;

/// The widths' squares less what the fitted operator explains, in ps².
struct Leftover {
    /// The fitted mean square of the delays about their groups' means, and how far off that may be.
    within: f64,
    doubt: f64,
    /// The mean over the states, and its standard error.
    mean: f64,
    std: f64,
    /// The rms of the part that differs from state to state as an operator's readings do.
    varying: f64,
    /// The rms of the transmissions over their mean.
    contrast: f64,
    /// Each group's mean delay.
    centers: Array1<f64>,
}

fn mean_and_std(values: &Array1<f64>) -> Option<[f64; 2]> {
    (values.len() > 1).then(|| [values.sum() / values.len() as f64, values.std(1.0) / (values.len() as f64).sqrt()])
}

/// That of a typical state's mean, as the repeats show it.
fn scatter_of_means(of_states: &[Vec<f64>]) -> Squares {
    let read = of_states.iter().filter(|all| !all.is_empty()).map(ArrayView1::from);
    let per_shot = read.clone().map(|all| (all.len() as f64).recip()).sum::<f64>() / read.clone().count() as f64;
    Squares {
        sum: per_shot * read.clone().map(|all| all.len() as f64 * all.var(0.0)).sum::<f64>(),
        freedom: read.map(|all| all.len() as f64 - 1.0).sum(),
    }
}

impl Estimated<'_> {
    /// Nothing, unless there are delays with their widths.
    pub(super) fn pulses(&self) -> Result<(Option<Pulses>, Averaging)> {
        let (carrier, measurement) = (&self.carrier, self.carrier.measurement);
        let Some(left) = self.solution.delays.as_deref().map(|delays| self.leftover(delays)).transpose()?.flatten()
        else {
            return Ok((None, Averaging::default()));
        };
        let column = |shape| measurement.shape_of(shape, carrier.rows);
        let launched = mean_and_std(&column(Shape::LaunchedWidthPs).pow2());
        let excess = launched.map(|[square, std]| [left.mean - square, left.std.hypot(std)]);
        let duration = launched.map_or(left.mean, |[square, _]| square).max(f64::EPSILON * left.within).sqrt();

        let sizes = Array1::from_iter(
            carrier.design.partition.sizes.iter().map(|&size| size as f64 / measurement.set.modes() as f64),
        );
        let of_groups = sizes.dot(&(&left.centers - sizes.dot(&left.centers)).pow2());

        // No pulse is narrower than what its modes' delays spread it to. One that is too narrow for that was shortened by dispersion.
        let mut most = (left.mean + SURE * left.std).max(0.0) + left.doubt;
        let mut proven = 0.0;
        if let Some([excess, std]) = excess {
            // Light that strays into another group widens a pulse too. Its mean square distance is twice the groups' variance.
            let of_strays = 2.0 * UNSEEN_INFIDELITY * of_groups * (1.0 - carrier.gate_weight());
            proven = (excess.abs() - SIGNIFICANT * std - left.doubt - of_strays).max(0.0);
            if excess > 0.0 || proven == 0.0 {
                most = most.min((excess.abs() + SURE * std + left.doubt).max(left.varying));
            }
        }
        let mut widths = Widths { duration, coupled: left.within, proven, most, of_chirp: 0.0 };
        let arrivals = measurement
            .mean_trace()
            .map(|own| own.arrivals(0.25 / measurement.set.modes() as f64))
            .filter(|all| all.len() > 1);
        if let Some(arrivals) = arrivals.as_ref().filter(|_| carrier.design.partition.is_whole()) {
            // Modes that arrive apart have not coupled, so only the spread within each arrival can vary.
            let [time, within] = [
                arrivals.iter().map(|own| own.share * own.time).sum(),
                arrivals.iter().map(|own| own.share * own.width.powi(2)).sum::<f64>(),
            ];
            let total = within + arrivals.iter().map(|own| own.share * (own.time - time).powi(2)).sum::<f64>();
            /// The mean trace is not of these readings if their variances differ by more than this share.
            const ALIKE: f64 = 0.2;
            if (total / (left.mean + left.within) - 1.0).abs() < ALIKE {
                let spread = (within - launched.map_or(0.0, |[square, _]| square)).abs();
                widths = Widths {
                    coupled: spread.min(left.within),
                    most: spread.min(most),
                    duration: duration.min(within.sqrt()),
                    ..widths
                };
            }
        }

        // The slope of W alone makes the widths vary, by up to about four times its contrast.
        let chirp = (left.varying / left.within.max(f64::MIN_POSITIVE) - 4.0 * left.contrast).clamp(0.0, MOST_CHIRP);
        widths.of_chirp = OF_A_CHIRP * chirp * left.contrast * (widths.coupled / measurement.set.modes() as f64).sqrt();

        let mut centers = left.centers.to_vec();
        centers.sort_by(f64::total_cmp);
        let gap = centers.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let between = mean_and_std(&column(Shape::BetweenGates));
        let hidden = HiddenCoupling {
            ratio: (gap * widths.least_spectrum()).powi(2).min(100.0).exp_m1(),
            gate_weight: between.map_or(0.0, |_| carrier.gate_weight()),
            between_gates: between.map_or(0.0, |[share, std]| (share.max(0.0) + SIGNIFICANT * std) * gap * gap),
            most,
        };
        let pulses = Pulses {
            mean_square: excess.map(|[excess, std]| [excess + left.within + of_groups, std]),
            duration_ps: duration,
            gates: between
                .zip(column(Shape::InOtherGates).mean())
                .map(|([between, _], in_others)| [carrier.gate_weight(), between, in_others]),
            arrivals: arrivals.unwrap_or_default(),
        };
        Ok((Some(pulses), widths.averaging(hidden)))
    }

    /// The known ones of each state's shots.
    fn squared_widths(&self) -> Option<Vec<Vec<f64>>> {
        let carrier = &self.carrier;
        let widths = carrier.measurement.columns.shapes[Shape::WidthPs as usize].as_ref()?;
        let mut of_states = vec![Vec::new(); carrier.design.states()];
        let known = carrier.rows.iter().filter(|&&row| !widths[row].is_nan());
        known.for_each(|&row| of_states[carrier.analysis.table.state_of(row)].push(widths[row].powi(2)));
        Some(of_states)
    }

    /// A state's second moment about its group's mean c is ⟨X W⁻¹ X⟩/⟨W⟩, with X = K − cW.
    fn leftover(&self, delays: &Solved) -> Result<Option<Leftover>> {
        /// A weaker transmission than this share of the mean would blow up its noise.
        const DARKEST: f64 = 0.05;
        /// An error of the fitted X enters its square about as much as each state's own errors do.
        const NOISE_IN_THE_FIT: f64 = 4.0;
        /// The σ of a Gaussian's variance, over its rms width times the σ of its delay. That is the least, which a template reaches.
        const OF_A_TEMPLATE: f64 = 2.0;
        /// The same for a second moment. Widths from a template share that of their mean, which no scatter shows.
        const OF_A_SECOND_MOMENT: f64 = 30.0;
        /// From fewer, a variance comes out too small by `NOISE_IN_THE_FIT` in more than one run of a hundred.
        const LEAST_FREEDOM: f64 = 10.0;
        let Some(of_states) = self.squared_widths() else { return Ok(None) };
        let of_repeats = scatter_of_means(&of_states);
        let squares =
            Array1::from_iter(of_states.into_iter().map(|all| if all.is_empty() { f64::NAN } else { median(all) }));
        let (solution, design, mut power) =
            (&self.solution, delays.design(), self.solution.energies().stretched(self.solution.gain()));
        let (mean, modes) = (power.mean(), power.modes() as f64);
        let contrast = (power.squares() / modes).sqrt() / mean;
        if PowerSpectrum::of(&power)?.extremes()[0] < DARKEST * mean {
            power = Operator::identity(&power.sizes()).times(mean);
        }
        let moments = solution.unshrunk(delays);
        let centers = moments.block_means() / power.block_means();
        let spread = moments.plus_times((-1.0).into(), &power.clone().times_each(&centers));
        let delay = power.inverse()?.product(&spread)?;
        let explained = design.readings_of(&spread.product(&delay)?)? / design.readings_of(&power)?;

        let (steady, mut left, mut weights) =
            (delays.steady_means(), Array1::zeros(squares.len()), Array1::zeros(squares.len()));
        for (group, center) in design.partition.groups.iter().zip(&centers) {
            for &state in group
                .states
                .iter()
                .filter(|&&state| state < design.independent && delays.weights[state] > 0.0 && !squares[state].is_nan())
            {
                (left[state], weights[state]) =
                    (squares[state] + (steady[state] - center).powi(2) - explained[state], 1.0);
            }
        }
        let Some([mean_left, std]) =
            mean_and_std(&left.iter().zip(&weights).filter(|own| *own.1 > 0.0).map(|own| *own.0).collect())
        else {
            return Ok(None);
        };
        let (plan, within) = (&delays.fit.plan, delay.product(&delay)?.mean().max(0.0));
        let unit = plan.unit_errors()?.squares / modes;
        let fit = plan.fit(&((left - mean_left) * &weights), &[])?;
        let typical = |variances: Array1<f64>| variances.dot(&weights) / weights.sum() / (mean * mean);
        // The spare states show the widths' noise, or else the repeats do, or else the delays' noise implies it.
        let of_spares = Squares { sum: fit.residuals.pow2().dot(&weights), freedom: fit.spare() as f64 };
        let scatter = match [of_spares, of_repeats].into_iter().find(|own| own.freedom >= LEAST_FREEDOM) {
            Some(own) => own.mean(),
            None => OF_A_TEMPLATE.powi(2) * mean_left.abs() * typical(delays.noises()),
        };
        let noise = NOISE_IN_THE_FIT * unit * scatter;

        let of_errors = unit * typical(solution.variances(delays));
        let stretch: f64 = solution.launch.all_errors().map(|own| own.factors.greatest).product();
        Ok(Some(Leftover {
            doubt: within * (stretch * stretch - 1.0)
                + of_errors
                + SURE * 2.0 * (within * of_errors / design.partition.unknowns() as f64).sqrt(),
            varying: (fit.operator.squares() / modes - noise).max(0.0).sqrt(),
            mean: mean_left,
            contrast,
            within,
            std: std.hypot(OF_A_SECOND_MOMENT * (delays.reading_variance() * mean_left.abs() / weights.sum()).sqrt()),
            centers,
        }))
    }
}
