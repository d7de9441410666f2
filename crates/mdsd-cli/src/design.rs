//! `mdsd design`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use special_sets::{Fiducial, LaunchSet};

use crate::files;
use crate::output::Output;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Kind {
    Optimal,
    FullSic,
    Sic,
    Mub,
    YangNolan,
    Chirp,
    Random,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The number of modes, polarizations included
    #[arg(long)]
    modes: usize,
    /// The kind of set
    #[arg(long, value_enum, default_value = "optimal")]
    set: Kind,
    /// A SIC fiducial, ours or a published one, in place of the catalog's
    #[arg(long)]
    fiducial: Option<PathBuf>,
    /// The array to take from an .npz fiducial
    #[arg(long, requires = "fiducial")]
    key: Option<String>,
    /// The seed of the random set
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The launch file to write: CSV, or .npy or .npz by its extension
    #[arg(short, long)]
    output: PathBuf,
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<()> {
    files::check_outputs([&arguments.output], &arguments.fiducial)?;
    let is_from_sic = matches!(arguments.set, Kind::Optimal | Kind::FullSic | Kind::Sic);
    ensure!(is_from_sic || arguments.fiducial.is_none(), "--fiducial goes only with optimal, full-sic and sic");
    let given = arguments.fiducial.as_ref().map(|path| read_fiducial(path, arguments)).transpose()?;
    let set = build(arguments.set, arguments.modes, given, arguments.seed)?;
    files::write_set(&arguments.output, &set)?;
    output.field("modes", set.modes());
    output.field("states", set.launch_count());
    output.field("references", set.references().nrows());
    output.field("penalty_db", cost(arguments.set, &set)?.map(|cost| 10.0 * (cost / set.dimension() as f64).log10()));
    Ok(())
}

/// The cost in closed form, which a random set lacks.
pub fn cost(kind: Kind, set: &LaunchSet) -> Result<Option<f64>> {
    Ok(match kind {
        Kind::Mub => Some(special_sets::closed_form::mub(set.modes())?.cost()),
        Kind::YangNolan => Some(special_sets::closed_form::yang_nolan_cost(set.modes())?),
        _ => set.spectrum().map(|spectrum| spectrum.cost()),
    })
}

pub fn build(kind: Kind, modes: usize, given: Option<Fiducial>, seed: u64) -> Result<LaunchSet> {
    let fiducial = || given.map_or_else(|| catalog_fiducial(modes), Ok);
    Ok(match kind {
        Kind::Optimal => fiducial()?.optimal()?,
        Kind::FullSic => fiducial()?.full_sic()?,
        Kind::Sic => fiducial()?.sic()?,
        Kind::Mub => special_sets::mub(modes)?,
        Kind::YangNolan => special_sets::yang_nolan(modes)?,
        Kind::Chirp => special_sets::chirp(modes)?,
        Kind::Random => special_sets::random(modes, seed)?,
    })
}

fn catalog_fiducial(modes: usize) -> Result<Fiducial> {
    match special_sets::catalog::fiducial(modes) {
        Err(special_sets::Error::NotInCatalog { .. }) => bail!(
            "the catalog has no SIC fiducial for {modes} modes. Run `mdsd find-sic --modes {modes} -o fiducial.csv` \
             and pass that file, or a published one, with --fiducial; or use --set chirp, which needs no search"
        ),
        other => Ok(other?),
    }
}

fn read_fiducial(path: &Path, arguments: &Arguments) -> Result<Fiducial> {
    let (vector, modes) = (files::read_fiducial(path, arguments.key.as_deref())?, arguments.modes);
    ensure!(vector.len() == modes, "{} has {} components, but --modes is {modes}", path.display(), vector.len());
    Ok(Fiducial::new(&launch_opt::sic::polish(&vector).with_context(|| path.display().to_string())?)?)
}
