from collections.abc import Collection, Iterable, Sequence
from os import PathLike
from types import SimpleNamespace
from typing import Any, Literal, TypeAlias, final

import numpy as np
import pandas  # type: ignore[import-untyped, import-not-found, unused-ignore]
from numpy.typing import ArrayLike, NDArray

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
    "_restore_calibration",
    "_restore_launch_set",
    "_restore_readings",
    "_run_command",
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

_Path: TypeAlias = str | PathLike[str]
_Reals: TypeAlias = NDArray[np.float64]
_Jones: TypeAlias = NDArray[np.complex128]
_Timing: TypeAlias = Literal["moment", "template"]

__version__: str

class Error(ValueError): ...
class MeasurementWarning(UserWarning): ...

@final
class LaunchSet:
    def __new__(
        cls,
        states: ArrayLike,
        *,
        references: ArrayLike | None = None,
        labels: Collection[str | int] | None = None,
        mode_names: Collection[str] | None = None,
    ) -> LaunchSet: ...
    @staticmethod
    def load(path: _Path, *, key: str | None = None) -> LaunchSet: ...
    def save(self, path: _Path, *, force: bool = False) -> None: ...
    @property
    def states(self) -> _Jones: ...
    @property
    def launch_count(self) -> int: ...
    @property
    def modes(self) -> int: ...
    @property
    def labels(self) -> list[str]: ...
    @property
    def mode_names(self) -> list[str] | None: ...
    @property
    def groups(self) -> list[int] | None: ...
    def with_copies(self, copies: int, *, seed: int = 0) -> LaunchSet: ...
    def cost(self) -> float: ...
    def penalty_db(self) -> float: ...
    def penalty_per_shot_db(self) -> float: ...
    def condition_number(self) -> float: ...
    def least_squares_cost(self) -> float: ...
    def __len__(self) -> int: ...

def design(
    modes: int | None = None,
    *,
    kind: Literal["auto", "optimal", "full-sic", "sic", "mub", "yang-nolan", "chirp", "random"] = "auto",
    groups: ArrayLike | None = None,
    graded_index: int | None = None,
    checks: int | None = None,
    copies: int | None = None,
    seed: int = 0,
) -> LaunchSet: ...
def optimize(
    start: LaunchSet,
    *,
    method: Literal["lbfgs", "projected", "hyperspherical"] = "lbfgs",
    starts: int = 1,
    max_iterations: int = 10000,
    add: int = 0,
    keep: int = 0,
    phase_only: bool = False,
    seed: int = 0,
    two_modes: bool = False,
    keep_dark: bool = False,
) -> LaunchSet: ...
def jones_to_stokes(jones: ArrayLike) -> _Reals: ...
def stokes_to_jones(stokes: ArrayLike) -> _Jones: ...
def evaluate(
    launch: LaunchSet,
    *,
    sigma_ps: float,
    launch_fidelity: float = 1.0,
    rms_delay_ps: float = 30.0,
    target_ps: float | None = None,
) -> dict[str, float | str | None]: ...
def plan(
    launch: LaunchSet,
    *,
    passes: int | None = None,
    target_ps: float | None = None,
    sigma_ps: float | None = None,
    monitor_every: int | None = None,
    monitor: int = 0,
    monitors: int | None = None,
    launch_fidelity: float | None = None,
    rms_delay_ps: float = 30.0,
    seed: int = 0,
) -> NDArray[np.intp]: ...
def load_schedule(path: _Path, launch: LaunchSet) -> NDArray[np.intp]: ...
def save_schedule(path: _Path, launch: LaunchSet, schedule: ArrayLike, *, force: bool = False) -> None: ...

@final
class Readings:
    def __new__(
        cls,
        launch: LaunchSet,
        *,
        state: Collection[str | int] | None = None,
        schedule: ArrayLike | None = None,
        delay_ps: ArrayLike | None = None,
        power_mw: ArrayLike | None = None,
        sigma_ps: ArrayLike | None = None,
        frequency_thz: ArrayLike | None = None,
        sigma_mw: ArrayLike | None = None,
        step: ArrayLike | None = None,
        time_s: ArrayLike | None = None,
        launched_mw: ArrayLike | None = None,
        phase_rad: ArrayLike | None = None,
        rms_width_ps: ArrayLike | None = None,
        launched_rms_width_ps: ArrayLike | None = None,
        gate_weight: ArrayLike | None = None,
        between_gates: ArrayLike | None = None,
        in_other_gates: ArrayLike | None = None,
    ) -> Readings: ...
    @staticmethod
    def load(
        path: _Path,
        launch: LaunchSet,
        *,
        schedule: ArrayLike | None = None,
        match: Literal["auto", "order", "number", "name"] = "auto",
        pattern: str | None = None,
        column: dict[str, str] | None = None,
    ) -> Readings: ...
    def save(self, path: _Path, *, force: bool = False) -> None: ...
    @property
    def launch(self) -> LaunchSet: ...
    def columns(self) -> dict[str, Any]: ...
    def __len__(self) -> int: ...

