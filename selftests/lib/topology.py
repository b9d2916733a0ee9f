# SPDX-License-Identifier: GPL-2.0
"""The router that most tests start from.

    interface   p0   p1   p2    p3    p4
    port        0    1    2     3     0
    VLAN        -    -    100   4094  1

Interface pN is host 1 of the subnet `near(N)`.  Host 2 there is a permanent
neighbour, and the gateway to the subnet `far(N)`.  No route covers `far(N)` for
higher N, so those are free for a test to use.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from . import packet
from .probe import Probe, fast
from .rig import Rig
from .tap import Suite, equal
from .twin import Interface, Router

LINKS = (0, 0), (1, 0), (2, 100), (3, 4094), (0, 1)

_strangers = itertools.cycle(range(10, 250))


class Family(NamedTuple):
    name: str
    key: str
    near_format: str
    far_format: str
    subnet_bits: int
    bits: int
    default: str
    group_format: str

    def near(self, net: int, host: int = 2) -> str:
        return self.near_format.format(net, host)

    def far(self, net: int, host: int = 9) -> str:
        return self.far_format.format(net, host)

    def stranger(self, net: int) -> str:
        """A host in `far(net)` that has not been heard from lately.

        Linux limits some ICMP errors per host, by the clock and whatever the
        sysctls say, so packets that draw them come from such hosts.
        """
        return self.far(net, next(_strangers))

    def prefix(self, net: int) -> str:
        return f"{self.far(net, 0)}/{self.subnet_bits}"

    def group(self, number: int) -> str:
        """A multicast group that routers may forward."""
        return self.group_format.format(number)

    def udp(self, src: int, dst: int, **fields: int) -> bytes:
        """A packet from `far(src)` to `far(dst)`."""
        return packet.udp(self.far(src), self.far(dst), data=packet.DATA, **fields)


V4 = Family("IPv4", "ipv4", "10.0.{}.{}", "172.16.{}.{}", 24, 32, "0.0.0.0/0", "239.129.1.{}")
V6 = Family(
    "IPv6", "ipv6", "2001:db8:0:{}::{}", "2001:db8:16:{}::{}", 64, 128, "::/0", "ff3e::8001:{}"
)
FAMILIES = V4, V6

FamilyCase = Callable[[Router, Family], None]


def per_family(suite: Suite) -> Callable[[FamilyCase], FamilyCase]:
    """Make a decorator that adds `case(router, af)` once for each family."""

    def add(case: FamilyCase) -> FamilyCase:
        for family in FAMILIES:
            name = f"{family.name} {case.__name__.replace('_', ' ')}"
            suite.add(name, partial(case, af=family))  # type: ignore[call-arg]
        return case

    return add


def neighbour_mac(net: int, host: int = 2) -> str:
    return f"02:ee:00:00:{net:02x}:{host:02x}"


def neighbour(af: Family, net: int, host: int = 2, state: str = "permanent") -> str:
    """The command that makes a neighbour on interface p`net`."""
    return (
        f"neigh replace {af.near(net, host)} dev p{net}"
        f" lladdr {neighbour_mac(net, host)} nud {state}"
    )


def routes(net: int) -> str:
    """The commands that restore what p`net` loses by going down."""
    return "\n".join(
        f"{neighbour(af, net)}\nroute replace {af.prefix(net)} via {af.near(net)}"
        for af in FAMILIES
    )


def configuration(net: int) -> str:
    """The commands that put a new interface p`net` to work."""
    return f"""
        link set p{net} mtu 1500 up
        address add {V4.near(net, 1)}/24 dev p{net}
        address add {V6.near(net, 1)}/64 dev p{net} nodad
        {routes(net)}
    """


def populate(router: Router, count: int = len(LINKS)) -> Router:
    """Give a router the first `count` interfaces of the table."""
    router.add_links(*(Interface(router, f"p{n}", *LINKS[n]) for n in range(count)))
    router.ip("link set lo up", *map(configuration, range(count)))
    return router


@contextmanager
def standard(plane: str) -> Iterator[Router]:
    """A fixture for `Suite.main`."""
    with Rig(plane) as rig:
        yield populate(rig.router())


def crossing(router: Router, src: int = 0, dst: int = 1) -> list[Probe]:
    """A plain packet of each family, which the plane must forward."""
    return [fast(router[f"p{src}"], af.udp(src, dst)) for af in FAMILIES]


def spare_link(router: Router, net: int) -> Interface:
    """Add a working interface p`net`, on a veth port of its own."""
    link = router.link(f"p{net}", router.rig.add_port())
    router.ip(configuration(net))
    return link


def reaches(probe: Probe, net: int, host: int = 2) -> None:
    """Check a probe, which must come out addressed to `near(net, host)`."""
    router = probe.counts[0][0]
    sent = [(port, frame[:6].hex(":")) for port, frame in router.rig.check(probe)]
    equal(sent, [(router[f"p{net}"].port, neighbour_mac(net, host))], "port and MAC")
