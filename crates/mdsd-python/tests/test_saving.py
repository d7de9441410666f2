"""Nothing measured is replaced, and a routine remark is no warning."""

import warnings
from functools import partial
from pathlib import Path

import pytest

import mdsd

LAUNCH = mdsd.design(2)
SIMULATED = mdsd.Bench(mdsd.Fiber(2)).readings(LAUNCH, schedule=mdsd.plan(LAUNCH), noise_ps=0.1, noise_mw=1e-3)
MEASURED = mdsd.Readings(LAUNCH, **SIMULATED.columns())


@pytest.mark.parametrize("kind", ["launch", "schedule", "readings", "results"])
def test_save_replaces_only_its_own_file_unless_it_is_forced(tmp_path: Path, kind: str) -> None:
    save = {
        "launch": LAUNCH.save,
        "schedule": partial(mdsd.save_schedule, launch=LAUNCH, schedule=[0, 1]),
        "readings": MEASURED.save,
        "results": mdsd.estimate(MEASURED).save,
    }[kind]
    path = tmp_path / ("file.npz" if kind == "results" else "file.csv")
    path.write_text("Zustand;Laufzeit")
    with pytest.raises(mdsd.Error, match="force=True"):
        save(path)
    assert path.read_text() == "Zustand;Laufzeit"
    save(path, force=True)
    save(path)


def test_simulated_readings_do_not_replace_measured_ones(tmp_path: Path) -> None:
    MEASURED.save(tmp_path / "readings.csv")
    with pytest.raises(mdsd.Error, match="would be replaced"):
        SIMULATED.save(tmp_path / "readings.csv")


def test_delays_alone_get_a_note_and_allow_for_the_stated_mdl() -> None:
    columns = SIMULATED.columns()
    readings = mdsd.Readings(LAUNCH, **{name: columns[name] for name in ("state", "step", "delay_ps", "sigma_ps")})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        usual, lossless = mdsd.estimate(readings), mdsd.estimate(readings, mdl_db=0)
    assert any("3 dB of MDL" in note and "mdl_db" in note for note in usual.notes)
    assert usual.points[0].dmgd_interval_ps[1][1] > lossless.points[0].dmgd_interval_ps[1][1]
