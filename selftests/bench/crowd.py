# SPDX-License-Identifier: GPL-2.0
"""Many routers on two ports, with the same prefixes and different next hops."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from lib import command, ipvrctl, netns

from . import probes, routes
from .router import Router, create

# VLAN IDs would run out beyond this.
MAX_ROUTERS = 4094


@contextmanager
def room_for_neighbours() -> Iterator[None]:
    """The limit is the whole host's, and each interface's MLD counts against it."""
    with ExitStack() as stack:
        for limit in Path("/proc/sys/net").glob("ipv[46]/neigh/default/gc_thresh[23]"):
            stack.callback(limit.write_text, limit.read_text())
            limit.write_text(str(16 * MAX_ROUTERS))
        yield


def members(count: int) -> list[Router]:
    """Each has its own VLAN, or every router's multicast would flood the rest."""
    return [
        Router(netns.unique("r"), number, hops=2, ports=2, vlan=number + 1)
        for number in range(count)
    ]


def start(routers: Sequence[Router], plane: str) -> None:
    create(routers, routes.ten())
    ipvrctl.batch(*(f"router set {router.name} plane {plane}" for router in routers))


def remove(routers: Sequence[Router]) -> None:
    remove_named([router.name for router in routers])


def remove_named(names: Sequence[str]) -> None:
    """Remove those that exist."""
    for program, verb in (ipvrctl.PROGRAM, "router del"), ("ip", "netns del"):
        lines = command.script(*(f"{verb} {name}" for name in names))
        command.run(program, "-force", "-batch", "-", stdin=lines, check=False)


def exercise(routers: Sequence[Router], plane: str) -> tuple[probes.Outcome, int]:
    """Probe all at once.  Also return how many had `plane` forward just their share."""
    with probes.written(routers, routes.ten()) as file:
        outcome, counts = probes.send_counted(file, routers)
    share = outcome.sent // len(routers)
    return outcome, sum(count[plane] == share for count in counts)
