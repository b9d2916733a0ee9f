# SPDX-License-Identifier: GPL-2.0
"""What docs/card.md says happens to a frame.  It has no trie and no hash table."""

import struct
import zlib
from dataclasses import dataclass, field
from ipaddress import ip_address, ip_network

from layout import COUNT, KIND, SOURCE

NO_ROUTE, LOCAL = 0, 1
FAMILIES = {b"\x08\x00": 4, b"\x86\xdd": 6}
MARTIANS = {
    4: [ip_network(net) for net in ("0.0.0.0/8", "127.0.0.0/8", "224.0.0.0/3")],
    6: [ip_network(net) for net in ("::/16", "ff00::/8", "fe80::/10")],
}


@dataclass
class Iface:
    router: int
    port: int
    vlan: int
    mac: bytes
    source: int = SOURCE.ANY
    rx: tuple = (4, 6)
    mtu: dict = field(default_factory=lambda: {4: 65535, 6: 65535})
    promisc: bool = False


@dataclass
class Hop:
    kind: int
    iface: int = 0
    dmac: bytes = bytes(6)
    routed: bool = True
    hosts: dict = None
    mtu: int = 0
    ports: bool = False
    spread: bool = False


@dataclass
class Forward:
    port: int
    frame: bytes
    ingress: int
    egress: int
    hop: int
    rx_bytes: int
    tx_bytes: int
    via: int  # the kind of the first hop

    def matches(self, frame):
        return frame == self.frame

    def counts(self):
        """Yield what it adds to the counters: an interface, a COUNT of packets, and bytes."""
        yield self.ingress, COUNT.RX_PACKETS, self.rx_bytes
        yield self.egress, COUNT.TX_PACKETS, self.tx_bytes


class Punt(Exception):
    pass


PUNT_REASONS = {
    "no interface", "not IP", "family off", "short", "version", "checksum", "length", "ttl",
    "hop-by-hop", "martian", "no trie", "no route", "punt hop", "route mtu", "no neighbour",
    "no egress", "same interface", "mtu", "source",
}  # fmt: skip


def need(condition, reason):
    if not condition:
        raise Punt(reason)


def bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def longest_match(table, key):
    """A table maps prefixes, as strings of 0 and 1, to leaves."""
    matches = [prefix for prefix in table if key.startswith(prefix)]
    return table[max(matches, key=len)] if matches else NO_ROUTE


def checksum(header):
    """The right checksum for an IPv4 header, whatever it has now."""
    total = sum(struct.unpack("!10H", header[:10] + bytes(2) + header[12:20]))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return struct.pack("!H", total ^ 0xFFFF)


def crc(seed, word):
    return zlib.crc32(word.to_bytes(8, "little"), seed ^ 0xFFFFFFFF) ^ 0xFFFFFFFF


def flow_key(packet, family, saddr, daddr, with_ports):
    def fold(addr):
        result = 0
        for (word,) in struct.iter_unpack("!I", addr):
            result ^= word
        return result

    value = crc(0xFFFFFFFF, fold(saddr) << 32 | fold(daddr))
    if with_ports:
        protocol, ports = (
            (packet[9], packet[20:24]) if family == 4 else (packet[6], packet[40:44])
        )
        fragment = family == 4 and int.from_bytes(packet[6:8]) & 0x3FFF
        if protocol not in (6, 17) or fragment or len(ports) < 4:
            ports = b""
        value = crc(value, protocol << 32 | int.from_bytes(ports))
    return f"{value >> 16:016b}"


def check_v4(data):
    """Return the packet without what trails it, and its two addresses."""
    need(len(data) >= 20, "short")
    need(data[0] == 0x45, "version")
    # 0x0000 and 0xffff are the same number in one's complement.
    need(
        (int.from_bytes(data[10:12]) - int.from_bytes(checksum(data))) % 0xFFFF == 0,
        "checksum",
    )
    length = int.from_bytes(data[2:4])
    need(20 <= length <= len(data), "length")
    need(data[8] > 1, "ttl")
    return data[:length], data[12:16], data[16:20]


def check_v6(data):
    need(len(data) >= 40, "short")
    need(data[0] >> 4 == 6, "version")
    length = 40 + int.from_bytes(data[4:6])
    need(length <= len(data), "length")
    need(data[6] != 0, "hop-by-hop")
    need(data[7] > 1, "ttl")
    return data[:length], data[8:24], data[24:40]


