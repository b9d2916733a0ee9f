# SPDX-License-Identifier: GPL-2.0
"""Random frames that reach each branch of a program's parser."""

import random
import struct

from . import packet
from .program_fields import AUTHENTICATION, EXTENSIONS, ROUTING, TAGS
from .topology import FAMILIES, V4, Family
from .twin import PEER_MAC, Interface

PORTS = 0, 53, 80, 4000, 65535
STRANGERS = "02:cc:00:00:00:01", "02:cc:00:00:00:02", "06:12:34:56:78:9a"

# Linux drops a tagged frame that has less.
SHORTEST = 16


def _segment(rng: random.Random, src: str, dst: str) -> tuple[int, bytes]:
    """A protocol, and its header and data."""
    ports = struct.pack("!HH", rng.choice(PORTS), rng.choice(PORTS))
    data = rng.randbytes(rng.choice([0, 1, 7, 18, 18, 33, 90]))
    icmp = packet.ICMPV6 if ":" in dst else packet.ICMP
    protocol = rng.choice([packet.UDP] * 4 + [packet.TCP] * 4 + [icmp, icmp, 1, 58, packet.GRE])
    if protocol == packet.UDP:
        body, at = ports + struct.pack("!H2x", 8 + len(data)) + data, 6
    elif protocol == packet.TCP:
        flags = rng.choice([2, 0x10, 0x12, 0x18])
        body, at = ports + struct.pack("!IIBBH4x", 1, 1, 5 << 4, flags, 1000) + data, 16
    else:
        body, at = bytes([rng.choice([0, 8, 128, 129]), 0, 0, 0]) + ports + data, 2
    pseudo = packet.address(src) + packet.address(dst) + struct.pack("!HH", protocol, len(body))
    right = packet.checksum(body if protocol == packet.ICMP else pseudo + body)
    return protocol, packet.patch(body, at, rng.choice([right] * 6 + [bytes(2), b"\xff\xff"]))


def _extension(rng: random.Random, kind: int, following: int) -> bytes:
    if kind == packet.FRAGMENT:
        return struct.pack("!BxHI", following, rng.choice([0, 1, 1, 8, 801]), rng.getrandbits(32))
    units = rng.randrange(3)
    if kind == AUTHENTICATION:
        return bytes([following, units + 1]) + bytes(10 + 4 * units)
    if kind == ROUTING:
        return bytes([following, units, 253]) + bytes(5 + 8 * units)
    return bytes([following, units, 0x1E, 4 + 8 * units]) + bytes(4 + 8 * units)


def _ip(rng: random.Random, af: Family) -> bytes:
    src = af.far(rng.randrange(3), rng.choice([9, 10, 77]))
    dst = af.far(rng.randrange(5), rng.choice([9, 10, 77]))
    if rng.random() < 0.08:
        dst = af.near(rng.randrange(3), 1)
    protocol, body = _segment(rng, src, dst)
    odd, options, frag = rng.random() < 0.3, b"", 0
    if odd and af is V4:
        options = b"\1" * rng.choice([0, 4, 12, 40])
        frag = rng.choice([0, packet.IP_DF, packet.IP_MF, packet.IP_MF | 1, 0x1000])
    elif odd:
        for kind in rng.choices(EXTENSIONS, k=rng.choice([1, 1, 2, 4])):
            protocol, body = kind, _extension(rng, kind, protocol) + body
    if rng.random() < 0.06:
        # Around the least MTU of IPv6.
        body = body.ljust(1280 - (20 if af is V4 else 40) + rng.randint(-2, 5), b"\x5a")
    ttl, tos = rng.choice([1, 2, 33, 33, 33, 255]), rng.choice([0, 0, 1, 0xB8])
    return packet.ip(src, dst, protocol, body, ttl=ttl, tos=tos, frag=frag, options=options)


def frame(rng: random.Random, link: Interface, promisc: bool) -> bytes:
    """One that the interface receives, without its outer tag."""
    src = rng.choice([PEER_MAC, *STRANGERS])
    dst = rng.choice([link.mac, *STRANGERS[:2]]) if promisc else link.mac
    if rng.random() < 0.04:
        dst = rng.choice([packet.BROADCAST, "01:00:5e:01:02:03"][: 1 + promisc])

    chance = rng.random()
    if chance < 0.1:
        net = int(link.name[1:])
        data = packet.ether(dst, src, packet.solicit(src, V4.near(net), V4.near(net, 1)))
    elif chance < 0.16:
        kind = rng.choice([0x9000, 46, packet.ETH_P_IP, packet.ETH_P_IPV6])
        data = packet.ether(dst, src, rng.randbytes(46), kind=kind)
    else:
        data = packet.ether(dst, src, _ip(rng, rng.choice(FAMILIES)))

    chance = rng.random()
    if chance < 0.1:
        data = data[: rng.randint(SHORTEST, min(len(data), 90))]
    elif chance < 0.2:
        data += rng.randbytes(rng.randint(1, 20))
    elif chance < 0.27:
        data = packet.patch(data, rng.choice([14, 14, 16, 17, 18, 19, 20]), rng.randbytes(1))

    if link.vlan and rng.random() < 0.25:
        for _ in range(rng.choice([1, 1, 2, 8, 9])):
            data = packet.tagged(data, rng.choice([7, 0xE009]), rng.choice(TAGS))
        if rng.random() < 0.15:
            data = data[: rng.randint(SHORTEST, 24)]
    return data
