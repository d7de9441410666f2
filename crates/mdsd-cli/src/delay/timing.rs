//! The flags that say how a pulse is timed.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use mdsd_estimator::pulse::{Analyzer, Baseline, Quadrature, Timer, TimingMethod};
use mdsd_io::TraceReader;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// The first moment: exact for any delay spread
    Moment,
    /// A fit of the pulse's shape: the least noise, for a delay spread well under the pulse's width
    Template,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Rule {
    Trapezoid,
    Simpson,
    ThreeEighths,
}

#[derive(clap::Args)]
#[group(id = "timing")]
#[command(next_help_heading = "Timing the pulses")]
pub struct Arguments {
    /// How a delay is found [default: moment]
    #[arg(long, value_enum)]
    method: Option<Method>,
    /// Use the template method with the pulse in this file, in place of the traces' average
    #[arg(long, value_name = "TRACE")]
    pub template: Option<PathBuf>,
    /// Use only this part of each trace; a narrow window lets less noise into a first moment
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], allow_negative_numbers = true)]
    window_ns: Option<Vec<f64>>,
    /// The level that a first moment subtracts, in V or A [default: the mean of the quiet samples]
    #[arg(long, allow_negative_numbers = true)]
    baseline: Option<f64>,
    /// The integration rule of a first moment
    #[arg(long, value_enum, default_value = "trapezoid")]
    quadrature: Rule,
    /// A tap of the launched pulse: its delay is subtracted, and its area is the launched power
    #[arg(long, value_name = "CHANNEL")]
    reference_channel: Option<String>,
    /// Use only this part of the reference channel [default: all of it]
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], allow_negative_numbers = true, requires = "reference_channel")]
    reference_window_ns: Option<Vec<f64>>,
}

impl Arguments {
    /// `reader` reads the template's file.
    pub fn timer(&self, reader: &TraceReader) -> Result<Timer> {
        let is_template = self.method == Some(Method::Template) || self.template.is_some();
        ensure!(
            !(is_template && self.method == Some(Method::Moment)),
            "a first moment takes no --template: leave out one of the two"
        );
        ensure!(!(is_template && self.baseline.is_some()), "a template fits its own baseline: leave out --baseline");
        let baseline = self.baseline.map_or(Baseline::Automatic, Baseline::Level);
        let timer = Timer::new()
            .method(if is_template { TimingMethod::Template } else { TimingMethod::Moment })
            .analyzer(self.analyzer(self.window_ns.as_deref()).baseline(baseline))
            .reference_analyzer(self.analyzer(self.reference_window_ns.as_deref()));
        Ok(match &self.template {
            Some(path) => timer.template(mdsd_io::load_template(path, reader)?),
            None => timer,
        })
    }

    pub fn with_reference(&self, reader: TraceReader) -> TraceReader {
        match &self.reference_channel {
            Some(channel) => reader.reference_channel(channel),
            None => reader,
        }
    }

    fn analyzer(&self, window_ns: Option<&[f64]>) -> Analyzer {
        let analyzer = Analyzer::new().quadrature(match self.quadrature {
            Rule::Trapezoid => Quadrature::Trapezoid,
            Rule::Simpson => Quadrature::Simpson,
            Rule::ThreeEighths => Quadrature::SimpsonThreeEighths,
        });
        match window_ns {
            Some(&[from, to, ..]) => analyzer.window(from / 1e9, to / 1e9),
            _ => analyzer,
        }
    }
}
