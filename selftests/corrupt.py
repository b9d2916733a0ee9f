#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Damaged packets get what Linux gives them, and leave the plane working."""

import random
from contextlib import contextmanager

from lib import ipvrctl, packet, topology
from lib.probe import ANYWHERE, PLANE, Probe, is_plain, raw
from lib.rig import Rig
from lib.tap import Suite
from lib.topology import FAMILIES, V4, V6, crossing

suite = Suite()
per_family = topology.per_family(suite)


@contextmanager
def fixture(plane):
    """Default routes, so that a damaged address doesn't stop a packet."""
    with Rig(plane) as rig:
        red = topology.populate(rig.router(), 3)
        red.ip(*(f"route add {af.default} via {af.near(1)}" for af in FAMILIES))
        # Linux spaces redirects out by the clock.
        red.sysctl("ipv4.conf.all.send_redirects=0", "ipv4.conf.p0.send_redirects=0")
        yield red


def survives(red, probes):
    red.rig.check(*probes, *crossing(red, 0, 1), *crossing(red, 2, 0))


def dropped(link, af, payloads):
    kind = packet.ETH_P_IP if af is V4 else packet.ETH_P_IPV6
    return [raw(link, link.frame(p, kind=kind), "punt", emits=0) for p in payloads]


@per_family
def truncated_at_every_length(red, af):
    whole = af.udp(0, 1)
    survives(red, dropped(red["p0"], af, (whole[:n] for n in range(len(whole)))))


@per_family
def truncated_at_every_length_in_a_VLAN(red, af):
    """Linux itself drops a frame that ends within two bytes of its tag."""
    p2, whole = red["p2"], af.udp(2, 1)
    runts = [Probe(p2.port, p2.frame(whole)[:n]) for n in range(14, 20)]
    survives(red, runts + dropped(p2, af, (whole[:n] for n in range(2, len(whole)))))


@suite.case
def each_bit_of_an_IPv4_header_flipped(red):
    whole = V4.udp(0, 1)
    damaged = [
        packet.patch(whole, at, bytes([whole[at] ^ 1 << bit]))
        for at in range(20)
        for bit in range(8)
    ]
    survives(red, dropped(red["p0"], V4, damaged))


@suite.case
def wrong_IP_versions(red):
    def version(payload, number):
        return packet.patch(payload, 0, bytes([number << 4 | payload[0] & 15]))

    v4 = [packet.reseal(version(V4.udp(0, 1), n)) for n in range(16) if n != 4]
    v6 = [version(V6.udp(0, 1), n) for n in range(16) if n != 6]
    survives(
        red,
        dropped(red["p0"], V4, [*v4, V6.udp(0, 1)])
        + dropped(red["p0"], V6, [*v6, V4.udp(0, 1)]),
    )


@suite.case
def wrong_IPv4_header_lengths(red):
    p0, whole = red["p0"], V4.udp(0, 1)
    lengths = [words for words in range(16) if words != 5]
    damaged = [packet.reseal(bytes([0x40 | words]) + whole[1:]) for words in lengths]
    survives(red, [raw(p0, p0.frame(payload), "punt") for payload in damaged])


@per_family
def every_value_of_the_length_field(red, af):
    """One that is merely too small makes the rest padding."""
    p0, whole = red["p0"], af.udp(0, 1)
    probes = []
    for length in *range(len(whole) + 3), 0x100, 0x8000, 0xFFD8, 0xFFFF:
        if af is V4:
            payload = packet.reseal(packet.patch(whole, 2, length.to_bytes(2)))
            sound = 20 <= length <= len(whole)
        else:
            payload = packet.patch(whole, 4, length.to_bytes(2))
            sound = length <= len(whole) - 40
        # IPv6's length 0 can also announce a jumbogram, so a plane may punt it.
        where = "punt" if not sound else PLANE if length else ANYWHERE
        probes.append(raw(p0, p0.frame(payload), where, emits=int(sound)))
    survives(red, probes)


@per_family
def seeded_mutations(red, af):
    rng, p0 = random.Random(af.bits), red["p0"]
    header = 20 if af is V4 else 40
    probes = []
    for _ in range(200):
        whole = packet.udp(af.stranger(0), af.stranger(1), size=rng.randrange(48, 99))
        damaged = bytearray(whole)
        for at in rng.sample(range(header), rng.randint(1, 3)):
            damaged[at] = rng.choice([0, 1, 127, 224, 255, rng.randrange(256)])
        payload = packet.reseal(bytes(damaged)) if af is V4 else bytes(damaged)
        frame = p0.frame(whole)[: packet.ETH_HLEN] + payload

        addresses = slice(header - af.bits // 4, header)
        same_way = payload[addresses] == whole[addresses]
        sure = same_way and is_plain(frame, 1500)
        probes.append(raw(p0, frame, PLANE, 1) if sure else raw(p0, frame))
    survives(red, probes)


suite.main(fixture, ipvrctl.planes())
