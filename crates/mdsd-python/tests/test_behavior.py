"""What a Python user expects: warnings, threads, Ctrl-C, displays and documentation."""

import html
import inspect
import re
import signal
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest

import mdsd

pytestmark = pytest.mark.filterwarnings("ignore::mdsd.MeasurementWarning")

PACKAGE = Path(__file__).parents[1]


def test_warnings_point_at_the_caller_and_can_be_errors() -> None:
    readings = mdsd.Readings(mdsd.design(2, copies=1), delay_ps=[1, 2, 3, 4])
    with pytest.warns(mdsd.MeasurementWarning) as issued:
        assert mdsd.estimate(readings).points[0].dmgd_interval_ps is None
    assert issued[0].filename == __file__
    with warnings.catch_warnings(), pytest.raises(mdsd.MeasurementWarning):
        warnings.simplefilter("error")
        mdsd.estimate(readings)


def test_a_flat_trace_loses_only_its_own_row() -> None:
    launch = mdsd.design(2, copies=1)
    schedule = [3, 2, 1, 0, 2]
    signals = mdsd.Bench(mdsd.Fiber(2)).traces(launch, schedule=schedule).signals
    signals[1] = 0
    with pytest.warns(mdsd.MeasurementWarning, match="index 1, a channel is flat"):
        readings = mdsd.time_traces(launch, signals, schedule=schedule, interval_ns=0.2)
        assert "flat" in mdsd.estimate(readings).warnings[0]
    assert readings.columns()["state"] == ["4", "2", "1", "3"]
    assert readings.columns()["step"].tolist() == [1, 3, 4, 5]


def test_an_outlier_is_named_by_its_index_and_label() -> None:
    launch = mdsd.LaunchSet(mdsd.design(2, copies=1).states, labels=["a", "b", "c", "d"])
    delays = np.zeros(40)
    delays[6] = 1
    readings = mdsd.Readings(launch, state=launch.labels * 10, delay_ps=delays, sigma_ps=0.1)
    assert any(re.match(r"row 6: .*\bc\b", warning) for warning in mdsd.estimate(readings).warnings)


def test_times_replace_steps_as_in_a_file(tmp_path: Path) -> None:
    launch = mdsd.design(2, copies=1)
    schedule = mdsd.plan(launch, passes=4)
    time_s = np.arange(len(schedule)) ** 2
    readings = mdsd.Readings(
        launch,
        schedule=schedule,
        time_s=time_s,
        delay_ps=0.01 * time_s,
        sigma_ps=0.01,
        power_mw=1 + schedule,
        launched_mw=1 + schedule,
    )
    readings.save(tmp_path / "readings.csv")
    for source in (readings, mdsd.Readings.load(tmp_path / "readings.csv", launch)):
        point = mdsd.estimate(source).points[0]
        assert [point.delay_spread_ps, point.mdl_db] == pytest.approx([0, 0], abs=1e-9)


def test_ctrl_c_stops_a_search() -> None:
    start = mdsd.design(4, kind="random")
    # The timer's thread runs only if the search has released the GIL, and the search has no other end.
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            mdsd.optimize(start, starts=10**12)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_an_estimate_lets_other_threads_run() -> None:
    readings = mdsd.Bench(mdsd.Fiber(12)).readings(mdsd.design(12, copies=1), noise_ps=0.01, noise_mw=1e-4)
    gate = threading.Lock()
    gate.acquire()
    has_run = threading.Event()

    def other() -> None:
        with gate:
            has_run.set()

    thread = threading.Thread(target=other)
    interval = sys.getswitchinterval()
    # Python then takes the GIL from no thread, so the other one runs only while this one gives it up.
    sys.setswitchinterval(1000)
    try:
        thread.start()
        gate.release()
        assert any(mdsd.estimate(readings) and has_run.is_set() for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_displays_keep_text_as_text() -> None:
    launch = mdsd.LaunchSet(mdsd.design(2, copies=1).states, mode_names=["<script>x", "y"])
    readings = mdsd.Readings(launch, delay_ps=[1, 2, 3, 4], sigma_ps=0.1)
    results = mdsd.estimate(readings)
    assert repr(launch) == "<mdsd.LaunchSet: 2 modes, 4 states, 0 references>"
    assert repr(readings) == "<mdsd.Readings: 4 rows of state, delay_ps, sigma_ps>"
    assert "DMGD" in repr(results) and repr(results.points[0]) in repr(results)
    page = results.to_html()
    assert "<svg" in page and "<script>x" in html.unescape(page) and "<script" not in page
    frame = re.fullmatch(r'<iframe [^<>]*srcdoc="([^"<>]*)"></iframe>', results._repr_html_())
    assert frame and html.unescape(frame[1]) == page


def test_the_full_sic_meets_the_limit_of_least_squares() -> None:
    # The limit is (N² − 1)² over the number of shots.
    assert mdsd.design(3, kind="full-sic").least_squares_cost() == pytest.approx(64 / 9)


def test_everything_has_a_docstring() -> None:
    public = [getattr(mdsd, name) for name in mdsd.__all__ if name != "__version__"]
    classes = filter(inspect.isclass, public)
    members = [getattr(owner, name) for owner in classes for name in vars(owner) if not name.startswith("_")]
    assert [item for item in public + members if not item.__doc__] == []


@pytest.mark.parametrize(
    "page", [PACKAGE / "README.md", PACKAGE.parents[1] / "docs" / "python.md"], ids=lambda page: page.name
)
def test_the_manual_runs(page: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert len(blocks[0].splitlines()) <= 10
    names: dict[str, mdsd.Point] = {}
    with warnings.catch_warnings():
        # The first example that a user meets must give no warning.
        warnings.simplefilter("error" if page.name == "README.md" else "ignore", mdsd.MeasurementWarning)
        exec("".join(blocks), names)
    assert np.shape(np.array(names["point"].dmgd_interval_ps)) == (6, 2)
