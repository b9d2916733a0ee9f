# SPDX-License-Identifier: GPL-2.0
"""Time per packet in User-Mode Linux, where cache misses cost what they do."""

import json
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import mean

from lib import command

from . import peers, plot, probes, routes, workload
from .part import Part, Row, progress, ratio_row
from .peers import Generator, Ipvr, Macvlan, Peer, TcBpf
from .router import FAMILIES
from .workload import LENGTHS, SIZES, Stage

PACKETS = 1 << 17
ROUNDS = 5
PLOT = routes.TOP / "docs/table-size.svg"
PLOTTED = {Ipvr: "ipvr", Macvlan: "macvlan", TcBpf: "tc-BPF"}

Costs = dict[type[Peer], float]


def race(field: Sequence[Peer], file: Path, length: int) -> Costs:
    """Each one's time per packet, less the generator's.

    They take turns, to share the host's moods, so the first half of a turn only
    wins the caches back.  Each lap of the rest counts with its best time, so that
    timers and workers spoil no whole round.
    """
    packets = probes.total(file)
    with ExitStack() as stack:
        for peer in field:
            peer.check(file, length)
            stack.enter_context(peer.forwarding(ROUNDS * packets))
        rounds = [[probes.inject(file, p.options(length)) for p in field] for _ in range(ROUNDS)]
    best = {}
    for peer, turns in zip(field, zip(*rounds)):
        laps = list(map(min, zip(*turns)))
        best[type(peer)] = mean(laps[len(laps) // 2 :])
    sending = best[Generator]
    return {kind: cost - sending * (kind is not Generator) for kind, cost in best.items()}


class Native(Part):
    """time per packet with the whole table, beside Linux's other ways to route"""

    guest_options = ()
    native = True

    def prepare(self) -> None:
        peers.build()
        subprocess.run(["make", "-s", "-C", routes.TOP / "selftests/bench", "injector"], check=True)
        workload.write(self.folder, workload.shuffled(routes.real(self.size)), PACKETS, SIZES)

    def measure(self) -> Iterator[Row]:
        command.run("insmod", str(probes.TRAFFIC.parent / "injector/injector.ko"))
        *smaller, whole = workload.stages(self.folder)
        kinds = [kind for kind in peers.chosen(self.peers) if not kind.needs_jit]
        self.curves: dict[str, list[tuple[int, float]]] = defaultdict(list)
        with ExitStack() as stack:
            field = [stack.enter_context(kind()) for kind in kinds]
            for stage in smaller:
                self.grow(field, stage)
                plotted = [peer for peer in field if type(peer) in (Generator, *PLOTTED)]
                for family in FAMILIES.values():
                    self.record(stage, family, 64, race(plotted, stage.probes(family), 64))

            self.grow(field, whole)
            for family in FAMILIES.values():
                for peer in field:
                    peer.learn(whole.probes(family))
                for length in LENGTHS:
                    costs = race(field, whole.probes(family), length)
                    self.record(whole, family, length, costs)
                    if Ipvr in costs and Macvlan in costs:
                        what = f"Nanoseconds per packet, {family}, {length} bytes"
                        yield ratio_row(what, costs[Ipvr], costs[Macvlan], 0.25, Macvlan.name)
        (self.folder / "curves").write_text(json.dumps(self.curves))

    @staticmethod
    def grow(field: Sequence[Peer], stage: Stage) -> None:
        for peer in field:
            peer.load(stage.requests())

    def record(self, stage: Stage, family: str, length: int, costs: Costs) -> None:
        figures = ", ".join(f"{kind.key} {cost:,.0f}" for kind, cost in costs.items())
        progress(f"{stage.size:,} routes, {family}, {length} bytes: {figures}")
        for kind, label in PLOTTED.items():
            if kind in costs and length == 64:
                self.curves[f"{label}, {family}"].append((stage.size, costs[kind]))

    def finish(self) -> None:
        """Only a whole run replaces the documentation's plot."""
        plot.draw(
            self.folder / PLOT.name if self.size or self.peers else PLOT,
            "Cost against table size, for 64-byte packets to random destinations",
            plot.Axis("Routes, of both families", log=True, ticks=(*SIZES, 1_000_000)),
            plot.Axis("Nanoseconds per packet, less the generator's"),
            [plot.Line(*each) for each in json.loads((self.folder / "curves").read_text()).items()],
        )
