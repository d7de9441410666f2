"""Any layout, numeric type or container gives the same numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import NDArray

import mdsd

pytestmark = pytest.mark.filterwarnings("ignore::mdsd.MeasurementWarning")

Array = NDArray[Any]


def unaligned(array: Array) -> Array:
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


LAYOUTS: dict[str, Callable[[Array], Any]] = {
    "Fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 3, axis=-1)[..., ::3],
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "byte-swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "unaligned": unaligned,
    "objects": lambda array: array.astype(object),
    "list": lambda array: array.tolist(),
    "pandas": lambda array: (pd.Series if array.ndim == 1 else pd.DataFrame)(array, index=range(len(array), 0, -1)),
}


def whole_chain(layout: Callable[[Array], Any]) -> list[Any]:
    """Passes every kind of array argument through `layout`."""
    states = mdsd.design(3, kind="optimal").states
    launch = mdsd.LaunchSet(layout(states[:8]), references=layout(states[8:]))
    schedule = layout(mdsd.plan(launch, passes=2))
    fiber = mdsd.Fiber(3, modal_delays_ps=layout(np.array([0.0, 1.0, 3.0])))
    traces = mdsd.Bench(fiber, reference_tap=1).traces(launch, schedule=schedule)
    assert traces.references is not None
    timed = mdsd.time_traces(
        launch, layout(traces.signals), references=layout(traces.references), schedule=schedule, interval_ns=0.2
    )
    readings = mdsd.Readings(launch, **{name: layout(np.array(values)) for name, values in timed.columns().items()})
    results = mdsd.estimate(readings, converter=layout(np.eye(3) + 0.1j * np.tri(3)))
    stokes = mdsd.jones_to_stokes(layout(states))
    return [results.to_json(), stokes.tolist(), mdsd.stokes_to_jones(layout(stokes)).tolist()]


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_give_the_same_bits(name: str) -> None:
    assert whole_chain(LAYOUTS[name]) == whole_chain(np.ascontiguousarray)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint32", "int64", "float16", "float32", "longdouble"])
def test_numeric_types_give_a_closed_form(dtype: str) -> None:
    # The two eigenmodes have the delays 9 and 11, and an even mixture has their mean.
    launch = mdsd.LaunchSet(np.array([[1, 0], [0, 1], [1, 1]], dtype), references=np.array([[1, 1j]], "complex64"))
    readings = mdsd.Readings(launch, schedule=np.array([3, 1, 2, 0], dtype), delay_ps=np.array([10, 9, 10, 11], dtype))
    point = mdsd.estimate(readings, sigma_ps=0.01).points[0]
    assert point.mean_delay_ps == pytest.approx(10)
    assert_allclose(np.array(point.dmgd_ps), [-1, 1])
    assert_allclose(np.array(point.principal_modes), [[0, 1], [1, 0]], atol=1e-12)
    assert point.mdl_db is None


def test_a_data_frame_goes_out_and_in() -> None:
    readings = mdsd.Bench(mdsd.Fiber(2)).readings(mdsd.design(2), noise_ps=0.1)
    frame = pd.DataFrame(readings.columns()).astype({"state": int, "delay_ps": "Float64"}).iloc[::-1]
    again = mdsd.estimate(mdsd.Readings(readings.launch, **frame))
    assert_allclose(np.array(again.points[0].dmgd_ps), np.array(mdsd.estimate(readings).points[0].dmgd_ps))


def test_two_modes_give_the_classical_stokes_vector() -> None:
    jones = np.array([[1, 0], [1, 1], [1, 1j]]) / np.sqrt([[1], [2], [2]])
    stokes = mdsd.jones_to_stokes(jones)
    assert_allclose(stokes @ stokes.T, np.eye(3), atol=1e-15)
    assert_array_equal(mdsd.jones_to_stokes(jones[2]), stokes[2])
    assert_allclose(mdsd.stokes_to_jones(stokes[2]), jones[2], atol=1e-15)


def test_arrays_are_not_shared() -> None:
    states = np.eye(2, dtype=complex)
    launch = mdsd.LaunchSet(states)
    states[:] = 0
    launch.states[:] = 0
    assert_array_equal(launch.states, np.eye(2))
