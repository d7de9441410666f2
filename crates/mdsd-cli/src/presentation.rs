//! What `estimate` and `analyze` share: the fiber's length and labels, and the files that results go to.

use std::ffi::OsStr;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use mdsd_estimator::Results;
use mdsd_estimator::results::{FiberLength, ModeCoupling};
use mdsd_io::{FileKind, Outputs, Saver};
use mdsd_plot::Report;

use crate::output::Output;
use crate::wording::FLAGS;

fn coupling_parser() -> impl TypedValueParser<Value = ModeCoupling> {
    let kinds = || ModeCoupling::ALL.iter().copied();
    let named = move |name: String| kinds().find(|kind| kind.key() == name).ok_or("no such coupling");
    PossibleValuesParser::new(kinds().map(ModeCoupling::key)).try_map(named)
}

fn label(text: &str) -> Result<(String, String), &'static str> {
    let (key, text) =
        text.split_once('=').filter(|(key, _)| !key.trim().is_empty()).ok_or("write it like fiber=spool7")?;
    Ok((key.trim().to_owned(), text.trim().to_owned()))
}

/// As far as a shell allows it to be pasted.
pub fn quoted(word: impl AsRef<OsStr>) -> String {
    match word.as_ref().to_string_lossy() {
        plain if !plain.is_empty() && plain.chars().all(|own| own.is_alphanumeric() || "._-/=,".contains(own)) => {
            plain.into_owned()
        }
        other => format!("\"{other}\""),
    }
}

#[derive(clap::Args)]
pub struct Presentation {
    /// Also give each figure per km or per √km of a fiber this long
    #[arg(long, value_name = "L")]
    length_km: Option<f64>,
    /// How far that length may be off
    #[arg(long, requires = "length_km", value_name = "E")]
    length_error_km: Option<f64>,
    /// Weak gives the modes' delays and the MDL per km, and strong per √km [default: what the results prove, if anything]
    #[arg(long, value_parser = coupling_parser(), requires = "length_km")]
    coupling: Option<ModeCoupling>,
    /// A text for the report and the JSON, such as "fiber=spool 7"; may be repeated
    #[arg(long, value_name = "KEY=TEXT", value_parser = label)]
    label: Vec<(String, String)>,
    /// Write a self-contained HTML report with plots
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write the delays, modes, operators and intervals to an .npz or a .mat
    #[arg(long, value_name = "FILE")]
    arrays: Option<PathBuf>,
}

impl Presentation {
    pub fn declare(&self, files: Outputs) -> Outputs {
        files.writes(FileKind::Report, &self.report).writes(FileKind::Results, &self.arrays)
    }

    /// Checks the length and the labels before the work, and gives them to the results.
    pub fn applied(&self, analyze: impl FnOnce() -> Result<Results>) -> Result<Results> {
        for (index, (key, _)) in self.label.iter().enumerate() {
            ensure!(self.label[..index].iter().all(|(other, _)| other != key), "the label {key:?} is given twice");
        }
        let length =
            |km| self.length_error_km.into_iter().try_fold(FiberLength::from_km(km)?, FiberLength::with_error_km);
        let length = self.length_km.map(length).transpose()?;
        let length = length.map(|length| self.coupling.into_iter().fold(length, FiberLength::with_coupling));
        let results = length.into_iter().fold(analyze()?, Results::with_length);
        Ok(self.label.iter().fold(results, |results, (key, text)| results.with_label(key, text)))
    }

    pub fn save(&self, output: &Output, saver: Saver, results: &Results, report: Report<'_>) -> Result<()> {
        if let Some(path) = &self.arrays {
            saver.results(path, results)?;
        }
        if let Some(path) = &self.report {
            let report =
                report.input("Program", concat!("mdsd ", env!("CARGO_PKG_VERSION"))).input("Command", output.command());
            let page = report.wording(FLAGS).html()?;
            saver.write(path, FileKind::Report, |file| Ok(file.write_all(page.as_bytes())?))?;
        }
        Ok(())
    }
}
