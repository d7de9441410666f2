//! The README's example, which must stay the same as the code here.

#[test]
fn the_example_runs() -> Result<(), Box<dyn std::error::Error>> {
    use fiber_sim::{Channel, Fiber};
    use mdsd_estimator::Estimator;

    let set = special_sets::optimal(12)?;
    let fiber = Fiber::coupled_core(6).build()?;
    let readings = fiber.readings(193.4, set.all_states())?;
    let fit = Estimator::new(&set)?.delays(readings.delays_ps())?;
    println!("{}", fit.principal_modes()?.delays());

    approx::assert_abs_diff_eq!(fit.principal_modes()?.delays(), fiber.truth(193.4)?.dmgd_ps(), epsilon = 1e-9);
    let example = include_str!("../README.md").split("```rust").nth(1).and_then(|rest| rest.split("```").next());
    assert!(example.ok_or("no example")?.lines().all(|line| include_str!("readme.rs").contains(line)));
    Ok(())
}
