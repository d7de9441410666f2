"""From a lab's files to the JSON of `mdsd`, with NumPy, SciPy and pandas."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import blas, block_diag, cho_solve_banded, cholesky_banded, lapack
from scipy.optimize import linear_sum_assignment, minimize_scalar
from scipy.signal import savgol_filter
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, eigsh

from estimates import design_matrix, hermitian
from launch_sets import Array
from sic_fit import Frame, Launch, Weighted, dmgd_errors, expectations, point


def estimate(launch: Path, readings: Path, converter: Path | None = None, refinements: int = 0) -> str:
    """One reading of each state, in order. Each refinement gains six digits on a file of six decimals."""
    frame, table = Frame(Launch.read(launch)), pd.read_csv(readings)
    values, variances = table["delay_ps"].to_numpy(), table["sigma_ps"].to_numpy() ** 2
    inverse = np.eye(frame.modes)
    if converter:
        matrix = np.load(converter)
        powers = expectations(frame.states, matrix.conj().T @ matrix)
        values, variances, inverse = values * powers, variances * powers**2, np.linalg.inv(matrix)
    fit = Weighted(frame, variances)
    operator = fit.operator(values)
    for _ in range(refinements):
        operator += fit.operator(values - expectations(frame.states, operator))
    delays, vectors = np.linalg.eigh(inverse.conj().T @ operator @ inverse)
    return json.dumps({"points": [point(delays, dmgd_errors(fit.influence(inverse @ vectors), variances), vectors)]})


def evaluate(launch: Path) -> str:
    """The exact cost and condition number of N² − 1 launch states, by one Cholesky factorization in place."""
    read = Launch.read(launch)
    states = read.states[: len(read.states) - read.references]
    count, modes = states.shape
    gram = np.empty((count, count), order="F")
    for start in range(0, count, 512):
        overlaps = states[start : start + 512].conj() @ states.T
        gram[:, start : start + 512] = (modes * (overlaps.real**2 + overlaps.imag**2).T - 1) / (modes - 1)
    largest = eigsh(gram, 1, tol=1e-6, return_eigenvectors=False)[0]
    factor = lapack.dtrtri(lapack.dpotrf(gram, overwrite_a=True)[0], overwrite_c=True)[0]
    inverse = LinearOperator(gram.shape, lambda x: blas.dtrmv(factor, blas.dtrmv(factor, x, trans=1)), dtype=float)
    condition = np.sqrt(largest * eigsh(inverse, 1, tol=1e-6, return_eigenvectors=False)[0])
    return json.dumps({"cost": np.einsum("ij,ij->", factor, factor), "condition_number": condition})


def sweep(launch: Path, readings: Path) -> str:
    points = []
    for delays, errors, rights, transmissions in zip(
        *one_pass(Frame(Launch.read(launch)), pd.read_csv(readings)), strict=True
    ):
        order = np.argsort(delays)
        results = point(delays[order], errors[order], rights[:, order])
        points.append(results | {"mdl_db": 10 * np.log10(transmissions[-1] / transmissions[0])})
    return json.dumps({"points": points})


def one_pass(frame: Frame, table: pd.DataFrame) -> tuple[Array, Array, Array, Array]:
    """Each carrier's delays, their errors, its modes and its transmissions.

    The grid is even, the slopes are central differences, and the powers share one σ.
    """
    modes, shots = frame.modes, len(frame.states)
    delays, powers, sigmas = (table[key].to_numpy().reshape(-1, shots) for key in ["delay_ps", "power_mw", "sigma_ps"])
    power_variances = table["sigma_mw"].to_numpy()[:shots] ** 2
    step = 2 * np.pi * np.diff(table["frequency_thz"].to_numpy()[::shots]).mean()
    projectors = design_matrix(frame.duals)

    def operators(weights: Array) -> Array:
        return hermitian((weights @ projectors).reshape(-1, modes, modes))

    power_fit = Weighted(frame, power_variances)
    losses = operators(power_fit.weights(powers))
    from_delays = (powers * sigmas) ** 2
    fits = [Weighted(frame, variances) for variances in from_delays + delays**2 * power_variances]
    moments = operators(np.array([fit.weights(row) for fit, row in zip(fits, powers * delays, strict=True)]))
    values, rights = np.linalg.eig(np.linalg.solve(losses, moments + 0.5j * np.gradient(losses, step, axis=0)))
    lefts, transmissions = np.linalg.inv(losses @ rights), np.linalg.eigvalsh(losses)

    errors = []
    for carrier, fit in enumerate(fits):
        on_duals = (lefts[carrier] @ frame.duals.T) * (rights[carrier].T @ frame.duals.conj().T)
        real, imaginary = frame.influence(on_duals.real), frame.influence(on_duals.imag)
        on_moments, value = fit.project(real), values[carrier][:, None]
        on_powers = on_moments * delays[carrier] - power_fit.project(value.real * real - value.imag * imaginary)
        # A central difference has two neighbors, and one at an end has the carrier itself and one more.
        slope_gain = np.sqrt(0.5 if 0 < carrier < len(fits) - 1 else 2) / (2 * step)
        parts = [
            dmgd_errors(on_moments, from_delays[carrier]),
            dmgd_errors(on_powers, power_variances),
            dmgd_errors(power_fit.project(imaginary), power_variances) * slope_gain,
        ]
        errors.append(np.linalg.norm(parts, axis=0))
    return values.real, np.array(errors), rights, transmissions


def pairs(vectors: Array) -> Array:
    """The columns, as the JSON has Jones vectors."""
    return np.stack([vectors.T.real, vectors.T.imag], axis=-1)


def analyze(path: Path) -> str:
    return json.dumps({"points": analyze_matrices(path)}, default=np.ndarray.tolist)


def analyze_matrices(path: Path) -> list[dict[str, object]]:
    """Square matrices on an even grid, with no common delay. The slopes are those of quartics, as ours are."""
    with np.load(path) as file:
        matrices, frequencies = file["transfer_matrices"], file["frequency_thz"]
    quartics = savgol_filter(
        np.eye(len(matrices)), 5, 4, deriv=1, delta=2 * np.pi * np.diff(frequencies).mean(), axis=0
    )
    slopes = np.tensordot(quartics, matrices, axes=1)
    values, vectors = np.linalg.eig(1j * np.linalg.solve(matrices, slopes))
    transmissions, attenuation = np.linalg.eigh(matrices.conj().swapaxes(1, 2) @ matrices)
    decibels, points = 10 * np.log10(transmissions), []
    order = np.argsort(values.real, axis=1)
    vectors = np.take_along_axis(vectors, order[:, None, :], axis=2)
    tracks = np.arange(values.shape[1])
    for carrier, delays in enumerate(np.take_along_axis(values.real, order, axis=1)):
        overlaps = np.abs(vectors[max(carrier - 1, 0)].conj().T @ vectors[carrier])
        tracks = linear_sum_assignment(overlaps, maximize=True)[1][tracks]
        points.append(
            {
                "frequency_thz": frequencies[carrier],
                "mean_delay_ps": delays.mean(),
                "dmgd_ps": delays - delays.mean(),
                "delay_spread_ps": np.ptp(delays),
                "rms_delay_ps": delays.std(),
                "principal_modes": pairs(vectors[carrier]),
                "tracks": tracks,
                "mdl_db": np.ptp(decibels[carrier]),
                "rms_mdl_db": decibels[carrier].std(),
                "insertion_loss_db": -10 * np.log10(transmissions[carrier].mean()),
                "transmissions": transmissions[carrier],
                "attenuation_modes": pairs(attenuation[carrier]),
            }
        )
    return points


def walk_variance(steps: Array, values: Array, variance: float) -> float:
    """The likeliest variance of one step of a random walk, from the differences of one state's readings."""
    differences, gaps = np.diff(values), np.diff(steps)

    def deviance(logarithm: float) -> float:
        factor = cholesky_banded([np.full(len(gaps), -variance), 2 * variance + np.exp(logarithm) * gaps])
        return float(2 * np.log(factor[1]).sum() + differences @ cho_solve_banded((factor, False), differences))

    return float(np.exp(minimize_scalar(deviance, bounds=np.log(variance) + np.array([-25, 5])).x))


