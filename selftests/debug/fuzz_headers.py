#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Fuzzes the parsers with odd headers in odd buffers.  The twin says what is right.

The routes are multipath with hash policy 1, for which the planes read furthest.
"""

import os
import random
import struct
from collections import Counter
from contextlib import contextmanager

import tangle
from lib import command, ipvrctl, packet, topology, wire
from lib.mask import comparable
from lib.packet import DEST_OPTIONS, ETH_HLEN, FRAGMENT, HOP_BY_HOP, TCP, UDP
from lib.rig import BURST, Rig
from lib.tap import Suite, note
from lib.topology import FAMILIES, V4, V6, neighbour

SEED = int(os.environ.get("IPVR_SEED", "1"))
FRAMES = int(os.environ.get("IPVR_FRAMES", "600"))

IPIP, IPV6, ROUTING, GRE, ESP, AH, NO_NEXT, SCTP = 4, 41, 43, 47, 50, 51, 59, 132
PACKET_VNET_HDR, NEEDS_CSUM = 15, 1
GSO_TCPV4, GSO_UDP, GSO_TCPV6, GSO_UDP_L4 = 1, 3, 4, 5
# A packet socket splits a buffer at `hdr_len` only if it is at least this long.
PAGE = 4096

suite = Suite()


@contextmanager
def fixture(plane):
    """far(7) is behind two gateways on p1, and far(9) behind two on p6."""
    with Rig(plane) as rig:
        red = topology.populate(rig.router(), 3)
        topology.spare_link(red, 5)
        egress = rig.cables[topology.spare_link(red, 6).port].port
        # So that the port cuts segments and completes checksums, and is seen to.
        for run in command.run, rig.twin_host.run:
            run("ethtool", "-K", egress, "tx", "off")
        red.ip("link set p5 mtu 9000", "link set p6 mtu 4200")
        for af in FAMILIES:
            red.sysctl(f"{af.key}.fib_multipath_hash_policy=1")
            red.ip(tangle.second_gateway(af) if plane == "hw" else neighbour(af, 1, 3))
            red.ip(neighbour(af, 6, 3))
            for far, net in (7, 1), (9, 6):
                paths = (f"nexthop via {af.near(net, host)}" for host in (2, 3))
                red.ip(f"route add {af.prefix(far)} {' '.join(paths)}")
        yield red


def transport(rng, af, size):
    """A protocol's number, and a header for it with `size` bytes behind."""
    inner = rng.choice(FAMILIES)
    tunnelled = inner.udp(1, 0, sport=rng.randrange(1 << 16))
    ports, icmp = rng.randbytes(4), packet.ICMP if af is V4 else packet.ICMPV6
    tcp = TCP, ports + struct.pack("!IIBBHI", 1, 1, rng.choice([5, 5, 5, 8, 0]) << 4, 16, 99, 0)
    udp = UDP, ports + struct.pack("!HH", 8 + size, 1)
    protocol, header = rng.choice([
        *[tcp, udp] * 4,
        (icmp, bytes([rng.choice([0, 1, 3, 8, 11, 128])]) + bytes(7) + tunnelled),
        (IPIP if inner is V4 else IPV6, tunnelled),
        (GRE, rng.choice([b"\0\0\x08\0", b"\x20\0\x86\xddkey!", b"\x30\x01\x88\x0b"]) + tunnelled),
        (rng.choice([ESP, AH, SCTP, NO_NEXT, 255]), ports + bytes(8)),
    ])
    return protocol, header + rng.randbytes(size)


def datagram(rng, af, src, dst, size):
    """A sound packet, its transport's protocol, and where that starts."""
    protocol, body = transport(rng, af, size)
    fields = {"ttl": rng.choice([1, 2, *[packet.TTL] * 18]), "ident": rng.randrange(1, 4)}
    first, extensions = protocol, b""
    if af is V4:
        fields["frag"] = rng.choice([0, 0, 0, packet.IP_DF, packet.IP_DF, packet.IP_MF, 1])
        fields["options"] = rng.choice([b"\1\1\1\0", b"\7\7\4" + bytes(5), *[b""] * 18])
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2, 9]) if af is V6 else 0):
        extensions = bytes([first, 0]) + rng.choice([bytes(6), b"\0\1" + bytes(4)]) + extensions
        first = rng.choice([HOP_BY_HOP, ROUTING, FRAGMENT, FRAGMENT, DEST_OPTIONS, AH])
    whole = packet.ip(af.stranger(src), af.far(dst), first, extensions + body, **fields)
    return whole, protocol, len(whole) - len(body)


def damage(rng, af, whole):
    """The addresses stay, since corrupt.py has those."""
    fixed, length = (20, 2) if af is V4 else (40, 4)
    fate = rng.randrange(10)
    if fate == 0:
        return whole[: rng.randrange(1, min(len(whole), fixed + 30))]
    if fate == 1:
        return whole + rng.randbytes(rng.randrange(1, 30))
    if fate in (2, 3):  # The packet ends early, and the rest is padding.
        claimed = rng.randrange(30) + (fixed - 2 if af is V4 else 0)
        whole = packet.patch(whole, length, claimed.to_bytes(2))
    if fate == 4:
        at = rng.randrange(fixed, min(len(whole), fixed + 24))
        whole = packet.patch(whole, at, bytes([rng.choice([0, 1, 255, rng.randrange(256)])]))
    return packet.reseal(whole) if af is V4 else whole