def time_traces(
    launch: LaunchSet,
    traces: ArrayLike,
    *,
    interval_ns: float,
    start_ns: float = 0.0,
    schedule: ArrayLike | None = None,
    references: ArrayLike | None = None,
    method: _Timing = "moment",
    window_ns: ArrayLike | None = None,
    reference_window_ns: ArrayLike | None = None,
) -> Readings: ...
def time_files(
    launch: LaunchSet,
    paths: _Path | Iterable[_Path],
    *,
    schedule: ArrayLike | None = None,
    pattern: str | None = None,
    channel: str | None = None,
    reference_channel: str | None = None,
    interval_ns: float | None = None,
    start_ns: float | None = None,
    method: _Timing = "moment",
    window_ns: ArrayLike | None = None,
    reference_window_ns: ArrayLike | None = None,
    match: Literal["auto", "order", "number", "name"] = "auto",
    segments: Literal["repeats", "states"] = "repeats",
    time_unit: str | None = None,
    first_line: int | None = None,
    delimiter: str | None = None,
    time_column: int | Literal["none"] | None = None,
    value_column: int | None = None,
    segment_samples: int | None = None,
) -> Readings: ...
def estimate(
    readings: Readings,
    *later: Readings,
    sigma_ps: float | None = None,
    sigma_mw: float | None = None,
    sigma_relative: float | None = None,
    groups: ArrayLike | None = None,
    drift: Literal["auto", "none"] = "auto",
    modulation_ghz: float | None = None,
    carrier_tolerance_ghz: float | None = None,
    converter: ArrayLike | None = None,
    two_step: bool = False,
    positive: bool = False,
    launch_fidelity: float | None = None,
    back_to_back: Readings | Sequence[Readings] | None = None,
    converter_frequency_thz: ArrayLike | None = None,
    length_km: float | None = None,
    coupling: Literal["weak", "strong"] | None = None,
    keep_outliers: bool = False,
    mdl_db: float = 3.0,
    wrapped_groups: bool = False,
    covariance: bool = False,
    calibration: Calibration | None = None,
    null: Readings | None = None,
    mode_filter: Readings | None = None,
    time_base_error: float | None = None,
    length_error_km: float | None = None,
    label: dict[str, Any] | None = None,
) -> Results: ...
def calibrate(
    source: Readings | LaunchSet,
    detectors: ArrayLike | None = None,
    *,
    back_to_back: Readings | None = None,
    sigma_ps: float | None = None,
    sigma_mw: float | None = None,
    sigma_relative: float | None = None,
    drift: Literal["auto", "none"] = "auto",
    modulation_ghz: float | None = None,
    carrier_tolerance_ghz: float | None = None,
    keep_outliers: bool = False,
) -> Calibration: ...
def _restore_calibration(
    asked: _Jones, states: _Jones, errors: _Jones, common_variances: Sequence[float], table: str | None
) -> Calibration: ...
def analyze(
    matrices: ArrayLike,
    *,
    frequency_thz: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    modes: int | None = None,
    conjugate: bool = False,
    length_km: float | None = None,
    coupling: Literal["weak", "strong"] | None = None,
    length_error_km: float | None = None,
    label: dict[str, Any] | None = None,
) -> Results: ...

@final
class Results:
    @property
    def summary(self) -> SimpleNamespace: ...
    @property
    def points(self) -> list[Point]: ...
    @property
    def modes(self) -> int: ...
    @property
    def mode_names(self) -> list[str] | None: ...
    @property
    def warnings(self) -> list[str]: ...
    @property
    def notes(self) -> list[str]: ...
    @property
    def assumptions(self) -> list[str]: ...
    @property
    def labels(self) -> dict[str, str]: ...
    def save(self, path: _Path, *, force: bool = False) -> None: ...
    def to_json(self) -> str: ...
    def to_html(self) -> str: ...
    def to_frame(self) -> pandas.DataFrame: ...
    def next_round(self, target_ps: float) -> NextRound: ...
    def _repr_html_(self) -> str: ...

