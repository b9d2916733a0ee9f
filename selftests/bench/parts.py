# SPDX-License-Identifier: GPL-2.0
"""The measurements of tables and of forwarding, and the list of all parts."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from lib import ipvrctl
from lib.tap import wait_for

from . import churn, crowd, probes, routes, updates
from .clock import Clock
from .firewall import Firewall
from .instructions import Instructions
from .line_rate import CardPrograms, LineRate
from .lookups import Lookups
from .migration import Moves, MoveTime, Reloads
from .native import Native
from .packing import Packing
from .part import Part, Row, progress, timed
from .profile import Profile
from .rates import Rates
from .route_cost import RouteCost
from .router import Router, add_spare_ports, create, create_plain
from .saving import Saving
from .scale import ManyRouters, ManyRoutes

# Two banks of 512K 36-bit words, which is 4.5 MiB.
SRAM_BYTES = 2 * 512 * 1024 * 36 // 8
MIN_PLANE_SHARE = 0.999
MAX_LOAD_RATIO = 1.5
MAX_ROUTER_BYTES = 64_000


class Load(Part):
    """the time to load 100,000 routes into a router on the card"""

    plane = "hw"
    default_size: int | None = 100_000
    router = Router("red", 0)
    plain = Router("plain", 1)

    def prepare(self) -> None:
        self.table = routes.real(self.size or self.default_size)
        self.router.write_batches(self.folder, self.table)

    def measure(self) -> Iterator[Row]:
        add_spare_ports()
        create_plain([self.plain])
        create([self.router])
        ipvrctl.batch(f"router set {self.router.name} plane {self.plane}", "router sync")

        # The two take turns, so that a busy host slows both alike.
        plain = ours = 0.0
        first = goal = self.mirrored()
        for turn, batch in enumerate(self.router.batches(self.folder), 1):
            with TemporaryDirectory(dir="/dev/shm") as scratch:
                cached = Path(shutil.copy(batch, scratch))
                goal += cached.read_bytes().count(b"\n")
                plain += timed(self.plain.load, cached)
                ours += timed(self.load_router, cached, goal)
            if turn % 10 == 0:
                progress(f"{goal - first:,} routes: {ours:.0f} s against {plain:.0f} s")
        ours += timed(ipvrctl.run, "router", "sync", self.router.name)

        shown = ipvrctl.router(self.router.name)
        progress(f"the router takes {shown['memory']:,} bytes of host memory")
        yield Row(
            f"Loading {goal - first:,} routes, plane {self.plane}",
            f"{ours / plain:.2f} times: {ours:.1f} s against {plain:.1f} s",
            f"at most {MAX_LOAD_RATIO} times a plain namespace",
            ours <= MAX_LOAD_RATIO * plain and shown["plane"] == self.plane,
        )

    def mirrored(self) -> int:
        return sum(ipvrctl.router(self.router.name)["routes"].values())

    def load_router(self, batch: Path, goal: int) -> None:
        """Leave no work behind, or the plain namespace's turn would pay for it."""
        self.router.load(batch)
        wait_for(lambda: self.mirrored() >= goal, f"{goal} routes in the mirror")


class Table(Load):
    """the whole real table: its loading time, both planes' answers, its SRAM"""

    plane = "sw"
    default_size = None

    def prepare(self) -> None:
        super().prepare()
        self.router.write_requests(self.folder, self.table)
        probes.write(self.folder / "probes", [self.router], self.table)

    def measure(self) -> Iterator[Row]:
        if self.untimed:
            create([self.router])
            seconds = timed(self.router.load_requests, self.folder)
            seconds += timed(ipvrctl.run, "router", "sync", self.router.name)
            progress(f"{self.mirrored():,} routes loaded in {seconds:.0f} s")
        else:
            yield from super().measure()
        yield self.probe("sw")

        seconds = timed(ipvrctl.batch, f"router set {self.router.name} plane hw")
        progress(f"moved to the card in {seconds:.1f} s")
        (card,) = ipvrctl.batch("card show")
        span, used = card["sram"]["span"], card["sram"]["used"]
        on_card = self.probe("hw")
        yield on_card
        yield Row(
            "That table in the card's SRAM",
            f"{span:,} bytes with slack, {used:,} without",
            f"at most {SRAM_BYTES:,} bytes",
            span <= SRAM_BYTES and on_card.met,
        )

    def probe(self, plane: str) -> Row:
        outcome, (counts,) = probes.send_counted(self.folder / "probes", [self.router])
        progress(f"probed in {outcome.ns / 1e9:.0f} s; counted {dict(counts)}")
        return Row(
            f"Edges of those prefixes, plane {plane}",
            f"{outcome.sent:,} probes, {outcome.wrong:,} wrong, {outcome.lost:,} lost,"
            f" {counts[plane] / outcome.sent:.4%} by the plane",
            f"0 wrong, at least {MIN_PLANE_SHARE:.1%} by the plane",
            not outcome.faults and counts[plane] >= MIN_PLANE_SHARE * outcome.sent,
        )


