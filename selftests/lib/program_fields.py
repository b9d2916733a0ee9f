# SPDX-License-Identifier: GPL-2.0
"""A frame as a program sees it: the fields of docs/programs.md, written from that page alone."""

import functools
import struct
from typing import NamedTuple

from . import packet

TAGS = packet.ETH_P_8021Q, packet.ETH_P_8021AD
ROUTING, AUTHENTICATION = 43, 51
EXTENSIONS = packet.HOP_BY_HOP, ROUTING, packet.FRAGMENT, packet.DEST_OPTIONS, AUTHENTICATION

# Each header's base, and its fields in a row, with their bits.
_HEADERS = {
    "eth": ("l2", "dst:48 src:48 type:16"),
    "ip": ("ip", """version:4 ihl:4 dscp:6 ecn:2 len:16 id:16 flags:3 offset:13 ttl:8 proto:8
                    checksum:16 src:32 dst:32"""),
    "ip6": ("ip6", ":4 dscp:6 ecn:2 label:20 len:16 next:8 hops:8 src:128 dst:128"),
    "arp": ("arp", ":48 op:16 sha:48 spa:32 tha:48 tpa:32"),
    "tcp": ("tcp", "sport:16 dport:16 :72 flags:8"),
    "udp": ("udp", "sport:16 dport:16"),
    "ports": ("ports", "sport:16 dport:16"),
    "icmp": ("icmp", "type:8 code:8"),
    "meta": ("meta", "link:32 len:16 vlan:16 proto:8 queue:8 a:16 b:32"),
}
_OPENFLOW = {
    "in_port": "meta.link", "dl_src": "eth.src", "dl_dst": "eth.dst", "dl_vlan": "meta.vlan",
    "dl_type": "eth.type", "nw_proto": "ip.proto?", "nw_src": "ip.src?", "nw_dst": "ip.dst?",
    "tp_src": "ports.sport?", "tp_dst": "ports.dport?",
}


def _names() -> dict[str, str]:
    names = {"ip.tos": "ip+8:8", "ip6.class": "ip6+4:8"}
    for header, (base, layout) in _HEADERS.items():
        offset = 0
        for name, bits in (each.split(":") for each in layout.split()):
            if name:
                names[f"{header}.{name}"] = f"{base}+{offset}:{bits}"
            offset += int(bits)
    return names | {f"of.{name}": meaning for name, meaning in _OPENFLOW.items()}


NAMES = _names()


class Field(NamedTuple):
    base: str
    offset: int
    bits: int
    optional: bool = False


@functools.cache
def field(text: str) -> Field:
    if text.endswith("?"):
        return field(text[:-1])._replace(optional=True)
    if text in NAMES:
        return field(NAMES[text])
    base, place = text.split("+")
    offset, bits = place.split(":")
    return Field(base, int(offset), int(bits))


LINK, LEN, VLAN, PROTO, META_A, META_B = (
    field(f"meta.{name}") for name in ("link", "len", "vlan", "proto", "a", "b")
)


class Checksum(NamedTuple):
    """Where one is, and the ranges of bytes that it covers."""

    at: int
    ranges: list[tuple[int, int]]
    udp: bool = False

    def total(self, data: bytes | bytearray) -> int:
        data = packet.patch(bytes(data), self.at, bytes(2))
        covered = b"".join(data[start:end] for start, end in self.ranges)
        return int.from_bytes(covered + bytes(len(covered) % 2)) % 0xFFFF


