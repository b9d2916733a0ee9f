# SPDX-License-Identifier: GPL-2.0
"""Replays BGP updates over a table while traffic flows to its other prefixes.

A replay applies the updates as fast as the kernel takes them, and then undoes
them, so that each one inserts and deletes as much as the first.
"""

import marshal
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from lib import ipvrctl
from lib.tap import wait_for

from . import probes, rtnetlink
from .router import FAMILIES, Router
from .routes import Route, edges, longest_matches
from .updates import Daemon, Update, key

# Use is sampled so many times, after the first replay.
SAMPLES = 10
# By how much a sample may exceed the first.  Slack also varies with the words
# that wait for the card to finish with them, and so with the timing.
MAX_CREEP, SLACK_NOISE = 0.005, 16_384
MAX_BACKLOG = 262_144
# So many of the table's routes are probed, beside those next to an updated prefix.
BYSTANDERS = 2000


def _chunks(router: Router, changes: Sequence[tuple[Route, str]]) -> list[bytes]:
    requests = [router.route_request(*change) for change in changes]
    size = rtnetlink.PER_SEND
    return [b"".join(requests[at : at + size]) for at in range(0, len(requests), size)]


def _unchanged(table: Sequence[Route], updated: Sequence[Route], bits: int) -> list[int]:
    """Addresses in and around the updated prefixes, whose route is never one of them."""
    touched = -1
    marked = [route._replace(hop=touched) for route in updated]
    firsts = (route.first for route in table if route.bits == bits)
    covered = longest_matches(marked, bits, firsts, 0)
    family = (route for route in table if route.bits == bits)
    nested = [route for route, hop in zip(family, covered) if hop == touched]
    spread = table[:: max(len(table) // BYSTANDERS, 1)]

    addresses = edges([*updated, *nested, *spread], bits)
    hops = longest_matches([*table, *marked], bits, addresses, 0)
    # The first and last /8 of unicast space have martians for neighbours.
    return [
        address
        for address, hop in zip(addresses, hops)
        if hop != touched and 1 <= address >> bits - 8 < 224 and address >> bits - 8 != 127
    ]


def prepare(
    folder: Path, router: Router, table: Sequence[Route], updates: Sequence[Update]
) -> None:
    """Write the table, the changes and the probes."""
    router.write_requests(folder, table)
    updated = list({key(update.route): update.route for update in updates}.values())
    quiet = {bits: _unchanged(table, updated, bits) for bits in FAMILIES}
    moving = {bits: edges(updated, bits) for bits in FAMILIES}
    probes.write(folder / "unchanged", [router], table, quiet)
    probes.write(folder / "undone", [router], table, moving)

    daemon = Daemon(table)
    first = dict(daemon.installed)
    do = [change for update in updates for change in daemon.hear(update)]
    probes.write(folder / "done", [router], list(daemon.installed.values()), moving)
    undo = [change for k in map(key, updated) for change in daemon.install(k, first.get(k))]
    script = _chunks(router, do), _chunks(router, undo), len(do) + len(undo)
    (folder / "changes").write_bytes(marshal.dumps(script))


class Result(NamedTuple):
    plane: str
    replays: int
    changes: int
    # The traffic to unchanged prefixes, and the router's count of it.
    traffic: Counter[str]
    counted: Counter[str]
    # The probes to updated prefixes after the last replay, and after its undoing.
    settled: Counter[str]
    peak: int
    samples: list[dict[str, int]]

    def findings(self) -> Iterator[tuple[str, str, str, bool]]:
        """Each is what was measured, the figure, the target, and whether it was met."""
        sent, wrong, lost = (self.traffic[name] for name in ("sent", "wrong", "lost"))
        own = self.counted[self.plane]
        yield (
            f"Unchanged prefixes in {self.replays} replays of {self.changes:,} changes",
            f"{sent:,} probes, {wrong:,} wrong, {lost:,} lost, {own:,} by the plane",
            "0 wrong, 0 lost, all by the plane",
            0 < sent == self.traffic["right"] == own,
        )
        sent, right, own = (self.settled[name] for name in ("sent", "right", self.plane))
        yield (
            "Updated prefixes afterwards",
            f"{sent:,} probes, {right:,} right, {own:,} by the plane",
            "all right, all by the plane",
            0 < sent == right == own,
        )
        yield (
            "Backlog",
            f"at most {self.peak:,} changes",
            f"under {MAX_BACKLOG:,}, the limit",
            0 < self.peak < MAX_BACKLOG,
        )
        for name, first in self.samples[0].items():
            series = [sample[name] for sample in self.samples]
            allowed = max(int(MAX_CREEP * first), SLACK_NOISE * ("slack" in name))
            yield (
                f"Bytes of {name}",
                f"{first:,} after one replay, {series[-1]:,} after all, at most {max(series):,}",
                f"at most {allowed:,} more than the first",
                max(series) <= first + allowed,
            )


def _sample(router: Router, plane: str) -> dict[str, int]:
    wait_for(lambda: not ipvrctl.router(router.name)["backlog"]["now"], "the backlog to clear")
    ipvrctl.batch(f"router sync {router.name}")
    sample = {"host memory": ipvrctl.router(router.name)["memory"]}
    if plane == "hw":
        (card,) = ipvrctl.batch("card show")
        sample |= {"SRAM in use": card["sram"]["used"], "SRAM with slack": card["sram"]["span"]}
    return sample


def _flow(file: Path, done: threading.Event) -> Counter[str]:
    # A guest with a card has one CPU, of which this leaves the changes the most.
    os.nice(4)
    total: Counter[str] = Counter()
    while not total or not done.is_set():
        total.update(probes.send(file)._asdict())
    return total


def run(
    folder: Path, router: Router, plane: str, replays: int, progress: Callable[[str], None]
) -> Result:
    """The router holds the table, is on `plane`, and is left as it was."""
    do, undo, changes = marshal.loads((folder / "changes").read_bytes())
    ipvrctl.batch(f"router sync {router.name}")
    (before,) = probes.counts([router])
    samples, done, start = [], threading.Event(), time.monotonic()
    with ThreadPoolExecutor(1) as thread:
        flow = thread.submit(_flow, folder / "unchanged", done)
        try:
            for replay in range(1, replays + 1):
                router.send(do + undo)
                if replay == 1 or replay % -(-replays // SAMPLES) == 0:
                    samples.append(_sample(router, plane))
                    progress(f"{replay} replays in {time.monotonic() - start:.0f} s: {samples[-1]}")
        finally:
            done.set()
    counted = probes.counts([router])[0] - before

    settled: Counter[str] = Counter()
    for chunks, name in (do, "done"), (undo, "undone"):
        router.send(chunks)
        outcome, (counts,) = probes.send_counted(folder / name, [router])
        settled += Counter(outcome._asdict()) + counts
    peak = ipvrctl.router(router.name)["backlog"]["peak"]
    return Result(plane, replays, changes, flow.result(), counted, settled, peak, samples)
