"""The package gives what the command gives."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mdsd
from conftest import Command
from points import assert_same_point

pytestmark = pytest.mark.filterwarnings("ignore::mdsd.MeasurementWarning")


def assert_same_file(ours: str, theirs: str) -> None:
    assert Path(ours).read_text() == Path(theirs).read_text()


def assert_same_readings(ours: mdsd.Readings, path: str) -> None:
    columns = ours.columns()
    theirs = mdsd.Readings.load(path, ours.launch).columns()
    assert columns.keys() == theirs.keys()
    assert columns.pop("state") == theirs["state"]
    for name, values in columns.items():
        assert_allclose(values, theirs[name], rtol=1e-8, err_msg=name)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        *(
            (f"--modes 4 --set {kind} --seed 3", {"modes": 4, "kind": kind, "seed": 3})
            for kind in ("auto", "optimal", "full-sic", "sic", "mub", "yang-nolan", "chirp", "random")
        ),
        ("--groups 2,3 --checks 5 --set mub --seed 1", {"groups": [2, 3], "checks": 5, "kind": "mub", "seed": 1}),
        ("--graded-index 2", {"graded_index": 2}),
    ],
)
def test_designs(command: Command, flags: str, options: dict[str, Any]) -> None:
    command(f"design {flags} -o theirs.csv")
    mdsd.design(**options).save("ours.csv")
    assert_same_file("ours.csv", "theirs.csv")


@pytest.mark.parametrize("name", ["launch.csv", "launch.npz", "launch.mat"])
def test_figures_of_merit(command: Command, name: str) -> None:
    mdsd.design(3, kind="yang-nolan").save(Path(name))
    launch = mdsd.LaunchSet.load(name)
    theirs = command(f"evaluate {name}")
    assert (launch.modes, launch.launch_count, len(launch)) == (3, theirs["states"], 8 + theirs["references"])
    for figure in ("cost", "penalty_db", "penalty_per_shot_db", "condition_number"):
        assert getattr(launch, figure)() == pytest.approx(theirs[figure], rel=1e-12)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--starts 3 --seed 2", {"starts": 3, "seed": 2}),
        ("--add 2 --keep 8", {"add": 2, "keep": 8}),
        ("--phase-only", {"phase_only": True}),
        ("--method projected --max-iterations 5", {"method": "projected", "max_iterations": 5}),
    ],
)
def test_optimize(command: Command, flags: str, options: dict[str, Any]) -> None:
    command("design --modes 3 --set random -o start.csv")
    command(f"optimize --modes 3 --start start.csv {flags} -o theirs.csv")
    ours = mdsd.optimize(mdsd.LaunchSet.load("start.csv"), **options)
    assert_allclose(ours.states, mdsd.LaunchSet.load("theirs.csv").states, atol=1e-12)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--passes 2 --monitor-every 3 --monitor 5 --seed 7",
            {"passes": 2, "monitor_every": 3, "monitor": 4, "seed": 7},
        ),
        ("--target-ps 0.3 --sigma-ps 1", {"target_ps": 0.3, "sigma_ps": 1}),
    ],
)
def test_plan(command: Command, flags: str, options: dict[str, Any]) -> None:
    launch = mdsd.design(3)
    launch.save("launch.csv")
    command(f"plan launch.csv {flags} -o theirs.csv")
    schedule = mdsd.plan(launch, **options)
    mdsd.save_schedule("ours.csv", launch, schedule)
    assert_same_file("ours.csv", "theirs.csv")
    assert_array_equal(mdsd.load_schedule("theirs.csv", launch), schedule)


def test_simulated_readings(command: Command) -> None:
    command("design --graded-index 2 -o launch.csv")
    command("plan launch.csv -o schedule.csv")
    command(
        "simulate launch.csv --schedule schedule.csv --fiber graded-index --sections 9 --section-delay-ps 0.3 "
        "--section-mdl-db 0.1 --group-coupling 0.01 --group-delays-ps 1,8 --group-losses-db 0,1 --common-delay-ps 5 "
        "--crosstalk-db -30 --jitter-ps 1 --reference-tap 0.5 --drift-ps 2 --drift-walk-ps 0.1 --power-drift-db 0.3 "
        "--power-walk-db 0.01 --noise-ps 0.2 --noise-mw 0.002 --relative-noise 0.001 --points 2 --seed 4 "
        "--truth truth.json -o theirs.csv"
    )
    launch = mdsd.LaunchSet.load("launch.csv")
    fiber = mdsd.Fiber(
        6,
        kind="graded-index",
        sections=9,
        section_delay_ps=0.3,
        section_mdl_db=0.1,
        group_coupling=0.01,
        group_delays_ps=[1, 8],
        group_losses_db=[0, 1],
        common_delay_ps=5,
        seed=4,
    )
    bench = mdsd.Bench(
        fiber,
        crosstalk_db=-30,
        jitter_ps=1,
        reference_tap=0.5,
        drift_ps=2,
        drift_walk_ps=0.1,
        power_drift_db=0.3,
        power_walk_db=0.01,
        seed=4,
    )
    ours = bench.readings(
        launch,
        schedule=mdsd.plan(launch),
        frequency_thz=193.4 + np.arange(2) * 0.5e-3,
        noise_ps=0.2,
        noise_mw=0.002,
        relative_noise=0.001,
    )
    assert_same_readings(ours, "theirs.csv")
    truth = json.loads(Path("truth.json").read_text())["points"][0]
    for name in ("mean_delay_ps", "dmgd_ps", "mdl_db"):
        assert_allclose(getattr(fiber.truth(), name), truth[name], rtol=1e-12)


@pytest.mark.parametrize("method", ["moment", "template"])
def test_traces(command: Command, method: Any) -> None:  # noqa: ANN401
    command("design --modes 2 -o launch.csv")
    command("plan launch.csv --passes 2 -o schedule.csv")
    command(
        "simulate launch.csv --schedule schedule.csv --jitter-ps 3 --reference-tap 1 --peak-mw 5 --pulse-ns 4 "
        "--nep-pw 20 --window-ns 80 --sample-rate-ghz 4 --shot-noise --bandwidth-ghz 1 --adc-bits 12 "
        "--traces traces -o simulated.csv"
    )
    tap = Path(next(Path("traces").iterdir())).read_text().splitlines()[0].split(",")[-1]
    command(
        f"delay traces --launch launch.csv --schedule schedule.csv --reference-channel {tap} --method {method} "
        "--window-ns -30.1 30.1 --reference-window-ns -35.1 35.1 -o theirs.csv"
    )
    launch = mdsd.LaunchSet.load("launch.csv")
    schedule = mdsd.plan(launch, passes=2)
    options = {"schedule": schedule, "method": method, "window_ns": (-30.1, 30.1), "reference_window_ns": (-35.1, 35.1)}
    assert_same_readings(mdsd.time_files(launch, "traces", reference_channel=tap, **options), "theirs.csv")
    files = Path("traces").glob("*.csv")
    assert_same_readings(mdsd.time_files(launch, files, reference_channel=tap, **options), "theirs.csv")

    bench = mdsd.Bench(mdsd.Fiber(2), jitter_ps=3, reference_tap=1)
    traces = bench.traces(
        launch,
        schedule=schedule,
        peak_mw=5,
        pulse_ns=4,
        nep_pw=20,
        window_ns=80,
        sample_rate_ghz=4,
        shot_noise=True,
        bandwidth_ghz=1,
        adc_bits=12,
    )
    ours = mdsd.time_traces(
        launch,
        traces.signals,
        references=traces.references,
        start_ns=traces.start_ns,
        interval_ns=traces.interval_ns,
        **options,
    )
    assert_same_readings(ours, "theirs.csv")


def as_keywords(warning: str) -> str:
    """The command's wording of a remedy as Python's."""
    return re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), warning).replace("mdsd plan", "mdsd.plan")


NOISY = "--noise-ps 0.05 --noise-mw 0.001"
WRAPPED = {"modulation_ghz": 1, "wrapped_groups": True}


@pytest.mark.parametrize(
    ("design", "simulation", "flags", "options"),
    [
        ("--modes 3", NOISY, "", {}),
        ("--modes 3", "--noise-ps 20 --noise-mw 0.5", "", {}),
        ("--modes 3 --copies 1", "", "", {}),
        ("--graded-index 2", "--modulation-ghz 1", "--modulation-ghz 1 --wrapped-groups", WRAPPED),
        (
            "--modes 3 --set optimal",
            NOISY,
            "--two-step --sigma-ps 0.1 --sigma-mw 0.01",
            {"two_step": True, "sigma_ps": 0.1, "sigma_mw": 0.01},
        ),
        ("--modes 3", f"{NOISY} --points 3 --section-mdl-db 0.1", "--sigma-relative 0.01", {"sigma_relative": 0.01}),
        ("--modes 2", f"{NOISY} --points 3 --step-ghz 0.01", "--carrier-tolerance-ghz 1", {"carrier_tolerance_ghz": 1}),
        ("--modes 3", f"{NOISY} --schedule schedule.csv --drift-ps 3", "", {}),
        ("--modes 3", f"{NOISY} --schedule schedule.csv --drift-ps 3", "--drift none", {"drift": "none"}),
        ("--modes 3", f"{NOISY} --modulation-ghz 1", "--modulation-ghz 1", {"modulation_ghz": 1}),
        ("--modes 2", NOISY, "--converter converter.npy", {"converter": [[1, 0.1j], [0.05, 1]]}),
        ("--graded-index 2", f"{NOISY} --fiber graded-index", "", {}),
        ("--modes 6", f"{NOISY} --fiber graded-index", "--groups 6", {"groups": [6]}),
        ("--graded-index 2", f"{NOISY} --fiber graded-index", "--groups 2,4", {"groups": [2, 4]}),
    ],
)
def test_estimate(command: Command, design: str, simulation: str, flags: str, options: dict[str, Any]) -> None:
    command(f"design {design} -o launch.csv")
    command("plan launch.csv --passes 2 -o schedule.csv")
    command(f"simulate launch.csv {simulation} -o readings.csv")
    np.save("converter.npy", options.get("converter", 0))
    theirs = command(f"estimate launch.csv readings.csv {flags} --arrays theirs.npz")

    readings = mdsd.Readings.load("readings.csv", mdsd.LaunchSet.load("launch.csv"))
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        results = mdsd.estimate(readings, **options)
    assert [str(warning.message) for warning in issued] == results.warnings
    assert results.warnings == [as_keywords(warning) for warning in theirs["warnings"]]
    assert results.notes == [as_keywords(note) for note in theirs["notes"]]
    assert (results.modes, results.mode_names) == (theirs["modes"], theirs["mode_names"])
    assert json.loads(results.to_json())["points"] == theirs["points"]
    for point, expected in zip(results.points, theirs["points"], strict=True):
        assert_same_point(point, expected)
    results.save("ours.npz")
    for name, array in np.load("theirs.npz").items():
        assert_array_equal(np.load("ours.npz")[name], array)

    from_arrays = mdsd.estimate(mdsd.Readings(readings.launch, **readings.columns()), **options)
    assert json.loads(from_arrays.to_json())["points"] == theirs["points"]


def test_later_readings_in_our_files(command: Command) -> None:
    bench = mdsd.Bench(mdsd.Fiber(3))
    first = bench.readings(mdsd.design(3), noise_ps=0.1, noise_mw=0.01)
    modes = mdsd.estimate(first).points[0].principal_modes
    assert modes is not None
    later = bench.readings(mdsd.LaunchSet(modes, labels=["fast", "middle", "slow"]), noise_ps=0.1, noise_mw=0.01)
    for name, readings in {"first": first, "later": later}.items():
        readings.launch.save(f"{name}_launch.csv")
        readings.save(f"{name}.csv")
    theirs = command("estimate first_launch.csv first.csv --with later_launch.csv later.csv")["points"][0]
    assert_allclose(np.array(mdsd.estimate(first, later).points[0].dmgd_interval_ps), theirs["dmgd_interval_ps"])
    with pytest.raises(mdsd.Error, match="first.csv"):
        mdsd.Readings.load("first.csv", mdsd.design(3, kind="chirp"))
