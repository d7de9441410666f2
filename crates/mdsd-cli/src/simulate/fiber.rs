//! The virtual fiber's options.

use anyhow::{Result, ensure};
use fiber_sim::{Coupling, Fiber};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    CoupledCore,
    FewMode,
    SingleMode,
    Uncoupled,
}

#[derive(clap::Args)]
#[group(id = "virtual_fiber", multiple = true, conflicts_with = "transfer_matrix")]
#[command(next_help_heading = "Virtual fiber")]
pub struct Arguments {
    /// The kind of fiber
    #[arg(long, value_enum, default_value = "coupled-core")]
    fiber: Kind,
    /// The number of sections
    #[arg(long, default_value_t = 50)]
    sections: usize,
    /// The rms modal delay of one section, in place of the fiber's own
    #[arg(long)]
    section_delay_ps: Option<f64>,
    /// The rms modal gain of one section
    #[arg(long, default_value_t = 0.0)]
    section_mdl_db: f64,
    /// The fiber's mean delay
    #[arg(long, default_value_t = 0.0)]
    common_delay_ps: f64,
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
    pub fn build(&self, modes: usize, seed: u64) -> Result<(Fiber, Vec<f64>)> {
        let mut builder = match self.fiber {
            Kind::CoupledCore => Fiber::builder(modes),
            Kind::FewMode => Fiber::few_mode(modes.isqrt()),
            Kind::SingleMode => Fiber::single_mode(),
            Kind::Uncoupled => Fiber::builder(modes).coupling(Coupling::None),
        };
        if let Some(delay) = self.section_delay_ps {
            builder = builder.section_delay_ps(delay);
        }
        let fiber = builder
            .sections(self.sections)
            .section_mdl_db(self.section_mdl_db)
            .common_delay_ps(self.common_delay_ps)
            .seed(seed)
            .build()?;
        ensure!(
            fiber.modes() == modes,
            "this fiber has {} modes and the set has {modes}: use --fiber coupled-core",
            fiber.modes()
        );
        Ok((
            fiber,
            (0..self.points).map(|point| self.frequency_thz + f64::from(point) * self.step_ghz * 1e-3).collect(),
        ))
    }
}
