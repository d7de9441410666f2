//! The README's example, which must stay the same as the code here.

#[test]
fn the_example_runs() -> Result<(), Box<dyn std::error::Error>> {
    use fiber_sim::{Bench, Fiber};
    use mdsd_estimator::Measurement;

    let set = special_sets::auto(12)?; // 144 launch states for 12 modes
    let fiber = Fiber::coupled_core(6).build()?; // 6 cores, each with two polarizations
    let record = Bench::new().delay_noise_ps(0.1).readings(&fiber, &set)?;
    let results = Measurement::new(&set).delays_ps(record.delays_ps()).sigma_ps(0.1).analyze()?;
    println!("{results}"); // each principal mode's delay, with its 95 % interval

    let truth = fiber_sim::Channel::truth(&fiber, 193.4)?;
    approx::assert_abs_diff_eq!(
        results.points()[0].modes().ok_or("no modes")?.delays(),
        truth.dmgd_ps(),
        epsilon = 0.4
    );
    let example = include_str!("../../README.md").split("```rust").nth(1).and_then(|rest| rest.split("```").next());
    assert!(example.ok_or("no example")?.lines().all(|line| include_str!("readme.rs").contains(line)));
    Ok(())
}
