# SPDX-License-Identifier: GPL-2.0
"""Which packets are plain, as docs/testing.md defines it.  ipvr has no say in this."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from lib import packet
from lib.probe import is_plain
from lib.rig import Emitted
from lib.topology import FAMILIES, V4, V6, Family

from .changes import Operator
from .plan import EXTERNAL_HOST, FREE_NETS, SPREAD_NETS, Link
from .stage import SPARE

KINDS = UNICAST, TUNNEL, MULTICAST = "unicast", "tunnel", "multicast"

# No path MTU that Linux learns is smaller.
MIN_PMTU = {V4: 552, V6: 1 << 16}

# A net's number is read as hexadecimal in IPv6, where net 12's /62 has 10 and 11 too.
SPREAD = tuple(
    packet.address(af.far(net))[: af.subnet_bits // 8]
    for af in FAMILIES
    for net in range(SPREAD_NETS.start - 2 * (af is V6), SPREAD_NETS.stop)
)
_FREE = tuple(packet.address(V4.far(net))[:3] for net in FREE_NETS)


def split(frame: bytes) -> tuple[bytes, bytes]:
    """The link's header, and the packet."""
    length = packet.ETH_HLEN + len(frame) - len(packet.untagged(frame))
    return frame[:length], frame[length:]


def ends(ip: bytes) -> tuple[bytes, bytes]:
    if ip[0] >> 4 == 4:
        return ip[12:16], ip[16:20]
    return ip[8:24], ip[24:40]


def _unwrapped(ip: bytes, end: int) -> tuple[bytes, bytes]:
    """The outer header and the rest, if the address at `end` is the router's."""
    if len(ip) >= 40 and (ip[0], ip[9], ip[end], ip[end + 3]) == (0x45, packet.IPIP, 10, 1):
        return ip[:20], ip[20:]
    return b"", ip


def _identity(ip: bytes) -> bytes:
    return (ip[4:6] if ip[0] >> 4 == 4 else ip[2:4]) + b"".join(ends(ip))


def _length(ip: bytes) -> int:
    return int.from_bytes(ip[2:4]) if ip[0] >> 4 == 4 else 40 + int.from_bytes(ip[4:6])


def _is_icmp_error(ip: bytes) -> bool:
    if ip[0] >> 4 == 4:
        return ip[9] == packet.ICMP and ip[20] != 8
    return ip[6] == packet.ICMPV6 and ip[40] < 128


def _is_report(ip: bytes) -> bool:
    """IGMP and MLD, which go by a timer."""
    return ip[8:10] == b"\1\2" if ip[0] >> 4 == 4 else ip[24:26] == b"\xff\2"


def _device(remote: bytes, local: bytes) -> bytes:
    """What tells one tunnel from another."""
    return b"external" if remote[3] == EXTERNAL_HOST else local


class Copy(NamedTuple):
    """A packet as the twin sent it on."""

    link: Link
    outer: bytes
    length: int


def copies(emitted: Iterable[Emitted], links: list[Link]) -> dict[bytes, list[Copy]]:
    """The packets in these frames that the router did not make itself."""
    by_place = {(link.port, link.vlan): link for link in links}
    found = defaultdict(list)
    for port, frame in emitted:
        header, payload = split(frame)
        outer, ip = _unwrapped(payload, 12)
        ttl_at = {4: 8, 6: 7}.get(ip[0] >> 4)
        if ttl_at and ip[ttl_at] in (1, packet.TTL - 1) and not _is_report(ip):
            link = by_place[port, int.from_bytes(header[14:16]) & 0xFFF]
            found[_identity(ip)].append(Copy(link, outer, len(ip)))
    return found


