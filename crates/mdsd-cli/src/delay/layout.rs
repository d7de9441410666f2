//! The flags that say how a trace file is read.

use mdsd_io::TraceReader;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Delimiter {
    Comma,
    Semicolon,
    Tab,
    Space,
}

/// A column's number, or none.
#[derive(Clone, Copy)]
struct TimeColumn(Option<usize>);

fn time_column(text: &str) -> Result<TimeColumn, &'static str> {
    match text {
        "none" => Ok(TimeColumn(None)),
        _ => text.parse().map(|number| TimeColumn(Some(number))).map_err(|_| "expected a number from 1, or none"),
    }
}

#[derive(clap::Args)]
#[group(id = "layout")]
#[command(next_help_heading = "Reading the files")]
pub struct Arguments {
    /// The channel: its name (CH2), its number or letter, or an array's key [default: the first]
    #[arg(long)]
    channel: Option<String>,
    /// The unit of times for which a file states none, or an unknown one [default: s]
    #[arg(long, value_parser = ["s", "ms", "us", "ns", "ps", "fs"])]
    time_unit: Option<String>,
    /// The time between samples, for files with no times
    #[arg(long)]
    interval_ns: Option<f64>,
    /// The time of the first sample, for files with no times [default: the header's, or 0]
    #[arg(long, allow_negative_numbers = true)]
    start_ns: Option<f64>,
    /// The line on which the samples of a text file begin, from 1
    #[arg(long, value_name = "LINE")]
    first_line: Option<u64>,
    /// What separates the cells of a text file
    #[arg(long, value_enum)]
    delimiter: Option<Delimiter>,
    /// The column of the times, from 1, or none
    #[arg(long, value_name = "COLUMN", value_parser = time_column)]
    time_column: Option<TimeColumn>,
    /// The column of the samples, from 1
    #[arg(long, value_name = "COLUMN", conflicts_with = "channel")]
    value_column: Option<usize>,
    /// The samples in each segment of a text file whose time does not start over
    #[arg(long, value_name = "COUNT")]
    segment_samples: Option<usize>,
}

impl Arguments {
    pub fn reader(&self) -> TraceReader {
        let mut reader = TraceReader::new();
        if let Some(channel) = &self.channel {
            reader = reader.channel(channel);
        }
        if let Some(unit) = &self.time_unit {
            reader = reader.time_unit(unit);
        }
        if let Some(interval_ns) = self.interval_ns {
            reader = reader.interval_s(interval_ns / 1e9);
        }
        if let Some(start_ns) = self.start_ns {
            reader = reader.start_s(start_ns / 1e9);
        }
        if let Some(line) = self.first_line {
            reader = reader.first_line(line);
        }
        if let Some(delimiter) = self.delimiter {
            reader = reader.delimiter(match delimiter {
                Delimiter::Comma => ',',
                Delimiter::Semicolon => ';',
                Delimiter::Tab => '\t',
                Delimiter::Space => ' ',
            });
        }
        if let Some(TimeColumn(column)) = self.time_column {
            reader = reader.time_column(column);
        }
        if let Some(column) = self.value_column {
            reader = reader.value_column(column);
        }
        if let Some(samples) = self.segment_samples {
            reader = reader.segment_samples(samples);
        }
        reader
    }
}
