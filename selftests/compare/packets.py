# SPDX-License-Identifier: GPL-2.0
"""Random packets: mostly plain ones, and some of every kind that isn't."""

import struct

from lib import packet
from lib.topology import FAMILIES, V4, V6, Family

from .changes import Operator
from .plan import (
    EXTERNAL_HOST,
    FREE_NETS,
    GROUPS,
    HOSTS,
    NETS,
    SENDER,
    SPREAD_NETS,
    STRANGERS,
    TUNNEL_NETS,
    Link,
    Tunnel,
)

MARTIANS = {
    V4: ["0.0.0.0", "0.1.2.3", "127.0.0.1", "240.0.0.1", "255.255.255.255", "239.1.1.1"],
    V6: ["::", "::1", "::ffff:192.0.2.1", "fec0::1", "ff0e::1"],
}
BIG = 553, 1280, 1281, 1301, 1400, 1401, 1500, 1501


class Packets:
    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self.rng, self.links, self.plane = operator.rng, operator.links, operator.plane

    def frame(self, link: Link, touched: list[tuple[Family, int]]) -> bytes:
        """A frame for `link`, quite likely to a net whose routes were `touched`."""
        rng, pick = self.rng, self.rng.choice
        peers = [peer.net for peer in self.links if peer.in_vrf == link.in_vrf]
        af, net = pick(FAMILIES), pick([*FREE_NETS, *peers, pick(NETS)])
        if touched and rng.random() < 0.5:
            af, net = pick(touched)

        # Where a card picks its own path, the choice must be all that differs.
        careful = self.plane == "hw" and net in SPREAD_NETS
        src = af.far(pick([link.net] * 7 + [pick(NETS)]), pick(STRANGERS))
        if not careful and rng.random() < 0.08:
            src = self.odd_source(af, link)
        dst = af.far(net, pick([*HOSTS, pick(STRANGERS) if careful else HOSTS[0]]))
        if rng.random() < 0.1:
            dst = af.near(pick(peers), pick([1, *HOSTS, *HOSTS]))
        if rng.random() < 0.01:
            dst = pick(MARTIANS[af])

        return link.frame(self.payload(af, src, dst, careful), af)

    def into_tunnel(self, link: Link) -> bytes:
        pick = self.rng.choice
        src = V4.far(link.net, pick(STRANGERS))
        if self.rng.random() < 0.05:
            src = self.odd_source(V4, link)
        return link.frame(self.payload(V4, src, V4.far(pick(TUNNEL_NETS), pick(HOSTS))), V4)

    def out_of_tunnel(self, link: Link, tunnel: Tunnel) -> bytes:
        rng, pick = self.rng, self.rng.choice
        src = V4.far(pick([tunnel.net] * 7 + [pick(TUNNEL_NETS), pick(NETS)]), pick(STRANGERS))
        if rng.random() < 0.05:
            src = self.odd_source(V4, link)
        free = [net for net in FREE_NETS if self.plane == "sw" or net not in SPREAD_NETS]
        inner = self.payload(V4, src, V4.far(pick([*NETS, *TUNNEL_NETS, pick(free)]), pick(HOSTS)))

        ends = tunnel.remote, tunnel.local
        if not tunnel.local:
            ends = V4.far(link.net, EXTERNAL_HOST), V4.near(link.net, 1)
        for _ in range(pick([1] * 50 + [2])):
            inner = packet.ipip(
                *ends,
                inner,
                b"\1\1\1\0" if rng.random() < 0.01 else b"",
                ttl=pick([64] * 30 + [1]),
                tos=pick([0] * 8 + [0x10, 1, 2, 3]),
                ident=rng.randrange(1 << 16),
                frag=pick([0] * 20 + [packet.IP_DF] * 20 + [packet.IP_MF]),
            )
        return link.frame(self.damaged(inner, V4), V4)

    def multicast(self, link: Link) -> bytes:
        pick = self.rng.choice
        af = pick(FAMILIES)
        routes = self.operator.multicast.routes[af]
        src, group = af.far(pick([link.net, pick(NETS)]), SENDER), af.group(pick(GROUPS))
        known = [key for key, route in routes.items() if route.iif == link.net]
        if known and self.rng.random() < 0.8:
            src, group = pick(known)
        if self.rng.random() < 0.03:
            src = self.odd_source(af, link)
        mac = group if self.rng.random() < 0.98 else af.group(GROUPS.stop)
        return link.multicast(self.payload(af, src, group), af, mac)

    def payload(self, af: Family, src: str, dst: str, small: bool = False) -> bytes:
        rng, pick = self.rng, self.rng.choice
        size = pick(BIG) if not small and rng.random() < 0.08 else rng.randrange(68, 160)
        protocol, body = self.body(af, src, dst, size - (20 if af is V4 else 40))
        # The twin's macvlan would reassemble multicast.
        pieces = [] if packet.address(dst)[0] >> 4 == 14 else [packet.IP_MF, 185]
        payload = packet.ip(
            src,
            dst,
            protocol,
            body,
            ttl=pick([packet.TTL] * 60 + [0, 1, 2]),
            tos=pick([0, 0, 0, 0x10, 0xB9, 2]),
            ident=rng.randrange(1 << 16),
            frag=pick([0] * 10 + [packet.IP_DF] * 10 + pieces),
            options=b"\1\1\1\0" if rng.random() < 0.01 else b"",
        )
        return self.damaged(payload, af)

    def odd_source(self, af: Family, link: Link) -> str:
        pick = self.rng.choice
        odd = [pick(MARTIANS[af])]
        # IPv6 sends a redirect to a source on the link, as the clock allows.
        if af is V4:
            odd += [af.near(link.net), af.near(pick(NETS), 1)]
            odd += [af.far(pick(FREE_NETS), pick(HOSTS))] * 3
        return pick(odd)

    def body(self, af: Family, src: str, dst: str, size: int) -> tuple[int, bytes]:
        """A protocol, and about `size` bytes of it that are worth hashing."""
        rng, pick = self.rng, self.rng.choice
        ports = rng.randbytes(4)
        udp = ports + struct.pack("!HH", size, 0) + bytes(size - 8)
        tcp = ports + struct.pack("!8xBBH", 5 << 4, 0x10, 1000) + bytes(size - 16)
        if rng.random() < 0.85:
            return pick([(packet.UDP, udp), (packet.TCP, tcp)])

        inner_af = pick(FAMILIES)
        inner = packet.udp(inner_af.far(20, pick(STRANGERS)), inner_af.far(21), sport=size)
        kind = packet.ETH_P_IP if inner_af is V4 else packet.ETH_P_IPV6
        icmp, header = (packet.ICMP, 20) if af is V4 else (packet.ICMPV6, 40)
        quoted = bytes(4) + packet.udp(dst, af.far(20, pick(STRANGERS)))
        bodies = [
            (icmp, packet.ping(src, dst)[header:]),
            (icmp, packet.icmp(src, dst, 11 if af is V4 else 3, quoted)[header:]),
            (packet.IPIP if inner_af is V4 else packet.IPV6, inner),
            (packet.GRE, bytes(2) + kind.to_bytes(2) + inner),
            (packet.ESP, udp),
        ]
        if af is V6:
            padding = bytes([packet.UDP, 0, 1, 4, 0, 0, 0, 0])
            fragment = struct.pack("!BxH", packet.UDP, pick([1, 0x100])) + ports
            bodies += [
                (pick([packet.HOP_BY_HOP, packet.DEST_OPTIONS]), padding + udp),
                (packet.FRAGMENT, fragment + udp[: size & ~7]),
            ]
        return pick(bodies)

    def damaged(self, payload: bytes, af: Family) -> bytes:
        chance = self.rng.random()
        if chance < 0.05:
            return payload + self.rng.randbytes(self.rng.randint(1, 12))
        if chance < 0.055:
            return payload[: self.rng.randrange(46, len(payload) + 1)]
        if chance < 0.06:
            return packet.patch(payload, 10 if af is V4 else 0, b"\x17")
        return payload
