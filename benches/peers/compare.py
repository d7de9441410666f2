"""Runs our code and its peers in turn on the same inputs, checks that they agree, and prints Markdown."""

import argparse
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.linalg import blas, lu_solve
from threadpoolctl import threadpool_limits

import calibration
import estimates
import growth
import lab
import launch_sets
import rough
import sic
import sweeps
from harness import Ours, agree, at_best_threads, report, timed
from launch_sets import Array

COSTS = {"NumPy with LAPACK": launch_sets.cost_with_numpy, "BLAS on triangles": launch_sets.cost_with_blas}


def cost(ours: Ours) -> None:
    seconds, data = ours.job("cost", 40, 15)
    for name, function in COSTS.items():
        theirs, (value, gradient) = at_best_threads(partial(function, data["states"]), 15)
        agree("cost", data["our_cost"], value, 1e-8)
        agree("gradient", data["our_gradient"], gradient, 1e-9)
        report("cost and gradient, N = 40", seconds, name, theirs)
    matrix = np.asfortranarray(np.random.default_rng(0).standard_normal((1599, 1599)))
    fastest = min(at_best_threads(lambda: blas.dgemm(1.0, matrix, matrix), 11)[0], ours.job("gemm", 40, 11)[0])
    rate = 2 * 1599**3 / fastest / 1e9
    report("cost and gradient, N = 40", seconds, f"9.4 GFlop at the best GEMM rate, {rate:.0f} GFlop/s", 9.4 / rate)


def descent(ours: Ours) -> None:
    for modes in [30, 40]:
        seconds, data = ours.job("descent", modes, 4)
        start, goal = data["states"], float(data["goal_db"].real)
        agree("our descent", launch_sets.penalty_db(data["our_states"]), goal - 1e-6, 1e-6)
        runs = {f"SciPy L-BFGS, {name}": (launch_sets.descend_with_scipy, cost) for name, cost in COSTS.items()}
        runs["pymanopt CG, BLAS on triangles"] = (launch_sets.descend_with_pymanopt, launch_sets.cost_with_blas)
        times = {}
        for name, (descend, function) in runs.items():
            times[name], states = at_best_threads(partial(descend, function, start, goal), 4)
            agree(name, launch_sets.penalty_db(states), goal - 1e-6, 1e-6)
            report(f"descent from the SIC, N = {modes}", seconds, name, times[name])
    seconds, data = ours.job("optimal", 40, 201)
    agree("the optimal set", launch_sets.penalty_db(data["our_states"]), 0.038499, 1e-6)
    report("optimal set, N = 40, 0.0385 dB", seconds, f"the fastest descent, to {goal:.4f} dB", min(times.values()))


def sic_search(ours: Ours) -> None:
    rounds = [[ours.job("sic", 72, 40, threads)[1] for threads in (1, 2)] for _ in range(3)]
    one, two = rounds[0]
    agree("our fiducials on one and two threads", one["our_fiducials"], two["our_fiducials"], 0.0)
    with threadpool_limits(1):
        runs = [timed(partial(sic.search, 72, seed), 1) for seed in range(20)]
    fiducials = [*one["our_fiducials"], *(fiducial for _, fiducial in runs)]
    agree("the overlaps", [sic.overlap_error(fiducial) for fiducial in fiducials], 0.0, 1e-6)
    on_one, on_two = np.median([[data["seconds"].real for data in pair] for pair in rounds], axis=0).mean(axis=1)
    report("SIC search, N = 72, one core", on_one, "SciPy L-BFGS", float(np.mean([seconds for seconds, _ in runs])))
    report("SIC search, N = 72, two threads", on_two, "ours on one", on_one)


def against_lu(ours: Ours, states: Array, readings: Array, seconds: float) -> None:
    """The square system is the launch states with the first reference."""
    count = 110**2
    matrix = estimates.design_matrix(states[:count])
    theirs, factors = timed(lambda: estimates.factor_by_lu(matrix), 1)
    ours.command("design --modes 110 --set optimal -o launch.csv")
    rows = "".join(f"{state},{float(delay)!r}\n" for state, delay in enumerate(readings[:count], 1))
    (ours.folder / "square.csv").write_text(f"state,delay_ps\n{rows}")
    operator = estimates.hermitian(lu_solve(factors, readings[:count], trans=1).reshape(110, 110))
    delays = np.linalg.eigvalsh(operator)
    square = ours.command("estimate launch.csv square.csv --sigma-ps 0.1")
    agree("the LU", square.result["points"][0]["dmgd_ps"], delays - delays.mean(), 1e-9)
    report("one estimate, N = 110, catalog set", seconds, "dense LU alone", theirs)


