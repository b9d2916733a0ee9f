# SPDX-License-Identifier: GPL-2.0
"""ipvr's tracepoints, in a buffer of their own."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import netns
from .tap import Skip

INSTANCES = Path("/sys/kernel/debug/tracing/instances")
EVENT, PID = r": (ipvr_\w+: .*)", r"-(\d+) +\[.*: ipvr_"


@contextmanager
def traced(part: str = EVENT) -> Iterator[list[str]]:
    """Yields a list, which afterwards holds that part of each event."""
    if not INSTANCES.is_dir():
        raise Skip("the kernel has no tracing, or debugfs is not mounted")
    events: list[str] = []
    instance = INSTANCES / netns.unique("ipvr")
    instance.mkdir()
    try:
        (instance / "events/ipvr/enable").write_text("1")
        yield events
        events += re.findall(part, (instance / "trace").read_text())
    finally:
        instance.rmdir()
