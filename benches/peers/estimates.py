"""Readings → operators, Jones → Stokes and trace → delay, with NumPy, LAPACK and pandas.

A Hermitian T is held as the real matrix Re T + Im T, so that a reading is a real dot product.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import blas, cho_factor, cho_solve, lu_factor

from launch_sets import Array


def design_matrix(states: Array) -> Array:
    u, v = states.real, states.imag
    return np.asarray(np.stack([u + v, v - u], axis=2) @ np.stack([u, v], axis=1)).reshape(len(states), -1)


def hermitian(packed: Array) -> Array:
    mirrored = np.swapaxes(packed, -1, -2)
    return np.asarray(0.5 * (packed + mirrored) + 0.5j * (packed - mirrored))


def factor_by_lu(matrix: Array) -> tuple[Array, Array]:
    """The LU of the transpose, which LAPACK takes without a copy. Solve with trans=1."""
    factors, pivots = lu_factor(matrix.T, overwrite_a=True, check_finite=False)
    return factors, pivots


def conjugate_gradients(multiply: Callable[[Array], Array], right_side: Array, tolerance: float) -> Array:
    solution, residual = np.zeros_like(right_side), right_side.copy()
    direction, squared = residual.copy(), np.vdot(residual, residual).real
    goal = tolerance**2 * squared
    while squared > goal:
        image = multiply(direction)
        step = squared / np.vdot(direction, image).real
        solution += step * direction
        residual -= step * image
        previous, squared = squared, np.vdot(residual, residual).real
        direction = residual + squared / previous * direction
    return solution


def estimate_matrix_free(states: Array, readings: Array, checks_rank: bool) -> Array:
    """Least squares, by one complex product each way for each step. Centering removes the mean's large eigenvalue."""
    conjugates, n = states.conj(), states.shape[1]

    def forward(operator: Array) -> Array:
        return np.asarray(np.einsum("ki,ki->k", states.view(float), (states @ operator.T).view(float)))

    def backward(values: Array) -> Array:
        return np.asarray((states * (values - values.mean())[:, None]).T @ conjugates)

    if checks_rank:
        known = hermitian(np.random.default_rng(0).standard_normal((n, n)))
        known -= np.trace(known) / n * np.eye(n)
        recovered = conjugate_gradients(lambda x: backward(forward(x)), backward(forward(known)), 1e-7)
        if np.linalg.norm(recovered - known) > 1e-3:
            raise ValueError("the states do not determine the operator")
    traceless = conjugate_gradients(lambda x: backward(forward(x)), backward(readings), 1e-14)
    return np.asarray(traceless + (readings - forward(traceless)).mean() * np.eye(n))


def sweep(states: Array, readings: Array) -> tuple[Array, Array]:
    """DMGDs and principal modes, as columns, for each row of readings."""
    n, matrix = states.shape[1], design_matrix(states).T
    factor = cho_factor(blas.dsyrk(1.0, matrix), overwrite_a=True, check_finite=False)
    packed = cho_solve(factor, blas.dgemm(1.0, matrix, readings.T), overwrite_b=True, check_finite=False)
    delays, vectors = np.linalg.eigh(hermitian(packed.T.reshape(-1, n, n)))
    return delays - delays.mean(axis=1, keepdims=True), vectors


def jones_to_stokes(states: Array) -> Array:
    """Writes each row of the upper triangle straight into the result, with no temporary of its size."""
    n = states.shape[1]
    scale, levels = np.sqrt(n / (2 * (n - 1))), np.arange(1, n)
    stokes = np.empty((len(states), n * n - 1))
    powers = states.real**2 + states.imag**2
    weights = (np.triu(np.ones((n, n - 1))) - levels * np.eye(n, n - 1, -1)) * np.sqrt(2 / (levels * (levels + 1)))
    stokes[:, : n - 1] = powers @ (scale * weights)
    left, column = 2 * scale * states.conj(), n - 1
    for j in range(n - 1):
        width = 2 * (n - 1 - j)
        np.multiply(left[:, j, None], states[:, j + 1 :], out=stokes[:, column : column + width].view(complex))
        column += width
    return stokes


def trace_delay(path: Path) -> float:
    table = pd.read_csv(path, dtype=float)
    times, values = table.iloc[:, 0].to_numpy(), table.iloc[:, 1].to_numpy()
    tenth = -(-len(values) // 10)
    signal = values - 0.5 * (values[:tenth].mean() + values[-tenth:].mean())
    signal[[0, -1]] *= 0.5
    return float(times.dot(signal) / signal.sum())