def check_ip(family, data):
    packet, saddr, daddr = check_v4(data) if family == 4 else check_v6(data)
    need(not is_martian(saddr) and not is_martian(daddr), "martian")
    return packet, saddr, daddr


def is_martian(addr):
    addr = ip_address(addr)
    return any(addr in net for net in MARTIANS[addr.version])


def aged(packet):
    """Return an IP packet as it is one hop later."""
    packet = bytearray(packet)
    if packet[0] >> 4 == 4:
        packet[8] -= 1
        packet[10:12] = checksum(packet)
    else:
        packet[7] -= 1
    return bytes(packet)


def link_header(dmac, out, ethertype):
    tag = struct.pack("!HH", 0x8100, out.vlan) if out.vlan else b""
    return dmac + out.mac + tag + ethertype


def untag(frame):
    """Return a frame's VLAN, EtherType and payload."""
    vlan, rest = 0, frame[12:]
    if rest[:2] == b"\x81\x00":
        vlan, rest = int.from_bytes(rest[2:4]) & 0xFFF, rest[4:]
        need(len(frame) >= 18 and 1 <= vlan <= 4094, "no interface")
    return vlan, rest[:2], rest[2:]


class Model:
    def __init__(self):
        self.ifaces = {}
        self.hops = {}
        self.tables = {}  # by (router, family)
        self.down = set()

    def classify(self, port, frame):
        vlan, ethertype, data = untag(frame)
        for number, iface in self.ifaces.items():
            if (iface.port, iface.vlan, iface.mac) == (
                port,
                vlan,
                frame[:6],
            ) and not frame[0] & 1:
                return number, ethertype, data
        raise Punt("no interface")

    def leaf(self, ingress, saddr, daddr):
        table = self.tables.get((self.ifaces[ingress].router, ip_address(daddr).version))
        need(table is not None, "no trie")
        return longest_match(table, bits(daddr))

    def source_passes(self, ingress, saddr, daddr):
        leaf, mode = self.leaf(ingress, daddr, saddr), self.ifaces[ingress].source
        if mode == SOURCE.ANY:
            return leaf != LOCAL
        hop = self.hops.get(leaf)
        if not hop or not hop.routed:
            return False
        return mode == SOURCE.LOOSE or (hop.iface == ingress and not hop.spread)

    def resolve(self, leaf, family, packet, saddr, daddr):
        """Return the number of the FORWARD hop that a leaf leads a packet to."""
        need(leaf in self.hops, "no route")
        hop = self.hops[leaf]
        need(hop.kind != KIND.PUNT, "punt hop")
        if hop.kind != KIND.FORWARD:
            need(not hop.mtu or len(packet) <= hop.mtu, "route mtu")
            group = hop.kind == KIND.GROUP
            key = (
                flow_key(packet, family, saddr, daddr, hop.ports)
                if group
                else bits(daddr)
            )
            leaf = longest_match(hop.hosts or {}, key)
            hop = self.hops.get(leaf)
            need(hop and hop.kind == KIND.FORWARD, "no neighbour")
        return leaf

    def egress(self, hop):
        out = self.ifaces.get(hop.iface)
        need(out and out.port not in self.down, "no egress")
        return out

    def route(self, port, frame):
        """Return a Forward, or raise Punt."""
        return self.route_from(*self.classify(port, frame))

    def route_from(self, ingress, ethertype, data):
        family = FAMILIES.get(ethertype)
        need(family, "not IP")
        need(family in self.ifaces[ingress].rx, "family off")
        packet, saddr, daddr = check_ip(family, data)

        first = self.leaf(ingress, saddr, daddr)
        leaf = self.resolve(first, family, packet, saddr, daddr)
        hop = self.hops[leaf]
        out = self.egress(hop)
        need(hop.iface != ingress, "same interface")
        need(len(packet) <= out.mtu[family], "mtu")
        need(family == 6 or self.source_passes(ingress, saddr, daddr), "source")
        return Forward(
            out.port, link_header(hop.dmac, out, ethertype) + aged(packet),
            ingress, hop.iface, leaf, 14 + len(data), 14 + len(packet), self.hops[first].kind,
        )  # fmt: skip

    def forwards(self, port, frame):
        """Return all that leaves the ports for a frame, or raise Punt."""
        return [self.route(port, frame)]
