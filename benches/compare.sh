#!/bin/sh
# Times our code and NumPy, SciPy, pymanopt and pandas in turn, checks that they agree, and prints
# the ratios. Give job names to run only those; --help lists them. Needs Python 3.11 or later.
set -eu
cd "$(dirname "$0")/.."
environment="${CARGO_TARGET_DIR:-target}/peers"
[ -x "$environment/bin/python" ] || python3 -m venv "$environment"
"$environment/bin/pip" install --quiet --requirement benches/peers/requirements.txt
# Both sides choose their own kernels, and use every core.
unset OPENBLAS_CORETYPE OPENBLAS_NUM_THREADS OMP_NUM_THREADS RAYON_NUM_THREADS
exec "$environment/bin/python" -B benches/peers/compare.py "$@"
