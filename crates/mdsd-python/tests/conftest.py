"""The `mdsd` command, which the tests take from MDSD_COMMAND or else from the path."""

import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

Command = Callable[[str], Any]


@pytest.fixture
def command(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Command:
    """Moves to an empty folder, and gives a function that runs a command line there and returns its JSON."""
    monkeypatch.chdir(tmp_path)

    def run(line: str) -> object:
        program = os.environ.get("MDSD_COMMAND", "mdsd")
        return json.loads(subprocess.run([program, *line.split(), "--json"], check=True, stdout=subprocess.PIPE).stdout)

    return run
