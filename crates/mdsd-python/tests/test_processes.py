"""Other processes: pickles, forks, and the command that the package provides."""

import multiprocessing
import os
import pickle
import subprocess
import sys
import warnings
from pathlib import Path
from typing import TypeVar

import numpy as np
import pytest

import mdsd

pytestmark = pytest.mark.filterwarnings("ignore::mdsd.MeasurementWarning", "ignore:.*fork:DeprecationWarning")

T = TypeVar("T")


def pickled(value: T) -> T:
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        copy: T = pickle.loads(pickle.dumps(value))
    return copy


def measure(modes: int) -> mdsd.Results:
    launch = mdsd.design(modes, copies=2)
    bench = mdsd.Bench(mdsd.Fiber(modes, section_mdl_db=0.1), launch_fidelity=0.99)
    results = mdsd.estimate(bench.readings(launch, frequency_thz=[193.4, 193.401], noise_ps=0.1, noise_mw=1e-3))
    assert repr(results) and results.points[0].principal_modes is not None and results.to_html()
    return results


@pytest.mark.parametrize("launch", [mdsd.design(3, kind="optimal"), mdsd.design(graded_index=2, copies=2)])
def test_a_set_pickles_to_the_last_digit(launch: mdsd.LaunchSet) -> None:
    copy = pickled(launch)
    assert np.array_equal(copy.states, launch.states)
    for name in ["launch_count", "labels", "mode_names", "groups"]:
        assert getattr(copy, name) == getattr(launch, name)


def test_results_pickle_with_their_options_and_copies_of_their_arrays() -> None:
    launch = mdsd.design(3)
    bench = mdsd.Bench(mdsd.Fiber(3, section_mdl_db=0.1), drift_ps=1.0)
    readings = bench.readings(launch, schedule=mdsd.plan(launch, passes=2), noise_ps=0.1, noise_mw=1e-3)
    matrix = np.diag([1.0, 0.9, 0.8]).astype(complex)
    all_results = [
        mdsd.estimate(readings, readings, converter=matrix, length_km=2),
        mdsd.analyze(matrix, groups=[1, 2]),
    ]
    matrix[0, 0] = 0.5
    for results in all_results:
        assert pickled(results).to_json() == results.to_json()


def test_a_pickle_keeps_blank_rows_and_the_files_warnings(tmp_path: Path) -> None:
    (tmp_path / "launch.csv").write_text("re_1,im_1,re_2,im_2\n1,0,0,0\n0,0,1,0\n1,0,1,0\n1,0,0,1\n")
    rows = "1,1,1\n2,2,0.9\n3,3,1\n4,4,1\n1,,1.01\n# 2,5,1\n"
    (tmp_path / "readings.csv").write_text("state,delay_ps,power_mw\n" + rows)
    readings = mdsd.Readings.load(tmp_path / "readings.csv", mdsd.LaunchSet.load(tmp_path / "launch.csv"))
    results, again = mdsd.estimate(readings), mdsd.estimate(pickled(pickled(readings)))
    assert again.points[0].mdl_db == results.points[0].mdl_db
    assert any("normalized" in text for text in again.notes)
    assert again.warnings == [text.replace("line 6:", "row 4:") for text in results.warnings]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_forked_child_computes_after_its_parent_has() -> None:
    expected = [measure(modes).to_json() for modes in (4, 24)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert [results.to_json() for results in pool.map_async(measure, (4, 24)).get(timeout=300)] == expected


def test_the_frame_has_a_row_for_each_carrier_and_mode() -> None:
    results = measure(4)
    frame = results.to_frame()
    last = frame[frame["frequency_thz"] == 193.401]
    assert len(frame) == 8 and list(last["mode"]) == [0, 1, 2, 3]
    np.testing.assert_array_equal(last[["dmgd_low_ps", "dmgd_high_ps"]], results.points[1].dmgd_interval_ps)
    assert mdsd.analyze(np.eye(2)).to_frame()["dmgd_ps"].isna().all()


def test_the_package_is_the_command_too() -> None:
    def run(*program: str) -> list[tuple[int, bytes]]:
        lines = [["compare", "--modes", "3"], ["evaluate", "missing.csv"], ["--no-such-flag"]]
        outcomes = [subprocess.run([*program, *line], capture_output=True) for line in lines]
        return [(outcome.returncode, outcome.stdout + outcome.stderr) for outcome in outcomes]

    outcomes = run(sys.executable, "-X", "utf8", "-m", "mdsd")
    assert outcomes == run(os.environ.get("MDSD_COMMAND", "mdsd"))
    assert [code for code, _ in outcomes] == [0, 1, 2]
