# SPDX-License-Identifier: GPL-2.0
"""How instructions per packet, less the generator's, grow with routes and with routers."""

from collections.abc import Iterator

from lib import ipvrctl

from . import crowd, probes, routes, workload
from .instructions import PACKETS, count, settle
from .part import Part, Row, progress, ratio_row
from .peers import Generator, Ipvr
from .router import FAMILIES, Router, create
from .workload import SIZES

MAX_GROWTH = 1.2


class ManyRoutes(Part):
    """instructions per packet with the whole table, against 100,000 routes"""

    guest_options = ("--icount",)

    def prepare(self) -> None:
        workload.write(self.folder, workload.shuffled(routes.real(self.size)), PACKETS, SIZES)

    def measure(self) -> Iterator[Row]:
        stages = workload.stages(self.folder)
        with Generator() as generator:
            settle()
            bare = {f: count(generator, stages[0].probes(f)) for f in FAMILIES.values()}

        above = []
        with Ipvr() as router:
            for stage in stages:
                router.load(stage.requests())
                settle()
                above.append({f: count(router, stage.probes(f)) - bare[f] for f in bare})
                figures = ", ".join(f"{family} {n:,.0f}" for family, n in above[-1].items())
                progress(f"{stage.size:,} routes: {figures}")

            # Now, since deleting the routes takes minutes.
            fewer = max(len(stages) - 2, 0)
            for family in bare:
                yield ratio_row(
                    f"Instructions per packet with {stages[-1].size:,} routes, {family}",
                    above[-1][family], above[fewer][family],
                    MAX_GROWTH, f"those with {stages[fewer].size:,}",
                )


class Crowd(Ipvr):
    """Routers with ten routes and a VLAN each, whose packets take turns."""

    def start(self) -> None:
        self.size = 0

    def __exit__(self, *_: object) -> None:
        """The guest is about to end, which is much quicker."""

    def grow(self, size: int) -> None:
        create(routers(size)[self.size :], routes.ten(), lower=f"{self.key}-p")
        self.size = size
        ipvrctl.batch("router sync")

    def counted(self) -> int:
        return sum(each["stats"]["sw"]["packets"] for each in ipvrctl.batch("router show"))


def routers(size: int) -> list[Router]:
    return [Router(f"r{n}", n, hops=2, ports=2, vlan=n + 1) for n in range(size)]


class ManyRouters(Part):
    """instructions per packet with many routers, against one"""

    guest_options = ("--icount",)

    def prepare(self) -> None:
        for size in 1, self.routers:
            for bits, family in FAMILIES.items():
                targets = workload.destinations(routes.ten(), bits, -(-PACKETS // size))
                chosen = {32: [], 128: [], bits: targets}
                probes.write(self.folder / f"{family}.{size}", routers(size), routes.ten(), chosen)

    def measure(self) -> Iterator[Row]:
        with Generator() as generator:
            settle()
            bare = {f: count(generator, self.folder / f"{f}.1") for f in FAMILIES.values()}

        above = {}
        with crowd.room_for_neighbours(), Crowd() as many:
            for size in 1, self.routers:
                many.grow(size)
                settle()
                above[size] = {f: count(many, self.folder / f"{f}.{size}") - bare[f] for f in bare}
            for family in bare:
                yield ratio_row(
                    f"Instructions per packet with {self.routers:,} routers, {family}",
                    above[self.routers][family], above[1][family], MAX_GROWTH, "those with one",
                )
