"""The `mdsd` command, which the tests take from MDSD_COMMAND or else from the path."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest

# Before NumPy starts, so that its threads do not pass for ours.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

Command = Callable[[str], Any]


@pytest.fixture
def command(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Command:
    """Moves to an empty folder, and gives a function that runs a command line there and returns its JSON."""
    monkeypatch.chdir(tmp_path)

    def run(line: str) -> object:
        program = os.environ.get("MDSD_COMMAND", "mdsd")
        return json.loads(subprocess.run([program, *line.split(), "--json"], check=True, stdout=subprocess.PIPE).stdout)

    return run


@pytest.fixture(autouse=True)
def only_the_packages_own_threads() -> Iterator[None]:
    """A call that starts rayon's global pool would hang in a forked child."""
    yield
    # A test's own thread may take a moment to end.
    deadline = time.monotonic() + 10
    while other_threads() > 1:
        assert time.monotonic() < deadline, "a call started threads outside the package's pool"
        time.sleep(0.01)


def other_threads() -> int:
    try:
        return sum(not name.read_text().startswith("mdsd-") for name in Path("/proc/self/task").glob("*/comm"))
    except OSError:
        return other_threads()
