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
from lib.topology import V4, V6

from .changes import Operator
from .packets import Packets
from .plain import KINDS, MULTICAST, SPREAD, TUNNEL, UNICAST, Sieve, copies, ends, split
from .plan import STRANGERS, Link
from .stage import Counts, Stage, Step

CHANGES_PER_ROUND, PACKETS_PER_ROUND = 10, 30
CHANGES_PER_AUDIT = 100

# A plane that forwards less of what Linux forwards is hiding behind its punts.
# A sixth of the packets arrive on a port that is not a card's.
MIN_SHARE = {"sw": 0.65, "hw": 0.2}
MIN_PLAIN_SHARE = 0.99

# How often a round's packets are mostly of each kind.
THEMES = {UNICAST: 4, TUNNEL: 1, MULTICAST: 1}

# Flows that Linux is given, at most, before a card's choice of path is wrong.
FLOWS_PER_TRY, TRIES = 24, 40


def _masked(emitted: Iterable[Emitted]) -> Counter[Emitted]:
    pairs = ((port, comparable(frame)) for port, frame in emitted)
    return Counter((port, frame) for port, frame in pairs if frame)


def _grown(old: Counts, new: Counts) -> Counts:
    paths, punts = (
        {key: count - before.get(key, 0) for key, count in after.items()}
        for before, after in zip(old, new)
    )
    return paths, punts


def _barred(link: Link, frames: list[bytes]) -> list[bytes]:
    """Multicast can fall behind the markers, so it gets a barrier to wait for."""
    return frames + [link.barrier()] * any(frame[0] & 1 for frame in frames)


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
    plain: Counter[str]
    on_plane: Counter[str]
    missed: Counter[str]

    def __str__(self) -> str:
        shares = ", ".join(f"{n} {c / self.packets:.1%}" for n, c in self.paths.items())
        punts = ", ".join(f"{why} {n:,}" for why, n in Counter(self.punts).most_common())
        kinds = ", ".join(f"{k} {self.on_plane[k]:,} of {self.plain[k]:,}" for k in KINDS)
        missed = ", ".join(f"{why} {n:,}" for why, n in self.missed.most_common())
        return (
            f"{self.changes:,} changes, {self.refusals:,} commands refused alike\n"
            f"{self.packets:,} packets in: {shares}\n"
            f"{self.frames:,} frames out, 0 differences,"
            f" {self.other_paths:,} by another of Linux's paths\n"
            f"Linux forwarded {self.forwarded:,}; of that many,"
            f" hw {self.share('hw'):.1%} and sw {self.share('sw'):.1%}\n"
            f"punts: {punts}\n"
            f"{self.plain.total():,} were plain, and the plane took {self.plain_share():.2%}:"
            f" {kinds}\n"
            f"plain packets that it missed: {missed or 'none'}"
        )

    def plain_share(self) -> float:
        return self.on_plane.total() / max(self.plain.total(), 1)

    def check(self, plane: str) -> None:
        assert self.share(plane) >= MIN_SHARE[plane], "the plane forwarded too little"
        assert self.plain_share() >= MIN_PLAIN_SHARE, "the plane missed too much plain traffic"

    def share(self, plane: str) -> float:
        return self.paths[plane] / self.forwarded


