# SPDX-License-Identifier: GPL-2.0
"""Moves and reloads under traffic, at whatever length a test or a benchmark asks for."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import NamedTuple

from lib import card, genl, ipvrctl
from lib.genl import A, Cmd, string, u32
from lib.netns import Namespace
from lib.tap import equal

from . import probes, routes
from .flow import Flow
from .router import Router
from .routes import Route

PLANES = {"sw": 0, "hw": 1}


@contextmanager
def meanwhile(action: Callable[[], None], pause: float) -> Iterator[None]:
    """Repeat `action` in the background, at least once."""
    done = threading.Event()

    def repeat() -> None:
        action()
        while not done.wait(pause):
            action()

    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(repeat)
        try:
            yield
        finally:
            done.set()
        result.result()


class Flapper:
    """Routes that share nodes with the ten, but cover none of their edges."""

    def __init__(self, router: Router) -> None:
        prefixes = [f"198.18.{n}.0/24" for n in range(67, 75)]
        prefixes += [f"2001:db8:41:{n:x}::/64" for n in range(9, 17)]
        self.routes = [Route.parse(f"{prefix} 0") for prefix in prefixes]
        self.router, self.changes = router, 0
        self.present: dict[str, Route] = {}
        self._turns = itertools.cycle(self.routes)

    def flap(self) -> None:
        """Each route in turn is added, gets its other hop, and is deleted."""
        requests = b""
        for route in itertools.islice(self._turns, 5):
            old = self.present.pop(route.prefix, None)
            if old and old.hop:
                requests += self.router.route_request(old, "del")
            else:
                self.present[route.prefix] = route._replace(hop=int(bool(old)))
                requests += self.router.route_request(self.present[route.prefix], "replace")
            self.changes += 1
        self.router.send([requests])

    def check(self, plane: str) -> None:
        """The plane has missed no change."""
        table = [*routes.ten(), *self.present.values()]
        chosen = {bits: routes.edges(self.routes, bits) for bits in (32, 128)}
        with probes.written([self.router], table, chosen) as file:
            outcome, (counts,) = probes.send_counted(file, [self.router])
        equal((outcome.right, counts[plane]), (outcome.sent,) * 2, f"right, and by {plane}")


def move(netlink: genl.Socket, router: Router, plane: str) -> None:
    netlink.must(Cmd.ROUTER_SET, {A.ROUTER: string(router.name), A.PLANE: u32(PLANES[plane])})


def move_about(routers: Sequence[Router], moves: int) -> tuple[Flow, int]:
    """The first router leaves the card and returns, while its routes change and the
    others stay.  Also returns the number of changes.
    """
    flapper = Flapper(routers[0])
    with genl.Socket() as netlink, Flow(routers) as flow, meanwhile(flapper.flap, 0.01):
        for plane in itertools.islice(itertools.cycle(PLANES), moves):
            move(netlink, routers[0], plane)
            flow.advance()
    flapper.check("hw")
    routers[0].change(list(flapper.present.values()), "del")
    return flow, flapper.changes


def reload_about(
    routers: Sequence[Router], images: Sequence[str], hosts: Namespace | None = None
) -> tuple[Flow, float]:
    """Load each image in turn.  Also returns the mean seconds that a load took."""
    seconds = 0.0
    with closing(ipvrctl.session()) as ctl, Flow(routers, hosts=hosts) as flow:
        for name in images:
            start = time.monotonic()
            ctl.run(f"card load {card.image(name)}")
            seconds += time.monotonic() - start
            loaded, *shown = ipvrctl.parse(ctl.run("card show", "router show"))
            equal(loaded["image"], name.removeprefix("card-"), "image")
            equal({router["plane"] for router in shown}, {"hw"}, "planes")
            flow.advance()
    return flow, seconds / len(images)


class Cost(NamedTuple):
    seconds: float
    accesses: int
    checks: int


def cost_of_move(netlink: genl.Socket, router: Router, plane: str) -> Cost:
    before, start = card.accesses(), time.monotonic()
    move(netlink, router, plane)
    seconds = time.monotonic() - start
    return Cost(seconds, *(now - then for now, then in zip(card.accesses(), before)))


def chains(count: int, first: int = 0) -> list[Route]:
    """Host routes far apart, each of which takes some fifty words of SRAM."""
    addresses = (0x3FFE << 112 | n * 0x9E37 % 0x10000 << 96 | 1 for n in range(first, first + count))
    return [Route("", 128, address, 128, address >> 96 & 1) for address in addresses]
