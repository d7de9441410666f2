"""A point's attributes against its JSON."""

from types import SimpleNamespace
from typing import Any

import numpy as np

import mdsd


def as_json(value: object) -> object:
    if isinstance(value, np.ndarray):
        return as_json(value.tolist())
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, (list, tuple)):
        return [as_json(item) for item in value]
    if isinstance(value, (SimpleNamespace, mdsd.Point, mdsd.ModeGroup)):
        names = [name for name in dir(value) if not name.startswith("_") and "_operator_" not in name]
        return {name: as_json(getattr(value, name)) for name in names if not callable(getattr(value, name))}
    return None if value == np.inf else value


def assert_same_point(point: mdsd.Point, theirs: dict[str, Any]) -> None:
    runs = theirs["unresolved"]
    # These two keep the form in which they were released.
    released = {"unresolved": runs and [run["indices"] for run in runs], "groups": theirs["groups"] or []}
    assert as_json(point) == theirs | released
