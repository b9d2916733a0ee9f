# SPDX-License-Identifier: GPL-2.0
"""How many tables fit a card's stages: the experiment of PVFlow's section V-A.

ipvr's side is kmod/stage_map.c itself.  The peers are models of what that paper describes.
"""

import ctypes
import random
import subprocess
from collections.abc import Iterator, Sequence
from math import ceil
from statistics import fmean
from typing import NamedTuple

from .part import Part, Row, progress
from .routes import TOP

SEEDS = 1000
REQUESTS = 150
FEWEST_FLOWS = 50

PICKS = 8
PICK_BITS = 16
ROW_BITS = PICKS * PICK_BITS
GRANULE = 8
MAX_PASSES = 32


def field(offset: int, bits: int) -> range:
    return range(offset, offset + bits)


# The bits of an untagged frame.  Every header starts on a halfword, as ipvr's bases do.
ETHERNET = field(0, 48), field(48, 48), field(96, 16)  # destination, source, type
MPLS = field(112, 20), field(132, 3), field(135, 1)  # label, class, bottom of stack
IPV4 = field(120, 8), field(184, 8), field(208, 32), field(240, 32)  # TOS, protocol, addresses
PORTS = field(272, 16), field(288, 16)
KINDS = (ETHERNET,), (ETHERNET, MPLS), (IPV4,), (IPV4, PORTS)


class Shape(NamedTuple):
    stages: int
    rows: int
    most_flows: int = 1000

    def __str__(self) -> str:
        return (f"{self.stages} stages of {self.rows:,} rows,"
                f" {FEWEST_FLOWS} to {self.most_flows:,} flows")


# The paper's stages, and then the simulated card's.  In the last, no table outgrows a stage.
SHAPES = (*(Shape(stages, 2000) for stages in (4, 8, 16, 32, 48)),
          Shape(64, 256), Shape(64, 256, 256))


class Request(NamedTuple):
    """A table, and how many stages wide its key is as picks and as BigMatches."""

    flows: int
    slices: int
    fragments: int


def draw_key(rng: random.Random) -> list[int]:
    """The bits, in order, of at least one field from each header of one kind."""
    bits: list[int] = []
    for header in rng.choice(KINDS):
        chosen = rng.randrange(1, 1 << len(header))
        bits += (bit for n, each in enumerate(header) if chosen >> n & 1 for bit in each)
    return bits


