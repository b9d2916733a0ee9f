# SPDX-License-Identifier: GPL-2.0
"""What docs/stages.md says a program does to a frame.  It has no ring, and its rows are lists."""

import struct
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from layout import BASE, CONST, FATE, KIND, VERB
from model import Forward, Punt, need, untag
from tunnel_model import TunnelModel

END = 0
ANY_MAC = b"\xff" * 6
TAGS = b"\x81\x00", b"\x88\xa8"
ICMP, TCP, UDP, ICMPV6 = 1, 6, 17, 58
EXTENSIONS = 0, 43, 44, 51, 60
L3, IP_CHECKSUM, WINDOW = 14, 24, 2 * CONST.WINDOW
CHECKSUMS = {BASE.TCP: 16, BASE.UDP: 6, BASE.ICMP: 2}
ONES = 0xFFFF


class Pick(NamedTuple):
    base: int = BASE.NONE
    offset: int = 0
    half: bool = False
    optional: bool = False


@dataclass
class Row:
    """Pick 0 is lowest in `value`, `mask` and `present`."""

    value: int = 0
    mask: int = 0
    present: int = 0
    fate: int = FATE.KEEP
    iface: int = 0
    count: bool = False
    next: int = END


@dataclass
class Match:
    picks: list
    granule: int
    granules: int
    next: int = END
    join: bool = False
    more: bool = False
    if_output: bool = False


@dataclass
class Write:
    verb: int
    picks: list
    low: int
    high: int
    argument: int
    shift: int = None  # of the source, if it has one
    checksum: bool = False
    next: int = END


class Dropped(NamedTuple):
    ingress: int
    rx_bytes: int


