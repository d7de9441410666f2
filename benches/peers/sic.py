"""The search for a SIC fiducial in Zauner's subspace, with SciPy's L-BFGS and batched FFTs."""

import numpy as np
from scipy import fft
from scipy.optimize import minimize

from launch_sets import Array


def shifts(n: int, sign: int) -> Array:
    return (np.arange(n) + sign * np.arange(n)[:, None]) % n


def overlap_error(fiducial: Array) -> float:
    overlaps = fft.fft(fiducial[shifts(len(fiducial), 1)].conj() * fiducial)
    return float(np.abs(np.abs(overlaps.ravel()[1:]) ** 2 - 1 / (len(fiducial) + 1)).max())


def zauner_basis(n: int) -> Array:
    j, k = np.ogrid[:n, :n]
    unitary = np.exp(1j * np.pi * ((n - 1) / 12 + (n + 1) * (2 * j * k + j * j) % (2 * n) / n)) / np.sqrt(n)
    values, vectors = np.linalg.eigh(unitary + unitary.conj().T)
    return np.ascontiguousarray(vectors[:, values > 1])


def search(n: int, seed: int) -> Array:
    """Tries random starts until the frame potential reaches its bound."""
    basis, ahead, rng = zauner_basis(n), shifts(n, 1), np.random.default_rng(seed)
    adjoint = basis.conj().T

    def excess(point: Array) -> tuple[float, Array]:
        norm = np.linalg.norm(point)
        unit = point / norm
        psi = basis @ unit.view(complex)
        shifted = psi[ahead]
        overlaps = fft.fft(shifted.conj() * psi, overwrite_x=True)
        powers = overlaps.real**2 + overlaps.imag**2
        # The terms in ψ and in its conjugate are equal, since negating (a, b) conjugates an overlap.
        slope = np.einsum("ak,ak->k", fft.ifft(powers * overlaps, norm="forward", overwrite_x=True), shifted)
        gradient = 8 * (adjoint @ slope).view(float)
        return np.vdot(powers, powers) - 2 * n / (n + 1), (gradient - unit.dot(gradient) * unit) / norm

    while True:
        start = rng.standard_normal(2 * basis.shape[1])
        # A loose tolerance leaves false minima early, and only a promising start is finished.
        result = minimize(excess, start / np.linalg.norm(start), jac=True, method="L-BFGS-B", options={"ftol": 1e-6})
        if result.fun < 1e-3:
            result = minimize(excess, result.x, jac=True, method="L-BFGS-B", options={"ftol": 1e-16, "gtol": 1e-12})
            if result.fun < 1e-10:
                return np.asarray(basis @ result.x.view(complex) / np.linalg.norm(result.x))
