"""The calibration of the states: `mdsd calibrate` beside the same method in NumPy."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from harness import Ours, agree, at_best_threads
from lab import PEER, row
from launch_sets import Array
from sic_fit import Launch
from sweeps import write_arrays

BENCH = "--sections 40 --section-delay-ps 20 --section-mdl-db 0.08 --launch-fidelity 0.95 --efficiency-scatter 0.05"
# These are the library's.
DETECTORS_PER_MODE = 12
FOR_A_STEP, FOR_A_DRAW = (0.1, 30), (0.01, 300)
SETTLED = 0.05
FASTEST_FALL = 4.0


def overlaps(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("km,km->k", first.conj(), second)[:, None])


class Span:
    """The readings that some Hermitian operator could give. Cholesky's factor is twice as fast here as a QR."""

    def __init__(self, states: Array) -> None:
        products = (states.conj()[:, :, None] * states[:, None, :]).reshape(len(states), -1)
        coordinates = products.real + products.imag
        self.factor = cholesky(coordinates.T @ coordinates, lower=True)
        self.basis = solve_triangular(self.factor, coordinates.T, lower=True)
        self.modes, self.spare = states.shape[1], len(states) - len(self.basis)

    def residuals(self, readings: Array) -> Array:
        return np.asarray(readings - self.basis.T @ (self.basis @ readings))

    def operators(self, readings: Array) -> Array:
        own = solve_triangular(self.factor, self.basis @ readings, lower=True, trans="T").T
        own = own.reshape(-1, self.modes, self.modes)
        return np.asarray((1 - 1j) / 2 * own + (1 + 1j) / 2 * own.transpose(0, 2, 1))

    def whitened(self, readings: Array, sigmas: Array, used: int) -> Array:
        freedom = self.spare * max(0.5, 1 - used / (self.spare * readings.shape[1]))
        scaled = readings / np.maximum(np.sqrt((self.residuals(readings) ** 2).sum(0) / freedom), sigmas)
        components = self.basis @ scaled
        squares, vectors = np.linalg.eigh(components.T @ components)
        strong = vectors[:, squares > (1.2 * np.sqrt(components.shape).sum()) ** 2]
        return np.asarray(scaled @ strong[:, -DETECTORS_PER_MODE * self.modes :])


class Linearization:
    """`across` and `along` are the prior's variances of a state's direction and of its length."""

    def __init__(self, span: Span, states: Array, readings: Array, across: float, along: float) -> None:
        self.span, self.states, self.across, self.along = span, states, across, along
        self.units = states / np.linalg.norm(states, axis=1, keepdims=True)
        images = 2 * states @ span.operators(readings).reshape(-1, span.modes).T
        self.gradients = images.reshape(len(states), -1, span.modes).view(float)
        radial = self.units.view(float)
        blocks = (1 - (span.basis**2).sum(0))[:, None, None] * (self.gradients.transpose(0, 2, 1) @ self.gradients)
        blocks += np.eye(2 * span.modes) / across + (1 / along - 1 / across) * radial[:, :, None] * radial[:, None, :]
        self.inverses = np.linalg.inv(blocks)

    def prior(self, power: float, change: Array) -> Array:
        across, along = self.across**power, self.along**power
        return np.asarray(across * change + (along - across) * overlaps(self.units, change).real * self.units)

    def pull(self, readings: Array) -> Array:
        return np.asarray(self.span.residuals(readings)[:, None] @ self.gradients)[:, 0].view(complex)

    def preconditioned(self, pull: Array) -> Array:
        count, modes = pull.shape
        common = self.states.conj().T @ pull * (modes + 1) / count
        stretch = (common + common.conj().T) / 2
        common = (common - stretch) * self.across + stretch / (1 / self.across + 1 / (modes * self.along))
        return np.asarray((self.inverses @ pull.view(float)[:, :, None])[:, :, 0].view(complex) + self.states @ common)

    def solve(self, pull: Array, share: float, most_steps: int) -> Array:
        change, direction = np.zeros_like(pull), self.preconditioned(pull)
        square = first = np.vdot(pull, direction).real
        for _ in range(most_steps):
            if square <= share**2 * first:
                break
            image = self.pull((self.gradients @ direction.view(float)[:, :, None])[:, :, 0]) + self.prior(-1, direction)
            step = square / np.vdot(direction, image).real
            change, pull = change + step * direction, pull - step * image
            scaled = self.preconditioned(pull)
            square, before = np.vdot(pull, scaled).real, square
            direction = scaled + square / before * direction
        return change