class View:
    """A frame without its tag, and what a program knows of it."""

    def __init__(self, frame, link, vlan):
        self.frame = bytearray(frame)
        self.starts = {BASE.L2: 0, BASE.L3: L3, BASE.META: 0}
        self.l4 = self.ip_end = self.checksum = None
        self.ip_change = self.l4_change = 0
        self.readdressed = False
        need(frame[12:L3] not in TAGS, "inner tag")
        protocol = self._parse(frame[12:L3], frame[L3:])
        self.meta = bytearray(struct.pack("!IHHB7x", link, len(frame), vlan, protocol))

    def _parse(self, ethertype, ip):
        if ethertype == b"\x08\x06":
            self.starts[BASE.ARP] = L3
        elif ethertype == b"\x08\x00" and len(ip) >= 20 and 0x45 <= ip[0] <= 0x4F:
            need(ip[0] == 0x45, "options")
            self.starts[BASE.IPV4], self.l4 = L3, L3 + 20
            self.ip_end = L3 + int.from_bytes(ip[2:4])
            if not int.from_bytes(ip[6:8]) & 0x1FFF:
                self._transport(ip[9], ICMP)
            return ip[9]
        elif ethertype == b"\x86\xdd" and len(ip) >= 40 and ip[0] >> 4 == 6:
            need(ip[6] not in EXTENSIONS, "extension")
            self.starts[BASE.IPV6], self.l4 = L3, L3 + 40
            self.ip_end = self.l4 + int.from_bytes(ip[4:6])
            self._transport(ip[6], ICMPV6)
            return ip[6]
        return 0

    def _transport(self, protocol, icmp):
        self.starts[BASE.L4] = self.l4
        if protocol in (TCP, UDP):
            self.starts[BASE.PORTS] = self.l4
        if base := {TCP: BASE.TCP, UDP: BASE.UDP, icmp: BASE.ICMP}.get(protocol):
            self.starts[base], self.checksum = self.l4, self.l4 + CHECKSUMS[base]

    def _place(self, pick):
        return self.meta if pick.base == BASE.META else self.frame, self.starts[pick.base] + 2 * pick.offset

    def read(self, picks, writing=False):
        """Return the picks as one number, and a bit for each that the frame has."""
        value = present = 0
        for n, pick in enumerate(picks):
            if pick.base not in self.starts:
                continue
            data, at = self._place(pick)
            if at + 2 - pick.half > len(data):
                need(not writing and not pick.optional, "too short")
                continue
            need(at < WINDOW, "window")
            value |= int.from_bytes(data[at : at + 2].ljust(2, b"\0")) << 16 * n
            present |= 1 << n
        return value, present

    def store(self, pick, value):
        data, at = self._place(pick)
        change = value - int.from_bytes(data[at : at + 2].ljust(2, b"\0"))
        data[at : at + 2] = value.to_bytes(2)[: len(data) - at]
        if data is self.meta:
            return
        self.readdressed |= at < 6
        if BASE.IPV4 in self.starts and L3 <= at < self.l4 and at != IP_CHECKSUM:
            self.ip_change += change
        if self.checksum and at != self.checksum and self._covered(at, 2 - pick.half):
            self.l4_change += change

    def _covered(self, at, size):
        """Return whether the transport's checksum covers a halfword."""
        if at >= self.l4:
            need(at + size <= self.ip_end, "past the packet")
            return True
        if BASE.IPV6 in self.starts:
            return at >= self.l4 - 32
        return at >= self.l4 - 8 and BASE.ICMP not in self.starts

    def _adjust(self, at, change, udp=False):
        """RFC 1624's equation 3"""
        if change % ONES == 0:
            return
        need(at + 2 <= min(len(self.frame), WINDOW), "checksum out of reach")
        old = int.from_bytes(self.frame[at : at + 2])
        new = ONES - ((ONES - old + change) % ONES or ONES)
        if old or not udp:
            self.frame[at : at + 2] = (new or ONES * udp).to_bytes(2)

    def adjust_checksums(self):
        self._adjust(IP_CHECKSUM, self.ip_change)
        self._adjust(self.checksum, self.l4_change, BASE.UDP in self.starts)
        self.ip_change = self.l4_change = 0

    def write(self, write):
        both, present = self.read(write.picks, writing=True)
        old, value = both & (1 << 64) - 1, write.argument
        sourced = write.shift is None or present & 0x10 or write.picks[4].optional
        if present & 1 and sourced:
            if write.shift is not None:
                value &= both >> 64 << 16 + write.shift >> 16
            new = {VERB.SET: value, VERB.ADD: old + value, VERB.SUB: old - value}[write.verb]
            mask = (2 << write.high) - (1 << write.low)
            new = old & ~mask | new & mask
            for n in range(write.high // 16 + 1):
                self.store(write.picks[n], new >> 16 * n & ONES)
        if write.checksum:
            self.adjust_checksums()


class ProgramModel(TunnelModel):
    def __init__(self):
        super().__init__()
        self.entries = {}  # the first instruction and meta.link, by interface
        self.aliases = {}  # for each interface with ANY_MAC, the one that its frames count as
        self.instructions = {}
        self.rows = {}  # by number, counted through all stages
        self.row_packets, self.row_bytes = Counter(), Counter()
        self.dropped = []
        self.seen = Counter()  # what frames that the card finished have met

    def search(self, match, view, fate, joined):
        """Return the places of the rows that match, counted from the search's first."""
        key, present = view.read(match.picks)
        if match.if_output and fate not in (FATE.OUTPUT, FATE.BACK):
            return []
        return [
            n
            for n in range(match.granules * CONST.GRANULE)
            if (row := self.rows.get(match.granule * CONST.GRANULE + n))
            and not (key ^ row.value) & row.mask
            and not row.present & ~present
            and (n in joined or not match.join)
        ]

    def run(self, at, view, ingress):
        """Return a frame's fate, its way out for that, and the rows that count it."""
        fate, egress, counted, found, passes = FATE.ROUTE, None, [], [], 0
        while at != END and fate != FATE.DROP:
            passes += 1
            need(passes <= CONST.MAX_PASSES, "passes")
            instruction = self.instructions[at]
            at = instruction.next
            if isinstance(instruction, Write):
                view.write(instruction)
                continue
            found = self.search(instruction, view, fate, found)
            if instruction.more or not found:
                continue
            number = instruction.granule * CONST.GRANULE + found[0]
            row = self.rows[number]
            need(row.fate != FATE.HOST, "row")
            counted += [number] * row.count
            need(len(counted) <= CONST.MAX_COUNTS, "counts")
            if row.fate != FATE.KEEP:
                fate, egress = row.fate, ingress if row.fate == FATE.BACK else row.iface
            at = row.next
        return fate, egress, counted

    def output(self, ingress, egress, frame):
        out = self.ifaces.get(egress)
        need(out and out.port not in self.down, "no way out")
        need(len(frame) - L3 <= out.mtu[4], "too long")
        need(frame[12:L3] not in TAGS, "became a tag")
        tag = struct.pack("!HH", 0x8100, out.vlan) if out.vlan else b""
        leaving = frame[:6] + (frame[6:12] if out.promisc else out.mac) + tag + frame[12:]
        return Forward(out.port, leaving, ingress, egress, None, len(frame), len(frame), KIND.PUNT)

    def receiver(self, port, frame):
        """Return a frame's interface, and whether it is a stray there."""
        try:
            return self.classify(port, frame)[0], False
        except Punt:
            place = port, untag(frame)[0], ANY_MAC
            for number, iface in self.ifaces.items():
                if (iface.port, iface.vlan, iface.mac) == place and not frame[0] & 1:
                    return self.aliases[number], True
            raise

    def forwards(self, port, frame):
        ingress, stray = self.receiver(port, frame)
        vlan, ethertype, data = untag(frame)
        if ingress not in self.entries:
            need(not stray, "stray")
            return [self.route_from(ingress, ethertype, data)]

        start, link = self.entries[ingress]
        arrived = frame[:12] + ethertype + data
        view = View(arrived, link, vlan)
        fate, egress, counted = self.run(start, view, ingress)
        edited = bytes(view.frame)
        if fate == FATE.DROP:
            results = []
            self.dropped.append(Dropped(ingress, len(arrived)))
        elif fate == FATE.ROUTE:
            need(not stray, "stray")
            need(not view.readdressed, "readdressed")
            results = [self.route_from(ingress, edited[12:L3], edited[L3:])]
        else:
            results = [self.output(ingress, egress, edited)]
        for number in counted:
            self.row_packets[number] += 1
            self.row_bytes[number] += len(arrived)
        self.seen[fate, edited != arrived] += 1
        return results