def drift(launch: Path, readings: Path) -> str:
    """A full SIC read in the order of the rows, with one σ. The drift is a random walk."""
    frame, table = Frame(Launch.read(launch)), pd.read_csv(readings)
    states, values = table["state"].to_numpy() - 1, table["delay_ps"].to_numpy()
    variance, counts, steps = table["sigma_ps"].iloc[0] ** 2, np.bincount(states), np.arange(len(table))
    is_monitor = states == counts.argmax()
    stiffness = variance / walk_variance(steps[is_monitor], values[is_monitor], variance)
    averages = csr_array((1 / counts[states], (states, steps)))
    # On a smooth drift, removing each state's mean acts nearly as a factor, which makes a banded preconditioner.
    diagonal = 1 - len(counts) / len(steps) + stiffness * np.r_[1, np.full(len(steps) - 2, 2), 1]
    banded = lapack.dpttrf(diagonal, np.full(len(steps) - 1, -stiffness))[:2]

    def multiply(drifts: Array) -> Array:
        bends = np.diff(np.diff(drifts, axis=0), axis=0, prepend=0, append=0)
        return np.asarray(drifts - (averages @ drifts)[states] - stiffness * bends)

    def solve(residuals: Array, tolerance: float) -> Array:
        """Preconditioned conjugate gradients on each column."""
        solution, direction = np.zeros_like(residuals), lapack.dpttrs(*banded, residuals)[0]
        squared = np.einsum("ij,ij->j", residuals, direction)
        goal = tolerance**2 * squared
        while (squared > goal).any():
            image = multiply(direction)
            length = squared / np.einsum("ij,ij->j", direction, image)
            solution += length * direction
            residuals = residuals - length * image
            smoothed = lapack.dpttrs(*banded, residuals)[0]
            previous, squared = squared, np.einsum("ij,ij->j", residuals, smoothed)
            direction = smoothed + squared / previous * direction
        return solution

    fitted = solve((values - (averages @ values)[states])[:, None], 1e-8)[:, 0]
    fit = Weighted(frame, 1 / counts)
    delays, vectors = np.linalg.eigh(fit.operator(averages @ (values - fitted)))
    influence = fit.influence(vectors)
    by_reading = averages.T @ (influence - influence.mean(axis=0)).T
    errors = np.sqrt(variance * np.einsum("ij,ij->j", by_reading, by_reading + solve(by_reading, 1e-2)))
    return json.dumps({"points": [point(delays, errors, vectors)]})


