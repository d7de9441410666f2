"""The calibration of the states, and the runs with a known answer."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdsd
from conftest import Command

LAUNCH = mdsd.design(6)
FIBER = mdsd.Fiber(6, section_delay_ps=5)
NOISE = {"noise_ps": 0.1, "relative_noise": 1e-3}


def test_a_sweep_gives_the_commands_calibration(command: Command) -> None:
    bench = mdsd.Bench(FIBER, launch_fidelity=0.95)
    sweep = bench.readings(LAUNCH, frequency_thz=193.4 + 0.003 * np.arange(100), **NOISE)
    LAUNCH.save("launch.csv")
    sweep.save("sweep.csv")
    theirs = command("calibrate launch.csv sweep.csv -o theirs.npz")
    ours = mdsd.calibrate(sweep)
    assert ours.fidelity_before == pytest.approx(theirs["fidelity_before"])
    assert_allclose(ours.states, mdsd.Calibration.load("theirs.npz").states, atol=1e-5)
    assert "worst states" in str(ours)


def test_frames_of_any_shape_calibrate_and_the_results_pickle(command: Command) -> None:
    bench = mdsd.Bench(FIBER, launch_fidelity=0.95)
    calibration = mdsd.calibrate(LAUNCH, bench.speckles(LAUNCH, relative_noise=0.01).reshape(72, 16, 16))
    results = mdsd.estimate(bench.readings(LAUNCH, **NOISE), calibration=calibration)
    assert_allclose(results.points[0].dmgd_ps, FIBER.truth().dmgd_ps, atol=0.6)
    assert_array_equal(pickle.loads(pickle.dumps(results)).points[0].dmgd_ps, results.points[0].dmgd_ps)
    calibration.save("states.mat")
    assert_array_equal(mdsd.Calibration.load("states.mat").states, calibration.states)
    with pytest.raises(mdsd.Error, match="rows"):
        mdsd.calibrate(LAUNCH, np.ones((16, 16, 72)))
    with pytest.warns(mdsd.MeasurementWarning, match="independent detectors"):
        assert mdsd.calibrate(LAUNCH, bench.speckles(LAUNCH, pixels=8, relative_noise=0.01)).fidelities is None


def test_each_known_run_names_its_fault() -> None:
    spliced, jittering = mdsd.Bench(FIBER, splice_mdl_db=1), mdsd.Bench(FIBER, port_jitter_rad=0.4)
    with pytest.warns(mdsd.MeasurementWarning, match="the null run shows"):
        mdsd.estimate(spliced.readings(LAUNCH, **NOISE), null=spliced.null_run().readings(LAUNCH, **NOISE))
    filtered = jittering.mode_filter(LAUNCH, relative_noise=1e-3)
    with pytest.warns(mdsd.MeasurementWarning, match="the mode filter"):
        mdsd.estimate(jittering.readings(LAUNCH, **NOISE), mode_filter=filtered)
