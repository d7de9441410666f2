"""Bad input raises an ordinary exception that names the cause. A panic is no `Exception`, so it fails a test."""

import contextlib
import errno
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import mdsd

pytestmark = pytest.mark.filterwarnings("ignore")

LAUNCH = mdsd.design(2, copies=1)
FIBER = mdsd.Fiber(2)
BENCH = mdsd.Bench(FIBER, reference_tap=1)
TRACES = BENCH.traces(LAUNCH)
READINGS = BENCH.readings(LAUNCH, schedule=mdsd.plan(LAUNCH, passes=2), noise_ps=0.1, noise_mw=0.01)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mdsd.design(), mdsd.Error, "give one of"),
        (lambda: mdsd.design(6, kind="mub"), mdsd.Error, "prime"),
        (lambda: mdsd.design(2, kind="best"), mdsd.Error, "must be one of .*full-sic"),  # type: ignore[arg-type]
        (lambda: mdsd.design(groups=[2, 2.5]), mdsd.Error, "groups must hold whole numbers"),
        (lambda: mdsd.LaunchSet([1, 0]), mdsd.Error, r"2-dimensional, but has the shape \[2\]"),
        (lambda: mdsd.LaunchSet(np.eye(2)).cost(), mdsd.Error, "singular|span"),
        (lambda: mdsd.LaunchSet(np.eye(2), labels="ab"), TypeError, "not one string"),
        (lambda: mdsd.LaunchSet.load("no such file.csv"), FileNotFoundError, "no such file.csv"),
        (lambda: mdsd.Readings(LAUNCH, delay_ps=[1, 2, 3]), mdsd.Error, "3 values of delay_ps for 4 rows"),
        (lambda: mdsd.Readings(LAUNCH, delay_ps=[1, 2, 3, np.nan]), mdsd.Error, "delay_ps"),
        (lambda: mdsd.Readings(LAUNCH, delay_ps=[1, 2, 3, 4j]), TypeError, "real numbers"),
        (lambda: mdsd.Readings(LAUNCH, delay_ps=np.array([1, 2, 3, np.complex64(4j)], object)), TypeError, "real"),
        (lambda: mdsd.Readings(LAUNCH, delay_ps=np.ma.masked_equal([1, 2, 3, 4], 4)), mdsd.Error, "masked"),
        (lambda: mdsd.time_traces(LAUNCH, [np.ma.masked_equal([0, 9, 0], 9)] * 4, interval_ns=1), mdsd.Error, "masked"),
        (lambda: mdsd.time_traces(LAUNCH, [[0, 99.999e33, 0]] * 4, interval_ns=1), mdsd.Error, "an instrument's mark"),
        (lambda: mdsd.Readings(LAUNCH, delay_ps=[1, 2, 3, 9.99999e37]), mdsd.Error, "an instrument's mark"),
        (lambda: mdsd.Readings(LAUNCH, time_s=np.arange(4).astype("M8[ms]")), TypeError, "datetime"),
        (lambda: mdsd.Readings(LAUNCH, schedule=[True, False]), TypeError, "bool"),
        (lambda: mdsd.Readings(LAUNCH, schedule=[0, -1]), mdsd.Error, "not -1"),
        (lambda: mdsd.Readings(LAUNCH, schedule=[1, 2, 3, 4]), mdsd.Error, "the set's are 0 to 3"),
        (lambda: mdsd.Readings(LAUNCH, state=[0, 1, 2, 3]), mdsd.Error, "count from 0"),
        (lambda: mdsd.time_traces(LAUNCH, TRACES.signals.T, interval_ns=1), mdsd.Error, "501 traces for 4 states"),
        (lambda: mdsd.time_traces(LAUNCH, np.ones((4, 99)), interval_ns=1), mdsd.Error, "pulse"),
        (lambda: mdsd.Fiber(5, kind="few-mode"), mdsd.Error, "cannot have 5 modes"),
    ],
)
def test_the_cause_is_named(call: Callable[[], object], error: type[Exception], message: str) -> None:
    with pytest.raises(error, match=message):
        call()


ODD_NUMBERS: list[Any] = [0, 1, -1, 0.5, 1e-300, 1e300, -1e300, np.nan, np.inf, 2**40, 2**64 - 1, 10**400]
ODD_VALUES: list[Any] = [
    *ODD_NUMBERS,
    *(np.full(shape, number) for number in ODD_NUMBERS for shape in [1, 2, 4, (2, 2), (4, 9)]),
    *(np.ones(shape) for shape in [0, (0, 0), (0, 2), (0, 3), (2, 0), (4, 0), (4, 1), (1, 513), (1,) * 20]),
    *[None, True, 1j, "", "\0", "\ud800", "{", b"1", [[1], [1, 2]], [None] * 4, {}, object(), range(2**50), LAUNCH],
    np.broadcast_to(1.0, (2**48, 2)),
    np.broadcast_to(1.0, 2**50),
]

