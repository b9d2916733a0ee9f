# SPDX-License-Identifier: GPL-2.0
"""Writes files of probes for traffic.c, and runs it."""

import json
import socket
import struct
import subprocess
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

from lib import ipvrctl

from .router import FAMILIES, Router, address
from .routes import TOP, Route, edges, longest_matches

TRAFFIC = TOP / "build/bench/traffic"
PATHS = "hw", "sw", "punt", "drop"

_HEADER = struct.Struct("=16s4sII")
_LEG = struct.Struct("=HH6s6s")
_PROBE = struct.Struct("=16sI")
_NO_WIRE = 0xFFFF
_SENDER_MAC = bytes.fromhex("02dd00000001")
_V4_MAPPED = 0xFFFF << 32


class Outcome(NamedTuple):
    sent: int
    right: int
    wrong: int
    lost: int
    ns: int
    doubled: int  # These count as wrong too.
    reordered: int
    silence_ns: int

    @property
    def faults(self) -> int:
        return self.wrong + self.lost


def _is_martian(bits: int, target: int) -> bool:
    """Whether Linux drops a packet to this address, whatever its routes say."""
    return bits == 32 and (target >> 24 == 127 or target >> 28 == 0xE)


def _paths(router: Router) -> list[bytes]:
    """One for each hop, then one for packets that are dropped."""
    ingress = _LEG.pack(0, router.vlan, router.mac(0), _SENDER_MAC)
    paths = []
    for gateway in map(router.gateway, range(router.hops + 1)):
        port = router.gateway_port(gateway)
        egress = _LEG.pack(port, router.vlan, router.gateway_mac(gateway), router.mac(port))
        paths.append(ingress + egress)
    return [*paths, ingress + _LEG.pack(_NO_WIRE, 0, b"", b"")]


def write(
    file: Path,
    routers: Sequence[Router],
    routes: Sequence[Route],
    chosen: Mapping[int, Sequence[int]] | None = None,
) -> None:
    """Probe the edges of `routes` in each of `routers`, which take turns.

    `chosen` gives other addresses to probe, by the bits of their family.
    """
    (hops,) = {router.hops for router in routers}
    paths = [path for router in routers for path in _paths(router)]
    firsts = range(0, len(paths), hops + 2)

    probes = bytearray()
    for bits in FAMILIES:
        targets = chosen[bits] if chosen else edges(routes, bits)
        for target, hop in zip(targets, longest_matches(routes, bits, targets, hops)):
            path = hops + 1 if _is_martian(bits, target) else hop
            packed = (target | _V4_MAPPED if bits == 32 else target).to_bytes(16)
            for first in firsts:
                probes += _PROBE.pack(packed, first + path)

    header = _HEADER.pack(
        socket.inet_pton(socket.AF_INET6, address(128, 0, 2)),
        socket.inet_pton(socket.AF_INET, address(32, 0, 2)),
        len(paths),
        len(probes) // _PROBE.size,
    )
    file.write_bytes(header + b"".join(paths) + probes)


@contextmanager
def written(
    routers: Sequence[Router],
    routes: Sequence[Route],
    chosen: Mapping[int, Sequence[int]] | None = None,
) -> Iterator[Path]:
    """The same in a temporary file."""
    with NamedTemporaryFile() as file:
        write(Path(file.name), routers, routes, chosen)
        yield Path(file.name)


def read(file: Path) -> Iterator[tuple[bytes, int]]:
    """Each probe's destination and hop, in a file for one router."""
    data = file.read_bytes()
    for packed, hop in _PROBE.iter_unpack(data[len(data) - total(file) * _PROBE.size :]):
        yield packed.removeprefix(_V4_MAPPED.to_bytes(16)[:12]), hop


def send(file: Path, mode: str = "check", options: Sequence[str] = ()) -> Outcome:
    result = subprocess.run([TRAFFIC, *options, mode, file], stdout=subprocess.PIPE, check=True)
    return Outcome(**json.loads(result.stdout))


def inject(file: Path, options: Sequence[str]) -> list[float]:
    """Nanoseconds of CPU time per probe, in each lap of the file."""
    return list(map(float, subprocess.check_output([TRAFFIC, *options, "inject", file]).split()))


def total(file: Path) -> int:
    with open(file, "rb") as probes:
        return int(_HEADER.unpack(probes.read(_HEADER.size))[-1])


def counts(routers: Sequence[Router]) -> list[Counter[str]]:
    shown = ipvrctl.batch(*(f"router show {router.name}" for router in routers))
    return [Counter({p: each["stats"][p]["packets"] for p in PATHS}) for each in shown]


def send_counted(
    file: Path, routers: Sequence[Router], mode: str = "check"
) -> tuple[Outcome, list[Counter[str]]]:
    """Also return each router's packets meanwhile, by who handled them."""
    ipvrctl.batch("router sync")
    before = counts(routers)
    outcome = send(file, mode)
    return outcome, [new - old for new, old in zip(counts(routers), before)]
