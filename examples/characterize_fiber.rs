//! Designs a launch set, takes noisy readings of a simulated fiber, and recovers its delays.

use fiber_sim::{Channel, Fiber};
use mdsd_estimator::Estimator;
use stokes_core::random;

const MODES: usize = 12;
const CARRIER_THZ: f64 = 193.4;
const SIGMA_PS: f64 = 0.13;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let set = special_sets::optimal(MODES)?;
    println!("{MODES} modes, {} shots, noise penalty {:.3} dB", set.shots(), set.penalty_db()?);

    let fiber = Fiber::coupled_core(MODES / 2).seed(1).build()?;
    let mut rng = random::seeded(1, 0);
    let exact = fiber.readings(CARRIER_THZ, set.all_states())?;
    let delays = exact.delays_ps().mapv(|delay| delay + SIGMA_PS * random::normal(&mut rng));

    let modes = Estimator::new(&set)?.with_sigma(SIGMA_PS)?.delays(&delays)?.principal_modes()?;
    let errors = modes.error_bars()?.ok_or("the noise is unknown")?;
    let truth = fiber.truth(CARRIER_THZ)?;
    println!("mode   recovered, ps    true, ps");
    for mode in 0..MODES {
        let (delay, error) = (modes.delays()[mode], errors.delays()[mode]);
        println!("{:4}  {delay:7.2} ± {error:.2}  {:10.2}", mode + 1, truth.dmgd_ps()[mode]);
    }
    Ok(())
}
