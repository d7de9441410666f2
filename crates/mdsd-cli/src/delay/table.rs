//! The timed traces, as a table and as JSON.

use mdsd_estimator::pulse::{Polarity, Pulse};
use mdsd_estimator::results::decimals_for_two_digits;
use mdsd_io::{TimedFiles, TraceSummary};
use serde::Serialize;
use stokes_core::message::Explain;

use crate::output::Output;
use crate::wording::FLAGS;

#[derive(Serialize)]
struct Row<'a> {
    file: String,
    channel: &'a str,
    segment: usize,
    state: &'a str,
    samples: usize,
    start_s: f64,
    interval_s: f64,
    delay_s: Option<f64>,
    delay_std_s: Option<f64>,
    area: f64,
    polarity: Option<Polarity>,
    warnings: Vec<String>,
    area_std: Option<f64>,
    step: Option<u64>,
    reference_delay_s: Option<f64>,
    reference_area: Option<f64>,
    rms_width_s: Option<f64>,
}

impl<'a> Row<'a> {
    fn of(trace: &'a TraceSummary) -> Self {
        let reading = trace.reading();
        let doubts = trace.faults().into_iter().map(|fault| fault.message()).filter(|message| !message.is_note());
        Self {
            file: trace.path().display().to_string(),
            channel: trace.channel(),
            segment: trace.segment() + 1,
            state: trace.state(),
            samples: trace.samples(),
            start_s: trace.start_s(),
            interval_s: trace.interval_s(),
            delay_s: reading.map(|reading| reading.delay),
            delay_std_s: reading.map(|reading| reading.delay_std),
            area: trace.signal().map_or(0.0, Pulse::area),
            polarity: trace.signal().map(Pulse::polarity),
            warnings: doubts.map(|message| message.worded(FLAGS)).collect(),
            area_std: reading.map(|reading| reading.area_std),
            step: trace.step(),
            reference_delay_s: trace.reference().map(Pulse::delay),
            reference_area: trace.reference().map(Pulse::area),
            rms_width_s: reading.and_then(|reading| reading.width),
        }
    }

    fn line(&self) -> String {
        let in_ps = |seconds: Option<f64>| seconds.map_or("-".to_owned(), |seconds| format!("{:.3}", seconds * 1e12));
        format!(
            "{:6} {:9} {:13.4} {:13.6} {:>15} {:>10} {:11.4e}  {}",
            self.state.escape_debug().to_string(),
            self.samples,
            self.start_s * 1e9,
            self.interval_s * 1e9,
            in_ps(self.delay_s),
            in_ps(self.delay_std_s),
            self.area,
            self.file
        )
    }
}

/// The first and the last traces of a long list, each delay to two digits of its σ, and what all of them come to.
fn for_a_person(rows: &[Row<'_>]) -> Vec<String> {
    const SHOWN_AT_EACH_END: usize = 5;
    let line = |row: &Row<'_>| {
        let delay = row.delay_s.zip(row.delay_std_s).map_or("no pulse".to_owned(), |(delay, std)| {
            let decimals = decimals_for_two_digits(std * 1e12, 0..=4);
            format!("{:.decimals$} ± {:.decimals$} ps", delay * 1e12, std * 1e12)
        });
        format!("{:6} {delay:>26} {:18.3e}  {}", row.state.escape_debug().to_string(), row.area, row.file)
    };
    let mut lines = vec![format!("{:6} {:>26} {:>18}  file", "state", "delay", "area, V·s or A·s")];
    match rows.len().checked_sub(2 * SHOWN_AT_EACH_END).filter(|&hidden| hidden > SHOWN_AT_EACH_END) {
        Some(hidden) => {
            lines.extend(rows[..SHOWN_AT_EACH_END].iter().map(line));
            lines.push(format!("… {hidden} more; pipe the output or pass --json to get them all"));
            lines.extend(rows[SHOWN_AT_EACH_END + hidden..].iter().map(line));
        }
        None => lines.extend(rows.iter().map(line)),
    }
    let delays = || rows.iter().filter_map(|row| row.delay_s).map(|delay| delay * 1e12);
    if let Some((least, most)) = delays().reduce(f64::min).zip(delays().reduce(f64::max)).filter(|_| rows.len() > 1) {
        let doubted = rows.iter().filter(|row| !row.warnings.is_empty()).count();
        lines.push(format!(
            "{} traces, {doubted} with a warning; the delays span {least:.1} to {most:.1} ps",
            rows.len()
        ));
    }
    lines
}

pub fn print(timed: &TimedFiles, output: &mut Output) {
    let rows: Vec<Row<'_>> = timed.traces().iter().map(Row::of).collect();
    if output.is_terminal() {
        output.lines(for_a_person(&rows).into_iter());
    } else {
        output.line("state    samples     start, ns  interval, ns       delay, ps      ±, ps        area  file");
        output.lines(rows.iter().map(Row::line));
    }
    output.line(timed.noise_source().to_string());
    let advice: Vec<String> = timed.advice().iter().map(ToString::to_string).collect();
    for advice in &advice {
        output.line(format!("advice: {advice}"));
    }
    output.data("traces", rows);
    output.data("noise_source", timed.noise_source());
    output.data("advice", advice);
}
