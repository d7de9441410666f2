//! What the examples share: their options, their files, and their comparisons with the paper.

pub mod bench;

use std::path::PathBuf;

use clap::Parser;
use mdsd_plot::Chart;

/// The result of an example.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Computes figures and tables of Roudas, Kwapisz and Nolan's paper, as SVG and CSV
#[derive(Parser)]
pub struct Figures {
    /// The folder to write to
    #[arg(long, default_value = "figures")]
    out: PathBuf,
    /// Use tiny sizes, which only show that the code runs
    #[arg(long, conflicts_with = "full")]
    small: bool,
    /// Use the paper's full sizes, which takes hours
    #[arg(long)]
    full: bool,
}

impl Figures {
    /// Reads the command line, and prints the example's title.
    pub fn begin(title: &str) -> Self {
        let figures = Self::parse();
        println!("\n== {title}");
        figures
    }

    /// The size that the command line asks for.
    pub fn size<T>(&self, small: T, quick: T, full: T) -> T {
        match (self.small, self.full) {
            (true, _) => small,
            (_, true) => full,
            _ => quick,
        }
    }

    /// Writes `name.svg` and `name.csv`.
    pub fn save(&self, name: &str, chart: &Chart) -> Result {
        self.write(&format!("{name}.csv"), chart.csv())?;
        self.write(&format!("{name}.svg"), chart.svg()?)?;
        println!("wrote {}.svg and .csv", self.out.join(name).display());
        Ok(())
    }

    /// Writes any other file.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result {
        std::fs::create_dir_all(&self.out)?;
        Ok(std::fs::write(self.out.join(name), contents)?)
    }
}

/// Prints what we computed beside what the paper says.
pub fn compare(what: &str, ours: impl std::fmt::Display, paper: &str) {
    println!("{what:58} ours {:>14}   paper {paper}", ours.to_string());
}

/// The points (N, value) of a function of the number of modes.
pub fn over_modes<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
    modes: impl IntoIterator<Item = usize>,
    mut value: impl FnMut(usize) -> std::result::Result<f64, E>,
) -> Result<Vec<(f64, f64)>> {
    modes.into_iter().map(|n| Ok((n as f64, value(n).map_err(Into::into)?))).collect()
}

/// The library guide, whose Rust blocks run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/guide.md")]
struct Guide;
