# SPDX-License-Identifier: GPL-2.0
"""What Linux's ipip devices do to a packet, as far as the card follows them."""

import struct
from dataclasses import dataclass

from frames import patch, seal
from layout import COUNT, KIND
from model import LOCAL, Forward, Model, aged, check_ip, link_header, need

IPIP, DF, IPV4 = 4, 0x4000, b"\x08\x00"
NOT_ECT, ECT_1, ECT_0, CE = range(4)
# RFC 6040, by inner and then outer field.  Linux logs or drops the pairs that are missing.
LEAVING_ECN = {
    NOT_ECT: {NOT_ECT: NOT_ECT},
    ECT_0: {NOT_ECT: ECT_0, ECT_0: ECT_0, ECT_1: ECT_1, CE: CE},
    ECT_1: {NOT_ECT: ECT_1, ECT_0: ECT_1, ECT_1: ECT_1, CE: CE},
    CE: dict.fromkeys(range(4), CE),
}


@dataclass
class Tunnel:
    """A device, in the words of `ip tunnel`."""

    iface: int
    local: bytes
    remote: bytes
    via: int  # the FORWARD hop to `remote`
    ttl: int = 0
    tos: int = 0  # 1 is "inherit"
    pmtudisc: bool = True
    ignore_df: bool = False
    mtu: int = 1480
    hairpin: bool = False


@dataclass
class Tunnelled(Forward):
    entered: Tunnel = None
    wrapped: Tunnel = None
    inner_bytes: int = 0
    ident: int = None  # of the outer header, which is the card's to choose

    def matches(self, frame):
        if not self.wrapped:
            return frame == self.frame
        at = len(self.frame) - self.inner_bytes - 20
        ident = frame[at + 4 : at + 6]
        self.ident = int.from_bytes(ident)
        return frame == self.frame[:at] + seal(patch(self.frame[at:], 4, ident))

    def counts(self):
        yield from super().counts()
        # Like any interface, a tunnel counts 14 bytes of link header.
        for tunnel, word in (self.entered, COUNT.RX_PACKETS), (self.wrapped, COUNT.TX_PACKETS):
            if tunnel:
                yield tunnel.iface, word, 14 + self.inner_bytes


def encapsulate(tunnel, inner):
    tos = (inner[1] if tunnel.tos == 1 else tunnel.tos) & ~3
    tos |= ECT_0 if inner[1] & 3 == CE else inner[1] & 3
    flags = DF * tunnel.pmtudisc | (not tunnel.ignore_df) * (int.from_bytes(inner[6:8]) & DF)
    header = struct.pack("!BBHxxHBBxx", 0x45, tos, 20 + len(inner), flags, tunnel.ttl or inner[8], IPIP)
    return seal(header + tunnel.local + tunnel.remote + inner)


class TunnelModel(Model):
    def __init__(self):
        super().__init__()
        self.tunnels = {}  # by the leaf of the routes that use them

    def decapsulate(self, router, outer):
        need(outer[9] == IPIP, "local")
        need(not int.from_bytes(outer[6:8]) & 0x3FFF, "fragment")
        tunnels = [
            t
            for t in self.tunnels.values()
            if t.remote + t.local == outer[12:20] and self.ifaces[t.iface].router == router
        ]
        need(tunnels, "no tunnel")
        inner, _, _ = check_ip(4, outer[20:])
        ecn = LEAVING_ECN[inner[1] & 3].get(outer[1] & 3)
        need(ecn is not None, "ecn")
        return tunnels[0], patch(inner, 1, [inner[1] & ~3 | ecn])

    def route_from(self, ingress, ethertype, data):
        if ethertype != IPV4:
            return super().route_from(ingress, ethertype, data)
        packet, saddr, daddr = check_ip(4, data)
        need(self.source_passes(ingress, saddr, daddr), "source")
        entered, way_in = None, ingress
        if self.leaf(ingress, saddr, daddr) == LOCAL:
            entered, packet = self.decapsulate(self.ifaces[ingress].router, packet)
            way_in, saddr, daddr = entered.iface, packet[12:16], packet[16:20]
            need(self.source_passes(way_in, saddr, daddr), "inner source")

        leaf = self.leaf(way_in, saddr, daddr)
        need(leaf != LOCAL, "inner local")
        inner = leaving = aged(packet)
        if wrapped := self.tunnels.get(leaf):
            need(len(inner) <= wrapped.mtu, "tunnel mtu")
            leaving, leaf = encapsulate(wrapped, inner), wrapped.via
        else:
            leaf = self.resolve(leaf, 4, packet, saddr, daddr)
        hop = self.hops[leaf]
        out = self.egress(hop)
        way_out = wrapped.iface if wrapped else hop.iface
        need(way_out != way_in or (entered and entered.hairpin), "same interface")
        need(len(leaving) <= out.mtu[4], "mtu")
        return Tunnelled(
            out.port, link_header(hop.dmac, out, IPV4) + leaving, ingress, hop.iface, leaf,
            14 + len(data), 14 + len(leaving), KIND.FORWARD, entered, wrapped, len(inner),
        )  # fmt: skip