@final
class NextRound:
    @property
    def status(self) -> Literal["continue", "reached", "at_floor"]: ...
    @property
    def shots(self) -> int: ...
    @property
    def launch(self) -> LaunchSet | None: ...
    @property
    def schedule(self) -> NDArray[np.intp]: ...
    @property
    def frequency_thz(self) -> float | None: ...
    @property
    def target_ps(self) -> float: ...
    @property
    def error_ps(self) -> float: ...
    @property
    def floor_ps(self) -> float | None: ...
    @property
    def floor_cause(self) -> str | None: ...

@final
class Point:
    def md_vector_covariance_ps2(self, *, imaginary: bool = False) -> _Reals: ...
    def mdl_vector_covariance(self) -> _Reals: ...
    @property
    def unresolved(self) -> list[list[int]] | None: ...
    @property
    def groups(self) -> list[ModeGroup]: ...
    # Start of the described attributes of Point.
    @property
    def frequency_thz(self) -> float | None: ...
    @property
    def mean_delay_ps(self) -> float | None: ...
    @property
    def mean_delay_std_ps(self) -> float | None: ...
    @property
    def mean_delay_interval_ps(self) -> tuple[float, float] | None: ...
    @property
    def mean_delay_period_ps(self) -> float | None: ...
    @property
    def dmgd_ps(self) -> _Reals | None: ...
    @property
    def dmgd_std_ps(self) -> _Reals | None: ...
    @property
    def dmgd_interval_ps(self) -> _Reals | None: ...
    @property
    def delay_spread_ps(self) -> float | None: ...
    @property
    def delay_spread_interval_ps(self) -> tuple[float, float] | None: ...
    @property
    def error_bars(self) -> str | None: ...
    @property
    def principal_modes(self) -> _Jones | None: ...
    @property
    def delay_operator_ps(self) -> _Jones | None: ...
    @property
    def subspaces(self) -> list[list[int]] | None: ...
    @property
    def principal_mode_overlap_bound(self) -> _Reals | None: ...
    @property
    def md_vector_ps(self) -> _Reals | None: ...
    @property
    def md_vector_std_ps(self) -> _Reals | None: ...
    @property
    def md_vector_imaginary_ps(self) -> _Reals | None: ...
    @property
    def md_vector_imaginary_std_ps(self) -> _Reals | None: ...
    @property
    def tracks(self) -> list[int] | None: ...
    @property
    def mdl_db(self) -> float | None: ...
    @property
    def mdl_std_db(self) -> float | None: ...
    @property
    def mdl_interval_db(self) -> tuple[float, float] | None: ...
    @property
    def transmissions(self) -> _Reals | None: ...
    @property
    def mode_loss_db(self) -> _Reals | None: ...
    @property
    def mode_loss_interval_db(self) -> _Reals | None: ...
    @property
    def attenuation_modes(self) -> _Jones | None: ...
    @property
    def power_operator_mw(self) -> _Jones | None: ...
    @property
    def positive(self) -> SimpleNamespace | None: ...
    @property
    def attenuation_subspaces(self) -> list[list[int]] | None: ...
    @property
    def attenuation_mode_overlap_bound(self) -> _Reals | None: ...
    @property
    def mdl_vector(self) -> _Reals | None: ...
    @property
    def mdl_vector_std(self) -> _Reals | None: ...
    @property
    def lit_modes(self) -> SimpleNamespace | None: ...
    @property
    def drift(self) -> str | None: ...
    @property
    def error_budget(self) -> SimpleNamespace | None: ...
    @property
    def launch(self) -> str | None: ...
    @property
    def launch_fidelity(self) -> float | None: ...
    @property
    def launch_fidelity_interval(self) -> tuple[float, float] | None: ...
    @property
    def efficiency_scatter(self) -> float | None: ...
    @property
    def unseen_launch_error_ps(self) -> float | None: ...
    @property
    def unseen_launch_error_db(self) -> float | None: ...
    @property
    def converter(self) -> str | None: ...
    @property
    def rms_delay_ps(self) -> float | None: ...
    @property
    def rms_delay_interval_ps(self) -> tuple[float, float] | None: ...
    @property
    def rms_mdl_db(self) -> float | None: ...
    @property
    def rms_mdl_interval_db(self) -> tuple[float, float] | None: ...
    @property
    def insertion_loss_db(self) -> float | None: ...
    @property
    def differential_attenuation_per_km(self) -> _Reals | None: ...
    # End of the described attributes of Point.

@final
class ModeGroup:
    @property
    def modes(self) -> list[int]: ...
    # Start of the described attributes of ModeGroup.
    @property
    def delay_ps(self) -> float | None: ...
    @property
    def delay_std_ps(self) -> float | None: ...
    @property
    def delay_interval_ps(self) -> tuple[float, float] | None: ...
    @property
    def loss_db(self) -> float | None: ...
    @property
    def loss_std_db(self) -> float | None: ...
    @property
    def loss_interval_db(self) -> tuple[float, float] | None: ...
    @property
    def crosstalk_db(self) -> float | None: ...
    @property
    def crosstalk_to_db(self) -> _Reals | None: ...
    # End of the described attributes of ModeGroup.

