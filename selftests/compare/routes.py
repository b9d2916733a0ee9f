# SPDX-License-Identifier: GPL-2.0
"""Random commands for routes, nexthops and neighbours.

Some are refused, which is fine so long as the twin refuses them too.
"""

import random

from lib import topology
from lib.topology import V4, V6, Family

from .plan import (
    FREE_NETS,
    HOSTS,
    ODD_PROTO,
    POLICY_TABLES,
    SPREAD_NETS,
    VRF_TABLE,
    Link,
)

SINGLES, GROUPS = range(1, 7), range(7, 10)
LINK_LOCAL = "fe80::2"
ODD = f"proto {ODD_PROTO}"


def table(in_vrf: bool) -> str:
    return f"table {VRF_TABLE if in_vrf else 'main'}"


def restore(link: Link) -> str:
    """The commands that give back what an interface loses by going down."""
    net, lines = link.net, []
    for af in topology.FAMILIES:
        lines += [topology.neighbour(af, net, host) for host in HOSTS]
        way = f"via {af.near(net)} dev {link.name} {table(link.in_vrf)}"
        lines.append(f"route replace {af.prefix(net)} {way}")
        lines.append(f"route replace {af.default} {way} metric {10 + net}")
    mac = topology.neighbour_mac(net, 0xFE)
    lines.append(f"neigh replace {LINK_LOCAL} dev {link.name} lladdr {mac}")
    return "\n".join(lines)


