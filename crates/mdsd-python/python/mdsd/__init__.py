"""Measure a multimode fiber's principal modes, modal delays and mode-dependent loss.

`design` gives the states to launch, and `plan` their order. `Readings` holds what was read, which `time_traces` and
`time_files` find from an oscilloscope's traces. `estimate` gives the results, and their `next_round` what to launch
for better ones. `calibrate` finds the states that were really launched. `analyze` gives the same results from transfer
matrices. `Fiber` and `Bench` simulate a lab.

A Jones vector is a row of N complex amplitudes. Indices count from 0, and names end in their unit.
"""

from ._native import (
    Bench,
    Calibration,
    Error,
    Fiber,
    LaunchSet,
    MeasurementWarning,
    ModeGroup,
    NextRound,
    Point,
    Readings,
    Results,
    Traces,
    Truth,
    __version__,
    analyze,
    calibrate,
    design,
    estimate,
    evaluate,
    jones_to_stokes,
    load_schedule,
    optimize,
    plan,
    save_schedule,
    stokes_to_jones,
    time_files,
    time_traces,
)

__all__ = [
    "Bench",
    "Calibration",
    "Error",
    "Fiber",
    "LaunchSet",
    "MeasurementWarning",
    "ModeGroup",
    "NextRound",
    "Point",
    "Readings",
    "Results",
    "Traces",
    "Truth",
    "__version__",
    "analyze",
    "calibrate",
    "design",
    "estimate",
    "evaluate",
    "jones_to_stokes",
    "load_schedule",
    "optimize",
    "plan",
    "save_schedule",
    "stokes_to_jones",
    "time_files",
    "time_traces",
]
