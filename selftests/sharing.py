#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Routers share ports with one another and with the host."""

import socket
from contextlib import contextmanager

from lib import command, ipvrctl, netns, packet, topology
from lib.probe import Probe, fast
from lib.rig import Rig
from lib.tap import DEADLINE, Suite, equal
from lib.topology import FAMILIES, V4, V6, crossing, neighbour, neighbour_mac
from lib.twin import PEER_MAC

suite = Suite()
per_family = topology.per_family(suite)


@contextmanager
def fixture(plane):
    """Three routers with the same addresses; only red has p2, p3 and p4."""
    with Rig(plane) as rig:
        red = topology.populate(rig.router("red"))
        topology.populate(rig.router("blue"), 2)
        topology.populate(rig.router("grey"), 2)
        yield red


def flooded(link, payload, routers, emits):
    frame = link.frame(payload, dst=packet.group_mac(payload))
    return Probe(link.port, frame, [(router, "punt") for router in routers], emits)


def senders(emitted):
    return sorted(frame[6:12].hex(":") for _, frame in emitted)


@per_family
def identical_prefixes_never_cross(red, af):
    routers = red.rig.routers
    for host, router in enumerate(routers, 10):
        router.ip(
            neighbour(af, 1, host), f"route add {af.prefix(9)} via {af.near(1, host)}"
        )
    for host, router in enumerate(routers, 10):
        topology.reaches(fast(router["p0"], af.udp(0, 9)), 1, host)

    routers[1].ip(f"route del {af.prefix(9)}")
    red.rig.check(*(fast(router["p0"], af.udp(0, 9)) for router in routers[::2] * 10))


@per_family
def a_solicitation_reaches_every_router(red, af):
    routers = red.rig.routers
    question = packet.solicit(neighbour_mac(0), af.near(0), af.near(0, 1))
    answers = red.rig.check(flooded(red["p0"], question, routers, len(routers)))
    equal(senders(answers), sorted(r["p0"].mac for r in routers), "who answered")


@per_family
def multicast_reaches_every_router(red, af):
    routers = red.rig.routers
    for router in routers:
        router.sysctl("ipv4.icmp_echo_ignore_broadcasts=0")
    joined, other = ("224.0.0.1", "239.1.2.3") if af is V4 else ("ff02::2", "ff0e::7")
    answers = red.rig.check(
        flooded(red["p0"], packet.ping(af.near(0), joined), routers, len(routers)),
        flooded(red["p0"], packet.ping(af.near(0), other), routers, 0),
    )
    equal(senders(answers), sorted(r["p0"].mac for r in routers), "who answered")


@per_family
def flooding_stays_in_its_VLAN(red, af):
    question = packet.solicit(neighbour_mac(4), af.near(4), af.near(4, 1))
    asked = flooded(red["p4"], question, [red], 1)
    elsewhere = Probe(2, asked.frame)
    equal(senders(red.rig.check(asked, elsewhere)), [red["p4"].mac], "who answered")


@suite.case
def the_host_still_uses_the_port(red):
    rig, mine, peer = red.rig, "198.51.100.1", "198.51.100.2"
    port = rig.cables[0]
    rig.host_ip(f"address add {mine}/30 dev {port.port}")
    try:
        question = packet.solicit(PEER_MAC, peer, mine)
        answers = rig.check(flooded(red["p0"], question, rig.routers, 1))
        ping = red["p0"].frame(packet.ping(peer, mine), dst=port.mac)
        answers += rig.check(Probe(0, ping, emits=1))
        equal(senders(answers), [port.mac] * 2, "who answered")
        rig.check(*crossing(red))
    finally:
        rig.host_ip(f"address del {mine}/30 dev {port.port}")


def greet(sender, receiver, address):
    """Send a datagram between namespaces, which must first find each other."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with receiver.entered():
        server = socket.socket(family, socket.SOCK_DGRAM)
    with server, sender.entered(), socket.socket(family, socket.SOCK_DGRAM) as client:
        server.bind(("", 0))
        server.settimeout(DEADLINE)
        client.sendto(b"hello", (address, server.getsockname()[1]))
        equal(server.recv(16), b"hello", "datagram")


def chain(red, stem, net):
    """wire0 - red - a port and VLAN that they share - a new router - wire3"""
    rig, shared = red.rig, red[f"p{net}"]
    other = rig.router(stem)
    other.link("in", shared.port, shared.vlan)
    other.link("p6", port=3)
    other.ip(
        "link set in mtu 1500 up",
        f"address add {V4.near(net, 60)}/24 dev in",
        f"address add {V6.near(net, 60)}/64 dev in nodad",
        topology.configuration(6),
    )
    red.ip(*(f"route replace {af.prefix(6)} via {af.near(net, 60)}" for af in FAMILIES))

    for af in FAMILIES:
        greet(red.ns, other.ns, af.near(net, 60))
        greet(red.twin, other.twin, af.near(net, 60))
    rig.discard()

    # The packet never reaches the cable between them, so no card can carry it.
    both = [(red, "sw"), (other, "sw")]
    sent = rig.check(
        *(Probe(0, red["p0"].frame(af.udp(0, 6)), both, 1) for af in FAMILIES)
    )
    equal(senders(sent), [other["p6"].mac] * 2, "who sent the packets on")
    other.delete()


@suite.case
def routers_on_one_port_forward_through_each_other(red):
    chain(red, "pink", 1)


@suite.case
def routers_in_one_VLAN_forward_through_each_other(red):
    chain(red, "teal", 2)


@suite.case
def one_MAC_serves_in_different_VLANs(red):
    blue = red.rig.routers[1]
    blue.link("p2", port=2, vlan=101, mac=red["p2"].mac)
    blue.ip(topology.configuration(2))
    red.rig.check(*crossing(red, 2, 1), *crossing(blue, 2, 0))


@suite.only("sw")
def a_port_merges_no_frames_by_LRO(red):
    bond = netns.unique("bond")

    def merges():
        return "large-receive-offload: on" in command.run("ethtool", "-k", bond).stdout

    command.run("modprobe", "bonding", "max_bonds=0")
    command.ip(f"link add {bond} type bond")
    try:
        command.run("ethtool", "-K", bond, "lro", "on")
        before = merges()
        red.rig.ctl(f"link add p9 router {red.name} port {bond}")
        equal((before, merges()), (True, False), "LRO, before and after")
    finally:
        command.ip(f"link del {bond}")


@suite.case
def deleting_one_router_leaves_the_others(red):
    _, blue, grey = red.rig.routers
    orphans = [Probe(probe.port, probe.frame) for probe in crossing(blue)]
    blue.delete()
    red.rig.check(*orphans, *crossing(red), *crossing(grey))


suite.main(fixture, ipvrctl.planes())
