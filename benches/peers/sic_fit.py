"""Least squares on a plain or filtered SIC by its dual frame, with error bars from the overlaps.

This is the direct solve that a user who knows the set would write, on matrix products.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import isotonic_regression

from launch_sets import Array

# The multiples of the noise's repulsion between which a true eigenvalue is taken to lie.
MILD, STRONG = 0.7, 2.3
NORMAL_95 = 1.96


@dataclass
class Launch:
    """Unit states as rows, with the references last."""

    states: Array
    references: int

    @classmethod
    def read(cls, path: Path) -> "Launch":
        """A file whose states are labelled 1, 2, …, in any order."""
        table = pd.read_csv(path).sort_values("state")
        states = np.ascontiguousarray(table.filter(regex="^(re|im)_").to_numpy(dtype=float)).view(complex)
        return cls(states / np.linalg.norm(states, axis=1, keepdims=True), int((table["role"] == "reference").sum()))


def expectations(states: Array, operator: Array) -> Array:
    return np.asarray(np.einsum("ki,ki->k", states.view(float), (states @ operator.T).view(float)))


class Frame:
    """The first N² states are the SIC's. Behind a filter, the last of them is the fiducial."""

    def __init__(self, launch: Launch) -> None:
        self.states = launch.states
        self.modes = self.states.shape[1]
        self.count = self.modes**2
        sic = self.states[: self.count]
        self.transmissions = np.ones(self.count)
        self.duals = sic
        if launch.references:
            fiducial = sic[-1]
            along = sic @ fiducial.conj()
            power = np.mean(np.abs(along[:-1]) ** 2)
            excess = (1 - power) / (self.modes * power) - 1
            self.transmissions = 1 / (1 + excess * np.abs(along) ** 2)
            self.duals = (sic + excess * np.outer(along, fiducial)) * np.sqrt(self.transmissions)[:, None]
        # Each further state's reading, less what the SIC predicts for it, is zero but for noise.
        extras = self.states[self.count :]
        self.constraints = -self.influence(np.abs(extras.conj() @ self.duals.T) ** 2)
        self.constraints[:, self.count :] = np.eye(len(extras))

    def dualize(self, values: Array) -> Array:
        return np.asarray((1 + 1 / self.modes) * values - values.sum(axis=-1, keepdims=True) / self.count)

    def weights(self, values: Array) -> Array:
        """The operator is the sum of the duals' projectors with these weights."""
        return self.dualize(values[..., : self.count] * self.transmissions)

    def influence(self, on_duals: Array) -> Array:
        """The derivatives by each state's value, of quantities that take these values on the duals' projectors."""
        influence = np.zeros((len(on_duals), len(self.states)))
        influence[:, : self.count] = self.dualize(on_duals) * self.transmissions
        return influence


class Weighted:
    def __init__(self, frame: Frame, variances: Array) -> None:
        self.frame = frame
        self.variances = variances
        # The residuals are (constraints @ values) @ spread.
        self.spread = frame.constraints * variances
        if len(self.spread):
            self.spread = cho_solve(cho_factor(self.spread @ frame.constraints.T), self.spread, check_finite=False)

    def weights(self, values: Array) -> Array:
        return self.frame.weights(values - values @ self.frame.constraints.T @ self.spread)

    def operator(self, values: Array) -> Array:
        return np.asarray((self.frame.duals.T * self.weights(values)) @ self.frame.duals.conj())

    def project(self, influence: Array) -> Array:
        """The influence in the weighted fit, from that in the SIC's alone."""
        return np.asarray(influence - influence @ self.spread.T @ self.frame.constraints)

    def influence(self, vectors: Array) -> Array:
        """That of each state's value on ⟨p|T|p⟩, for each column p."""
        return self.project(self.frame.influence(np.abs(vectors.T.conj() @ self.frame.duals.T) ** 2))


def intervals(delays: Array, errors: Array) -> Array:
    gaps = delays[:, None] - delays
    np.fill_diagonal(gaps, np.inf)
    repulsion = (np.outer(errors, errors) / gaps).sum(axis=1)
    ends = [isotonic_regression(delays - strength * repulsion).x for strength in (MILD, STRONG)]
    return np.column_stack([np.minimum(*ends) - NORMAL_95 * errors, np.maximum(*ends) + NORMAL_95 * errors])


def point(delays: Array, errors: Array, vectors: Array) -> dict[str, Any]:
    """One carrier's results, under the keys of `mdsd estimate --json`."""
    return {
        "mean_delay_ps": delays.mean(),
        "dmgd_ps": (delays - delays.mean()).tolist(),
        "dmgd_std_ps": errors.tolist(),
        "dmgd_interval_ps": intervals(delays - delays.mean(), errors).tolist(),
        "principal_modes": np.stack([vectors.T.real, vectors.T.imag], axis=-1).tolist(),
    }


def dmgd_errors(influence: Array, variances: Array) -> Array:
    return np.asarray(np.sqrt((influence - influence.mean(axis=0)) ** 2 @ variances))
