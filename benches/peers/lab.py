"""The paths that a lab takes: whole processes of `mdsd`, from files to results with error bars and intervals."""

import json
import os
import shlex
import shutil
import subprocess
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

import estimates
import lab_peers
from harness import TABLE, Ours, Process, agree, at_best_threads, show, timed
from launch_sets import Array
from sic_fit import Launch, expectations

HEADER = "| work | ours | peak memory | against | its time | ours takes |\n|---|---|---|---|---|---|"
# The peers allow for no error of the launch, and for no loss that was not read.
EXACT = "--launch-fidelity 1 --mdl-db 0"
PEER = "NumPy, SciPy and pandas"
MODES = 110
GROUPS = list(range(2, 21, 2))
SIGMA_PS = 0.13
SAMPLES = 2000
INTERVAL_NS = 0.05


def row(work: str, ours: Process, against: str, seconds: float) -> None:
    ratio = ours.seconds / seconds
    share = f"{ratio:.2f} times" if ratio >= 1 else f"1/{1 / ratio:.1f}"
    TABLE.add([work, show(ours.seconds), f"{ours.megabytes:.0f} MB"], [against, show(seconds), share])


def peer(job: Callable[[], str], repeats: int) -> tuple[float, Any]:
    seconds, text = at_best_threads(job, repeats)
    return seconds, json.loads(text)


def column(result: Any, key: str) -> Array:  # noqa: ANN401
    return np.array([point[key] for point in result["points"]])


def agree_within(ours: Any, theirs: Any, errors: float, error_ratio: float) -> None:  # noqa: ANN401
    """The DMGDs differ by at most `errors` standard errors, and those by at most the factor `error_ratio`."""
    scale = column(theirs, "dmgd_std_ps")
    agree("the DMGDs, over their errors", column(ours, "dmgd_ps") / scale, column(theirs, "dmgd_ps") / scale, errors)
    agree("the errors' logarithms", np.log(column(ours, "dmgd_std_ps") / scale), 0.0, float(np.log(error_ratio)))


def random_operator(modes: int) -> Array:
    return estimates.hermitian(np.random.default_rng(modes).standard_normal((modes, modes)))


def design(ours: Ours, arguments: str) -> Array:
    ours.command(f"design {arguments} --copies 1 -o launch.csv")
    return Launch.read(ours.folder / "launch.csv").states


def write_readings(path: Path, states: Array) -> None:
    """One reading of each state, each with a σ of its own."""
    rng = np.random.default_rng(0)
    sigmas = SIGMA_PS * np.exp(0.2 * rng.standard_normal(len(states)))
    delays = expectations(states, random_operator(MODES)) + sigmas * rng.standard_normal(len(states))
    table = {"state": np.arange(1, len(states) + 1), "delay_ps": delays, "sigma_ps": sigmas}
    pd.DataFrame(table).to_csv(path, index=False)


def write_rounded(folder: Path) -> None:
    table = pd.read_csv(folder / "launch.csv")
    table.to_csv(folder / "rounded.csv", index=False, float_format="%.6f")
    table.sample(frac=1, random_state=0).to_csv(folder / "shuffled.csv", index=False, float_format="%.6f")


def write_clean(ours: Ours) -> Array:
    states = design(ours, f"--modes {MODES} --set optimal")
    write_readings(ours.folder / "readings.csv", states)
    return states


@cache
def time_clean(ours: Ours) -> Process:
    """Two jobs are set against this time, so it is taken once."""
    return ours.command(f"estimate launch.csv readings.csv {EXACT}", 7)


def converter(ours: Ours) -> None:
    states, baseline = write_clean(ours), time_clean(ours)
    folder = ours.folder
    seconds, theirs = peer(partial(lab_peers.estimate, folder / "launch.csv", folder / "readings.csv"), 3)
    agree_within(baseline.result, theirs, 1e-6, 1.001)
    row(f"`estimate`, N = {MODES}, the clean set", baseline, PEER, seconds)

    # Each mode leaks 1 % of its power to the others.
    leaks = np.random.default_rng(1).standard_normal((MODES, 2 * MODES)).view(complex)
    matrix = np.eye(MODES) + 0.1 * leaks / np.sqrt(2 * MODES)
    np.save(folder / "converter.npy", matrix)
    launched = states @ matrix.T
    write_readings(folder / "converted.csv", launched / np.linalg.norm(launched, axis=1, keepdims=True))
    process = ours.command(f"estimate launch.csv converted.csv --converter converter.npy {EXACT}", 7)
    files = [folder / name for name in ["launch.csv", "converted.csv", "converter.npy"]]
    seconds, theirs = peer(lambda: lab_peers.estimate(files[0], files[1], files[2]), 3)
    agree_within(process.result, theirs, 1e-6, 1.001)
    for against, time in [("the clean set", baseline.seconds), (PEER, seconds)]:
        row(f"`estimate --converter`, N = {MODES}", process, against, time)


