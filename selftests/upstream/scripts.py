# SPDX-License-Identifier: GPL-2.0
"""Which scripts there are, and the record that a run of one leaves."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bench.host import folder

# In the kernel's source.
FORWARDING = "tools/testing/selftests/net/forwarding"

# "veth" is plain Linux, without a router.
PLANES = "veth", "sw", "hw"


class Script(NamedTuple):
    # The upstream file that defines the tests.
    file: str
    # How many interfaces it takes.  Without any, it sends no packet.
    interfaces: int
    # Matches the cases whose packets must all go through Linux.
    punted: str = "(?!)"
    # Matches those that leave a member of a group unresolved, and so off a card.
    unresolved: str = "(?!)"


SCRIPTS = {
    # All but its pings count their packets with a tc filter.
    "router": Script("router.sh", 4, punted="(?!ping)"),
    "router_nh": Script("router_nh.sh", 4),
    "router_multipath": Script("router_multipath.sh", 8, unresolved="ping"),
    "router_mpath_nh": Script("router_mpath_nh.sh", 8, unresolved=".*ping"),
    "fib_offload": Script("fib_offload_lib.sh", 0),
}


class Case(NamedTuple):
    """A "TEST:" line, and what happened since the one before."""

    name: str
    # OK, FAIL, XFAIL or SKIP.
    result: str
    # Where the router was at the end.
    plane: str
    # Packets by who forwarded them: hw, sw or linux.
    forwarded: dict[str, int]
    # Packets by reason, including those for the script's hosts.
    punts: dict[str, int]


class Record(NamedTuple):
    cases: list[Case]
    status: int
    seconds: int


class Job(NamedTuple):
    """A part, which is SCRIPT or SCRIPT:TEST,..., on one plane."""

    part: str
    plane: str

    @property
    def name(self) -> str:
        return self.part.partition(":")[0]

    @property
    def script(self) -> Script:
        return SCRIPTS[self.name]

    @property
    def tests(self) -> list[str]:
        return self.part.partition(":")[2].split(",") if ":" in self.part else []

    @property
    def _path(self) -> Path:
        return folder("upstream") / f"{self.name}.{self.plane}.json"

    def unknown_tests(self, linux: Path) -> list[str]:
        text = (linux / FORWARDING / self.script.file).read_text()
        defined = re.findall(r"^(\w+)\(\)", text, re.MULTILINE)
        return [test for test in self.tests if test not in defined]

    def forget(self) -> None:
        self._path.unlink(missing_ok=True)

    def save(self, record: Record, kernel: str) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.write_text(json.dumps([self.part, kernel, *record]))

    def load(self, kernel: str) -> Record | None:
        if not self._path.exists():
            return None
        *key, cases, status, seconds = json.loads(self._path.read_text())
        if key != [self.part, kernel]:
            return None
        return Record([Case(*case) for case in cases], status, seconds)


def jobs(parts: Sequence[str], planes: Sequence[str]) -> list[Job]:
    every = [Job(part, plane) for plane in planes for part in parts]
    # Without a router no route has a flag, so those cases could only fail.
    return [job for job in every if job.plane != "veth" or job.script.interfaces]
