//! The Rust side of `estimate.py`: prints the least time of an estimate, in seconds.

use std::hint::black_box;
use std::time::{Duration, Instant};

use mdsd_estimator::Measurement;
use mdsd_io::Quantity;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [repeats, launch, readings] = &arguments[..] else {
        return Err("usage: time_estimate REPEATS LAUNCH READINGS".into());
    };
    let launch = mdsd_io::load_launch_set(launch)?;
    let readings = mdsd_io::load_readings(readings)?;
    let delays = readings.values(Quantity::DelayPs).ok_or("the readings have no delays")?;
    let sigmas = readings.values(Quantity::SigmaPs).ok_or("the readings have no σ")?;
    let mut least = Duration::MAX;
    for _ in 0..repeats.parse::<usize>()? {
        let start = Instant::now();
        let results = Measurement::new(launch.set()).delays_ps(delays).sigmas_ps(sigmas).analyze()?;
        black_box(results.points()[0].intervals());
        least = least.min(start.elapsed());
    }
    println!("{}", least.as_secs_f64());
    Ok(())
}
