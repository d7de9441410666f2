//! Runs every example that draws a figure or a table. It takes their options; see `--help`.

mod calibration;
mod coverage;
mod crosstalk;
mod fiber_sweep;
mod four_mode_table;
mod gram_matrices;
mod monte_carlo;
mod penalty;
mod projection;
mod pulses;
mod quadrature;
mod real_bench;
mod sensitivity;
mod shots;
mod thermal_noise;
mod two_phase;

fn main() -> figures::Result {
    let began = std::time::Instant::now();
    pulses::main()?;
    crosstalk::main()?;
    quadrature::main()?;
    thermal_noise::main()?;
    four_mode_table::main()?;
    gram_matrices::main()?;
    projection::main()?;
    monte_carlo::main()?;
    shots::main()?;
    two_phase::main()?;
    fiber_sweep::main()?;
    coverage::main()?;
    real_bench::main()?;
    calibration::main()?;
    penalty::main()?;
    sensitivity::main()?;
    println!("\nAll done in {:.0} s.", began.elapsed().as_secs_f64());
    Ok(())
}
