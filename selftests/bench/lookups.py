# SPDX-License-Identifier: GPL-2.0
"""The trie against DPDK's tables, in user space.  selftests/trie/speed runs the race."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

from .part import Part, Row, progress, ratio_row
from .router import FAMILIES
from .routes import TOP

PACES = {"single": "one at a time", "chained": "each after the last", "batched": "in batches"}
RIVALS = {32: "rte_fib", 128: "rte_fib6"}


def output_of(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True).strip()


class Lookups(Part):
    """lookups in the real table in user space, beside DPDK's"""

    guest_options = None

    def prepare(self) -> None:
        # Installing DPDK would bring every one of its drivers along.
        output_of(TOP / "tools/setup", "libbsd-dev", "libnuma-dev")
        dpdk = output_of(TOP / "tools/unpack", "libdpdk-dev")
        output_of("make", "-s", "-C", TOP / "selftests/trie/speed", f"DPDK={dpdk}")

    def measure(self) -> Iterator[Row]:
        table = output_of(TOP / "selftests/trie/real-table")
        results = map(json.loads, output_of(TOP / "build/trie/speed/speed", table).splitlines())
        found = {(each["name"], each["bits"]): each for each in results}
        if not all(each["huge_pages"] for each in found.values()):
            progress("no transparent huge pages were to be had, which hurts DPDK most")

        for bits, family in FAMILIES.items():
            ours, theirs = found["ipvr", bits], found["DPDK", bits]
            for pace, words in PACES.items():
                what = f"Nanoseconds per {family} lookup, {words}"
                yield ratio_row(what, ours[pace], theirs[pace], 1, RIVALS[bits])
            for key, words in ("lookup", "that lookups read"), ("total", "allocated in all"):
                what = f"Bytes of the {family} table {words}"
                yield ratio_row(what, ours[key], theirs[key], 0.1, RIVALS[bits])
