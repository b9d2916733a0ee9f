# SPDX-License-Identifier: GPL-2.0
"""The CPU time of a change to one route, in User-Mode Linux."""

import os
import random
import time
from collections.abc import Iterator
from pathlib import Path

from lib import genl

from . import routes, workload
from .part import Part, Row, ratio_row
from .peers import Ipvr, Macvlan, Peer
from .router import FAMILIES
from .workload import MODEL

CHANGES = 20_000
ROUNDS = 5
# In this order they leave the table as it was.
VERBS = {"replace": "Replacing", "del": "Deleting", "add": "Adding"}


def cpu_ns() -> int:
    with open(os.environ["IPVR_CPU_CLOCK"], "r+b", buffering=0) as clock:
        clock.write(b"\n")
        return int(clock.readline())


def cost(peer: Peer, folder: Path) -> float:
    """Nanoseconds per change, with all that it leaves to workers and to RCU."""
    chunks = [file.read_bytes() for file in sorted(folder.iterdir())]
    with genl.Socket() as ipvr:
        start = cpu_ns()
        peer.router.send(chunks)
        ipvr.must(genl.Cmd.ROUTER_SYNC, {genl.A.ROUTER: genl.string(Ipvr.key)})
        time.sleep(0.1)
        return (cpu_ns() - start) / int((folder.parent / "count").read_text())


class RouteCost(Part):
    """the time of one route's change in the whole table, beside Linux's own"""

    guest_options = ()
    native = True

    def prepare(self) -> None:
        table = routes.real(self.size)
        workload.write(self.folder, table, CHANGES)
        for bits, family in FAMILIES.items():
            own = [route for route in table if route.bits == bits]
            chosen = random.Random(1).sample(own, min(CHANGES, len(own)))
            moved = [route._replace(hop=(route.hop + 1) % MODEL.hops) for route in chosen]
            for verb in VERBS:
                folder = self.folder / family / verb
                folder.mkdir(parents=True)
                MODEL.write_requests(folder, chosen if verb == "add" else moved, verb)
            (self.folder / family / "count").write_text(str(len(chosen)))

    def measure(self) -> Iterator[Row]:
        (stage,) = workload.stages(self.folder)
        with Macvlan() as plain, Ipvr() as router:
            for peer in plain, router:
                peer.load(stage.requests())
            for family in FAMILIES.values():
                best: dict[tuple[Peer, str], float] = {}
                for _ in range(ROUNDS):
                    for verb in VERBS:
                        for peer in plain, router:
                            spent = cost(peer, self.folder / family / verb)
                            best[peer, verb] = min(spent, best.get((peer, verb), spent))
                # A mirror that had given up would have been quick.
                with router.forwarding(CHANGES):
                    router.check(stage.probes(family), 64)
                for verb, doing in VERBS.items():
                    linux = best[plain, verb]
                    what = f"{doing} an {family} route, ipvr's part in nanoseconds"
                    yield ratio_row(what, best[router, verb] - linux, linux, 1, "Linux's own")
