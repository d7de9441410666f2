//! The README's example, which must stay the same as the code here.

#[test]
fn the_example_runs() -> Result<(), Box<dyn std::error::Error>> {
    use fiber_sim::{Bench, Fiber, ModeConverter};
    use mdsd_estimator::Measurement;

    let set = special_sets::auto(12)?.with_copies(2, 0)?; // 144 launch states for 12 modes, and a turned copy
    let fiber = Fiber::coupled_core(6).build()?; // 6 cores, each with two polarizations
    let converter = ModeConverter::builder(12).fidelity(0.99).build()?; // 1 % of the power goes astray
    let record = Bench::new().converter(converter).delay_noise_ps(0.1).readings(&fiber, &set)?;
    let measurement = Measurement::new(&set).delays_ps(record.delays_ps()).sigma_ps(0.1);
    let results = measurement.powers(record.powers().output_mw()).analyze()?;
    println!("{results}"); // each principal mode's delay and the converter's fidelity, with 95 % intervals

    let truth = fiber_sim::Channel::truth(&fiber, 193.4)?;
    let point = &results.points()[0];
    let modes = point.modes().ok_or("no modes")?;
    let scores = (&modes.delays() - &truth.dmgd_ps()) / point.error_bars().ok_or("no errors")?.delays();
    assert!(scores.iter().all(|score| score.abs() < 4.0), "{scores}");
    assert!(point.launch().fidelity_interval().ok_or("no fidelity")?.contains(0.99));
    let example = include_str!("../../README.md").split("```rust").nth(1).and_then(|rest| rest.split("```").next());
    assert!(example.ok_or("no example")?.lines().all(|line| include_str!("readme.rs").contains(line)));
    Ok(())
}
