# SPDX-License-Identifier: GPL-2.0
"""Makes frames, sound and spoiled."""

import struct
from ipaddress import ip_address, ip_network

from model import bits, checksum

WIDTH = {4: 32, 6: 128}
HEADER = {4: 20, 6: 40}
PEER_MAC = bytes.fromhex("02aabbccddee")


def addr(text):
    return ip_address(text).packed


def prefix(text):
    network = ip_network(text)
    return bits(network.network_address.packed)[: network.prefixlen]


def mac(number):
    return (2 << 40 | number).to_bytes(6)


def address_in(rng, family, start):
    """Return the first, the last or any address of a prefix, or a neighbour of one."""
    spare = WIDTH[family] - len(start)
    offset = rng.choice(
        [-1, 0, (1 << spare) - 1, 1 << spare] + [rng.getrandbits(spare)] * 4
    )
    value = (int("0" + start, 2) << spare) + offset
    return (value % (1 << WIDTH[family])).to_bytes(WIDTH[family] // 8)


def nested_prefixes(rng, family, count):
    width, prefixes = WIDTH[family], ["0010", "1011"]
    while len(prefixes) < count:
        start = rng.choice(prefixes)[: width - 1]
        longer = rng.choice([1, 2, 3, 4, 5, 9, 13, width // 4, width])
        prefixes.append(
            (start + f"{rng.getrandbits(width):0{width}b}")[: len(start) + longer][
                :width
            ]
        )
    return prefixes


def seal(packet):
    """Put an IPv4 header's checksum right."""
    return packet[:10] + checksum(packet) + packet[12:]


def packet(rng, saddr, daddr, size=0, ttl=64, protocol=17, fragment=0):
    """Make an IP packet of `size` bytes, or of a bare header if that is more."""
    if len(daddr) == 4:
        body = rng.randbytes(max(size - 20, 0))
        fields = (
            rng.getrandbits(8),
            20 + len(body),
            rng.getrandbits(16),
            fragment,
            ttl,
            protocol,
        )
        return seal(struct.pack("!BBHHHBBxx", 0x45, *fields) + saddr + daddr + body)
    body = rng.randbytes(max(size - 40, 0))
    first = 6 << 28 | rng.getrandbits(28)
    return struct.pack("!IHBB", first, len(body), protocol, ttl) + saddr + daddr + body


def frame(iface, ip, family=None, priority=0):
    family = family or ip[0] >> 4
    tag = struct.pack("!HH", 0x8100, priority << 12 | iface.vlan) if iface.vlan else b""
    return (
        iface.mac + PEER_MAC + tag + (b"\x08\x00" if family == 4 else b"\x86\xdd") + ip
    )


def patch(data, at, new):
    return data[:at] + bytes(new) + data[at + len(new) :]


def near_misses(rng, iface, ip):
    """Yield frames that differ from a sound one in one field, on both sides of each limit."""
    family, size = ip[0] >> 4, len(ip)
    if family == 4:
        changes = [(0, [first]) for first in (0x44, 0x46, 0x4D, 0x55, 0x65)]
        changes += [(2, n.to_bytes(2)) for n in (0, 19, 20, size - 1, size + 1, 0xFFFF)]
        changes += [(8, [ttl]) for ttl in (0, 1, 2, 255)]
        changes += [
            (at, [top])
            for at in (12, 16)
            for top in (0, 1, 126, 127, 128, 223, 224, 255)
        ]
        variants = [seal(patch(ip, *change)) for change in changes]
        variants += [
            patch(ip, at, [ip[at] ^ 1 << rng.randrange(8)]) for at in range(20)
        ]
    else:
        tops = 0x0000, 0x0001, 0x0064, 0x0100, 0xFE7F, 0xFE80, 0xFEBF, 0xFEC0, 0xFF00, 0xFFFF
        changes = [(0, [first]) for first in (0x45, 0x70, 0xE0)]
        changes += [
            (4, n.to_bytes(2)) for n in (0, size - 41, size - 39, 0xFFD8, 0xFFFF)
        ]
        changes += [(6, [0]), (6, [1])] + [(7, [limit]) for limit in (0, 1, 2, 255)]
        changes += [(at, top.to_bytes(2)) for at in (8, 24) for top in tops]
        variants = [patch(ip, *change) for change in changes]
    for variant in variants:
        yield frame(iface, variant, family)

    sound = frame(iface, ip)
    start = len(sound) - size
    yield frame(iface, ip, 10 - family)
    for end in 14, 15, 17, 18, start + HEADER[family] - 1, len(sound) - 1:
        yield from (
            sound,
            sound[:end],
        )  # The whole one leaves its bytes behind in the card.
    for at in range(6):
        yield patch(sound, at, [sound[at] ^ 1 << rng.randrange(8)])
    for tags in (
        "",
        "81000000",
        "8100e000",
        "81000fff",
        "81000ffe",
        "88a80064",
        "8100006481000064",
    ):
        yield sound[:12] + bytes.fromhex(tags) + sound[start - 2 :]
    yield patch(sound, start - 2, b"\x08\x06")


def vital_and_not(rng, iface):
    """Return frames of the routing and neighbour protocols, and others that are much like them."""

    def ip(family, protocol, sport=1, dport=1, **fields):
        ends = ("12.0.0.1", "11.0.0.1") if family == 4 else ("2001::1", "2002::1")
        made = packet(rng, *map(addr, ends), 52, protocol=protocol, **fields)
        return frame(iface, patch(made, HEADER[family], struct.pack("!HH", sport, dport)))

    def other(ethertype):
        return frame(iface, b"", 4)[:-2] + ethertype.to_bytes(2) + rng.randbytes(46)

    vital = [other(0x0806), other(46), ip(6, 58, ttl=255), ip(6, 0, ttl=1)]
    ordinary = [other(0x0600), ip(6, 58, ttl=254), ip(6, 0, ttl=2), ip(4, 58, ttl=255)]
    ordinary += [ip(4, 1), ip(4, 6, dport=179, fragment=1)]
    for family in WIDTH:
        vital += [ip(family, protocol) for protocol in (2, 89, 103, 112)]
        vital += [ip(family, 6, sport=179), ip(family, 6, dport=179)]
        vital += [ip(family, 17, dport=port) for port in (520, 521, 3784, 4784, 6696)]
        ordinary += [ip(family, 6, dport=520), ip(family, 17, 179, 179), ip(family, 17, sport=520)]
    return vital, ordinary
