"""A point has every result, and messages speak Python."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import mdsd
from points import assert_same_point

pytestmark = pytest.mark.filterwarnings("ignore::mdsd.MeasurementWarning")


def test_a_point_has_what_the_json_has() -> None:
    launch = mdsd.design(graded_index=2, copies=1)
    fiber = mdsd.Fiber(6, kind="graded-index", group_losses_db=[0, 24])
    readings = mdsd.Bench(fiber).readings(launch, frequency_thz=[193.4, 193.4001], noise_ps=0.3, noise_mw=1e-3)
    results = mdsd.estimate(readings, positive=True, launch_fidelity=1)
    theirs = json.loads(results.to_json())["points"][0]
    assert None not in [theirs[key] for key in ("lit_modes", "positive", "groups", "error_budget", "unresolved")]
    assert_same_point(results.points[0], theirs)
    operator = results.points[0].power_operator_mw
    assert operator is not None
    np.testing.assert_allclose(np.linalg.eigvalsh(operator), theirs["transmissions"], atol=1e-12)


def test_remedies_name_keywords_and_rows_have_no_line() -> None:
    launch = mdsd.design(2, copies=1)
    results = mdsd.estimate(mdsd.Readings(launch, delay_ps=[1, 2, 3, 4]))
    assert results.warnings[0].endswith("there are no error bars: pass sigma_ps")
    assert "pass sigma_ps" in results.to_html()
    with pytest.raises(mdsd.Error, match="pass modulation_ghz"):
        mdsd.estimate(mdsd.Readings(launch, phase_rad=[0, 0, 0, 0]))
    with pytest.raises(mdsd.Error, match=r"^row 1: the launch file has no state"):
        mdsd.Readings(launch, state=["1", "H"], delay_ps=[1, 2])


def test_the_keyword_that_an_error_names_settles_it(tmp_path: Path) -> None:
    launch = mdsd.design(2, copies=1)
    times = np.arange(-50.0, 51.0)
    for name, delay in zip("wxyz", (1, 2, 3, 4), strict=True):
        np.savetxt(tmp_path / f"{name}.csv", np.exp(-(((times - delay) / 8) ** 2)))
    with pytest.raises(mdsd.Error, match='match="order"'):
        mdsd.time_files(launch, tmp_path)
    with pytest.raises(mdsd.Error, match=r"give the sample interval \(interval_ns\)"):
        mdsd.time_files(launch, tmp_path, match="order", time_column="none")
    readings = mdsd.time_files(launch, tmp_path, match="order", time_column="none", interval_ns=1, start_ns=-50)
    np.testing.assert_allclose(readings.columns()["delay_ps"], [1000, 2000, 3000, 4000], atol=0.01)


def test_the_vectors_have_their_covariances_and_a_sweep_gives_them_on_request() -> None:
    launch = mdsd.design(3)
    bench = mdsd.Bench(mdsd.Fiber(3, section_mdl_db=0.3))
    readings = bench.readings(launch, frequency_thz=[193.4, 193.4001], noise_ps=0.1, noise_mw=1e-3)
    with pytest.raises(mdsd.Error, match="covariance=True"):
        mdsd.estimate(readings).points[0].mdl_vector_covariance()
    point = mdsd.estimate(readings, covariance=True).points[0]
    stds = np.concatenate([point.md_vector_std_ps, point.md_vector_imaginary_std_ps])
    np.testing.assert_allclose(np.diag(point.md_vector_covariance_ps2(imaginary=True)), stds**2)
    np.testing.assert_allclose(np.diag(point.mdl_vector_covariance()), point.mdl_vector_std**2)
    # The delay operator's squared entries sum to (N − 1)/N times its vector's square.
    square = np.sum(point.md_vector_ps**2 + point.md_vector_imaginary_ps**2)
    assert np.sum(np.abs(point.delay_operator_ps) ** 2) == pytest.approx(square * 2 / 3)


def test_a_search_keeps_two_lit_modes() -> None:
    found = mdsd.optimize(mdsd.design(4, kind="yang-nolan"), two_modes=True)
    assert np.count_nonzero(found.states, axis=1).max() == 2
    assert found.penalty_db() < 2.5


def test_short_pulses_keep_their_widths_and_their_mean_trace() -> None:
    launch = mdsd.design(4)
    bench = mdsd.Bench(mdsd.Fiber(4, section_delay_ps=6), reference_tap=1)
    scope = bench.traces(launch, pulse_ns=0.06, window_ns=1.6, sample_rate_ghz=200, chirp=1)
    readings = mdsd.time_traces(launch, scope.signals, references=scope.references, interval_ns=0.005)
    assert np.allclose(readings.columns()["launched_rms_width_ps"], 60 / 2**0.5, rtol=0.01)
    assert len(mdsd.Readings(launch, **readings.columns())) == 32
    results = mdsd.estimate(pickle.loads(pickle.dumps(readings)))
    assert "Impulse response" in results.to_html()
    assert "take pulses of" in str(results)


def test_the_report_has_the_labels_the_options_and_the_stated_errors() -> None:
    readings = mdsd.Bench(mdsd.Fiber(4)).readings(mdsd.design(4), noise_ps=0.1)
    label = {"fiber": "<spool 7>", "°C": 21.5}
    results = mdsd.estimate(readings, label=label, time_base_error=1e-4, length_km=2, length_error_km=0.01)
    label.clear()
    results = pickle.loads(pickle.dumps(results))
    assert results.labels == json.loads(results.to_json())["labels"] == {"fiber": "<spool 7>", "°C": "21.5"}
    assert "time_base" in [line.source for line in results.summary.budget]
    page = results.to_html()
    assert "&lt;spool 7&gt;" in page
    assert "length_km=2.0, time_base_error=0.0001, length_error_km=0.01<" in page
    assert results.assumptions[0] in page
