# SPDX-License-Identifier: GPL-2.0
"""A measurement.  It prepares files on the host, and most have a guest to themselves."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple


class Row(NamedTuple):
    what: str
    measured: str
    target: str
    met: bool


def ratio_row(what: str, ours: float, theirs: float, limit: float, rival: str) -> Row:
    digits = 0 if max(ours, theirs) >= 100 else 1
    return Row(
        what,
        f"{ours:,.{digits}f} against {theirs:,.{digits}f}: {ours / theirs:.2f} times",
        f"at most {limit:g} times {rival}",
        ours <= limit * theirs,
    )


def progress(text: str) -> None:
    print(f"  {text}", flush=True)


def timed(action: Callable[..., object], *arguments: object) -> float:
    start = time.monotonic()
    action(*arguments)
    return time.monotonic() - start


@dataclass
class Part:
    """`size` is how many routes of the real table to use, or None for all."""

    folder: Path
    size: int | None
    routers: int
    untimed: bool = False
    # The contenders to measure, or none for all.
    peers: Sequence[str] = ()

    # For tools/vm/run, or None for a part that measures on the host.
    guest_options: ClassVar[tuple[str, ...] | None] = ("--card",)
    # Whether the guest is tools/vm/uml's.
    native: ClassVar[bool] = False

    def prepare(self) -> None:
        """Write what would be slow to compute in the guest."""

    def measure(self) -> Iterator[Row]:
        raise NotImplementedError

    def finish(self) -> None:
        """On the host, use what the guest has left in the folder."""
