# SPDX-License-Identifier: GPL-2.0
"""Routers with a numbered stream through them, of which some is always in flight."""

import json
import subprocess
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Self

from lib import ipvrctl
from lib.netns import Namespace
from lib.tap import equal, skip_all, wait_for

from . import crowd, probes, routes
from .router import Router, quiet_ports
from .routes import Route

# More than traffic.c has in flight.
BEYOND_WINDOW = 300


def require() -> None:
    if not probes.TRAFFIC.exists():
        skip_all("the traffic tool is not built: run make -C selftests/bench")


@contextmanager
def routers(count: int, plane: str) -> Iterator[list[Router]]:
    """Each has the ten routes, from port0 to port1."""
    members = crowd.members(count)
    with quiet_ports():
        try:
            crowd.start(members, plane)
            yield members
        finally:
            crowd.remove(members)


def planes(members: Sequence[Router]) -> list[str]:
    return [shown["plane"] for shown in ipvrctl.batch(*(f"router show {r.name}" for r in members))]


class Flow(ExitStack):
    """Probes the edges of `table`, or of its `probed` routes, in each router by turns.

    The wires are those in `hosts`, if it is given.  Afterwards `outcome` says what
    came out, and `counted` who forwarded it.
    """

    def __init__(
        self,
        members: Sequence[Router],
        table: Sequence[Route] = (),
        probed: Sequence[Route] = (),
        hosts: Namespace | None = None,
        lossy: bool = False,
        families: Sequence[int] = (32, 128),
    ) -> None:
        super().__init__()
        self.routers, self.table, self.hosts = members, table or routes.ten(), hosts
        self.chosen = {
            bits: routes.edges(probed or self.table, bits) * (bits in families) for bits in (32, 128)
        }
        self.patience_ms = 300 if lossy else 30_000

    def __enter__(self) -> Self:
        file = self.enter_context(probes.written(self.routers, self.table, self.chosen))
        ipvrctl.batch("router sync")
        self._before = probes.counts(self.routers)
        with ExitStack() as inside:
            if self.hosts:
                inside.enter_context(self.hosts.entered())
            self._process = subprocess.Popen(
                [probes.TRAFFIC, "stream", file, str(self.patience_ms)],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0,
            )
        self.push(self._finish)
        self.advance()
        return self

    def _finish(self, failure: object, *_: object) -> None:
        if failure:
            self._process.kill()
        output, _errors = self._process.communicate()
        if not failure:
            self.outcome = probes.Outcome(**json.loads(output))
            self.counted = self.counts()

    def counts(self) -> list[Counter[str]]:
        """Each router's packets since the start, by who handled them."""
        return [now - then for now, then in zip(probes.counts(self.routers), self._before)]

    def so_far(self) -> probes.Outcome:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.write(b"?")
        return probes.Outcome(**json.loads(self._process.stdout.readline()))

    def advance(self) -> None:
        """Wait until packets that are sent after this call have come out."""
        goal = self.so_far().right + BEYOND_WINDOW
        wait_for(lambda: self.so_far().right >= goal, "the stream to flow")

    def forwarded_by(self, *wanted: str) -> None:
        """Check which plane is forwarding now, for each router or for all."""
        self.advance()
        before = self.counts()
        self.advance()
        # The routers also hear one another's announcements, which punt.
        busy = [
            {path for path, count in (now - then).items() if path != "punt" or count > 20}
            for now, then in zip(self.counts(), before)
        ]
        equal(busy, [{plane} for plane in wanted] * (len(busy) // len(wanted)), "who forwards")

    @property
    def total(self) -> Counter[str]:
        return sum(self.counted, Counter())

    @property
    def flawless(self) -> bool:
        """Every packet came out once and right, and a plane counted it."""
        sent = self.outcome.sent
        return sent == self.outcome.right == self.total["hw"] + self.total["sw"] and not (
            self.outcome.wrong or self.total["drop"]
        )

    def __str__(self) -> str:
        got = self.outcome
        return (
            f"{got.sent:,} packets, {got.lost:,} lost, {got.doubled:,} doubled,"
            f" {got.wrong - got.doubled:,} wrong, {got.reordered:,} reordered;"
            f" {self.total['hw']:,} by hw, {self.total['sw']:,} by sw"
        )
