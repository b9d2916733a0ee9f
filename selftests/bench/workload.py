# SPDX-License-Identifier: GPL-2.0
"""A table that grows in stages, and random traffic for each stage."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from . import probes, routes
from .router import FAMILIES, Router
from .routes import Route

# Every contender is configured as this one, under a name of its own.
MODEL = Router("model", 0, ports=2)

LENGTHS = 64, 1500
SIZES = 1000, 10_000, 100_000


def shuffled(table: Sequence[Route]) -> list[Route]:
    """Any start of the result is spread over the table, and its routes still nest."""
    starts = list(range(0, len(table), routes.RUN))
    random.Random(1).shuffle(starts)
    return [route for start in starts for route in table[start : start + routes.RUN]]


def destinations(table: Sequence[Route], bits: int, count: int) -> list[int]:
    """Each is a random address in a random route."""
    chance = random.Random(1)
    chosen = chance.choices([route for route in table if route.bits == bits], k=count)
    return [route.first + chance.getrandbits(bits - route.length) for route in chosen]


@dataclass(frozen=True)
class Stage:
    """The files that take a table to `size` routes, and that probe it then."""

    folder: Path

    @property
    def size(self) -> int:
        return int(self.folder.suffix[1:])

    def requests(self) -> Iterator[bytes]:
        return (file.read_bytes() for file in sorted(self.folder.glob("*.nl")))

    def probes(self, family: str) -> Path:
        return self.folder / family


def write(folder: Path, table: Sequence[Route], packets: int, smaller: Sequence[int] = ()) -> None:
    """Write a stage for each `smaller` size, and one for the whole of `table`."""
    sizes = [size for size in smaller if size < len(table)] + [len(table)]
    for before, size in zip([0, *sizes], sizes):
        stage = Stage(folder / f"stage.{size:08}")
        stage.folder.mkdir()
        part = table[:size]
        MODEL.write_requests(stage.folder, part[before:])
        for bits, family in FAMILIES.items():
            chosen = {32: [], 128: [], bits: destinations(part, bits, packets)}
            probes.write(stage.probes(family), [MODEL], part, chosen)


def stages(folder: Path) -> list[Stage]:
    return [Stage(each) for each in sorted(folder.glob("stage.*"))]