@final
class Fiber:
    def __new__(
        cls,
        modes: int,
        *,
        kind: Literal["coupled-core", "single-mode", "uncoupled", "few-mode", "graded-index"] = "coupled-core",
        sections: int = 50,
        section_delay_ps: float | None = None,
        modal_delays_ps: ArrayLike | None = None,
        section_mdl_db: float = 0.0,
        group_coupling: float = 0.0,
        group_delays_ps: ArrayLike | None = None,
        group_losses_db: ArrayLike | None = None,
        common_delay_ps: float = 0.0,
        seed: int = 0,
        dispersion_ps_nm: float = 0.0,
        group_dispersions_ps_nm: ArrayLike | None = None,
    ) -> Fiber: ...
    @property
    def modes(self) -> int: ...
    def truth(self, frequency_thz: float = 193.4) -> Truth: ...

@final
class Truth:
    @property
    def mean_delay_ps(self) -> float: ...
    @property
    def dmgd_ps(self) -> _Reals: ...
    @property
    def principal_modes(self) -> _Jones: ...
    @property
    def mdl_db(self) -> float: ...

@final
class Bench:
    def __new__(
        cls,
        fiber: Fiber,
        *,
        crosstalk_db: float | None = None,
        jitter_ps: float = 0.0,
        reference_tap: float | None = None,
        drift_ps: float = 0.0,
        drift_walk_ps: float = 0.0,
        power_drift_db: float = 0.0,
        power_walk_db: float = 0.0,
        launch_fidelity: float = 1.0,
        efficiency_scatter: float = 0.0,
        converter_mdl_db: float = 0.0,
        converter_skew_ps: float = 0.0,
        turn_rad: float = 0.0,
        seed: int = 0,
        noise_seed: int | None = None,
        port_change_rad: float = 0.0,
        splice_mdl_db: float = 0.0,
        detector_mdl_db: float = 0.0,
        port_jitter_rad: float = 0.0,
    ) -> Bench: ...
    def back_to_back(self) -> Bench: ...
    def null_run(self) -> Bench: ...
    def mode_filter(self, launch: LaunchSet, *, noise_mw: float = 0.0, relative_noise: float = 0.0) -> Readings: ...
    def speckles(self, launch: LaunchSet, *, pixels: int = 256, relative_noise: float = 0.0) -> _Reals: ...
    def readings(
        self,
        launch: LaunchSet,
        *,
        schedule: ArrayLike | None = None,
        frequency_thz: ArrayLike | None = None,
        noise_ps: float = 0.0,
        noise_mw: float = 0.0,
        relative_noise: float = 0.0,
        modulation_ghz: float | None = None,
    ) -> Readings: ...
    def traces(
        self,
        launch: LaunchSet,
        *,
        schedule: ArrayLike | None = None,
        frequency_thz: float = 193.4,
        peak_mw: float = 10.0,
        pulse_ns: float = 10.0,
        nep_pw: float = 10.0,
        window_ns: float = 100.0,
        sample_rate_ghz: float = 5.0,
        shot_noise: bool = False,
        bandwidth_ghz: float | None = None,
        adc_bits: int | None = None,
        chirp: float = 0.0,
    ) -> Traces: ...

@final
class Calibration:
    @staticmethod
    def load(path: _Path) -> Calibration: ...
    def save(self, path: _Path, *, force: bool = False) -> None: ...
    @property
    def states(self) -> _Jones: ...
    @property
    def fidelities(self) -> _Reals | None: ...
    @property
    def fidelity_before(self) -> float | None: ...
    @property
    def fidelity_after(self) -> float | None: ...

@final
class Traces:
    @property
    def signals(self) -> _Reals: ...
    @property
    def references(self) -> _Reals | None: ...
    @property
    def start_ns(self) -> float: ...
    @property
    def interval_ns(self) -> float: ...
    @property
    def reference_delay_ps(self) -> float: ...

def _restore_launch_set(
    states: ArrayLike,
    launch_count: int,
    labels: list[str],
    mode_names: list[str] | None,
    warnings: list[str],
    notes: list[str] = ...,
) -> LaunchSet: ...
def _restore_readings(
    launch: LaunchSet,
    text: bytes,
    warnings: list[str],
    notes: list[str] = ...,
    is_simulated: bool = False,
    response: tuple[float, float, list[float], list[float] | None] | None = None,
) -> Readings: ...
def _run_command(skipped: int) -> int: ...