class Routes:
    """`touched` gathers the nets whose routes have been given a command."""

    def __init__(self, rng: random.Random, links: list[Link], plane: str) -> None:
        self.rng, self.links, self.plane = rng, links, plane
        self.touched: list[tuple[Family, int]] = []
        self._by_tos: list[str] = []

    def prefix(self, af: Family, nets: range) -> str:
        pick = self.rng.choice
        net = pick(nets)
        self.touched.append((af, net))
        if self.rng.random() < 0.3:
            return f"{af.far(net, pick(HOSTS))}/{af.bits}"
        shorter = pick([0, 0, 1, 2])
        return f"{af.far(net >> shorter << shorter, 0)}/{af.subnet_bits - shorter}"

    def target(self, af: Family, link: Link, nets: range = FREE_NETS) -> str:
        """A route's key.  Now and then it leads from one table into another."""
        in_vrf = link.in_vrf != (self.rng.random() < 0.1)
        metric = self.rng.choice([1, 2, 3])
        return f"{self.prefix(af, nets)} {self.table(in_vrf)} metric {metric}"

    def table(self, in_vrf: bool) -> str:
        if self.rng.random() < 0.25:
            return f"table {self.rng.choice(POLICY_TABLES)}"
        return table(in_vrf)

    def spread_target(self, af: Family, link: Link) -> str:
        return self.target(af, link, SPREAD_NETS if self.plane == "hw" else FREE_NETS)

    def gateway(self, af: Family, link: Link) -> str:
        if self.rng.random() < 0.15:
            via = f"inet6 {self.rng.choice([LINK_LOCAL, V6.near(link.net)])}"
        else:
            via = af.near(link.net, self.rng.choice(HOSTS))
        return f"via {via} dev {link.name}"

    def verb(self, af: Family) -> str:
        # IPv6 makes several paths of routes that tie.
        ties = af is V4 or self.plane == "sw"
        return self.rng.choice(["add", "replace", "replace"] + ["append", "prepend"] * ties)

    @staticmethod
    def mark(af: Family, verb: str) -> str:
        """An IPv6 route that ties with another need not become its sibling."""
        return ODD if af is V6 and verb.endswith("pend") else ""

    def add(self, af: Family, link: Link) -> str:
        pick = self.rng.choice
        to, via = self.target(af, link), self.gateway(af, link)
        ordinary = [
            f"{to} {via} mtu {pick(['1280', '1400', 'lock 1300'])}",
            f"{to} {via} onlink",
            f"{to} nhid {af.bits + pick(SINGLES)}",
            f"{to} nhid {V6.bits + pick(SINGLES)}",
        ]
        odd = [
            f"{to} dev {link.name}",
            f"{pick(['blackhole', 'unreachable', 'prohibit', 'throw'])} {to}",
            f"{to} {via} {f'tos 0x10 {ODD}' if af is V4 else 'pref high'}",
            f"{to} {via} {'realm 5' if af is V4 else f'expires 1000000 {ODD}'}",
        ]
        route = pick(pick([[f"{to} {via}"]] * 6 + [ordinary] * 3 + [odd]))
        self._by_tos += [to] * (" tos " in route)
        verb = self.verb(af)
        return f"route {verb} {route} {self.mark(af, verb)}"

    def add_multipath(self, af: Family, link: Link) -> str:
        to = self.spread_target(af, link)
        verb = self.rng.choice(["add", "replace", "replace", "append"])
        to += f" {self.mark(af, verb)}"
        if self.rng.random() < 0.4:
            return f"route {verb} {to} nhid {af.bits + self.rng.choice(GROUPS)}"
        peers = [peer for peer in self.links if peer.in_vrf == link.in_vrf]
        paths = (
            f"nexthop {self.gateway(af, peer)} weight {self.rng.randint(1, 3)}"
            for peer in self.rng.choices(peers, k=self.rng.randint(2, 3))
        )
        return f"route {verb} {to} {' '.join(paths)}"

    def delete(self, af: Family, link: Link) -> str:
        route = f"route del {self.prefix(af, FREE_NETS)} {self.table(link.in_vrf)}"
        return route + self.rng.choice(
            ["", "", f" metric {self.rng.choice([1, 2, 3])}", f" {self.gateway(af, link)}"]
        )

    def delete_by_tos(self, af: Family, link: Link) -> str:
        """Nothing else deletes a route with a TOS, and one keeps much off a card."""
        doomed, self._by_tos = self._by_tos, []
        return "\n".join(f"route del {to} tos 0x10" for to in doomed) or self.delete(af, link)

    def default(self, af: Family, link: Link) -> str:
        verb = self.rng.choice(["replace", "del"])
        route = f"route {verb} {af.default} {table(link.in_vrf)} metric 1"
        return route if verb == "del" else f"{route} via {af.near(link.net)} dev {link.name}"

    def nexthop(self, af: Family, link: Link) -> str:
        name = f"id {af.bits + self.rng.choice(SINGLES)}"
        if self.rng.random() < 0.1:
            return f"nexthop del {name}"
        if af is V4 and self.rng.random() < 0.1:
            return f"nexthop replace {name} {self.rng.choice(['blackhole', f'dev {link.name}'])}"
        via = af.near(link.net, self.rng.choice(HOSTS))
        return f"nexthop replace {name} via {via} dev {link.name}"

    def group(self, af: Family, _: Link) -> str:
        number = self.rng.choice(GROUPS)
        if self.rng.random() < 0.1:
            return f"nexthop del id {af.bits + number}"
        members = "/".join(
            f"{af.bits + single},{self.rng.randint(1, 3)}"
            for single in self.rng.sample(SINGLES, self.rng.randint(1, 3))
        )
        # With no idle time, traffic and the clock have no say in where buckets go.
        kind = "resilient buckets 16 idle_timer 0" if number == GROUPS[0] else "mpath"
        return f"nexthop replace id {af.bits + number} group {members} type {kind}"

    def neighbour(self, af: Family, link: Link) -> str:
        pick = self.rng.choice
        host = pick([af.near(link.net, n) for n in HOSTS] + [LINK_LOCAL] * (af is V6))
        if self.rng.random() < 0.1:
            # For the routes that have no gateway.
            host = af.far(pick(FREE_NETS), pick(HOSTS))
        entry = f"{host} dev {link.name}"
        mac = topology.neighbour_mac(link.net, self.rng.randrange(256))
        state = pick(["permanent", "reachable", "stale", "noarp"])
        # ip quits if asked to delete an entry that isn't there.
        then = pick([""] * 23 + [f"neigh del {entry}", f"neigh change {entry} nud failed"])
        return f"neigh replace {entry} lladdr {mac} nud {state}\n{then}"
