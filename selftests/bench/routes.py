# SPDX-License-Identifier: GPL-2.0
"""Routing tables, and a longest-prefix match that owes nothing to ipvr's."""

import socket
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

TOP = Path(__file__).resolve().parents[2]
REAL_HOPS = 256

# A slice takes this many routes in a row, so that they still nest and abut.
RUN = 50


class Route(NamedTuple):
    prefix: str
    bits: int
    first: int
    length: int
    hop: int

    @classmethod
    def parse(cls, line: str) -> Self:
        """Read "PREFIX HOP"."""
        prefix, hop = line.split()
        address, length = prefix.split("/")
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        packed = socket.inet_pton(family, address)
        return cls(prefix, 8 * len(packed), int.from_bytes(packed), int(length), int(hop))


def real(count: int | None = None, bits: int | None = None) -> list[Route]:
    """The real table, or `count` routes spread over it, or over one family."""
    reader = subprocess.run(
        [TOP / "selftests/trie/real-table"], stdout=subprocess.PIPE, text=True, check=True
    )
    lines = Path(reader.stdout.rstrip("\n")).read_text().splitlines()
    if bits:
        lines = [line for line in lines if (":" in line) == (bits == 128)]
    if count and count < len(lines) - RUN:
        runs = -(-count // RUN)
        starts = (run * len(lines) // runs for run in range(runs))
        lines = [line for start in starts for line in lines[start : start + RUN]][:count]
    return [Route.parse(line) for line in lines]


def ten() -> list[Route]:
    """Ten nested routes to two hops."""
    prefixes = """
        198.18.0.0/15 198.18.64.0/18 198.18.65.0/24 198.18.65.128/27 203.0.113.0/24
        2001:db8::/32 2001:db8:40::/44 2001:db8:41::/48 2001:db8:41:7::/64 3fff::/20
    """
    return [Route.parse(f"{text} {n % 2}") for n, text in enumerate(prefixes.split())]


def edges(routes: Iterable[Route], bits: int) -> list[int]:
    """Each prefix's first and last address and their outer neighbours, once each."""
    addresses: set[int] = set()
    for route in routes:
        if route.bits == bits:
            end = route.first + (1 << bits - route.length)
            addresses.update((route.first - 1, route.first, end - 1, end))
    return sorted(addresses)


def longest_matches(
    routes: Sequence[Route], bits: int, addresses: Iterable[int], default: int
) -> Iterator[int]:
    """The hop of each address, found by trying every length in turn."""
    by_shift: dict[int, dict[int, int]] = defaultdict(dict)
    for route in routes:
        if route.bits == bits:
            shift = bits - route.length
            by_shift[shift][route.first >> shift] = route.hop

    longest_first = sorted(by_shift.items())
    for address in addresses:
        for shift, hops in longest_first:
            if address >> shift in hops:
                yield hops[address >> shift]
                break
        else:
            yield default
