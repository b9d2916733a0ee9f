# SPDX-License-Identifier: GPL-2.0
"""What the demo and the benchmarks do outside their guests."""

import os
import shutil
import subprocess
from pathlib import Path

from .routes import TOP


def folder(name: str) -> Path:
    """A place that the guest can write to, at the same path."""
    return TOP / "build/out" / name


def fresh_folder(name: str) -> Path:
    shutil.rmtree(folder(name), ignore_errors=True)
    folder(name).mkdir(parents=True)
    return folder(name)


def in_guest(*arguments: str | Path, runner: str = "run") -> int:
    """Call a `runner` of tools/vm, and return its status."""
    subprocess.run(["make", "-s", "-C", TOP / "selftests/bench"], check=True)
    # One command may have a million routes or a thousand routers to get through.
    environment = {"IPVR_DEADLINE": "300"} | dict(os.environ)
    command = [TOP / "tools/vm" / runner, *arguments]
    return subprocess.run(command, env=environment, check=False).returncode
