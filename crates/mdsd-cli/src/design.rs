//! `mdsd design`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use mdsd_io::{FileFormat, FileKind, LabelledSet};
use special_sets::{Fiducial, Groups, Kind, LaunchSet};

use crate::output::Output;

/// The kinds of set, as the command line names them.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum SetName {
    /// The one to take: full-sic where the catalog has a fiducial, and chirp elsewhere
    Auto,
    /// The paper's optimum, for its two-step estimator
    Optimal,
    /// The least possible error per shot, in the fewest possible shots
    FullSic,
    /// A SIC less one state, with references
    Sic,
    /// Mutually unbiased bases, for a prime power of modes
    Mub,
    /// States of at most two modes
    YangNolan,
    /// Nearly as good as full-sic, for any number of modes
    Chirp,
    /// Haar-random states, which are nearly singular
    Random,
}

impl From<SetName> for Kind {
    fn from(name: SetName) -> Self {
        match name {
            SetName::Auto => Self::Auto,
            SetName::Optimal => Self::Optimal,
            SetName::FullSic => Self::FullSic,
            SetName::Sic => Self::Sic,
            SetName::Mub => Self::Mub,
            SetName::YangNolan => Self::YangNolan,
            SetName::Chirp => Self::Chirp,
            SetName::Random => Self::Random,
        }
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of modes, polarizations included
    #[arg(long, required_unless_present = "grouping")]
    modes: Option<usize>,
    /// The kind of set, or that in each group
    #[arg(long, value_enum, default_value = "auto")]
    set: SetName,
    /// Measure weakly coupled groups of consecutive modes one at a time, for example 2,4,6
    #[arg(long, value_name = "SIZES", value_delimiter = ',', group = "grouping")]
    groups: Option<Vec<usize>>,
    /// As --groups 2,4,6,… for this many groups of a graded-index fiber, with the names of its LP modes
    #[arg(long, value_name = "GROUPS", group = "grouping")]
    graded_index: Option<usize>,
    /// The states across all the groups that check their coupling [default: the modes, but from 12 to 100]
    #[arg(long, requires = "grouping")]
    checks: Option<usize>,
    /// A SIC fiducial, ours or a published one, in place of the catalog's
    #[arg(long, conflicts_with = "grouping")]
    fiducial: Option<PathBuf>,
    /// The array to take from an .npz or .mat fiducial
    #[arg(long, requires = "fiducial")]
    key: Option<String>,
    /// Write this many differently turned copies of the set, which measure and average the launch's errors
    /// [default: 2 of auto, and 1 of any other]
    #[arg(long, value_name = "P")]
    copies: Option<usize>,
    /// The seed of the random set, the check states and the copies
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The launch file to write: CSV, or .npy, .npz or .mat by its extension
    #[arg(short, long)]
    output: PathBuf,
}

impl Arguments {
    fn copies(&self) -> usize {
        self.copies.unwrap_or(Kind::from(self.set).usual_copies())
    }
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    output.files().reads(&arguments.fiducial).writes(FileKind::LaunchSet, [&arguments.output]).check()?;
    if let Some(sizes) = &arguments.groups {
        design_groups(Groups::new(sizes.iter().copied())?, arguments, output)
    } else if let Some(count) = arguments.graded_index {
        let groups = Groups::graded_index(count).context("--graded-index counts the groups, from 1 to 22")?;
        design_groups(groups, arguments, output)
    } else {
        design_whole(arguments.modes.context("give --modes")?, arguments, output)
    }
}

fn design_whole(modes: usize, arguments: &Arguments, output: &mut Output) -> Result<()> {
    let asked = Kind::from(arguments.set);
    let (kind, set) = match &arguments.fiducial {
        None => (asked.resolve(modes)?, build(asked, modes, arguments.seed)?),
        Some(path) => {
            let fiducial = || read_fiducial(path, arguments.key.as_deref(), modes);
            match asked {
                Kind::Auto | Kind::FullSic => (Kind::FullSic, fiducial()?.full_sic()?),
                Kind::Optimal => (asked, fiducial()?.optimal()?),
                Kind::Sic => (asked, fiducial()?.sic()?),
                _ => bail!("--fiducial goes only with auto, optimal, full-sic and sic"),
            }
        }
    };
    let copies = set.with_copies(arguments.copies(), arguments.seed)?;
    output.saver().launch_set(&arguments.output, &copies.clone().into())?;
    // A closed form or nothing: a dense factorization can take far longer than the design.
    let penalty_db = match kind {
        Kind::Mub | Kind::YangNolan if arguments.copies() == 1 => Some(kind.figures(modes)?.penalty_db()),
        _ => copies.spectrum().map(|spectrum| spectrum.penalty_db()),
    };
    report(&copies, kind, penalty_db, output);
    output.field("copies", arguments.copies());
    Ok(())
}

fn design_groups(groups: Groups, arguments: &Arguments, output: &mut Output) -> Result<()> {
    if let Some(modes) = arguments.modes {
        ensure!(modes == groups.modes(), "the groups have {} modes in all, but --modes is {modes}", groups.modes());
    }
    let kind = Kind::from(arguments.set);
    let mut groups = groups.kind(kind).seed(arguments.seed);
    if let Some(checks) = arguments.checks {
        groups = groups.checks(checks);
    }
    let mut labelled = LabelledSet::from(groups.build()?.with_copies(arguments.copies(), arguments.seed)?);
    if let Some(names) = groups.mode_names() {
        labelled = labelled.with_mode_names(names)?;
        if !FileFormat::of(&arguments.output).is_some_and(FileFormat::is_text) {
            output.note("an array cannot hold the modes' names: write a .csv to keep them");
        }
    }
    output.saver().launch_set(&arguments.output, &labelled)?;
    if groups.sizes().len() > 1 && groups.check_count() == 0 {
        output.warn("with no check states, coupling between the groups goes unnoticed");
    }
    // The penalty is that of the whole operator, of which this set measures only the blocks.
    report(labelled.set(), kind, None, output);
    output.field("groups", groups.sizes());
    output.field("checks", groups.check_count() * arguments.copies());
    output.field("copies", arguments.copies());
    Ok(())
}

fn report(set: &LaunchSet, kind: Kind, penalty_db: Option<f64>, output: &mut Output) {
    output.field("modes", set.modes());
    output.field("states", set.launch_count());
    output.field("references", set.references().nrows());
    output.field("penalty_db", penalty_db);
    output.field("set", kind.to_string());
    output.field("shots", set.shots());
}

/// As [`Kind::build`], with the command's remedies for a fiducial that the catalog lacks.
pub fn build(kind: Kind, modes: usize, seed: u64) -> Result<LaunchSet> {
    match kind.build(modes, seed) {
        Err(special_sets::Error::NotInCatalog { .. }) => bail!(
            "the catalog has no SIC fiducial for {modes} modes. Use --set auto, which needs no search; or run \
             `mdsd find-sic --modes {modes} -o fiducial.csv` and pass that file, or a published one, with --fiducial"
        ),
        other => Ok(other?),
    }
}

fn read_fiducial(path: &Path, key: Option<&str>, modes: usize) -> Result<Fiducial> {
    let vector = mdsd_io::load_fiducial(path, key)?;
    ensure!(vector.len() == modes, "{} has {} components, but --modes is {modes}", path.display(), vector.len());
    Ok(Fiducial::new(&launch_opt::sic::polish(&vector).with_context(|| path.display().to_string())?)?)
}
