# SPDX-License-Identifier: GPL-2.0
"""Time per packet in User-Mode Linux, where cache misses cost what they do."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from . import peers, plot, routes, workload
from .part import Part, Row, progress, ratio_row
from .peers import Generator, Ipvr, Macvlan, Peer, TcBpf
from .router import FAMILIES
from .workload import LENGTHS, SIZES, Stage

PACKETS = 100_000
ROUNDS = 7
PLOT = routes.TOP / "docs/table-size.svg"
PLOTTED = {Ipvr: "ipvr", Macvlan: "macvlan", TcBpf: "tc-BPF"}


def race(field: Sequence[Peer], file: Path, length: int) -> dict[type[Peer], float]:
    """Each one's best time less the generator's.  They take turns, to share the host's moods."""
    for peer in field:
        peer.check(file, length)
    rounds = [[peer.cost(file, length) for peer in field] for _ in range(ROUNDS)]
    best = {type(peer): min(costs) for peer, costs in zip(field, zip(*rounds))}
    sending = best[Generator]
    return {kind: cost - sending * (kind is not Generator) for kind, cost in best.items()}


class Native(Part):
    """time per packet with the whole table, beside Linux's other ways to route"""

    guest_options = ()
    native = True

    def prepare(self) -> None:
        peers.build()
        workload.write(self.folder, workload.shuffled(routes.real(self.size)), PACKETS, SIZES)

    def measure(self) -> Iterator[Row]:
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

    def record(self, stage: Stage, family: str, length: int, costs: dict[type[Peer], float]) -> None:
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
