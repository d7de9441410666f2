//! What `estimate` and `analyze` share: the fiber's length, and the files that results go to.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use mdsd_estimator::Results;
use mdsd_estimator::results::{FiberLength, ModeCoupling};
use mdsd_io::{FileKind, Outputs, Saver};
use mdsd_plot::Report;

use crate::wording::FLAGS;

fn coupling_parser() -> impl TypedValueParser<Value = ModeCoupling> {
    let kinds = || ModeCoupling::ALL.iter().copied();
    let named = move |name: String| kinds().find(|kind| kind.key() == name).ok_or("no such coupling");
    PossibleValuesParser::new(kinds().map(ModeCoupling::key)).try_map(named)
}

#[derive(clap::Args)]
pub struct Presentation {
    /// Also give each figure per km or per √km of a fiber this long
    #[arg(long, value_name = "L")]
    length_km: Option<f64>,
    /// Weak gives the modes' delays and the MDL per km, and strong per √km [default: what the results prove, if anything]
    #[arg(long, value_parser = coupling_parser(), requires = "length_km")]
    coupling: Option<ModeCoupling>,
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

    /// Checks the length before the work, and gives it to the results.
    pub fn with_length(&self, analyze: impl FnOnce() -> Result<Results>) -> Result<Results> {
        let Some(length) = self.length_km.map(FiberLength::from_km).transpose()? else { return analyze() };
        Ok(analyze()?.with_length(self.coupling.map_or(length, |coupling| length.with_coupling(coupling))))
    }

    pub fn save(&self, saver: Saver, results: &Results, report: Report<'_>) -> Result<()> {
        if let Some(path) = &self.arrays {
            saver.results(path, results)?;
        }
        if let Some(path) = &self.report {
            let page = report.wording(FLAGS).input("Program", concat!("mdsd ", env!("CARGO_PKG_VERSION"))).html()?;
            saver.write(path, FileKind::Report, |file| Ok(file.write_all(page.as_bytes())?))?;
        }
        Ok(())
    }
}