def estimate(ours: Ours, kind: str) -> None:
    seconds, data = ours.job(f"estimate-{kind}", 110, 9)
    states, readings = np.ascontiguousarray(data["states"]), data["readings"][0].real.copy()
    for name, checks_rank in [("NumPy CG", False), ("NumPy CG that checks the rank, as we do", True)]:
        theirs, operator = at_best_threads(partial(estimates.estimate_matrix_free, states, readings, checks_rank), 9)
        agree("the operator", data["our_operator"], operator, 1e-9)
        report(f"one estimate, N = 110, {kind} set", seconds, name, theirs)
    if kind == "catalog":
        against_lu(ours, states, readings, seconds)


def sweep(ours: Ours) -> None:
    for modes in [12, 30]:
        seconds, data = ours.job("sweep", modes, 31)
        theirs, (delays, vectors) = at_best_threads(
            partial(estimates.sweep, data["states"], data["readings"].real.copy()), 31
        )
        agree("the DMGDs", data["our_dmgds"], delays, 1e-10)
        agree("the modes", np.abs(np.einsum("fmk,fkm->fm", data["our_vectors"].conj(), vectors)), 1.0, 1e-10)
        report(f"sweep of 1000 frequencies, N = {modes}", seconds, "NumPy, factored once", theirs)


def stokes(ours: Ours) -> None:
    for modes, repeats in [(2, 101), (12, 21), (40, 5)]:
        seconds, data = ours.job("stokes", modes, repeats)
        theirs, vectors = at_best_threads(partial(estimates.jones_to_stokes, data["states"]), repeats)
        agree("the Stokes vectors", data["our_every_100th"], vectors[::100], 1e-14)
        report(f"Jones → Stokes, 10⁵ states, N = {modes}", seconds, "NumPy", theirs)


def trace(ours: Ours) -> None:
    path = ours.write_trace(10**7)
    process = ours.command(f"delay {path.name}", 9)
    theirs, delay = at_best_threads(lambda: estimates.trace_delay(path), 9)
    agree("the delay", process.result["traces"][0]["delay_s"], delay, 1e-15)
    report("trace CSV, 10⁷ samples → delay", process.seconds, "pandas and NumPy", theirs)


PEERS: dict[str, Callable[[Ours], None]] = {
    "cost": cost,
    "descent": descent,
    "sic": sic_search,
    "catalog": partial(estimate, kind="catalog"),
    "arbitrary": partial(estimate, kind="arbitrary"),
    "sweep": sweep,
    "stokes": stokes,
    "trace": trace,
}
OTHERS: dict[str, Callable[[Ours], None]] = {
    "modes": growth.with_modes,
    "length": growth.with_length,
    "back-ends": growth.back_ends,
}


TABLES: dict[str, tuple[str, dict[str, Callable[[Ours], None]]]] = {
    "lab": (lab.HEADER, lab.JOBS),
    "rough": (lab.HEADER, rough.JOBS),
    "sweeps": (lab.HEADER, sweeps.JOBS),
    "calibration": (lab.HEADER, calibration.JOBS),
    "kernels": ("| work | ours | peer | peer's time | ratio |\n|---|---|---|---|---|", PEERS),
    "growth": ("", OTHERS),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/compare.sh", description=__doc__)
    choices = "; ".join(f"{table}: {', '.join(jobs)}" for table, (_, jobs) in TABLES.items())
    parser.add_argument("jobs", nargs="*", help=f"tables or their jobs, by default lab and kernels. {choices}")
    wanted = set(parser.parse_args().jobs or ["lab", "kernels"])
    if unknown := wanted.difference(TABLES, *(jobs for _, jobs in TABLES.values())):
        parser.error(f"no such job: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        ours = Ours(Path(folder))
        print(f"{os.cpu_count()} cores, NumPy {np.__version__}")
        for table, (header, jobs) in TABLES.items():
            chosen = [job for name, job in jobs.items() if wanted & {table, name}]
            if chosen and header:
                print(f"\n{header}")
            for job in chosen:
                job(ours)


if __name__ == "__main__":
    main()
