# SPDX-License-Identifier: GPL-2.0
"""Builds packets as bytes.  An address's text decides its family."""

import socket
import struct

ETH_P_IP, ETH_P_ARP, ETH_P_IPV6 = 0x0800, 0x0806, 0x86DD
ETH_P_8021Q, ETH_P_8021AD = 0x8100, 0x88A8
ETH_HLEN, VLAN_HLEN = 14, 4
HOP_BY_HOP, ICMP, TCP, UDP, FRAGMENT, ICMPV6, DEST_OPTIONS = 0, 1, 6, 17, 44, 58, 60
IPIP, IPV6, GRE, ESP = 4, 41, 47, 50
IP_DF, IP_MF, IP_OFFSET = 0x4000, 0x2000, 0x1FFF
NOT_ECT, ECT1, ECT0, CE = range(4)
BROADCAST = "ff:ff:ff:ff:ff:ff"

# Far from the 64 of a router's own packets, so that the two can be told apart.
TTL = 33

_PATTERN = bytes(range(251)) * 262
DATA = _PATTERN[:18]


def mac(text: str) -> bytes:
    return bytes.fromhex(text.replace(":", ""))


def address(text: str) -> bytes:
    return socket.inet_pton(socket.AF_INET6 if ":" in text else socket.AF_INET, text)


def address_text(raw: bytes) -> str:
    return socket.inet_ntop(socket.AF_INET if len(raw) == 4 else socket.AF_INET6, raw)


def checksum(data: bytes) -> bytes:
    # 2^16 is 1 modulo 0xffff, so the remainder is the ones' complement sum.
    value = int.from_bytes(data + bytes(len(data) % 2))
    return (-value % 0xFFFF if value else 0xFFFF).to_bytes(2)


def patch(data: bytes, offset: int, new: bytes) -> bytes:
    return data[:offset] + new + data[offset + len(new) :]


def reseal(packet: bytes) -> bytes:
    """Correct an IPv4 header's checksum."""
    header = patch(packet, 10, bytes(2))[: max(20, (packet[0] & 15) * 4)]
    return patch(packet, 10, checksum(header))


def ip(
    src: str,
    dst: str,
    protocol: int,
    payload: bytes,
    *,
    ttl: int = TTL,
    tos: int = 0,
    ident: int = 1,
    frag: int = 0,
    options: bytes = b"",
) -> bytes:
    """An IP packet.  For IPv6 `ident` is the flow label."""
    ends = address(src) + address(dst)
    if ":" in dst:
        first = 6 << 28 | tos << 20 | ident
        return struct.pack("!IHBB", first, len(payload), protocol, ttl) + ends + payload
    size = 20 + len(options)
    fields = 0x40 | size // 4, tos, size + len(payload), ident, frag, ttl, protocol
    return reseal(struct.pack("!BBHHHBBxx", *fields) + ends + options) + payload


def ipip(src: str, dst: str, inner: bytes, options: bytes = b"", **header: int) -> bytes:
    """A tunnel's packet.  Its TTL differs from the inner one, unless told otherwise."""
    return ip(src, dst, IPIP, inner, options=options, **{"ttl": TTL + 10, **header})