class Judge:
    def __init__(self, stage: Stage, plane: str, seed: int) -> None:
        self.stage, self.plane, self.seed = stage, plane, seed
        self.rng = random.Random(seed)
        self.links = [Link(net, *link) for net, link in enumerate(stage.links())]
        self.operator = Operator(self.rng, self.links, plane)
        self.packets = Packets(self.operator)
        self.tally: Counter[str] = Counter()
        self.plain: Counter[str] = Counter()
        self.on_plane: Counter[str] = Counter()
        self.missed: Counter[str] = Counter()
        self.round(self.operator.begin(), self.links[0], [])
        self.first = stage.counts()

    def run(self, changes: int) -> Result:
        """Go on until `changes` have been made in all.  Raises at a difference."""
        while (left := changes - self.operator.made) > 0:
            count = min(left, CHANGES_PER_ROUND)
            steps = [step for _ in range(count) for step in self.operator.change()]
            (theme,) = self.rng.choices(list(THEMES), list(THEMES.values()))
            free = [link for link in self.links if not link.busy]
            # Tunnels and multicast mostly work outside the VRF.
            weights = [1 if link.in_vrf or theme == UNICAST else 4 for link in free]
            (link,) = self.rng.choices(free, weights)
            frames = self.frames(link, theme)
            try:
                self.round(_merged(steps), link, frames)
                if self.operator.made % CHANGES_PER_AUDIT < count:
                    self.stage.audit()
            except AssertionError:
                self.explain(steps, link, frames)
                raise

        paths, punts = _grown(self.first, self.stage.counts())
        equal(sum(paths.values()), self.tally["packets"], "packets counted")
        counts = (self.tally[name] for name in Result._fields[1:-5])
        return Result(changes, *counts, paths, punts, self.plain, self.on_plane, self.missed)

    def frames(self, link: Link, theme: str) -> list[bytes]:
        touched = self.operator.routes.touched
        third = range(PACKETS_PER_ROUND // 3)
        frames = [self.packets.frame(link, touched) for _ in third]
        if theme == TUNNEL:
            # What leaves a tunnel waits in that device's queue, so to keep its
            # order on a card it comes last, and from one tunnel.
            tunnel = self.rng.choice(self.operator.tunnels.all)
            frames += [self.packets.into_tunnel(link) for _ in third]
            frames += [self.packets.out_of_tunnel(link, tunnel) for _ in third]
        elif theme == MULTICAST:
            frames += [self.packets.multicast(link) for _ in (*third, *third)]
        else:
            frames += [self.packets.frame(link, touched) for _ in (*third, *third)]
        touched.clear()
        while sum(map(len, frames)) > BURST:
            frames.pop()
        return frames

    def ask_router(self, link: Link, frames: list[bytes], sieve: Sieve) -> list[Emitted]:
        """Each kind of plain frames goes first and by itself, to be counted."""
        kinds: dict[str, list[bytes]] = {}
        for frame in frames:
            kinds.setdefault(sieve.kind(frame), []).append(frame)
        rest = _barred(link, kinds.pop("", []))
        measured = [_barred(link, batch) for batch in kinds.values()]
        self.tally["packets"] += sum(map(len, [*measured, rest]))
        emitted, counts = self.stage.ask_router(link.port, measured, rest)

        for (kind, batch), around in zip(kinds.items(), itertools.pairwise(counts)):
            paths, punts = _grown(*around)
            self.plain[kind] += len(batch)
            self.on_plane[kind] += paths[self.plane]
            if left := len(batch) - paths[self.plane]:
                ways = [why for why, n in punts.items() if n]
                ways += [path for path in ("sw", "drop") if paths[path] and path != self.plane]
                self.missed[f"{kind} by {'/'.join(ways)}"] += left
        return emitted

    def round(self, steps: list[Step], link: Link, frames: list[bytes]) -> None:
        complaints, expected, odd = self.stage.change(steps, link.port, _barred(link, frames))
        for ours, theirs in complaints:
            equal(ours, theirs, "complaints")
            self.tally["refusals"] += ours.count("Command failed")
        self.tally["packets"] += sum(tool == "frame" for tool, _ in steps)
        forwarded = copies(expected, self.links)
        self.tally["forwarded"] += len(forwarded)
        emitted = self.ask_router(link, frames, Sieve(self.operator, link, forwarded, odd))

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
            sorted(split(frame)[1] for _, frame in side.elements()) for side in (extra, missing)
        )
        if self.plane != "hw" or got != want:
            return False
        return all(self.is_a_path(link, port, frame) for port, frame in extra)

    def is_a_path(self, link: Link, port: int, frame: bytes) -> bool:
        header, payload = split(frame)
        src, dst = ends(payload)
        if not dst.startswith(SPREAD):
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
