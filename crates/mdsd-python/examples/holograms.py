"""Measures fibers through computed holograms, whose errors are neither random nor known to the estimator.

A spatial light modulator shapes a Gaussian beam, and the first order of its grating falls on a fiber with six spatial
modes in one polarization. It needs `pip install pyMMF`, which writes a log into the current folder.
"""

import logging
import warnings
from collections.abc import Callable

import numpy as np
import pyMMF
from numpy.typing import NDArray

import mdsd

Reals = NDArray[np.float64]
Fields = NDArray[np.complex128]

MODES = 6
CORE_RADIUS_UM = 14.0
# The modulator as it is imaged onto the fiber.
PIXELS = 96
WIDTH_UM = 3.5 * CORE_RADIUS_UM
BEAM_RADIUS_UM = 1.3 * CORE_RADIUS_UM
GRATING_PIXELS = 8
PHASE_LEVELS = 256
# Its phase falls short of what is asked, as an imperfect calibration leaves it.
PHASE_GAIN = 0.95

FIBERS = 200
SIGMA_PS = 0.13


def fiber_modes() -> Fields:
    """The fields of a graded-index fiber's first modes, indexed by mode, row and column."""
    profile = pyMMF.IndexProfile(npoints=PIXELS, areaSize=WIDTH_UM)
    profile.initParabolicGRIN(n1=1.46, a=CORE_RADIUS_UM, NA=0.15)
    solver = pyMMF.propagationModeSolver()
    solver.setIndexProfile(profile)
    solver.setWL(1.55)
    # The spare modes keep the eigensolver from missing one of a degenerate pair.
    solved = solver.solve(mode="eig", nmodesMax=2 * MODES)
    first = np.argsort(-np.real(solved.betas))[:MODES]
    fields = np.array([np.ravel(solved.profiles[mode]) for mode in first], dtype=complex)
    # The solver mixes degenerate modes as it likes. Their projections of fixed fields are the same in every run.
    fixed = np.random.default_rng(0).standard_normal(fields.shape)
    span = np.linalg.qr(fields.T)[0]
    for group in (slice(0, 1), slice(1, 3), slice(3, 6)):
        span[:, group] = np.linalg.qr(span[:, group] @ (span[:, group].conj().T @ fixed[group].T))[0]
    return np.asarray(span.T.reshape(MODES, PIXELS, PIXELS))


def phase_only(target: Fields, grating: Reals) -> Reals:
    """Shows the target's phase, and leaves its amplitude to the beam."""
    return np.asarray((np.angle(target) + grating) % (2 * np.pi) - np.pi)


def amplitude_encoded(target: Fields, grating: Reals) -> Reals:
    """A shallower grating sends less light into its first order: Davis et al., Appl. Opt. 38, 5004 (1999)."""
    depths = np.linspace(0, 1, 200)
    amplitude = np.abs(target) / np.abs(target).max()
    return np.asarray(np.interp(amplitude, np.sinc(1 - depths), depths) * phase_only(target, grating))


def launched(states: Fields, modes: Fields, hologram: Callable[[Fields, Reals], Reals]) -> Fields:
    """The amplitudes that each state's hologram excites in the modes, at any common scale."""
    axis_um = np.linspace(-WIDTH_UM / 2, WIDTH_UM / 2, PIXELS)
    beam = np.exp(-(axis_um[:, None] ** 2 + axis_um**2) / BEAM_RADIUS_UM**2)
    grating = 2 * np.pi * np.arange(PIXELS) / GRATING_PIXELS
    step = 2 * np.pi / PHASE_LEVELS
    amplitudes = []
    for state in states:
        phases = PHASE_GAIN * step * np.round(hologram(np.tensordot(state, modes, 1), grating) / step)
        amplitudes.append(np.tensordot(modes.conj(), beam * np.exp(1j * (phases - grating)), 2))
    return np.array(amplitudes)


def measure(launch: mdsd.LaunchSet, fields: Fields, seed: int) -> tuple[mdsd.Point, Reals]:
    """The results for the states of `launch`, when `fields` enter a fiber in their place, and its true DMGDs."""
    fiber = mdsd.Fiber(MODES, sections=10, section_delay_ps=30 / np.sqrt(10), seed=seed)
    read = (
        mdsd.Bench(fiber, seed=seed).readings(mdsd.LaunchSet(fields), noise_ps=SIGMA_PS, relative_noise=1e-3).columns()
    )
    powers = read["power_mw"] * np.sum(np.abs(fields) ** 2, axis=1)
    readings = mdsd.Readings(launch, delay_ps=read["delay_ps"], power_mw=powers)
    return mdsd.estimate(readings, sigma_ps=SIGMA_PS, sigma_relative=1e-3).points[0], fiber.truth().dmgd_ps


def coverage(launch: mdsd.LaunchSet, fields: Fields) -> tuple[float, float]:
    """The share of the true DMGDs that the intervals hold, and the rms error in ps."""
    held, errors = [], []
    for seed in range(FIBERS):
        point, truth = measure(launch, fields, seed)
        if point.dmgd_ps is None or point.dmgd_interval_ps is None:
            held.append(0.0)
            continue
        low, high = np.transpose(point.dmgd_interval_ps)
        held.append(np.mean((low <= truth) & (truth <= high)))
        errors.append(point.dmgd_ps - truth)
    return float(np.mean(held)), float(np.sqrt(np.mean(np.square(errors))))


def main() -> None:
    logging.disable(logging.INFO)
    warnings.simplefilter("ignore", mdsd.MeasurementWarning)
    modes = fiber_modes()
    print("hologram           fidelity  scatter  copies  error, ps  intervals hold")
    for hologram in (amplitude_encoded, phase_only):
        for copies in (1, 2):
            launch = mdsd.design(MODES, copies=copies)
            fields = launched(launch.states, modes, hologram)
            powers = np.sum(np.abs(fields) ** 2, axis=1)
            fidelity = np.mean(np.abs(np.sum(launch.states.conj() * fields, axis=1)) ** 2 / powers)
            held, error = coverage(launch, fields)
            scatter = powers.std() / powers.mean()
            print(f"{hologram.__name__:19}{fidelity:8.3f}{scatter:9.0%}{copies:8}{error:11.2f}{held:16.0%}")
            assert held >= 0.88


if __name__ == "__main__":
    main()