def fragments(whole: bytes, first: int) -> tuple[bytes, bytes]:
    """Cut an IPv4 packet without options after `first` bytes of its payload."""

    def piece(data: bytes, frag: int) -> bytes:
        header = patch(whole[:20], 2, (20 + len(data)).to_bytes(2))
        return reseal(patch(header, 6, frag.to_bytes(2))) + data

    return piece(whole[20 : 20 + first], IP_MF), piece(whole[20 + first :], first // 8)


def with_checksum(packet: bytes, wanted: int) -> bytes:
    """The IPv4 packet, with the ID that makes its header's checksum `wanted`."""
    packet = patch(patch(packet, 4, bytes(2)), 10, wanted.to_bytes(2))
    return patch(packet, 4, checksum(packet[:20]))


def _summed(src: str, dst: str, protocol: int, body: bytes, offset: int) -> bytes:
    pseudo = address(src) + address(dst) + struct.pack("!HH", protocol, len(body))
    total = checksum(body if protocol == ICMP else pseudo + body)
    if protocol == UDP and total == bytes(2):
        total = b"\xff\xff"
    return patch(body, offset, total)


def udp(
    src: str,
    dst: str,
    *,
    size: int = 0,
    data: bytes = DATA,
    sport: int = 4000,
    dport: int = 9,
    **header: int,
) -> bytes:
    """A UDP packet; `size`, if given, is its length from the IP header on."""
    if size:
        data = _PATTERN[: size - (48 if ":" in dst else 28)]
    body = struct.pack("!HHHxx", sport, dport, 8 + len(data)) + data
    return ip(src, dst, UDP, _summed(src, dst, UDP, body, 6), options=b"", **header)


def tcp(src: str, dst: str, size: int) -> bytes:
    """A segment with `size` bytes of data, from the middle of a connection."""
    body = struct.pack("!HHIIBBHI", 4000, 9, 1, 1, 5 << 4, 0x10, 1000, 0)
    segment = _summed(src, dst, TCP, body + _PATTERN[:size], 16)
    return ip(src, dst, TCP, segment, frag=IP_DF)


def icmp(src: str, dst: str, kind: int, rest: bytes, ttl: int = TTL, code: int = 0) -> bytes:
    protocol = ICMPV6 if ":" in dst else ICMP
    body = _summed(src, dst, protocol, bytes([kind, code, 0, 0]) + rest, 2)
    return ip(src, dst, protocol, body, ttl=ttl, ident=0)


def ping(src: str, dst: str) -> bytes:
    return icmp(src, dst, 128 if ":" in dst else 8, _PATTERN[:24])


def too_big(src: str, dst: str, beyond: str, mtu: int) -> bytes:
    """The error that tells `dst` of a path MTU: its answer to `beyond` was too long."""
    if ":" in dst:
        return icmp(src, dst, 2, mtu.to_bytes(4) + icmp(dst, beyond, 129, bytes(4)))
    return icmp(src, dst, 3, mtu.to_bytes(4) + icmp(dst, beyond, 0, bytes(4)), code=4)


def redirect(src: str, dst: str, beyond: str, gateway: str) -> bytes:
    """The ICMP message that tells `dst` of a better IPv4 gateway to `beyond`."""
    return icmp(src, dst, 5, address(gateway) + icmp(dst, beyond, 0, bytes(4)), code=1)


def advertise_prefix(prefix: str) -> bytes:
    """A router advertisement that puts a /64 on the link for ever, and does no more."""
    option = struct.pack("!4BII4x", 3, 4, 64, 0x80, 0xFFFFFFFF, 0xFFFFFFFF) + address(prefix)
    return icmp("fe80::2", "ff02::1", 134, bytes(12) + option, ttl=255)


def _arp(operation: int, src_mac: str, src: str, dst: str) -> bytes:
    head = struct.pack("!HHBBH", 1, ETH_P_IP, 6, 4, operation)
    return head + mac(src_mac) + address(src) + bytes(6) + address(dst)


def solicit(src_mac: str, src: str, target: str) -> bytes:
    """An ARP request or a neighbour solicitation."""
    if ":" not in target:
        return _arp(1, src_mac, src, target)
    group = address_text(address("ff02::1:ff00:0")[:13] + address(target)[13:])
    rest = bytes(4) + address(target) + b"\1\1" + mac(src_mac)
    return icmp(src, group, 135, rest, ttl=255)


def advertise(src_mac: str, src: str, dst: str) -> bytes:
    """An ARP reply, or a router's solicited and overriding advertisement."""
    if ":" not in src:
        return _arp(2, src_mac, src, dst)
    rest = b"\xe0\0\0\0" + address(src) + b"\2\1" + mac(src_mac)
    return icmp(src, dst, 136, rest, ttl=255)


def group_mac(packet: bytes) -> str:
    """Where a multicast packet or an ARP request is sent."""
    if packet[0] >> 4 == 6:
        return (b"\x33\x33" + packet[36:40]).hex(":")
    if packet[0] >> 4 == 4 and packet[16] >> 4 == 14:
        return (b"\1\0\x5e" + bytes([packet[17] & 127]) + packet[18:20]).hex(":")
    return BROADCAST


def ether(dst: str, src: str, packet: bytes, vlan: int = 0, kind: int = 0) -> bytes:
    """A frame.  Its EtherType follows from the packet unless `kind` is given."""
    kind = kind or {4: ETH_P_IP, 6: ETH_P_IPV6, 0: ETH_P_ARP}[packet[0] >> 4]
    frame = mac(dst) + mac(src) + kind.to_bytes(2) + packet
    return tagged(frame, vlan) if vlan else frame


def tagged(frame: bytes, tci: int, tpid: int = ETH_P_8021Q) -> bytes:
    return frame[:12] + struct.pack("!HH", tpid, tci) + frame[12:]


def untagged(frame: bytes) -> bytes:
    """The frame without its outer 802.1Q tag, if it has one."""
    return frame[:12] + frame[16:] if ethertype(frame) == ETH_P_8021Q else frame


def ethertype(frame: bytes) -> int:
    return int.from_bytes(frame[12:14])