def rounded(ours: Ours) -> None:
    write_clean(ours)
    baseline = time_clean(ours)
    write_rounded(ours.folder)
    for name, work in [("rounded.csv", "6 decimals"), ("shuffled.csv", "6 decimals, rows shuffled")]:
        process = ours.command(f"estimate {name} readings.csv {EXACT}", 7)
        seconds, theirs = peer(
            partial(lab_peers.estimate, ours.folder / name, ours.folder / "readings.csv", None, 1), 3
        )
        agree_within(process.result, theirs, 1e-3, 1.001)
        for against, time in [("the clean set", baseline.seconds), (PEER, seconds)]:
            row(f"`estimate`, N = {MODES}, {work}", process, against, time)


def evaluate(ours: Ours) -> None:
    design(ours, f"--modes {MODES} --set optimal")
    write_rounded(ours.folder)
    process = ours.command("evaluate shuffled.csv", 7)
    seconds, theirs = peer(partial(lab_peers.evaluate, ours.folder / "shuffled.csv"), 1)
    for figure, tolerance in [("cost", 1e-6), ("condition_number", 1e-4)]:
        agree(figure, process.result[figure] / theirs[figure], 1.0, tolerance)
    row(f"`evaluate`, N = {MODES}, 6 decimals, rows shuffled", process, "a dense Cholesky factorization", seconds)


def write_sweep(ours: Ours, carriers: int) -> int:
    """Returns the number of readings."""
    shots = len(design(ours, "--modes 30 --set optimal"))
    noise = "--noise-ps 0.05 --noise-mw 0.0001"
    ours.command(f"simulate launch.csv {noise} --sections 5 --section-mdl-db 0.3 --points {carriers} -o sweep.csv")
    return shots * carriers


def sweep_work(carriers: int, readings: int, process: Process) -> str:
    return f"sweep, N = 30, {carriers} carriers, {process.megabytes * 1e6 / readings:.0f} bytes a reading"


def time_eig(count: int) -> float:
    matrices = np.random.default_rng(0).standard_normal((count, 30, 60)).view(complex)
    return at_best_threads(lambda: np.linalg.eig(matrices), 3)[0]


def sweep(ours: Ours) -> None:
    readings = write_sweep(ours, 1000)
    process = ours.command(f"estimate launch.csv sweep.csv {EXACT}", 3)
    seconds, theirs = peer(partial(lab_peers.sweep, ours.folder / "launch.csv", ours.folder / "sweep.csv"), 3)
    agree("the MDL", column(process.result, "mdl_db"), column(theirs, "mdl_db"), 1e-6)
    # We take the slope of W from more neighbors than the peer. Near a crossing of two modes that small
    # difference changes a first-order error severalfold, so the errors are compared by their quartiles.
    errors = column(theirs, "dmgd_std_ps")
    agree(
        "the DMGDs, over their errors", (column(process.result, "dmgd_ps") - column(theirs, "dmgd_ps")) / errors, 0, 3
    )
    agree("the errors' ratios", np.percentile(column(process.result, "dmgd_std_ps") / errors, [25, 75]), 1.0, 0.05)
    for against, time in [("NumPy's `eig` on as many matrices", time_eig(1000)), (PEER, seconds)]:
        row(sweep_work(1000, readings, process), process, against, time)


def long_sweep(ours: Ours) -> None:
    readings = write_sweep(ours, 10_000)
    process = ours.command("estimate launch.csv sweep.csv")
    row(sweep_work(10_000, readings, process), process, "ten times `eig` on 1000 matrices", 10 * time_eig(1000))


def write_drifting(path: Path, states: Array, passes: int) -> None:
    """Shuffled passes with the first state again after every ten, under a ramp and a random walk."""
    rng = np.random.default_rng(0)
    order = np.concatenate([rng.permutation(len(states)) for _ in range(passes)])
    order = np.insert(order, np.arange(0, len(order), 10), 0)
    wander = np.linspace(0, 5, len(order)) + np.cumsum(0.01 * rng.standard_normal(len(order)))
    delays = expectations(states, random_operator(MODES))[order] + wander + SIGMA_PS * rng.standard_normal(len(order))
    table = {"state": order + 1, "delay_ps": delays, "sigma_ps": SIGMA_PS, "step": np.arange(1, len(order) + 1)}
    pd.DataFrame(table).to_csv(path, index=False)