def tag(rng, frame):
    for _ in range(rng.choice([0] * 8 + [1, 1, 2, 9])):
        tpid = rng.choice([packet.ETH_P_8021Q] * 3 + [packet.ETH_P_8021AD])
        frame = packet.tagged(frame, rng.choice([0, 0, 0xE000, 100, 0x3064, 4095]), tpid)
    return frame


def plain_buffer(rng, red):
    net, af = rng.choice([0, 0, 2]), rng.choice(FAMILIES)
    whole, _, _ = datagram(rng, af, net, 7, rng.choice([0, 1, 20, 100]))
    kind = packet.ETH_P_IP if af is V4 else packet.ETH_P_IPV6
    link = red[f"p{net}"]
    return link.port, tag(rng, link.frame(damage(rng, af, whole), kind=kind))


def offloaded_buffer(rng, red):
    """A virtio-net header in front asks for fragments, a checksum or segments."""
    af = rng.choice(FAMILIES)
    whole, protocol, start = datagram(rng, af, 5, 9, rng.choice([0, 30, 300, PAGE, PAGE + 200]))
    kind = packet.ETH_P_IP if af is V4 else packet.ETH_P_IPV6
    frame = red["p5"].frame(damage(rng, af, whole), kind=kind)
    if rng.random() < 0.2:
        frame = frame.ljust(PAGE, b"\0")
    untagged, frame = frame, tag(rng, frame)
    start += ETH_HLEN + len(frame) - len(untagged)

    flags, offset = rng.choice([0, NEEDS_CSUM]), 16 if protocol == TCP else 6
    fitting = {TCP: GSO_TCPV4 if af is V4 else GSO_TCPV6, UDP: GSO_UDP_L4}.get(protocol, 0)
    # IPv6 fragments would get a random ID.
    gso = rng.choice([0, 0, 0, 0, fitting, fitting, fitting, GSO_UDP * (af is V4)])
    if rng.random() < 0.1:
        start, offset = rng.randrange(start + 40), rng.randrange(20)
    linear = min(rng.randrange(ETH_HLEN, 90), len(frame))
    mss = rng.choice([1000, 1460, 4150, 4170]) if len(frame) > 1000 else 100
    return red["p5"].port, struct.pack("BBHHHH", flags, gso, linear, mss, start, offset) + frame


def effect(cables, buffers, vnet):
    """What comes out, and the errors with which the sender refuses buffers."""
    result = Counter()
    for port, buffer in buffers:
        sock = cables[port].wire.sock
        sock.setsockopt(wire.SOL_PACKET, PACKET_VNET_HDR, vnet)
        try:
            sock.send(buffer)
        except OSError as error:
            result[port, error.strerror.encode()] += 1
        sock.setsockopt(wire.SOL_PACKET, PACKET_VNET_HDR, 0)
    wire.flush(cables)
    for port, cable in enumerate(cables):
        result.update((port, frame) for frame in map(comparable, cable.wire.take()) if frame)
    return result


def differences(rig, buffers, vnet):
    ours, theirs = (effect(cables, buffers, vnet) for cables in (rig.cables, rig.twin_cables))
    return [
        f"only from {side}: wire{port}, {len(frame)} bytes: {frame[:100].hex(' ', -2)}"
        for side, frames in (("ipvr", ours - theirs), ("Linux", theirs - ours))
        for port, frame in frames
    ]


def fuzz(red, make, plane, vnet):
    rig, rng = red.rig, random.Random(f"{SEED} {make.__name__}")
    # Only a card's port has short queues, and it gets no offloaded buffers.
    batch = BURST // 200
    before = rig.counters(sync=True)[red]
    for _ in range(0, FRAMES, batch):
        buffers = [make(rng, red) for _ in range(batch)]
        if not (found := differences(rig, buffers, vnet)):
            continue
        for port, buffer in buffers:
            if alone := differences(rig, [(port, buffer)], vnet):
                found = [f"into wire{port}, {len(buffer)} bytes: {buffer[:130].hex(' ', -2)}", *alone]
                break
        raise AssertionError("\n".join([f"seed {SEED}", *found[:9]]))

    counted = rig.counters()[red] - before
    forwarded, punted = counted[plane, "packets"], counted["punt", "packets"]
    note(f"of {FRAMES} buffers, {plane} forwarded {forwarded} and {punted} were punted")
    assert forwarded > FRAMES / 4 and punted > FRAMES / 20, counted


@suite.case
def headers_and_tags(red):
    fuzz(red, plain_buffer, red.plane, vnet=False)


@suite.case
def fragmented_buffers_partial_checksums_and_GSO(red):
    """They enter by a veth, and so are always the software plane's."""
    fuzz(red, offloaded_buffer, "sw", vnet=True)


suite.main(fixture, ipvrctl.planes())