class Sieve:
    """Sorts one round's frames, by what the twin did and what the operator has set."""

    def __init__(
        self, operator: Operator, link: Link, sent: dict[bytes, list[Copy]], odd: list[str]
    ) -> None:
        self.operator, self.link, self.sent = operator, link, sent
        self.card = operator.plane == "hw"
        self.odd: dict[Family, list[tuple[int, int]]] = {af: [] for af in FAMILIES}
        for prefix in odd:
            text, _, length = prefix.partition("/")
            af = V6 if ":" in text else V4
            rest = af.bits - int(length or af.bits)
            self.odd[af].append((rest, int.from_bytes(packet.address(text)) >> rest))

    def kind(self, frame: bytes) -> str:
        """One of `KINDS` if the frame is plain, and otherwise ""."""
        header, payload = split(frame)
        af = V4 if header[-2:] == packet.ETH_P_IP.to_bytes(2) else V6
        outer, ip = _unwrapped(payload, 16)
        if self.operator.hinders() or len(payload) > MIN_PMTU[af] or ip[0] >> 4 not in (4, 6):
            return ""
        sent = self.sent.get(_identity(ip), [])
        if not sent or any(copy.length != _length(ip) or copy.link is self.link for copy in sent):
            return ""
        # Hosts with lower numbers may be the router itself.
        if _is_icmp_error(ip) or int.from_bytes(ends(ip)[0][-1 - (af is V6) :]) < EXTERNAL_HOST:
            return ""
        links = [self.link, *(copy.link for copy in sent)]
        if not self._rules_allow(af, links) or self.card and any(i.net == SPARE for i in links):
            return ""

        # Tunnels and multicast need more of the configuration than unicast does.
        simple = not any(link.in_vrf for link in links) and not (
            self.card and af is V4 and (self.operator.policies[V4] or self.odd[V4])
        )
        if frame[0] & 1:
            return MULTICAST if simple and self._is_multicast(af, frame, sent) else ""
        if not is_plain(frame, len(frame)) or len(sent) != 1 or not self._route_allows(af, ip):
            return ""
        if outer or sent[0].outer:
            sound = is_plain(header + payload[len(outer) : _length(payload)], len(frame))
            return TUNNEL if sound and simple and self._is_tunnel(outer, ip, sent[0]) else ""
        return "" if self.card and links[0].in_vrf != links[1].in_vrf else UNICAST

    def _rules_allow(self, af: Family, links: list[Link]) -> bool:
        rules = self.operator.policies[af]
        by_interface = any("iif" in rule for rule in rules)
        in_vrf = any(link.in_vrf for link in links)
        if self.card and rules:
            return not in_vrf and not (af is V4 and (by_interface or self.odd[V4]))
        return not (in_vrf and by_interface)

    def _route_allows(self, af: Family, ip: bytes) -> bool:
        dst = ends(ip)[1]
        if self.card and dst.startswith(SPREAD):
            return False
        # Its path may depend on what earlier packets have done to a neighbour, so it keeps its turn.
        if af is V4 and self.operator.uses_neighbours and dst.startswith(_FREE):
            return False
        return all(int.from_bytes(dst) >> rest != value for rest, value in self.odd[af])

    def _is_tunnel(self, outer: bytes, ip: bytes, copy: Copy) -> bool:
        came, went = outer and ends(outer), copy.outer and ends(copy.outer)[::-1]
        if any(pair[0].startswith(_FREE) for pair in (came, went) if pair):
            return False
        if came and (outer[1] & 3 and not ip[1] & 3 or outer[6] & 0x3F or outer[7]):
            return False
        if came and went and _device(*came) == _device(*went):
            return False
        return not (went and self.operator.uses_path_mtus)

    def _is_multicast(self, af: Family, frame: bytes, sent: list[Copy]) -> bool:
        header, ip = split(frame)
        source, group = map(packet.address_text, ends(ip))
        route = self.operator.multicast.routes[af].get((source, group))
        # It must be as sound as unicast.
        host = packet.address(af.far(0))
        unicast = packet.reseal(packet.patch(ip, 16, host)) if af is V4 else packet.patch(ip, 24, host)
        return (
            route is not None
            and sorted(copy.link.net for copy in sent) == sorted(route.outputs)
            and frame[:6] == packet.mac(packet.group_mac(ip))
            and is_plain(bytes(1) + header[1:] + unicast, len(frame))
        )