def drift(ours: Ours) -> None:
    states = design(ours, f"--modes {MODES} --set full-sic")
    write_drifting(ours.folder / "drifting.csv", states, 2)
    process = ours.command(f"estimate launch.csv drifting.csv --drift auto {EXACT}", 5)
    steady = ours.command(f"estimate launch.csv drifting.csv --drift none {EXACT}", 5)
    seconds, theirs = peer(partial(lab_peers.drift, ours.folder / "launch.csv", ours.folder / "drifting.csv"), 3)
    # The two sides have different priors on the drift.
    agree_within(process.result, theirs, 1.0, 1.2)
    for against, time in [("`--drift none`", steady.seconds), (PEER, seconds)]:
        row(f"drift fit, N = {MODES}, two passes with monitors", process, against, time)
    write_drifting(ours.folder / "drifting.csv", states, 8)
    longer = ours.command(f"estimate launch.csv drifting.csv --drift auto {EXACT}", 3)
    row(f"drift fit, N = {MODES}, eight passes", longer, "two passes", process.seconds)


def copies(ours: Ours) -> None:
    def estimate(modes: int, count: int, monitor_every: int, options: str) -> Process:
        """Two passes over one SIC, or one over two copies, with delays, powers and a σ for each reading."""
        ours.command(f"design --modes {modes} --set full-sic --copies {count} -o launch.csv")
        ours.command(f"plan launch.csv --passes {2 // count} --monitor-every {monitor_every} -o schedule.csv")
        converter = "--launch-fidelity 0.99 --efficiency-scatter 0.02" if count > 1 else ""
        fiber = "--sections 5 --section-delay-ps 13 --section-mdl-db 0.3 --relative-noise 0.001"
        ours.command(f"simulate launch.csv --schedule schedule.csv {fiber} {converter} {options} -o readings.csv")
        table = pd.read_csv(ours.folder / "readings.csv", dtype={"fingerprint": str})
        rng = np.random.default_rng(0)
        table["sigma_ps"] = SIGMA_PS * np.exp(0.2 * rng.standard_normal(len(table)))
        table["delay_ps"] += table["sigma_ps"] * rng.standard_normal(len(table))
        table.to_csv(ours.folder / "readings.csv", index=False)
        return ours.command(f"estimate launch.csv readings.csv --drift {'auto' if monitor_every else 'none'}", 3)

    cases = [
        (f"N = {MODES}", MODES, 0, ""),
        (f"N = {MODES}, with drift", MODES, 24, "--drift-ps 5"),
        ("N = 30, 100 carriers", 30, 0, "--points 100 --step-ghz 0.2"),
    ]
    for work, modes, monitor_every, options in cases:
        twice, turned = (estimate(modes, count, monitor_every, options) for count in (1, 2))
        agree("the fidelity", column(turned.result, "launch_fidelity"), 0.99, 0.003)
        row(f"two copies, {work}", turned, "one SIC read twice", twice.seconds)


def rounds(ours: Ours) -> None:
    """A first pass, and as many as three rounds that aim at 0.02 ps."""
    for rms_ps in (30, 7):
        fiber = f"--sections 10 --section-delay-ps {rms_ps / np.sqrt(10)} --noise-ps {SIGMA_PS}"
        ours.command(f"design --modes {MODES} --set full-sic -o launch_0.csv")
        ours.command("plan launch_0.csv -o schedule_0.csv")
        first = f"estimate launch_0.csv readings_0.csv {EXACT}"
        line, timings, shots = first, [], 0
        for taken in range(4):
            launch, readings = f"launch_{taken}.csv", f"readings_{taken}.csv"
            ours.command(
                f"simulate {launch} --schedule schedule_{taken}.csv {fiber} --noise-seed {taken} -o {readings}"
            )
            line += f" --with {launch} {readings}" if taken else ""
            shots += len(pd.read_csv(ours.folder / readings))
            advice = f"--next launch_{taken + 1}.csv schedule_{taken + 1}.csv --target-ps 0.02"
            timings.append(ours.command(f"{line} {advice}", 3))
            if not timings[-1].result["next"]["shots"]:
                break
        plain = ours.command(first, 3)
        work = f"{len(timings)} rounds of {shots} shots with `--next`, N = {MODES}, rms {rms_ps} ps"
        for against, other in [("the first round with `--next`", timings[0]), ("the same without", plain)]:
            row(work, timings[-1], against, other.seconds)


