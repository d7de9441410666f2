//! The virtual fiber's options.

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use fiber_sim::{Fiber, FiberKind};

use crate::output::Output;

fn kind_parser() -> impl TypedValueParser<Value = FiberKind> {
    let kinds = || FiberKind::ALL.iter().copied();
    let named = move |name: String| kinds().find(|kind| kind.name() == name).ok_or("no such kind");
    PossibleValuesParser::new(kinds().map(FiberKind::name)).try_map(named)
}

#[derive(clap::Args)]
#[group(id = "virtual_fiber", multiple = true, conflicts_with = "transfer_matrix")]
#[command(next_help_heading = "Virtual fiber")]
pub struct Arguments {
    /// The kind of fiber
    #[arg(long, value_parser = kind_parser(), default_value = "coupled-core")]
    fiber: FiberKind,
    /// The number of sections
    #[arg(long, default_value_t = 50)]
    sections: usize,
    /// Give the sections random lengths, so that the fiber is not periodic in frequency (graded-index always does)
    #[arg(long)]
    random_lengths: bool,
    /// The rms modal delay of one section, in place of the fiber's own; for graded-index, that within each group
    #[arg(long)]
    section_delay_ps: Option<f64>,
    /// The standard deviation of a section's modal gains; without their mean, √(1 − 1/N) of it is left
    #[arg(long, default_value_t = 0.0)]
    section_mdl_db: f64,
    /// The fraction of its power that a mode leaks to neighboring groups over the fiber; far above 1, all modes mix
    #[arg(long, default_value_t = 0.0, value_name = "STRENGTH")]
    group_coupling: f64,
    /// Each mode group's delay over the fiber; for few-mode, on top of its own
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "D1,D2,…")]
    group_delays_ps: Option<Vec<f64>>,
    /// Each mode group's loss over the fiber
    #[arg(long, value_delimiter = ',', value_name = "L1,L2,…")]
    group_losses_db: Option<Vec<f64>>,
    /// The fiber's mean delay
    #[arg(long, default_value_t = 0.0)]
    common_delay_ps: f64,
    /// The fiber's chromatic dispersion over its whole length
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true, value_name = "D")]
    dispersion_ps_nm: f64,
    /// Each mode group's dispersion, on top of the fiber's
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_name = "D1,D2,…")]
    group_dispersions_ps_nm: Option<Vec<f64>>,
    /// The first carrier frequency
    #[arg(long, default_value_t = 193.4)]
    frequency_thz: f64,
    /// The number of frequencies
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    points: u32,
    /// The step between frequencies
    #[arg(long, default_value_t = 0.5)]
    step_ghz: f64,
}

impl Arguments {
    pub fn build(&self, modes: usize, seed: u64, output: &mut Output) -> Result<Fiber> {
        let mut builder = Fiber::of_kind(self.fiber, modes)?;
        if let Some(delay) = self.section_delay_ps {
            if self.fiber == FiberKind::FewMode {
                output.warn(
                    "--section-delay-ps replaces the delays of a few-mode fiber's groups: --fiber graded-index keeps them",
                );
            }
            builder = builder.section_delay_ps(delay);
        }
        if self.random_lengths {
            builder = builder.random_lengths(true);
        }
        if let Some(delays) = &self.group_delays_ps {
            builder = builder.group_delays_ps(delays.iter().copied());
        }
        if let Some(losses) = &self.group_losses_db {
            builder = builder.group_losses_db(losses.iter().copied());
        }
        if let Some(dispersions) = &self.group_dispersions_ps_nm {
            builder = builder.group_dispersions_ps_nm(dispersions.iter().copied());
        }
        let builder = builder
            .sections(self.sections)
            .section_mdl_db(self.section_mdl_db)
            .group_coupling(self.group_coupling)
            .common_delay_ps(self.common_delay_ps)
            .dispersion_ps_nm(self.dispersion_ps_nm)
            .seed(seed);
        Ok(builder.build()?)
    }

    pub fn carriers_thz(&self) -> Vec<f64> {
        (0..self.points).map(|point| self.frequency_thz + f64::from(point) * self.step_ghz * 1e-3).collect()
    }
}
