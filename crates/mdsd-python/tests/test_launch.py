"""Behind a mode converter that does not launch what it is asked to."""

import numpy as np
import pytest

import mdsd

pytestmark = pytest.mark.filterwarnings("ignore::mdsd.MeasurementWarning")


def test_copies_and_a_back_to_back_run_give_the_fiber_and_the_fidelity() -> None:
    launch = mdsd.design(8, copies=2)
    np.testing.assert_array_equal(launch.states, mdsd.design(8, copies=1).with_copies(2).states)
    fiber = mdsd.Fiber(8, section_mdl_db=0.1)
    bench = mdsd.Bench(fiber, launch_fidelity=0.99, efficiency_scatter=0.06, converter_mdl_db=2, converter_skew_ps=20)
    readings, short = (own.readings(launch, noise_ps=0.1, relative_noise=1e-3) for own in (bench, bench.back_to_back()))
    point = mdsd.estimate(readings, back_to_back=short).points[0]
    assert (point.launch, point.converter) == ("measured", "removed")
    assert point.launch_fidelity_interval is not None and point.dmgd_interval_ps is not None
    assert point.launch_fidelity_interval[0] < 0.99 < point.launch_fidelity_interval[1]
    low, high = np.transpose(point.dmgd_interval_ps)
    assert np.all((low < fiber.truth().dmgd_ps) & (fiber.truth().dmgd_ps < high))

    assert point.principal_modes is not None
    modes = mdsd.LaunchSet(point.principal_modes)
    later, later_short = (
        own.readings(modes, noise_ps=0.1, relative_noise=1e-3) for own in (bench, bench.back_to_back())
    )
    unread, read = (
        mdsd.estimate(readings, later, back_to_back=runs).points[0].dmgd_interval_ps
        for runs in ([short], [short, later_short])
    )
    assert unread is not None and read is not None
    assert np.mean(np.diff(read)) < np.mean(np.diff(unread))
    with pytest.raises(mdsd.Error, match="empty"):
        mdsd.estimate(readings, back_to_back=[])


def test_a_stated_fidelity_ends_the_note_and_monitors_name_a_turn() -> None:
    launch = mdsd.design(6, copies=1)
    fiber = mdsd.Fiber(6, section_delay_ps=4)
    schedule = mdsd.plan(launch, monitors=3)
    steady, turning = (
        mdsd.Bench(fiber, turn_rad=angle).readings(launch, schedule=schedule, noise_ps=0.1, noise_mw=1e-3)
        for angle in (0, 0.5)
    )
    assert any("state it (launch_fidelity)" in note for note in mdsd.estimate(steady).notes)
    exact = mdsd.estimate(steady, launch_fidelity=1)
    assert not any("launch" in text or "turned" in text for text in exact.warnings + exact.notes)
    assert any("modes turned" in warning for warning in mdsd.estimate(turning).warnings)


def test_a_stack_removes_a_skew_that_is_written_out_here() -> None:
    launch = mdsd.design(2, copies=1)
    skews_ps = np.array([-3.0, 3.0])
    frequencies_thz = np.array([193.399, 193.401])
    stack = [np.diag(np.exp(-2j * np.pi * frequency * skews_ps)) for frequency in frequencies_thz]
    delays_ps = np.abs(launch.states) ** 2 @ (skews_ps + np.array([5.0, -5.0]))
    readings = mdsd.Readings(launch, delay_ps=delays_ps, frequency_thz=193.4)
    point = mdsd.estimate(readings, converter=stack, converter_frequency_thz=frequencies_thz).points[0]
    assert point.delay_spread_ps == pytest.approx(10.0)
    with pytest.raises(mdsd.Error, match="needs a converter"):
        mdsd.estimate(readings, converter_frequency_thz=frequencies_thz)


def test_evaluate_and_plan_advise_copies() -> None:
    launch = mdsd.design(12, copies=1)
    with pytest.warns(mdsd.MeasurementWarning, match=r"7 times as many turned copies \(copies\)"):
        figures = mdsd.evaluate(launch, sigma_ps=0.13, launch_fidelity=0.99, target_ps=0.5)
    assert (figures["largest_error"], figures["passes"]) == ("launch", 1)
    with pytest.warns(mdsd.MeasurementWarning, match="turned copies"):
        assert len(mdsd.plan(launch, sigma_ps=0.13, target_ps=0.05, launch_fidelity=0.99, monitor_every=0)) == 144


def test_rounds_reach_their_target_or_name_the_floor() -> None:
    fiber = mdsd.Fiber(6, section_delay_ps=3)
    for fidelity, status, cause in [(1, "reached", None), (0.95, "at_floor", "launch")]:
        launch = mdsd.design(6, copies=2)
        schedule, runs = mdsd.plan(launch), []
        for seed in range(8):
            bench = mdsd.Bench(fiber, launch_fidelity=fidelity, noise_seed=seed)
            runs.append(bench.readings(launch, schedule=schedule, noise_ps=0.13))
            results = mdsd.estimate(*runs)
            advice = results.next_round(0.02)
            if advice.launch is None:
                break
            launch, schedule = advice.launch, advice.schedule
            assert (advice.status, advice.shots) == ("continue", len(schedule))
        assert (advice.status, advice.shots) == (status, 0) and len(runs) > 1
        assert cause is None or advice.floor_cause == cause
        bound = 4 * max(advice.error_ps, advice.floor_ps or 0)
        np.testing.assert_allclose(np.array(results.points[0].dmgd_ps), fiber.truth().dmgd_ps, atol=bound)
    with pytest.raises(mdsd.Error, match="target"):
        results.next_round(0)