def deviations(asked: Array, states: Array) -> tuple[Array, Array]:
    """The asked states' parts that are orthogonal to these, and the logarithms of their lengths."""
    lengths = np.linalg.norm(states, axis=1, keepdims=True)
    overlap = overlaps(states / lengths, asked)
    strays = asked * np.exp(-1j * np.angle(overlap)) - np.abs(overlap) * states / lengths
    return strays, np.log(lengths) - np.log(lengths).mean()


def calibrate(launch: Path, sweep: Path) -> tuple[Array, list[Array]]:
    """The states, and draws of their error. It fits no drift, and looks for no glitch."""
    asked = np.ascontiguousarray(Launch.read(launch).states)
    with np.load(sweep) as arrays:
        powers, delays = arrays["power_mw"], arrays["delay_ps"] - arrays["delay_ps"].mean(0)
        of_products = np.hypot(arrays["sigma_ps"] * powers.mean(0), arrays["sigma_mw"] * delays.std(0))
        sigmas = np.r_[np.full(powers.shape[1], arrays["sigma_mw"]), of_products]
    readings, states, (count, modes) = np.c_[powers, powers * delays], asked.copy(), asked.shape
    across, along, used = 0.1 / (2 * modes - 2), 0.05**2, 0
    for _ in range(40):
        span = Span(states)
        whitened, used = span.whitened(readings, sigmas, used), count * (2 * modes - 1) - 2 * modes**2
        linear, (strays, logarithms) = Linearization(span, states, whitened, across, along), deviations(asked, states)
        pull = linear.pull(whitened) + strays / across - linear.units * logarithms / along
        change = linear.solve(pull, *FOR_A_STEP)
        states = states + change
        if np.vdot(change, pull).real < SETTLED * used:
            break
        strays, logarithms = deviations(asked, states)
        across = max(np.vdot(strays, strays).real / count / (2 * modes - 2), across / FASTEST_FALL)
        along = max((span.residuals(logarithms) ** 2).sum() / span.spare, along / FASTEST_FALL)
    normal = np.random.default_rng(0).standard_normal
    pulls = (
        linear.pull(normal(whitened.shape)) + linear.prior(-0.5, normal((count, 2 * modes)).view(complex))
        for _ in range(max(2, -(-1024 // modes**2)))
    )
    return states, [linear.solve(pull, *FOR_A_DRAW) for pull in pulls]


def calibration(ours: Ours, modes: int, carriers: int, repeats: int) -> None:
    ours.command(f"design --modes {modes} -o launch.csv")
    write_arrays(ours, BENCH, carriers)
    process = ours.command("calibrate launch.csv sweep.npz -o calibration.npz", 3)
    seconds, (states, _) = at_best_threads(
        partial(calibrate, ours.folder / "launch.csv", ours.folder / "sweep.npz"), repeats
    )
    with np.load(ours.folder / "calibration.npz") as arrays:
        strays, _ = deviations(states / np.linalg.norm(states, axis=1, keepdims=True), arrays["states"])
    agree("the infidelity between the two calibrations", np.vdot(strays, strays).real / len(states), 0.0, 1e-4)
    row(f"`calibrate`, N = {modes}, {carriers} carriers", process, PEER, seconds)


JOBS: dict[str, Callable[[Ours], None]] = {
    "calibrate-12": partial(calibration, modes=12, carriers=200, repeats=5),
    "calibrate-30": partial(calibration, modes=30, carriers=400, repeats=3),
    "calibrate-40": partial(calibration, modes=40, carriers=600, repeats=1),
}
