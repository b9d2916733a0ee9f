# SPDX-License-Identifier: GPL-2.0
"""Random changes to tunnels and to multicast routes."""

import random

from lib.topology import FAMILIES, V4, Family

from .plan import (
    EXTERNAL,
    EXTERNAL_HOST,
    FREE_NETS,
    GROUPS,
    HOSTS,
    NETS,
    POLICY_TABLES,
    SENDER,
    TUNNEL_NETS,
    VRF_TABLE,
    Link,
    Mroute,
    Tunnel,
)
from .stage import Step


class Tunnels:
    """Three point-to-point tunnels and an external one, each with a net that it leads to."""

    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self.all = [
            Tunnel(f"t{end}", net, V4.near(end, 1), V4.far(end))
            for end, net in zip((0, 1, 4), TUNNEL_NETS)
        ]
        self.all.append(Tunnel(EXTERNAL, TUNNEL_NETS[-1]))

    def create(self, tunnel: Tunnel) -> str:
        ends = f"local {tunnel.local} remote {tunnel.remote}" if tunnel.local else "external"
        return (
            f"link add {tunnel.name} type ipip {ends}\n"
            f"link set {tunnel.name} addrgenmode none\n{self.restore(tunnel)}"
        )

    def restore(self, tunnel: Tunnel) -> str:
        route = f"route replace {V4.prefix(tunnel.net)} {self.way(tunnel)} metric 9"
        return f"link set {tunnel.name} up\n{route}"

    def forget_path_mtus(self) -> str:
        """Linux notes one for each destination that it tunnels to, and a plane doesn't."""
        return "\n".join(f"link set {t.name} down\n{self.restore(t)}" for t in self.all)

    def way(self, tunnel: Tunnel) -> str:
        if tunnel.local:
            return f"dev {tunnel.name}"
        pick = self.rng.choice
        ends = f"src {V4.near(pick(NETS), 1)} dst {V4.far(pick(NETS), EXTERNAL_HOST)}"
        fields = f"ttl {pick([0, 9])} tos {pick(['0x00', '0x01', '0x28'])}"
        return f"encap ip {ends} {fields} dev {tunnel.name}"

    def route(self, _: Family, link: Link) -> str:
        pick = self.rng.choice
        net = pick(TUNNEL_NETS)
        table = pick(["main"] * 8 + [VRF_TABLE, POLICY_TABLES[0]])
        to = f"{pick([V4.prefix(net), V4.far(net, pick(HOSTS))])} table {table}"
        if self.rng.random() < 0.4:
            return f"route del {to} metric 1"
        ways = [self.way(pick(self.all))] * 5 + [f"via {V4.near(link.net)}"]
        return f"route replace {to} {pick(ways)} metric 1 {pick([''] * 5 + ['mtu 1300'])}"

    def change(self, _: Family, link: Link) -> str:
        pick = self.rng.choice
        tunnel = pick(self.all)
        if not tunnel.local or self.rng.random() < 0.2:
            return f"link set {tunnel.name} mtu {pick([1280, 1380, 1480, 1480])}"
        # The routes to the last of these come and go.
        remotes = V4.far(link.net), V4.near(link.net, pick(HOSTS)), V4.far(FREE_NETS[1], HOSTS[1])
        (tunnel.remote,) = self.rng.choices(remotes, [5, 3, 1])
        ttl = pick(["ttl inherit pmtudisc", "ttl inherit nopmtudisc", "ttl 7 pmtudisc"])
        tos = pick(["0x00", "0x10", "inherit"])
        return f"link set {tunnel.name} type ipip remote {tunnel.remote} {ttl} tos {tos}"

    def renew(self, *_: object) -> str:
        tunnel = self.rng.choice(self.all)
        return f"link del {tunnel.name}\n{self.create(tunnel)}"


class Multicast:
    """`routes` holds each family's, by source and group."""

    def __init__(self, rng: random.Random, links: list[Link]) -> None:
        self.rng, self.links = rng, links
        self.routes: dict[Family, dict[tuple[str, str], Mroute]] = {af: {} for af in FAMILIES}

    def add(self, af: Family, link: Link) -> Step:
        pick = self.rng.choice
        anyone = af.default.partition("/")[0]
        source = pick([af.far(link.net, SENDER)] * 8 + [af.far(pick(NETS), SENDER), anyone])
        group = af.group(pick(GROUPS))
        others = [peer for peer in self.links if peer is not link]
        if self.rng.random() < 0.7:
            others = [peer for peer in others if peer.in_vrf == link.in_vrf]
        count = min(pick([0, 1, 1, 1, 1, 2, 2, 2, 3, 5]), len(others))
        nets = [peer.net for peer in self.rng.sample(others, count)]
        # A route for any source works only if its input is an output too.
        nets += [link.net] * (source == anyone or self.rng.random() < 0.05)
        outputs = {net: pick([1] * 16 + [32, 33]) if af is V4 else 1 for net in nets}
        self.routes[af][source, group] = Mroute(link.net, outputs)
        words = " ".join(f"{net}:{ttl}" for net, ttl in outputs.items())
        return "mroute", f"add {af.key} {source} {group} {link.net} {words}"

    def route(self, af: Family, link: Link) -> list[Step]:
        held = self.routes[af]
        if not held or self.rng.random() < 0.8:
            return [self.add(af, link)]
        source, group = key = self.rng.choice(list(held))
        del held[key]
        return [("mroute", f"del {af.key} {source} {group}")]
