"""Measurements as they come from a real bench, each against its clean form."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from harness import Ours, agree
from lab import agree_within, column, row, write_rounded

FIBER = "--sections 5 --section-delay-ps 13 --section-mdl-db 0.3"
NOISE = "--noise-ps 0.13 --relative-noise 0.001"
CONVERTER = "--launch-fidelity 0.99 --efficiency-scatter 0.02"


def simulate(ours: Ours, modes: int, options: str = "") -> pd.DataFrame:
    """The default set on the default schedule, as readings.csv."""
    ours.command(f"design --modes {modes} -o launch.csv")
    ours.command("plan launch.csv -o schedule.csv")
    ours.command(f"simulate launch.csv --schedule schedule.csv {FIBER} {NOISE} {CONVERTER} {options} -o readings.csv")
    table = pd.read_csv(ours.folder / "readings.csv").drop(columns="fingerprint", errors="ignore")
    table.to_csv(ours.folder / "readings.csv", index=False)
    return table


def copies(ours: Ours) -> None:
    table = simulate(ours, 56)
    write_rounded(ours.folder)
    table[: int(0.6 * len(table))].to_csv(ours.folder / "stopped.csv", index=False)
    clean = ours.command("estimate launch.csv readings.csv", 7)
    for name, work in [("rounded.csv", "6 decimals"), ("shuffled.csv", "6 decimals, rows shuffled")]:
        process = ours.command(f"estimate {name} readings.csv", 7)
        agree_within(process.result, clean.result, 0.2, 1.05)
        row(f"two copies, N = 56, {work}", process, "the clean set", clean.seconds)
    stopped = ours.command("estimate launch.csv stopped.csv", 3)
    errors = column(stopped.result, "dmgd_ps") - column(clean.result, "dmgd_ps")
    agree("the DMGDs, over their errors", np.median(np.abs(errors) / column(stopped.result, "dmgd_std_ps")), 0, 3)
    row("two copies, N = 56, stopped after 60 %", stopped, "the whole run", clean.seconds)


def glitch(ours: Ours) -> None:
    table = simulate(ours, 30, "--points 100 --step-ghz 0.2")
    table.loc[len(table) // 2 + 7, "delay_ps"] += 100
    table.to_csv(ours.folder / "glitch.csv", index=False)
    clean, process = (ours.command(f"estimate launch.csv {name}", 7) for name in ["readings.csv", "glitch.csv"])
    agree("the DMGDs", column(process.result, "dmgd_ps"), column(clean.result, "dmgd_ps"), 0.1)
    row("sweep, N = 30, 100 carriers, one glitch", process, "the clean sweep", clean.seconds)


def joins(ours: Ours) -> None:
    simulate(ours, 4)
    lines = ["estimate launch.csv readings.csv" + " --with launch.csv readings.csv" * (runs - 1) for runs in (100, 300)]
    fewer, more = (ours.command(line, 3) for line in lines)
    row("300 runs joined by `--with`, N = 4", more, "100 runs", fewer.seconds)


JOBS: dict[str, Callable[[Ours], None]] = {"rough-copies": copies, "glitch": glitch, "joins": joins}