def count_slices(key: Sequence[int]) -> int:
    return ceil(len({bit // PICK_BITS for bit in key}) / PICKS)


def count_fragments(key: Sequence[int]) -> int:
    """The fewest that any choice between joining fields and parting them gives."""
    fragments = end = 0
    for bit in key:
        if bit >= end:
            fragments += 1
            end = bit + ROW_BITS
    return fragments


def draw_requests(seed: int, most_flows: int) -> list[Request]:
    rng = random.Random(seed)
    keys = [draw_key(rng) for _ in range(REQUESTS)]
    return [Request(rng.randint(FEWEST_FLOWS, most_flows), count_slices(key), count_fragments(key))
            for key in keys]


class StageMap(ctypes.Structure):
    _fields_ = (
        ("taken", ctypes.POINTER(ctypes.c_ulong)),
        ("stages", ctypes.c_uint32),
        ("granules", ctypes.c_uint32),
    )


class Ipvr:
    def __init__(self, library: ctypes.CDLL, shape: Shape) -> None:
        granules = shape.rows // GRANULE
        words = ceil(shape.stages * granules / (8 * ctypes.sizeof(ctypes.c_ulong)))
        self.library = library
        self.map = ctypes.byref(StageMap((ctypes.c_ulong * words)(), shape.stages, granules))
        self.passes: list[int] = []

    def admit(self, request: Request) -> bool:
        """Place the flows and a default, or nothing."""
        wanted = ceil((request.flows + 1) / GRANULE)
        first = (ctypes.c_uint16 * request.slices)()
        runs: list[tuple[int, int]] = []
        while wanted and len(runs) + request.slices <= MAX_PASSES:
            length = self.library.ipvr_stage_take(self.map, wanted, request.slices, first)
            if length < 0:
                break
            runs += ((start, length) for start in first)
            wanted -= length

        if wanted:
            for run in runs:
                self.library.ipvr_stage_give(self.map, *run)
            return False
        self.passes.append(len(runs))
        return True


class FirstFit:
    """No table leaves, so a stage's free rows are always one block."""

    def __init__(self, shape: Shape) -> None:
        self.free = [shape.rows] * shape.stages
        self.passes: list[int] = []

    def admit(self, request: Request) -> bool:
        roomy = [stage for stage, free in enumerate(self.free) if free >= request.flows]
        if len(roomy) < request.fragments:
            return False
        for stage in roomy[:request.fragments]:
            self.free[stage] -= request.flows
        self.passes.append(request.fragments)
        return True


class WholeStages:
    """As in the paper, a stage of its own holds a key of any width."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.passes: list[int] = []

    def admit(self, request: Request) -> bool:
        if len(self.passes) == self.shape.stages or request.flows > self.shape.rows:
            return False
        self.passes.append(1)
        return True


class Tally:
    """What a packer admitted.  `tables` and `flows` have an entry for each seed."""

    def __init__(self) -> None:
        self.tables: list[int] = []
        self.flows: list[int] = []
        self.passes: list[int] = []

    def offer(self, packer: Ipvr | FirstFit | WholeStages, requests: Sequence[Request]) -> None:
        admitted = [request.flows for request in requests if packer.admit(request)]
        self.tables.append(len(admitted))
        self.flows.append(sum(admitted))
        self.passes += packer.passes


class Packing(Part):
    """the tables that fit a card's stages, beside PVFlow's first fit"""

    guest_options = None

    def prepare(self) -> None:
        subprocess.run(["make", "-s", "-C", TOP / "selftests/trie", "packer"], check=True)

    def measure(self) -> Iterator[Row]:
        library = ctypes.CDLL(str(TOP / "build/trie/packer.so"))
        trials = {most: [draw_requests(seed, most) for seed in range(SEEDS)]
                  for most in {shape.most_flows for shape in SHAPES}}
        drawn = [request for requests in trials[SHAPES[0].most_flows] for request in requests]
        progress(f"a key is {fmean(each.slices for each in drawn):.2f} stages wide as picks,"
                 f" {fmean(each.fragments for each in drawn):.2f} as BigMatches")
        for shape in SHAPES:
            yield self.compare(library, shape, trials[shape.most_flows])

    @staticmethod
    def compare(library: ctypes.CDLL, shape: Shape, trials: Sequence[Sequence[Request]]) -> Row:
        ours, theirs, whole, narrow = Tally(), Tally(), Tally(), Tally()
        for requests in trials:
            ours.offer(Ipvr(library, shape), requests)
            theirs.offer(FirstFit(shape), requests)
            whole.offer(WholeStages(shape), requests)
            # This tells what the packing gains from what the picks do.
            narrow.offer(FirstFit(shape), [r._replace(fragments=r.slices) for r in requests])

        fewer = sum(a < b for a, b in zip(ours.tables, theirs.tables, strict=True))
        return Row(
            f"Tables admitted to {shape}",
            f"{fmean(ours.tables):.1f} against {fmean(theirs.tables):.1f},"
            f" {fmean(whole.tables):.1f} at one to a stage,"
            f" and {fmean(narrow.tables):.1f} by first fit with picks;"
            f" fewer in {fewer:,} of {len(trials):,} seeds;"
            f" {fmean(ours.flows):,.0f} flows against {fmean(theirs.flows):,.0f};"
            f" {fmean(ours.passes):.2f} passes a table against {fmean(theirs.passes):.2f},"
            f" and {max(ours.passes)} at most",
            "on average, at least as many tables as PVFlow's first fit",
            sum(ours.tables) >= sum(theirs.tables),
        )
