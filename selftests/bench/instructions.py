# SPDX-License-Identifier: GPL-2.0
"""Instructions per packet.  Under --icount, each is a nanosecond of the guest's."""

import time
from collections.abc import Iterator
from pathlib import Path

from . import peers, probes, routes, workload
from .part import Part, Row, progress, ratio_row
from .peers import Ipvr, IpvrXdp, Macvlan, Peer, Redirect, XdpBpf, XdpRedirect
from .router import FAMILIES
from .workload import LENGTHS

PACKETS = 4096
RUNS = 3


def count(peer: Peer, file: Path, length: int = 64) -> float:
    """Whatever else the guest does can only add, so the least of a few runs is right."""
    peer.check(file, length)
    with peer.forwarding(RUNS * probes.total(file)):
        runs = [probes.send(file, "time", peer.options(length)) for _ in range(RUNS)]
    return min(run.ns / run.sent for run in runs)


def settle() -> None:
    """Let the work that configuration leaves behind run out."""
    time.sleep(5)


class Instructions(Part):
    """instructions per packet, beside Linux's other ways to route"""

    guest_options = ("--icount", "--kernel=6.12")
    routes_per_family = 5000

    def prepare(self) -> None:
        peers.build()
        table = [route for bits in FAMILIES for route in routes.real(self.routes_per_family, bits)]
        workload.write(self.folder, table, PACKETS)

    def measure(self) -> Iterator[Row]:
        cases = [(family, length) for family in FAMILIES.values() for length in LENGTHS]
        progress(" " * 34 + "".join(f"{f'{family}, {length}':>12}" for family, length in cases))

        # One at a time, since a hook that is in use anywhere costs every packet a test.
        totals: dict[type[Peer], list[float]] = {}
        above: dict[type[Peer], list[float]] = {}
        for kind in peers.chosen(self.peers):
            totals[kind] = list(self.totals(kind))
            if kind.routes:
                bare = totals[XdpRedirect if kind.xdp else Redirect]
                above[kind] = [total - base for total, base in zip(totals[kind], bare)]
            figures = (f"{n:+12,.0f}" for n in above[kind]) if kind.routes else (
                f"{n:12,.0f}" for n in totals[kind])
            progress(f"{kind.name:34}{''.join(figures)}")

        for ours, theirs, limit in (Ipvr, Macvlan, 0.1), (IpvrXdp, XdpBpf, 0.5):
            for (family, length), *pair in zip(cases, above.get(ours, ()), above.get(theirs, ())):
                what = f"Instructions above a bare redirect, {ours.name}, {family}, {length} bytes"
                yield ratio_row(what, *pair, limit=limit, rival=theirs.name)

    def totals(self, kind: type[Peer]) -> Iterator[float]:
        (stage,) = workload.stages(self.folder)
        with kind() as peer:
            peer.load(stage.requests())
            for file in map(stage.probes, FAMILIES.values()):
                peer.learn(file)
                settle()
                yield from (count(peer, file, length) for length in LENGTHS)
