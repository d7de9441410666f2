"""What the compiled classes leave to Python: pickling, reshaping, and the columns of a frame."""

import inspect
import warnings
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import MeasurementWarning, Point, Results

T = TypeVar("T")


def quietly(call: Callable[[], T]) -> T:
    """Makes a pickled object again. Its warnings were issued the first time."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MeasurementWarning)
        return call()


def options(call: "partial[Results]") -> str:
    """The keywords that differ from their defaults, for a report. An array or a run is only named."""
    defaults = inspect.signature(call.func).parameters
    texts = []
    for name, value in call.keywords.items():
        if not isinstance(value, (str, int, float, list, dict, type(None))):
            texts.append(f"{name}=<{type(value).__name__}>")
        elif value != defaults[name].default and name != "label":
            texts.append(f"{name}={value!r}")
    return ", ".join(texts) or "the defaults"


def with_two_axes(frames: ArrayLike) -> NDArray[np.generic]:
    """Frames of any shape as (state, detector). It keeps a mask, so that the caller can refuse one."""
    array = np.asanyarray(frames)
    return array.reshape(len(array), -1) if array.ndim > 2 and array.size else array


def columns(results: Results) -> dict[str, NDArray[np.generic]]:
    """Those of `Results.to_frame`."""
    points = [_columns(point, results.modes) for point in results.points]
    return {name: np.concatenate([point[name] for point in points]) for name in points[0]}


def _columns(point: Point, modes: int) -> dict[str, NDArray[np.generic]]:
    def filled(value: object, *shape: int) -> NDArray[np.float64]:
        return np.broadcast_to(np.asarray(value, dtype=np.float64), (modes, *shape))

    dmgds, mdl = filled(point.dmgd_interval_ps, 2), filled(point.mdl_interval_db, 2)
    return {
        "frequency_thz": filled(point.frequency_thz),
        "mode": np.arange(modes),
        "dmgd_ps": filled(point.dmgd_ps),
        "dmgd_low_ps": dmgds[:, 0],
        "dmgd_high_ps": dmgds[:, 1],
        "dmgd_std_ps": filled(point.dmgd_std_ps),
        "mean_delay_ps": filled(point.mean_delay_ps),
        "mdl_db": filled(point.mdl_db),
        "mdl_low_db": mdl[:, 0],
        "mdl_high_db": mdl[:, 1],
    }
