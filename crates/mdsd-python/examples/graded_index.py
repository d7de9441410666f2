"""A graded-index fiber, with modal delays from the mode solver pyMMF, measured one mode group at a time.

It needs `pip install pyMMF`, which writes a log into the current folder.
"""

import logging

import numpy as np
import pyMMF
from numpy.typing import NDArray

import mdsd

WAVELENGTH_UM = 1.55
LIGHT_UM_PER_PS = 299.792458
CORE_RADIUS_UM = 14.0
CORE_INDEX = 1.46
NUMERICAL_APERTURE = 0.15
LENGTH_UM = 1e9  # a kilometer
SECTIONS = 50
GROUPS = 3
SPATIAL_MODES = GROUPS * (GROUPS + 1) // 2


def propagation_constants(wavelength_um: float) -> NDArray[np.float64]:
    """β of the first spatial modes in rad/µm, descending, so that each group's modes are consecutive."""
    profile = pyMMF.IndexProfile(npoints=64, areaSize=3.5 * CORE_RADIUS_UM)
    profile.initParabolicGRIN(n1=CORE_INDEX, a=CORE_RADIUS_UM, NA=NUMERICAL_APERTURE)
    solver = pyMMF.propagationModeSolver()
    solver.setIndexProfile(profile)
    solver.setWL(wavelength_um)
    # The spare modes keep the eigensolver from missing one of a degenerate pair.
    modes = solver.solve(mode="eig", nmodesMax=2 * SPATIAL_MODES)
    return np.sort(np.real(modes.betas))[::-1][:SPATIAL_MODES]


def modal_delays_ps() -> NDArray[np.float64]:
    """L dβ/dω less its mean, for both polarizations of each spatial mode. The glass has no dispersion here."""
    wavelengths_um = WAVELENGTH_UM * np.array([1.001, 0.999])
    low, high = (propagation_constants(wavelength) for wavelength in wavelengths_um)
    angular_frequencies = 2 * np.pi * LIGHT_UM_PER_PS / wavelengths_um
    delays = np.repeat(LENGTH_UM * (high - low) / np.diff(angular_frequencies), 2)
    return np.asarray(delays - delays.mean())


def main() -> None:
    logging.disable(logging.INFO)
    solved_ps = modal_delays_ps()
    # Its modes mix within each group, which keeps the group's mean delay.
    fiber = mdsd.Fiber(len(solved_ps), kind="few-mode", sections=SECTIONS, modal_delays_ps=solved_ps / SECTIONS)

    launch = mdsd.design(graded_index=GROUPS, copies=1)
    print(f"{len(launch)} shots by groups, where the whole fiber takes {len(mdsd.design(launch.modes, copies=1))}\n")
    readings = mdsd.Bench(fiber).readings(launch, schedule=mdsd.plan(launch), noise_ps=0.5, noise_mw=0.001)
    results = mdsd.estimate(readings, launch_fidelity=1)  # This bench launches exactly.

    print("modes  solver, ps     measured, ps")
    for group in results.points[0].groups:
        assert group.delay_ps is not None and group.delay_std_ps is not None
        expected_ps = solved_ps[group.modes].mean()
        print(f"{len(group.modes):5} {expected_ps:11.2f} {group.delay_ps:9.2f} ± {group.delay_std_ps:.2f}")
        assert abs(group.delay_ps - expected_ps) < 4 * group.delay_std_ps


if __name__ == "__main__":
    main()