# Each callable, with arguments that work.
CALLS: list[tuple[Callable[..., object], dict[str, Any]]] = [
    (mdsd.LaunchSet, {"states": LAUNCH.states}),
    (mdsd.LaunchSet.load, {"path": "launch.csv"}),
    (LAUNCH.save, {"path": "out.csv"}),
    (mdsd.design, {"modes": 2}),
    (mdsd.design, {"groups": [2, 2]}),
    (mdsd.design, {"graded_index": 2}),
    (mdsd.optimize, {"start": LAUNCH, "max_iterations": 3}),
    (mdsd.jones_to_stokes, {"jones": [1, 0]}),
    (mdsd.stokes_to_jones, {"stokes": [1, 0, 0]}),
    (mdsd.plan, {"launch": LAUNCH}),
    (mdsd.plan, {"launch": LAUNCH, "target_ps": 1, "sigma_ps": 1}),
    (mdsd.save_schedule, {"path": "out.csv", "launch": LAUNCH, "schedule": [0]}),
    (mdsd.load_schedule, {"path": "schedule.csv", "launch": LAUNCH}),
    (mdsd.Readings, {"launch": LAUNCH, "delay_ps": [1, 2, 3, 4], "power_mw": [1, 1, 1, 1], "sigma_ps": 1}),
    (mdsd.Readings.load, {"path": "readings.csv", "launch": LAUNCH}),
    (mdsd.time_traces, {"launch": LAUNCH, "traces": TRACES.signals, "interval_ns": 0.2}),
    (
        mdsd.time_traces,
        {
            "launch": LAUNCH,
            "traces": TRACES.signals,
            "references": TRACES.references,
            "interval_ns": 0.2,
            "method": "template",
        },
    ),
    (mdsd.time_files, {"launch": LAUNCH, "paths": "traces", "interval_ns": 0.2}),
    (mdsd.estimate, {"readings": READINGS}),
    (mdsd.Fiber, {"modes": 6, "kind": "graded-index", "sections": 2}),
    (FIBER.truth, {}),
    (mdsd.Bench, {"fiber": FIBER}),
    (BENCH.readings, {"launch": LAUNCH}),
    (BENCH.traces, {"launch": LAUNCH}),
]


def use(made: object) -> None:
    """Takes what a call made through the rest of the chain."""
    repr(made)
    match made:
        case mdsd.LaunchSet():
            use(BENCH.readings(made))
            made.condition_number()
        case mdsd.Fiber():
            use(mdsd.Bench(made))
            use(made.truth())
        case mdsd.Bench():
            use(made.readings(LAUNCH))
            use(made.traces(LAUNCH))
        case mdsd.Traces():
            use(mdsd.time_traces(LAUNCH, made.signals, interval_ns=made.interval_ns))
        case mdsd.Readings():
            use(mdsd.estimate(made))
        case mdsd.Results():
            made.to_json()
            made.to_html()


@pytest.mark.parametrize(("call", "good"), CALLS, ids=[call.__qualname__ for call, _ in CALLS])
def test_no_argument_makes_it_panic(
    call: Callable[..., object], good: dict[str, Any], tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(tmp_path)
    LAUNCH.save("launch.csv")
    READINGS.save("readings.csv")
    mdsd.save_schedule("schedule.csv", LAUNCH, [0])
    Path("traces").mkdir()
    for state, trace in enumerate(TRACES.signals, 1):
        np.save(f"traces/{state}.npy", trace)
    call(**good)
    for name in inspect.signature(call).parameters:
        for value in ODD_VALUES:
            # That many starts are a valid request, which only Ctrl-C ends.
            if name == "starts" and isinstance(value, int) and value > 1:
                continue
            print(name, type(value), getattr(value, "shape", ""), str(value).encode(errors="replace")[:40])
            with contextlib.suppress(ValueError, TypeError, OverflowError, OSError, MemoryError):
                use(call(**good | {name: value}))


def test_an_error_of_the_system_has_its_number_and_its_file() -> None:
    with pytest.raises(FileNotFoundError) as caught:
        mdsd.LaunchSet.load("no such file.csv")
    assert (caught.value.errno, caught.value.filename) == (errno.ENOENT, "no such file.csv")


def test_a_column_that_is_not_known_can_be_named() -> None:
    Path("named.csv").write_text("state,Ch2\n1,0\n")
    with pytest.raises(mdsd.Error, match='"Ch2".*column'):
        mdsd.Readings.load("named.csv", LAUNCH)
    assert mdsd.Readings.load("named.csv", LAUNCH, column={"Ch2": "power_dbm"}).columns()["power_mw"] == [1]
