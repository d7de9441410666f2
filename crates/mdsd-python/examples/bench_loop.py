"""A whole measurement: plan, launch, acquire, estimate. Replace `VirtualLab` by your two instruments."""

import numpy as np
from numpy.typing import NDArray

import mdsd

MODES = 6
SAMPLE_RATE_GHZ = 5.0


class VirtualLab:
    """A mode converter, a fiber, and a two-channel oscilloscope whose trigger jitters."""

    def __init__(self) -> None:
        self.fiber = mdsd.Fiber(MODES, section_delay_ps=5.0, seed=1)
        self.state = mdsd.LaunchSet(np.eye(1, MODES))
        self.shots = 0

    def launch(self, jones: NDArray[np.complex128]) -> None:
        """Sets the mode converter to these complex amplitudes."""
        self.state = mdsd.LaunchSet([jones])

    def acquire(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Records one pulse after the fiber, and a tap of it before the fiber."""
        self.shots += 1
        bench = mdsd.Bench(self.fiber, jitter_ps=5.0, reference_tap=1.0, seed=self.shots)
        traces = bench.traces(self.state, sample_rate_ghz=SAMPLE_RATE_GHZ)
        assert traces.references is not None
        return traces.signals[0], traces.references[0]


def main() -> None:
    lab = VirtualLab()
    launch = mdsd.design(MODES)
    schedule = mdsd.plan(launch)

    signals, references = [], []
    for jones in launch.states[schedule]:
        lab.launch(jones)  # INSTRUMENT 1: your mode converter
        signal, reference = lab.acquire()  # INSTRUMENT 2: your oscilloscope
        signals.append(signal)
        references.append(reference)

    readings = mdsd.time_traces(
        launch, signals, references=references, schedule=schedule, interval_ns=1 / SAMPLE_RATE_GHZ, method="template"
    )
    results = mdsd.estimate(readings)
    print(results)

    # Only a virtual lab knows the truth.
    point = results.points[0]
    assert point.dmgd_ps is not None and point.dmgd_std_ps is not None
    errors_ps = point.dmgd_ps - lab.fiber.truth().dmgd_ps
    print("\nerrors against the true DMGDs, ps:", errors_ps.round(3))
    assert np.all(np.abs(errors_ps) < 4 * point.dmgd_std_ps)


if __name__ == "__main__":
    main()