class Frame:
    """`data` has no outer tag.  `link` is an interface's index."""

    def __init__(self, data: bytes, link: int, vlan: int = 0) -> None:
        self.data = bytearray(data)
        self.meta = bytearray(struct.pack("!IHH8x", link, len(data), vlan))
        self._parse()

    def _word(self, at: int) -> int:
        return int.from_bytes(self.data[at : at + 2])

    def _parse(self) -> None:
        data, l3 = self.data, packet.ETH_HLEN
        for _ in range(8):
            if self._word(l3 - 2) in TAGS and l3 + packet.VLAN_HLEN <= len(data):
                l3 += packet.VLAN_HLEN
        self.bases = {"l2": 0, "l3": l3, "meta": 0}
        self._checksums: list[Checksum] = []
        self.transport: Checksum | None = None  # Even if the frame ends before it
        self._unwritten = bytes(data)
        self.write(PROTO, 0)

        kind, room = self._word(l3 - 2), len(data) - l3
        if kind == packet.ETH_P_ARP:
            self.bases["arp"] = l3
        elif kind == packet.ETH_P_IP and room >= 20 and data[l3] >> 4 == 4:
            self._parse_ipv4(l3)
        elif kind == packet.ETH_P_IPV6 and room >= 40 and data[l3] >> 4 == 6:
            self._parse_ipv6(l3)

    def _parse_ipv4(self, l3: int) -> None:
        l4, protocol = l3 + (self.data[l3] & 15) * 4, self.data[l3 + 9]
        if not l3 + 20 <= l4 <= len(self.data):
            return
        self.bases["ip"] = l3
        self._checksums.append(Checksum(l3 + 10, [(l3, l4)]))
        self.write(PROTO, protocol)
        if not self._word(l3 + 6) & packet.IP_OFFSET:
            end = l3 + self._word(l3 + 2)
            self._parse_transport(l4, end, protocol, packet.ICMP, (l3 + 12, l3 + 20))

    def _parse_ipv6(self, l3: int) -> None:
        data, at, protocol = self.data, l3 + 40, self.data[l3 + 6]
        self.bases["ip6"] = l3
        while protocol in EXTENSIONS:
            if at + 2 > len(data):
                return
            if protocol == packet.FRAGMENT:
                size = 8
            elif protocol == AUTHENTICATION:
                size = (data[at + 1] + 2) * 4
            else:
                size = (data[at + 1] + 1) * 8
            if at + size > len(data):
                return
            if protocol == packet.FRAGMENT and self._word(at + 2) >> 3:
                self.write(PROTO, data[at])
                return
            protocol, at = data[at], at + size
        self.write(PROTO, protocol)
        end = l3 + 40 + self._word(l3 + 4)
        self._parse_transport(at, end, protocol, packet.ICMPV6, (l3 + 8, l3 + 40))

    def _parse_transport(
        self, l4: int, end: int, protocol: int, icmp: int, addresses: tuple[int, int]
    ) -> None:
        self.bases["l4"] = l4
        known = {packet.TCP: ("tcp ports", 16), packet.UDP: ("udp ports", 6), icmp: ("icmp", 2)}
        if protocol not in known:
            return
        bases, offset = known[protocol]
        self.bases |= dict.fromkeys(bases.split(), l4)
        ranges = [addresses] * (protocol != packet.ICMP) + [(l4, end)]
        self.transport = Checksum(l4 + offset, ranges, protocol == packet.UDP)
        if l4 + offset + 2 <= len(self.data):
            self._checksums.append(self.transport)

    def _locate(self, which: Field) -> tuple[bytearray, slice, int] | None:
        """The bytes that hold a field, and how many bits follow it in the last."""
        if which.base not in self.bases:
            return None
        store = self.meta if which.base == "meta" else self.data
        first = self.bases[which.base] * 8 + which.offset
        end = first + which.bits
        if end > len(store) * 8:
            return None
        return store, slice(first // 8, (end + 7) // 8), -end % 8

    def read(self, which: Field) -> int | None:
        if not (place := self._locate(which)):
            return 0 if which.optional else None
        store, span, shift = place
        return int.from_bytes(store[span]) >> shift & (1 << which.bits) - 1

    def write(self, which: Field, value: int) -> None:
        if place := self._locate(which):
            store, span, shift = place
            mask = (1 << which.bits) - 1 << shift
            merged = int.from_bytes(store[span]) & ~mask | value << shift & mask
            store[span] = merged.to_bytes(span.stop - span.start)

    def splice(self, offset: int, removed: int, added: bytes) -> None:
        size = len(self.data)
        if offset + removed <= size and packet.ETH_HLEN <= size - removed + len(added) <= 0xFFFF:
            self.data[offset : offset + removed] = added
            self._parse()

    def adjust_checksums(self) -> None:
        """Sum all that each covers, as it was and as it is, and take off the difference."""
        for checksum in self._checksums:
            change = checksum.total(self.data) - checksum.total(self._unwritten)
            old = self._word(checksum.at)
            if change and (old or not checksum.udp):
                new = (old - change) % 0xFFFF or 0xFFFF * checksum.udp
                self.data[checksum.at : checksum.at + 2] = new.to_bytes(2)
        self._unwritten = bytes(self.data)
