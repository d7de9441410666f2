//! What the pulses' whole shapes show.

use ndarray::Array1;

use crate::pulse::Arrival;
use crate::uncertainty::{NORMAL_QUANTILE, USUAL_BROADENING};
use crate::{Figure, Interval, Point};

/// At one carrier.
#[derive(Debug, Clone)]
pub(crate) struct Pulses {
    /// The mean square delay by the widths, and its standard error. It takes the launched pulse's width.
    pub mean_square: Option<[f64; 2]>,
    pub duration_ps: f64,
    /// The gates' weight, the light between them, and that in the others.
    pub gates: Option<[f64; 3]>,
    pub arrivals: Vec<Arrival>,
}

/// What the pulses' whole shapes show, in the mean over the carriers.
#[derive(Debug, Clone, PartialEq)]
pub struct PulseSummary {
    rms_delay_ps: Figure,
    dispersion_ps_nm: f64,
    allowance_ps: Option<f64>,
    gates: Option<[f64; 3]>,
    arrivals: Vec<Arrival>,
}

impl PulseSummary {
    /// `None` if no point has widths. The dispersion is the measured one, or else that of standard fiber: a kilometer, unless there is a length.
    pub(super) fn new(points: &[Point], dispersion: Figure, length_km: Option<f64>) -> Option<Self> {
        const STANDARD_PS_NM_KM: f64 = 17.0;
        /// λ²/2πc at 1550 nm.
        const PS2_PER_PS_NM: f64 = 1.275;
        let all = Vec::from_iter(points.iter().filter_map(|point| point.pulses.as_ref()));
        let mean = |of: &dyn Fn(&Pulses) -> Option<f64>| Array1::from_iter(all.iter().filter_map(|own| of(own))).mean();
        let measured = dispersion.interval().map(|ends| ends.low().abs().max(ends.high().abs()));
        let dispersion_ps_nm = measured.unwrap_or(STANDARD_PS_NM_KM * length_km.unwrap_or(1.0));
        // A chirp C correlates time and frequency by C/2.
        let (curvature, spectrum) =
            (PS2_PER_PS_NM * dispersion_ps_nm, 0.5 * USUAL_BROADENING / mean(&|own| Some(own.duration_ps))?);
        let added = curvature * (USUAL_BROADENING.powi(2) - 1.0).sqrt() + (curvature * spectrum).powi(2);
        let square = mean(&|own| Some(own.mean_square?[0])).zip(mean(&|own| Some(own.mean_square?[1])));
        let root = |square: f64| square.max(0.0).sqrt();
        let figure = |(square, std): (f64, f64)| {
            Figure::new(
                Some(root(square)),
                Some(Interval::new(root(square - NORMAL_QUANTILE * std), root(square + NORMAL_QUANTILE * std))),
            )
        };
        let of_gates = |part: usize| mean(&|own| Some(own.gates?[part]));
        Some(Self {
            rms_delay_ps: square.map(figure).unwrap_or_default(),
            allowance_ps: square
                .map(|(square, _)| (root(square) - root(square - added)).max(root(square + added) - root(square))),
            gates: of_gates(0)
                .zip(of_gates(1))
                .zip(of_gates(2))
                .map(|((weight, between), in_others)| [weight, between, in_others]),
            arrivals: all[0].arrivals.clone(),
            dispersion_ps_nm,
        })
    }

    /// The rms delay by how much wider the mean trace is than the launched pulse. It needs a reference channel with a like receiver, but no
    /// good converter. Its interval is of the noise alone.
    pub fn rms_delay_ps(&self) -> Figure {
        self.rms_delay_ps
    }

    /// By how much an ordinary chirp and the [dispersion](Self::dispersion_ps_nm) may have moved that.
    pub fn allowance_ps(&self) -> Option<f64> {
        self.allowance_ps
    }

    /// The largest size that a sweep's interval of the dispersion allows. Otherwise it is that of standard fiber, of the given length or of 1 km.
    pub fn dispersion_ps_nm(&self) -> f64 {
        self.dispersion_ps_nm
    }

    /// If the states were timed in their groups' gates, the [weight](crate::pulse::Gate::weight) of those.
    pub fn gate_weight(&self) -> Option<f64> {
        Some(self.gates?[0])
    }

    /// The share of a state's light [between two gates](crate::pulse::Gate::between), which is the fiber's own coupling.
    pub fn between_gates(&self) -> Option<f64> {
        Some(self.gates?[1])
    }

    /// The share in the other groups' gates, which came from the launch or from a splice.
    pub fn in_other_gates(&self) -> Option<f64> {
        Some(self.gates?[2])
    }

    /// The pulses of the mean trace that arrive apart, with their times of flight in ps. There are none, or at least two.
    pub fn arrivals(&self) -> &[Arrival] {
        &self.arrivals
    }

    /// Its rows of the summary.
    pub(super) fn rows(&self) -> Vec<(String, String)> {
        let mut rows = Vec::new();
        // Long pulses show no widening.
        if let Some(allowance) = self
            .allowance_ps
            .filter(|_| self.rms_delay_ps.interval().is_some_and(|ends| 2.0 * ends.low() > ends.high()))
        {
            let (figure, decimals) = (self.rms_delay_ps.in_unit("ps"), self.rms_delay_ps.decimals());
            let text = format!(
                "{figure}; chirp and {:.0} ps/nm may move it by {allowance:.decimals$} ps",
                self.dispersion_ps_nm
            );
            rows.push(("rms delay by the widths".to_owned(), text));
        }
        if !self.arrivals.is_empty() {
            let each =
                self.arrivals.iter().map(|own| format!("{:.0} ps ({:.0} % of the light)", own.time, 100.0 * own.share));
            rows.push(("times of flight".to_owned(), Vec::from_iter(each).join(", ")));
        }
        if let Some([weight, between, in_others]) = self.gates.map(|all| all.map(|share| 100.0 * share.max(0.0))) {
            let text = format!(
                "used with a weight of {weight:.0} %; {between:.2} % of the light is between them, and {in_others:.2} % in other groups'"
            );
            rows.push(("gates".to_owned(), text));
        }
        rows
    }
}
