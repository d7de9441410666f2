"""The cost of a launch set and descents on it, with LAPACK, SciPy and pymanopt."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymanopt
from numpy.typing import NDArray
from scipy.linalg import blas, lapack
from scipy.optimize import OptimizeResult, minimize

Array = NDArray[Any]
Cost = Callable[[Array], tuple[float, Array]]


def tangent(states: Array, gradient: Array) -> Array:
    return np.asarray(gradient - (states.conj() * gradient).real.sum(axis=1, keepdims=True) * states)


def cost_with_numpy(states: Array) -> tuple[float, Array]:
    """Tr G⁻¹ and its gradient: NumPy's products around LAPACK's Cholesky inverse."""
    n = states.shape[1]
    overlaps = states @ states.conj().T
    gram = (n * (overlaps.real**2 + overlaps.imag**2) - 1) / (n - 1)
    upper = lapack.dpotri(lapack.dpotrf(gram.T, overwrite_a=True)[0], overwrite_c=True)[0]
    inverse = upper + np.triu(upper, 1).T
    overlaps *= inverse @ inverse.T
    return float(np.trace(inverse)), tangent(states, -4 * n / (n - 1) * (overlaps @ states))


def cost_with_blas(states: Array) -> tuple[float, Array]:
    """The same on triangles only, in place, and through SciPy's one thread pool."""
    n = states.shape[1]
    overlaps = blas.zherk(1.0, states)
    gram = overlaps.real**2
    gram += overlaps.imag**2
    gram *= n / (n - 1)
    gram -= 1 / (n - 1)
    factor, failure = lapack.dpotrf(gram, overwrite_a=True)
    if failure:
        return 1e30, np.zeros_like(states)
    upper = lapack.dpotri(factor, overwrite_c=True)[0]
    inverse = np.add(upper, upper.T, order="F")
    np.fill_diagonal(inverse, upper.diagonal())
    overlaps *= blas.dsyrk(1.0, inverse)
    return float(np.trace(upper)), tangent(states, blas.zhemm(-4 * n / (n - 1), overlaps, states))


def penalty_db(states: Array) -> float:
    return float(10 * np.log10(cost_with_blas(states)[0] / len(states)))


def descend_with_scipy(cost: Cost, start: Array, goal_db: float) -> Array:
    """L-BFGS on the logarithm of the cost of the normalized rows, until the penalty is below the goal."""

    def unpack(point: Array) -> tuple[Array, Array]:
        rows = point.view(complex).reshape(start.shape)
        norms = np.linalg.norm(rows, axis=1, keepdims=True)
        return rows / norms, norms

    def objective(point: Array) -> tuple[float, Array]:
        states, norms = unpack(point)
        value, gradient = cost(states)
        return np.log(value), np.ascontiguousarray(gradient / (norms * value)).view(float).ravel()

    def stop(intermediate_result: OptimizeResult) -> None:
        if intermediate_result.fun < np.log(len(start)) + goal_db * np.log(10) / 10:
            raise StopIteration

    options = {"ftol": 0.0, "gtol": 0.0, "maxiter": 500}
    first = np.ascontiguousarray(start).view(float).ravel()
    return unpack(minimize(objective, first, jac=True, method="L-BFGS-B", callback=stop, options=options).x)[0]


class GoalReached(Exception):
    pass


def descend_with_pymanopt(cost: Cost, start: Array, goal_db: float) -> Array:
    """Conjugate gradients on a product of spheres, with one evaluation for both value and gradient."""
    manifold = pymanopt.manifolds.Oblique(2 * start.shape[1], len(start))
    last: dict[str, Any] = {}

    def evaluate(point: Array) -> dict[str, Any]:
        states = np.ascontiguousarray(point.T).view(complex)
        if not last or not np.array_equal(states, last["states"]):
            value, gradient = cost(states)
            last.update(
                states=states, value=np.log(value), gradient=np.ascontiguousarray(gradient / value).view(float).T
            )
            if 10 * np.log10(value / len(start)) < goal_db:
                raise GoalReached
        return last

    on_manifold = pymanopt.function.numpy(manifold)
    problem = pymanopt.Problem(
        manifold,
        on_manifold(lambda point: evaluate(point)["value"]),
        riemannian_gradient=on_manifold(lambda point: evaluate(point)["gradient"]),
    )
    optimizer = pymanopt.optimizers.ConjugateGradient(verbosity=0, min_gradient_norm=0.0, max_iterations=500)
    try:
        optimizer.run(problem, initial_point=np.ascontiguousarray(start).view(float).T)
    except GoalReached:
        pass
    return np.asarray(last["states"])
