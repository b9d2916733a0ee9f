# SPDX-License-Identifier: GPL-2.0
"""BGP updates, and the changes that a daemon would make of them."""

import lzma
import os
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .routes import REAL_HOPS, TOP, Route

FOLDER = Path(os.environ.get("IPVR_UPDATES", TOP / "../shared/data/bgp-updates"))

Key = tuple[int, int, int]


class Update(NamedTuple):
    route: Route
    peer: int
    announced: bool


def key(route: Route) -> Key:
    return route.bits, route.first, route.length


def recorded() -> list[Update]:
    """Those in FOLDER's *.txt.xz, whose lines are "TIME a|w PREFIX ORIGIN PEER"."""
    found = []
    for number, file in enumerate(sorted(FOLDER.glob("*.txt.xz"))):
        with lzma.open(file, "rt") as lines:
            for _, kind, prefix, origin, peer in map(str.split, lines):
                route = Route.parse(f"{prefix} {(int(origin) + int(peer)) % REAL_HOPS}")
                found.append(Update(route, int(peer) << 8 | number, kind == "a"))
    return found


def seeded(table: Sequence[Route], count: int, hops: int = REAL_HOPS) -> list[Update]:
    """Updates from two peers, for some of the table's prefixes and their kin."""
    rng = random.Random(1)
    pool = []
    for route in rng.choices(table, k=count // 4):
        length = min(max(route.length + rng.choice([-2, 0, 1, 4]), 12), route.bits)
        shift = route.bits - length
        pool.append(route._replace(prefix="", first=route.first >> shift << shift, length=length))
    return [
        Update(route._replace(hop=rng.randrange(hops)), rng.randrange(2), rng.random() < 0.7)
        for route in rng.choices(pool, k=count)
    ]


class Daemon:
    """Prefers the peer with the lowest number, and knows none for the first routes."""

    def __init__(self, table: Sequence[Route]) -> None:
        self.installed = {key(route): route for route in table}
        self._offers: dict[Key, dict[int, Route]] = {}

    def install(self, where: Key, route: Route | None) -> Iterator[tuple[Route, str]]:
        """Yield the route and the verb of the change that this takes, if any."""
        old = self.installed.pop(where, None)
        if route:
            self.installed[where] = route
            if not old or old.hop != route.hop:
                yield route, "replace"
        elif old:
            yield old, "del"

    def hear(self, update: Update) -> Iterator[tuple[Route, str]]:
        offers = self._offers.setdefault(key(update.route), {})
        offers.pop(update.peer, None)
        if update.announced:
            offers[update.peer] = update.route
        return self.install(key(update.route), offers[min(offers)] if offers else None)
