"""The `mdsd` command, which `python -m mdsd` runs too."""

import signal
import sys

from ._native import _run_command


def main() -> int:
    # Python's own handler would wait for the command to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _run_command(len(sys.orig_argv) - len(sys.argv))


if __name__ == "__main__":
    sys.exit(main())