def traces(launch: Path, folder: Path, sizes: list[int]) -> str:
    """A full SIC in each group, and trace k for state k. The delays are far shorter than the pulse."""
    states = Launch.read(launch).states
    paths = [folder / f"{state}.csv" for state in range(1, len(states) + 1)]
    with ThreadPoolExecutor(2) as pool:
        volts = np.array(list(pool.map(lambda path: pd.read_csv(path, usecols=[1], dtype=float).iloc[:, 0], paths)))
    interval_ps = 1e12 * np.diff(pd.read_csv(paths[0]).iloc[:, 0]).mean()
    template = volts.mean(axis=0)
    slope = savgol_filter(template, 41, 4, deriv=1, delta=interval_ps)
    shapes = np.column_stack([template, -slope, np.ones(len(template))])
    inverse = np.linalg.inv(shapes.T @ shapes)
    heights, shifts, _ = parts = inverse @ (volts @ shapes).T
    noise = (np.einsum("ij,ij->i", volts, volts) - np.einsum("ik,ij,jk->k", parts, shapes.T @ shapes, parts)).mean()
    values, variances = shifts / heights, noise / (len(template) - 3) * inverse[1, 1] / heights**2

    blocks, row, column = [], 0, 0
    for size in sizes:
        rows = slice(row, row + size**2)
        fit = Weighted(Frame(Launch(states[rows, column : column + size].copy(), 0)), variances[rows])
        delays, vectors = np.linalg.eigh(fit.operator(values[rows]))
        blocks.append((delays, vectors, fit.influence(vectors)))
        row, column = row + size**2, column + size
    delays = np.concatenate([block[0] for block in blocks])
    vectors, influence = (block_diag(*[block[part] for block in blocks]) for part in (1, 2))
    order = np.argsort(delays)
    errors = dmgd_errors(influence, variances[:row])
    return json.dumps({"points": [point(delays[order], errors[order], vectors[:, order])]})
