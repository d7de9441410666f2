"""A sweep as (state, carrier) arrays, against its long table."""

from pathlib import Path

import numpy as np
import pytest

import mdsd

pytestmark = pytest.mark.filterwarnings("ignore::mdsd.MeasurementWarning")


def test_arrays_in_memory_and_in_a_file_give_the_long_tables_results(tmp_path: Path) -> None:
    launch, frequencies = mdsd.design(4, copies=1), np.linspace(193.4, 193.41, 6)
    schedule = np.tile(np.arange(16), 3)
    long = mdsd.Bench(mdsd.Fiber(4)).readings(launch, schedule=schedule, frequency_thz=frequencies, noise_ps=0.1)
    delays = long.columns()["delay_ps"].reshape(6, 48).T.copy()
    np.savez(tmp_path / "sweep.npz", delay_ps=delays, frequency_thz=frequencies, sigma_ps=0.1)
    forms = [
        mdsd.Readings(
            launch,
            state=long.columns()["state"],
            delay_ps=delays.T.ravel(),
            sigma_ps=0.1,
            frequency_thz=frequencies.repeat(48),
        ),
        mdsd.Readings(launch, schedule=schedule, delay_ps=delays, frequency_thz=frequencies, sigma_ps=0.1),
        mdsd.Readings.load(tmp_path / "sweep.npz", launch),
    ]
    expected, *others = ([point.dmgd_ps for point in mdsd.estimate(form, drift="none").points] for form in forms)
    for other in others:
        np.testing.assert_allclose(np.array(other), np.array(expected), atol=1e-10)

    delays[3, 0], delays[5, 2] = np.nan, delays[5, 2] + 100
    faulty = mdsd.Readings(launch, schedule=schedule, delay_ps=delays, frequency_thz=frequencies, sigma_ps=0.1)
    for keep_outliers, (least, most) in [(False, (0, 0.2)), (True, (3, 100))]:
        points = mdsd.estimate(faulty, keep_outliers=keep_outliers).points
        assert least < np.abs(np.array([point.dmgd_ps for point in points]) - np.array(expected)).max() < most
