"""Times an estimate from Python and from Rust, on the same readings, and prints the ratio.

Run it in a checkout with a release build of the package installed: python estimate.py [MODES]
"""

import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import mdsd

REPEATS = 7
ROUNDS = 3


def main() -> None:
    modes = int(sys.argv[1]) if len(sys.argv) > 1 else 110
    designed = mdsd.design(modes, copies=1)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, "launch.npy"), Path(folder, "readings.csv")]
        designed.save(paths[0])
        launch = mdsd.LaunchSet.load(paths[0])
        simulated = mdsd.Bench(mdsd.Fiber(modes)).readings(launch, noise_ps=0.01).columns()
        columns = {name: simulated[name] for name in ("delay_ps", "sigma_ps")}
        mdsd.Readings(launch, **columns).save(paths[1])

        def estimate() -> object:
            """From arrays to an array, as the Rust side goes from slices to results."""
            return mdsd.estimate(mdsd.Readings(launch, **columns)).points[0].dmgd_interval_ps

        rust = [
            "cargo",
            "run",
            "--quiet",
            "--release",
            "--example",
            "time_estimate",
            "--",
            str(REPEATS),
            *map(str, paths),
        ]
        rust_s, python_s = [], []
        # In turns, so that a change in the machine's load meets both.
        for _ in range(ROUNDS):
            output = subprocess.run(rust, cwd=Path(__file__).parents[3], check=True, stdout=subprocess.PIPE)
            rust_s.append(float(output.stdout))
            python_s.append(min(timeit.repeat(estimate, repeat=REPEATS, number=1)))
    print(f"N = {modes}: Rust {min(rust_s):.4f} s, Python {min(python_s):.4f} s")
    print(f"ratio {min(python_s) / min(rust_s):.3f}")


if __name__ == "__main__":
    main()
