"""Long sweeps of many modes: whole processes of `mdsd` that print their table, beside NumPy block by block."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from harness import Ours, Process, agree, at_best_threads
from lab import EXACT, GROUPS, MODES, PEER, row
from lab_peers import one_pass
from launch_sets import Array
from sic_fit import Frame, Launch, intervals

NOISE = "--noise-ps 0.05 --noise-mw 0.0001"
FIBER = "--sections 5 --section-mdl-db 0.3"
CARRIERS = 200
LONG = 2000


def time_eig(sizes: list[int]) -> float:
    blocks = [np.random.default_rng(size).standard_normal((CARRIERS, size, 2 * size)).view(complex) for size in sizes]
    return at_best_threads(lambda: [np.linalg.eig(block) for block in blocks], 3)[0]


def write_arrays(ours: Ours, fiber: str, carriers: int) -> int:
    """Writes sweep.npz, and returns its number of readings. A long table is never held as text."""
    parts = []
    for first in range(0, carriers, CARRIERS):
        band = f"--frequency-thz {193.4 + 5e-4 * first} --points {CARRIERS} --noise-seed {first}"
        ours.command(f"simulate launch.csv {fiber} {NOISE} {band} -o sweep.csv")
        table = pd.read_csv(ours.folder / "sweep.csv", usecols=["delay_ps", "power_mw", "frequency_thz"])
        parts.append(table[["delay_ps", "power_mw", "frequency_thz"]].to_numpy().reshape(CARRIERS, -1, 3))
    delays, powers, frequencies = np.concatenate(parts).T
    np.savez(
        ours.folder / "sweep.npz",
        delay_ps=np.ascontiguousarray(delays),
        power_mw=np.ascontiguousarray(powers),
        frequency_thz=frequencies[0],
        sigma_ps=0.05,
        sigma_mw=1e-4,
    )
    return int(delays.size)


def by_groups(launch: Path, readings: Path) -> tuple[Array, Array, Array]:
    """Each carrier's DMGDs, their errors and its MDL, with a full SIC in each group. It prints no table."""
    states, table = Launch.read(launch).states, pd.read_csv(readings)
    blocks, first_row, first_mode = [], 0, 0
    for size in GROUPS:
        frame = Frame(Launch(states[first_row : first_row + size**2, first_mode : first_mode + size].copy(), 0))
        blocks.append(one_pass(frame, table[table["state"].between(first_row + 1, first_row + size**2)]))
        first_row, first_mode = first_row + size**2, first_mode + size
    delays, errors, transmissions = (np.hstack([block[part] for block in blocks]) for part in (0, 1, 3))
    order = np.argsort(delays, axis=1)
    dmgds = np.take_along_axis(delays, order, axis=1) - delays.mean(axis=1, keepdims=True)
    errors = np.take_along_axis(errors, order, axis=1)
    for own in zip(dmgds, errors, strict=True):
        intervals(*own)
    return dmgds, errors, 10 * np.log10(transmissions.max(axis=1) / transmissions.min(axis=1))


def group_sweep(ours: Ours) -> None:
    ours.command(f"design --graded-index {len(GROUPS)} --copies 1 -o launch.csv")
    ours.command(f"simulate launch.csv --fiber graded-index {FIBER} {NOISE} --points {CARRIERS} -o sweep.csv")
    process = ours.command(f"estimate launch.csv sweep.csv {EXACT} --report report.html", 3, is_json=False)
    seconds, (dmgds, errors, mdl) = at_best_threads(
        partial(by_groups, ours.folder / "launch.csv", ours.folder / "sweep.csv"), 3
    )
    ours.command(f"estimate launch.csv sweep.csv {EXACT} --arrays result.npz", is_json=False)
    with np.load(ours.folder / "result.npz") as result:
        agree("the MDL", result["mdl_db"], mdl, 1e-6)
        agree("the DMGDs, over their errors", np.median(np.abs(result["dmgd_ps"] - dmgds) / errors), 0, 0.2)
        # We take the slope of W from more neighbors than the peer, which lets less noise through.
        agree("the errors' ratio", np.median(result["dmgd_std_ps"] / errors), 0.9, 0.1)
    for against, time in [("NumPy's `eig` on the blocks", time_eig(GROUPS)), (f"{PEER}, block by block", seconds)]:
        row(f"sweep → report, N = {MODES} by groups, {CARRIERS} carriers", process, against, time)


def lost_shots(ours: Ours) -> None:
    ours.command("design --modes 30 --set optimal -o launch.csv")
    ours.command(f"simulate launch.csv {FIBER} {NOISE} --points 100 -o sweep.csv")
    table = pd.read_csv(ours.folder / "sweep.csv", dtype=str)
    table.drop(index=np.arange(100) * (len(table) // 100 + 7)).to_csv(ours.folder / "lost.csv", index=False)
    whole, lost = (ours.command(f"estimate launch.csv {name}", 7, is_json=False) for name in ["sweep.csv", "lost.csv"])
    against = f"the whole sweep, in {whole.megabytes:.0f} MB"
    row("sweep, N = 30, 100 carriers, another shot lost at each", lost, against, whole.seconds)


def from_arrays(ours: Ours, sizes: list[int], carriers: int, repeats: int) -> tuple[str, Process]:
    is_whole = len(sizes) == 1
    ours.command(
        f"design {f'--modes {MODES}' if is_whole else f'--graded-index {len(sizes)}'} --copies 1 -o launch.csv"
    )
    readings = write_arrays(ours, FIBER if is_whole else f"--fiber graded-index {FIBER}", carriers)
    process = ours.command("estimate launch.csv sweep.npz", repeats, is_json=False)
    per_reading = 1e6 * process.megabytes / readings
    work = f"sweep from arrays, N = {MODES} {'as a whole' if is_whole else 'by groups'}, {carriers} carriers"
    return (f"{work}, {per_reading:.0f} bytes a reading" if carriers == LONG else work), process


def whole_sweep(ours: Ours) -> None:
    row(*from_arrays(ours, [MODES], CARRIERS, 3), "NumPy's `eig` on as many matrices", time_eig([MODES]))


def longest_sweeps(ours: Ours) -> None:
    for sizes in [GROUPS, [MODES]]:
        _, short = from_arrays(ours, sizes, CARRIERS, 3)
        row(*from_arrays(ours, sizes, LONG, 1), f"ten times {CARRIERS} carriers", 10 * short.seconds)


JOBS: dict[str, Callable[[Ours], None]] = {
    "group-sweep": group_sweep,
    "lost-shots": lost_shots,
    "whole-sweep": whole_sweep,
    "longest-sweeps": longest_sweeps,
}