class Churn(Part):
    """BGP updates, replayed 100 times over the whole table under traffic"""

    replays = 100
    router = Router("red", 0)

    def prepare(self) -> None:
        table = routes.real(self.size)
        changes = updates.recorded()
        if not changes:
            progress(f"no updates in {updates.FOLDER}, so seeded ones stand in")
            changes = updates.seeded(table, 10_000)
        progress(f"{len(changes):,} updates over {len(table):,} routes")
        churn.prepare(self.folder, self.router, table, changes)

    def measure(self) -> Iterator[Row]:
        create([self.router])
        self.router.load_requests(self.folder)
        for plane in "sw", "hw":
            ipvrctl.batch(f"router set {self.router.name} plane {plane}")
            result = churn.run(self.folder, self.router, plane, self.replays, progress)
            for what, measured, target, met in result.findings():
                yield Row(f"{what}, plane {plane}", measured, target, met)


class Routers(Part):
    """many routers on one card, all carrying traffic"""

    def measure(self) -> Iterator[Row]:
        routers = crowd.members(self.routers)
        with crowd.room_for_neighbours():
            progress(f"started in {timed(crowd.start, routers, 'hw'):.0f} s")
            outcome, served = crowd.exercise(routers, "hw")
        (card,) = ipvrctl.batch("card show")
        progress(f"{card['hops']['used']:,} hops, {card['sram']['span']:,} bytes of SRAM")
        yield Row(
            "Routers on one card",
            f"{served:,} forwarded all their share of {outcome.sent:,} probes,"
            f" {outcome.wrong:,} wrong, {outcome.lost:,} lost",
            f"{self.routers:,}, with no packet crossing",
            served == self.routers and not outcome.faults,
        )


class Memory(Part):
    """the memory of a router with ten routes"""

    guest_options = ()
    count = 100

    def measure(self) -> Iterator[Row]:
        def group(name: str, count: int) -> list[Router]:
            return [Router(f"{name}{n}", n, hops=2, ports=2) for n in range(count)]

        first, *routers = group("red", self.count + 1)
        first_plain, *plains = group("plain", self.count + 1)
        with crowd.room_for_neighbours():
            # Modules, and whatever a port needs only once, are not a router's cost.
            add_spare_ports()
            create([first], routes.ten())
            create_plain([first_plain], routes.ten())
            plain = self.growth(create_plain, plains)
            ours = self.growth(create, routers)

        shown = ipvrctl.batch(*(f"router show {router.name}" for router in routers))
        reported = max(each["memory"] for each in shown)
        progress(f"on {os.cpu_count()} CPUs, a plain namespace takes {plain:,} bytes")
        yield Row(
            "A router with ten routes",
            f"{reported:,} bytes by its own count, {ours - plain:,} by the kernel's",
            f"at most {MAX_ROUTER_BYTES:,} bytes",
            max(reported, ours - plain) <= MAX_ROUTER_BYTES,
        )

    def growth(self, make: Callable[..., None], routers: list[Router]) -> int:
        before = self.kernel_bytes()
        make(routers, routes.ten())
        return (self.kernel_bytes() - before) // len(routers)

    @staticmethod
    def kernel_bytes() -> int:
        ipvrctl.batch("router sync")
        # Long enough for RCU to free what it holds, and for MLD to fall silent.
        time.sleep(8)
        Path("/proc/sys/vm/drop_caches").write_text("2")
        for cache in Path("/sys/kernel/slab").iterdir():
            if not cache.is_symlink():
                (cache / "shrink").write_text("1")
        Path("/proc/sys/vm/stat_refresh").write_text("1")
        rows = map(str.split, Path("/proc/meminfo").read_text().splitlines())
        counted = "SUnreclaim:", "VmallocUsed:", "Percpu:"
        return sum(int(row[1]) * 1024 for row in rows if row[0] in counted)


PARTS: dict[str, type[Part]] = {
    "table": Table,
    "card-load": Load,
    "churn": Churn,
    "routers": Routers,
    "instructions": Instructions,
    "firewall": Firewall,
    "native": Native,
    "profile": Profile,
    "lookups": Lookups,
    "many-routes": ManyRoutes,
    "many-routers": ManyRouters,
    "route-cost": RouteCost,
    "memory": Memory,
    "saving": Saving,
    "moves": Moves,
    "reloads": Reloads,
    "move-time": MoveTime,
    "packing": Packing,
    "rates": Rates,
    "line-rate": LineRate,
    "card-programs": CardPrograms,
    "clock": Clock,
}
