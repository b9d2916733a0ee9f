# SPDX-License-Identifier: GPL-2.0
"""Builds the bench for a profile of the card, and runs trials on it."""

import fcntl
import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / "build/cycles"

PORTS = 4
GAP_BYTES = 20  # the preamble and the shortest gap
DMA_NS = 1000  # a read's round trip to the host's memory


class Profile(NamedTuple):
    """The Makefile has its parameters.  `gbps` is each port's."""

    name: str
    mhz: float
    gbps: int

    @property
    def byte_time(self) -> float:
        """The cycles that a byte takes on a wire."""
        return 8 * self.mhz / 1000 / self.gbps

    def budget(self, size: int) -> float:
        """The cycles for each frame while all wires are full."""
        return (size + GAP_BYTES) * self.byte_time / PORTS


NARROW = Profile("narrow", 62.5, 1)
WIDE = Profile("wide", 250, 10)
STAGES = NARROW._replace(name="stages")


@dataclass(frozen=True)
class Load:
    family: int = 4
    size: int = 64  # with the FCS
    frames: int = 20_000
    min_len: int = 0  # addresses come from routes at least this long
    hosts: int = 0  # or from so many host routes, which are added for the trial
    alone: bool = False  # each frame waits until the card is empty
    updating: bool = False  # routes change as fast as the card takes them
    passes: int = 0  # of a program that ends in routing
    rules: int = 0  # or of a firewall, whose last accepts the frames
    every: int = 1  # one interface in so many has that program
    wire: Profile | None = None  # the MACs keep to its rate, and not to the bus's


class Result(NamedTuple):
    """Times are in cycles, and latency is from first byte in to first byte out."""

    lost: int
    wrong: int  # in any byte, on the wrong port, doubled, overtaken or with a gap
    cycles: int
    pace: float  # for each frame
    reads: float  # of the SRAM, for each frame
    least_latency: float
    mean_latency: float
    most_latency: float
    updates: int
    writes: int
    raced: int  # frames whose route had a change under way
    programmed: int  # frames that were sent to a program
    counted: int  # by its last row

    @property
    def clean(self) -> bool:
        return not self.lost and not self.wrong and self.counted == self.programmed


class Card:
    """A running bench, with its table loaded."""

    def __init__(self, profile: Profile, process: "subprocess.Popen[str]") -> None:
        self.profile, self.process = profile, process
        table = json.loads(self._answer())
        self.routes: int = table["routes"]
        self.words: int = table["words"]

    def _answer(self) -> str:
        assert self.process.stdout
        line = self.process.stdout.readline()
        if not line:
            raise RuntimeError(f"the bench ended with status {self.process.wait()}")
        return line

    def run(self, load: Load) -> Result:
        print(
            load.family, load.size, load.frames, load.min_len, load.hosts, int(load.alone),
            int(load.updating), round(DMA_NS * self.profile.mhz / 1000),
            load.passes, load.rules, load.every,
            load.wire.byte_time if load.wire else 0, file=self.process.stdin, flush=True,
        )  # fmt: skip
        return Result(**json.loads(self._answer()))


def real_table() -> Path:
    command = HERE.parent / "trie/real-table"
    return Path(subprocess.check_output([command], text=True).strip())


@contextmanager
def start(
    profile: Profile, share: float = 1, seed: int = 1, level: str = "O1"
) -> Iterator[Card]:
    """`share` is how much of the real table to load, and `level` the compiler's."""
    BUILD.mkdir(parents=True, exist_ok=True)
    with open(BUILD / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        subprocess.run(["make", "-s", "-C", HERE, profile.name, f"LEVEL={level}"], check=True)
        table = real_table()

    program = BUILD / f"{profile.name}-{level}/cycles"
    with subprocess.Popen(
        [program, table, str(share), str(seed)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield Card(profile, process)