def analyze(ours: Ours) -> None:
    path, carriers = ours.folder / "matrices.npz", 41
    ours.command(f"design --groups {','.join(map(str, GROUPS))} --copies 1 -o launch.csv")
    fiber = f"--sections 10 --section-mdl-db 0.3 --points {carriers}"
    ours.command(f"simulate launch.csv {fiber} --save-transfer-matrix {path.name} -o readings.csv")
    process = ours.command(f"analyze {path.name}", 5)
    seconds, theirs = peer(partial(lab_peers.analyze, path), 3)
    for key in ["dmgd_ps", "rms_delay_ps", "mdl_db", "rms_mdl_db", "insertion_loss_db"]:
        agree(key, column(process.result, key), column(theirs, key), 1e-4)
    work = f"`analyze`, {carriers} matrices of N = {MODES}"
    row(work, process, "NumPy and SciPy", seconds)
    row(
        work, process, "the same without writing JSON", at_best_threads(partial(lab_peers.analyze_matrices, path), 3)[0]
    )


def write_traces(folder: Path, delays_ps: Array) -> None:
    """The paper's pulse for each delay: as a folder of an oscilloscope's exports, and as one array of f32."""
    times_ns = (np.arange(SAMPLES) - SAMPLES // 2) * INTERVAL_NS
    volts = np.exp(-(((times_ns - 1e-3 * delays_ps[:, None]) / 10) ** 2)).astype(np.float32)
    volts += 1e-3 * np.random.default_rng(0).standard_normal(volts.shape, dtype=np.float32)
    np.save(folder / "traces.npy", volts)
    shutil.rmtree(folder / "exports", ignore_errors=True)
    (folder / "exports").mkdir()
    layout = "TIME,CH1\n" + "".join(f"{1e-9 * time:.6e},%.4e\n" for time in times_ns)
    for state, trace in enumerate(volts, 1):
        (folder / "exports" / f"{state}.csv").write_text(layout % tuple(trace.tolist()))


def traces_to_report(ours: Ours, source: str) -> Process:
    timing = ours.command(f"delay {source} --method template -o timed.csv", 3)
    fit = ours.command(f"estimate launch.csv timed.csv {EXACT} --report report.html", 3)
    return Process(timing.seconds + fit.seconds, max(timing.megabytes, fit.megabytes), fit.result)


def traces(ours: Ours, sizes: list[int]) -> None:
    is_whole = len(sizes) == 1
    states = design(ours, f"--modes {MODES} --set auto" if is_whole else f"--groups {','.join(map(str, sizes))}")
    truth = block_diag(*[3 * random_operator(size) + 4 * group * np.eye(size) for group, size in enumerate(sizes)])
    write_traces(ours.folder, expectations(states, truth))
    work = f"{len(states)} traces → report, N = {MODES} {'as a whole' if is_whole else 'by groups'}"

    process = traces_to_report(ours, "exports")
    seconds, theirs = peer(partial(lab_peers.traces, ours.folder / "launch.csv", ours.folder / "exports", sizes), 3)
    agree_within(process.result, theirs, 1.0, 1.3)
    row(f"{work}, CSV", process, PEER, seconds)

    process = traces_to_report(ours, f"traces.npy --interval-ns {INTERVAL_NS} --segments states")
    agree_within(process.result, theirs, 1.0, 1.3)
    seconds, _ = timed(lambda: [(ours.folder / name).read_bytes() for name in ["traces.npy", "launch.csv"]], 5)
    row(f"{work}, binary", process, "reading the bytes of the traces and the set", seconds)


def first_command(ours: Ours) -> None:
    """The README's first `cargo run` on a fresh clone of the last commit, with the dependencies already fetched."""
    clone = ours.folder / "clone"
    subprocess.run(["git", "clone", "--quiet", ".", clone], check=True)
    line = next(line for line in (clone / "README.md").read_text().splitlines() if line.startswith("cargo run"))
    command = shlex.split(line, comments=True)
    environment = {**os.environ, "CARGO_TARGET_DIR": str(clone / "target")}
    run = partial(subprocess.run, check=True, cwd=clone, env=environment, capture_output=True)
    run(["cargo", "fetch"])
    seconds, _ = timed(lambda: run(command), 1)
    print(f"| `{shlex.join(command)}` on a fresh clone | {show(seconds)} | – | – | – | – |", flush=True)


JOBS: dict[str, Callable[[Ours], None]] = {
    "converter": converter,
    "rounded": rounded,
    "evaluate": evaluate,
    "lossy-sweep": sweep,
    "long-sweep": long_sweep,
    "drift": drift,
    "copies": copies,
    "rounds": rounds,
    "analyze": analyze,
    "group-traces": partial(traces, sizes=GROUPS),
    "whole-traces": partial(traces, sizes=[MODES]),
    "first-command": first_command,
}
