"""`analyze` against the command and against NumPy."""

import numpy as np
import pytest

import mdsd
from conftest import Command
from points import as_json, assert_same_point

pytestmark = pytest.mark.filterwarnings("ignore::mdsd.MeasurementWarning")


def test_a_stack_gives_the_commands_results(command: Command) -> None:
    command("design --modes 6 -o launch.csv")
    fiber = "--fiber graded-index --group-coupling 0.01 --section-mdl-db 0.1"
    command(f"simulate launch.csv {fiber} --points 7 --save-transfer-matrix fiber.npz -o readings.csv")
    theirs = command("analyze fiber.npz --groups 2,4 --length-km 3")
    with np.load("fiber.npz") as file:
        stack, frequencies = file["transfer_matrices"], file["frequency_thz"]
    results = mdsd.analyze(stack, frequency_thz=frequencies, groups=[2, 4], length_km=3)
    assert as_json(results.summary) == theirs["summary"]
    assert_same_point(results.points[3], theirs["points"][3])
    assert "Crosstalk of group 2" in results.to_html()


def test_one_rectangular_matrix_gives_numpys_singular_values() -> None:
    matrix = np.random.default_rng(0).standard_normal((9, 8)).view(complex)
    decibels = 20 * np.log10(np.linalg.svd(matrix, compute_uv=False))
    summary = mdsd.analyze(matrix).summary
    np.testing.assert_allclose([summary.mean_mdl_db, summary.rms_mdl_db], [np.ptp(decibels), decibels.std()])


def test_readings_give_the_simulated_dispersion_per_km() -> None:
    fiber = mdsd.Fiber(2, dispersion_ps_nm=34)
    readings = mdsd.Bench(fiber).readings(mdsd.design(2), frequency_thz=[193.3, 193.4, 193.5], noise_ps=1e-3)
    assert mdsd.estimate(readings, length_km=2).summary.dispersion_ps_nm_km == pytest.approx(17, abs=0.01)


def test_bad_arguments_name_their_cause() -> None:
    with pytest.raises(mdsd.Error, match="needs the frequency of each"):
        mdsd.analyze(np.ones((2, 2, 2)))
    with pytest.raises(mdsd.Error, match="2-dimensional"):
        mdsd.analyze([1, 2])
    with pytest.raises(mdsd.Error, match="need length_km"):
        mdsd.analyze(np.eye(2), coupling="weak")


def test_the_sign_and_the_rank_can_be_stated() -> None:
    frequencies = 193.4 + 1e-3 * np.arange(9)
    fiber = np.exp(2j * np.pi * frequencies[:, None, None] * [1, 2, 6]) * np.eye(3)
    spots = np.linalg.qr(np.random.default_rng(0).standard_normal((7, 3)))[0]
    results = mdsd.analyze(spots @ fiber @ spots.T, frequency_thz=frequencies, modes=3, conjugate=True)
    np.testing.assert_allclose(results.points[4].dmgd_ps, [-2, -1, 3], atol=1e-6)
    assert results.summary.phase_sign == 1
    assert results.points[4].principal_modes.shape == (3, 7)
    assert "convention" in results.to_html().lower()
    results.save("results.npz")
    assert np.load("results.npz")["principal_modes"].shape == (9, 3, 7)
