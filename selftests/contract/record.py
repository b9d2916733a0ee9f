# SPDX-License-Identifier: GPL-2.0
"""The records of what has been released: selftests/samples/abi-*.txt, a fact to a line."""

import os
from collections.abc import Iterable
from pathlib import Path

from lib.ipvrctl import TOP


def _lines(name: str) -> list[str]:
    return Path(TOP, f"selftests/samples/abi-{name}.txt").read_text().splitlines()


def facts(name: str) -> set[str]:
    return {line for line in _lines(name) if line and not line.startswith("#")}


def check(name: str, present: Iterable[str]) -> None:
    """Fail if a recorded fact no longer holds, or if a new one isn't recorded."""
    found, recorded = set(present), facts(name)
    if gone := sorted(recorded - found):
        raise AssertionError("\n".join(["released, but now changed or gone:", *gone]))
    if new := sorted(found - recorded):
        heading = [line for line in _lines(name) if line.startswith("#")]
        longer = Path(os.environ.get("IPVR_OUT", f"{TOP}/build/out"), f"abi-{name}.txt")
        longer.parent.mkdir(parents=True, exist_ok=True)
        longer.write_text("\n".join([*heading, *sorted(found), ""]))
        advice = f"new; to release these, copy {longer} to selftests/samples/:"
        raise AssertionError("\n".join([advice, *new]))
