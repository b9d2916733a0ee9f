# SPDX-License-Identifier: GPL-2.0
"""Plays rounds of changes and packets, and compares every frame that comes out."""

import itertools
import random
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from lib import packet
from lib.mask import comparable
from lib.rig import BURST, Emitted, listing
from lib.tap import equal, note
from lib.topology import FAMILIES, V4, V6

from .changes import Operator
from .packets import Packets
from .plan import SPREAD_NETS, STRANGERS, Link
from .stage import Stage, Step

CHANGES_PER_ROUND, PACKETS_PER_ROUND = 10, 30

# A plane that forwards less of what Linux forwards is hiding behind its punts.
# A sixth of the packets arrive on a port that is not a card's.
MIN_SHARE = {"sw": 0.7, "hw": 0.25}

# Flows that Linux is given, at most, before a card's choice of path is wrong.
FLOWS_PER_TRY, TRIES = 24, 40

# A net's number is read as hexadecimal in IPv6, where net 12's /62 has 10 and 11 too.
_SPREAD = tuple(
    packet.address(af.far(net))[: af.subnet_bits // 8]
    for af in FAMILIES
    for net in range(SPREAD_NETS.start - 2 * (af is V6), SPREAD_NETS.stop)
)


def _split(frame: bytes) -> tuple[bytes, bytes]:
    """The link's header, and the packet."""
    length = packet.ETH_HLEN + len(frame) - len(packet.untagged(frame))
    return frame[:length], frame[length:]


def _ends(payload: bytes) -> tuple[bytes, bytes]:
    if payload[0] >> 4 == 4:
        return payload[12:16], payload[16:20]
    return payload[8:24], payload[24:40]


def _masked(emitted: Iterable[Emitted]) -> Counter[Emitted]:
    pairs = ((port, comparable(frame)) for port, frame in emitted)
    return Counter((port, frame) for port, frame in pairs if frame)


def _forwarded(emitted: Iterable[Emitted]) -> int:
    """How many packets these frames hold that the router did not make itself."""
    seen = set()
    for _, frame in emitted:
        payload = _split(frame)[1]
        if payload[0] >> 4 == 4 and payload[8] in (1, packet.TTL - 1):
            seen.add(payload[4:6] + payload[12:20])
        elif payload[0] >> 4 == 6 and payload[7] in (1, packet.TTL - 1):
            seen.add(payload[:40])
    return len(seen)


def _merged(steps: list[Step]) -> list[Step]:
    """Commands for one tool in a row make one script."""
    merged: list[Step] = []
    for tool, group in itertools.groupby(steps, lambda step: step[0]):
        texts = [text for _, text in group]
        merged += [(tool, "\n".join(texts))] if tool == "ip" else [(tool, t) for t in texts]
    return merged


class Result(NamedTuple):
    changes: int
    refusals: int
    packets: int
    frames: int
    forwarded: int
    other_paths: int
    paths: dict[str, int]
    punts: dict[str, int]

    def __str__(self) -> str:
        shares = ", ".join(f"{n} {c / self.packets:.1%}" for n, c in self.paths.items())
        punts = ", ".join(f"{why} {n:,}" for why, n in Counter(self.punts).most_common())
        return (
            f"{self.changes:,} changes, {self.refusals:,} commands refused alike\n"
            f"{self.packets:,} packets in: {shares}\n"
            f"{self.frames:,} frames out, 0 differences,"
            f" {self.other_paths:,} by another of Linux's paths\n"
            f"Linux forwarded {self.forwarded:,}; of that many,"
            f" hw {self.share('hw'):.1%} and sw {self.share('sw'):.1%}\n"
            f"punts: {punts}"
        )

    def share(self, plane: str) -> float:
        return self.paths[plane] / self.forwarded


class Judge:
    def __init__(self, stage: Stage, plane: str, seed: int) -> None:
        self.stage, self.plane, self.seed = stage, plane, seed
        self.rng = random.Random(seed)
        self.links = [Link(net, *link) for net, link in enumerate(stage.links())]
        self.operator = Operator(self.rng, self.links, plane)
        self.packets = Packets(self.rng, self.links, plane)
        self.tally: Counter[str] = Counter()
        self.round(self.operator.begin(), self.links[0], [])
        self.first = stage.counts()

    def run(self, changes: int) -> Result:
        """Go on until `changes` have been made in all.  Raises at a difference."""
        while (left := changes - self.operator.made) > 0:
            count = min(left, CHANGES_PER_ROUND)
            steps = [step for _ in range(count) for step in self.operator.change()]
            link = self.rng.choice([link for link in self.links if not link.busy])
            frames = self.frames(link)
            try:
                self.round(_merged(steps), link, frames)
            except AssertionError:
                self.explain(steps, link, frames)
                raise

        paths, punts = (
            {key: count - old.get(key, 0) for key, count in new.items()}
            for new, old in zip(self.stage.counts(), self.first)
        )
        equal(sum(paths.values()), self.tally["packets"], "packets counted")
        counts = (self.tally[name] for name in Result._fields[1:-2])
        return Result(changes, *counts, paths, punts)

    def frames(self, link: Link) -> list[bytes]:
        touched = self.operator.routes.touched
        frames = [self.packets.frame(link, touched) for _ in range(PACKETS_PER_ROUND)]
        touched.clear()
        while sum(map(len, frames)) > BURST:
            frames.pop()
        return frames

    def round(self, steps: list[Step], link: Link, frames: list[bytes]) -> None:
        complaints, emitted, expected = self.stage.play(steps, link.port, frames)
        for ours, theirs in complaints:
            equal(ours, theirs, "complaints")
            self.tally["refusals"] += ours.count("Command failed")
        self.tally["packets"] += len(frames) + sum(tool == "frame" for tool, _ in steps)
        self.tally["forwarded"] += _forwarded(expected)

        got, want = _masked(emitted), _masked(expected)
        self.tally["frames"] += want.total()
        extra, missing = got - want, want - got
        if (extra or missing) and not self.took_other_paths(link, extra, missing):
            raise AssertionError(
                f"{listing('only from ipvr', extra)}\n{listing('only from Linux', missing)}"
            )
        self.tally["other_paths"] += extra.total()

    def took_other_paths(
        self, link: Link, extra: Counter[Emitted], missing: Counter[Emitted]
    ) -> bool:
        """Whether a card sent the right packets, by paths that Linux uses for their routes."""
        got, want = (
            sorted(_split(frame)[1] for _, frame in side.elements()) for side in (extra, missing)
        )
        if self.plane != "hw" or got != want:
            return False
        return all(self.is_a_path(link, port, frame) for port, frame in extra)

    def is_a_path(self, link: Link, port: int, frame: bytes) -> bool:
        header, payload = _split(frame)
        src, dst = _ends(payload)
        if not dst.startswith(_SPREAD):
            return False
        af = V4 if len(dst) == 4 else V6
        tos = payload[1] if af is V4 else int.from_bytes(payload[:2]) >> 4 & 255
        # A generator of its own, since Linux's hash differs from boot to boot.
        rng = random.Random(frame)

        def flow() -> bytes:
            other = packet.address_text(src[:-1] + bytes([rng.choice(STRANGERS)]))
            fields = {"tos": tos, "ident": rng.getrandbits(16), "sport": rng.getrandbits(16)}
            return link.frame(packet.udp(other, packet.address_text(dst), **fields), af)

        for _ in range(TRIES):
            sent = self.stage.ask_twin(link.port, [flow() for _ in range(FLOWS_PER_TRY)])
            if any(each[0] == port and each[1].startswith(header) for each in sent):
                return True
        return False

    def explain(self, steps: list[Step], link: Link, frames: list[bytes]) -> None:
        note(f"seed {self.seed}: the first {self.operator.made} changes ended with these:")
        note("\n".join(f"{tool}: {text}" for tool, text in steps))
        note(f"Then {link.name} was sent:")
        note("\n".join(f"{len(frame)} bytes: {frame[:80].hex(' ', -2)}" for frame in frames))
        for name, state in zip(("router", "twin"), self.stage.describe()):
            note(f"The {name}:\n{state}")
