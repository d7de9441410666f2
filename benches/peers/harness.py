"""Builds and runs our side, and times either side."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from launch_sets import Array

T = TypeVar("T")

# A child's peak memory starts from its parent's, so a small interpreter stands between.
MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def settle() -> None:
    """OpenBLAS's idle threads spin for a moment, and would slow whatever runs next."""
    time.sleep(0.3)


def timed(job: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The median time."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = job()
        seconds.append(time.perf_counter() - began)
    return median(seconds), answer


def at_best_threads(job: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The median time, with the number of BLAS threads that suits the job best. Small matrices are quicker on one."""
    tries = []
    cores = os.cpu_count() or 1
    for threads in sorted({cores, *(2**power for power in range(cores.bit_length()))}):
        settle()
        with threadpool_limits(threads):
            tries.append(timed(job, repeats))
    return min(tries, key=lambda result: result[0])


def agree(what: str, ours: Any, theirs: Any, tolerance: float) -> None:  # noqa: ANN401
    difference = np.max(np.abs(np.asarray(ours) - np.asarray(theirs)))
    if not difference <= tolerance:
        raise SystemExit(f"{what}: the answers differ by {difference:.1e}, more than {tolerance:.0e}")


def show(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


class Table:
    """Prints rows of Markdown. A work that is compared several times has its own cells in the first row only."""

    def __init__(self) -> None:
        self.last: list[str] = []

    def add(self, ours: list[str], theirs: list[str]) -> None:
        cells = [""] * len(ours) if ours == self.last else ours
        self.last = ours
        print(f"| {' | '.join(cells + theirs)} |", flush=True)


TABLE = Table()


def report(work: str, ours: float, peer: str, theirs: float) -> None:
    ratio = theirs / ours
    TABLE.add([work, show(ours)], [peer, show(theirs), f"{ratio:.{0 if ratio >= 100 else 1}f}"])


@dataclass
class Process:
    seconds: float
    megabytes: float
    result: Any


class Ours:
    """The release builds of the `mdsd` command and of the benchmarks' worker."""

    def __init__(self, folder: Path, features: str = "") -> None:
        build = ["cargo", "build", "--release", "--workspace", "--bin=mdsd", "--bench=worker", f"--features={features}"]
        lines = subprocess.run([*build, "--message-format=json"], check=True, stdout=subprocess.PIPE).stdout
        built = [message for message in map(json.loads, lines.splitlines()) if message.get("executable")]
        self.programs = {message["target"]["name"]: message["executable"] for message in built}
        self.folder = folder

    def job(self, name: str, modes: int, repeats: int, threads: int = 0) -> tuple[float, dict[str, Array]]:
        """The median time of a job, with its inputs and our answers."""
        path, environment = self.folder / "job.npz", {**os.environ, "RAYON_NUM_THREADS": str(threads)}
        settle()
        subprocess.run([self.programs["worker"], name, str(modes), str(repeats), path], check=True, env=environment)
        with np.load(path) as arrays:
            return float(np.median(arrays["seconds"].real)), dict(arrays)

    def command(self, line: str, repeats: int = 1, is_json: bool = True) -> Process:
        """The whole process of `mdsd`: its median time, peak memory and JSON. Otherwise it prints its table."""
        # The jobs share one scratch folder, in which they replace each other's files.
        words = [*line.split(), "--force", *["--json"] * is_json]
        arguments = [sys.executable, "-S", "-c", MEASURE, self.programs["mdsd"], *words]
        settle()
        seconds = []
        for _ in range(repeats):
            run = subprocess.run(arguments, check=True, cwd=self.folder, capture_output=True)
            elapsed, peak = map(float, run.stderr.split())
            seconds.append(elapsed)
        megabytes = peak * (1e-6 if sys.platform == "darwin" else 1.024e-3)
        return Process(median(seconds), megabytes, json.loads(run.stdout) if is_json else None)

    def write_trace(self, samples: int) -> Path:
        """A noisy pulse as an oscilloscope exports it: ten digits of time, and five of volts."""
        path, rng = self.folder / "trace.csv", np.random.default_rng(0)
        with path.open("w") as file:
            file.write("TIME,CH1\n")
            for first in range(0, samples, 100_000):
                index = np.arange(first, min(samples, first + 100_000))
                volts = np.exp(-((20 * (index / samples - 0.48)) ** 2)) + 0.01 * rng.standard_normal(len(index))
                file.write("%.9e,%.4e\n" * len(index) % tuple(np.column_stack([index * 2e-10, volts]).ravel().tolist()))
        return path
