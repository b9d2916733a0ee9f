# SPDX-License-Identifier: GPL-2.0
"""A configuration in which hops hold each kind of kernel object that they can.

It is the standard topology, with p2 and p3 in a VRF, and these further routes:

    far(6)  multipath, by two gateways on p1
    far(7)  a resilient group of the same two
    far(8)  a group of p1 and p4
    far(9)  multipath, by p1 and p4

The two gateways have one MAC, so the card's own hash doesn't show.
"""

from lib import packet, topology
from lib.topology import FAMILIES, V4, neighbour_mac

IN_VRF = 2, 3


def second_gateway(af):
    return f"neigh replace {af.near(1, 3)} dev p1 lladdr {neighbour_mac(1)} nud permanent"


def _links():
    yield "link add vrf0 up type vrf table 9"
    for net in range(len(topology.LINKS)):
        if net in IN_VRF:
            yield f"link set p{net} master vrf0"
        for line in topology.configuration(net).splitlines():
            yield f"{line} vrf vrf0" if net in IN_VRF and "route" in line else line


def _routes(af):
    ids = 40 if af is V4 else 60
    one, two, other = af.near(1), af.near(1, 3), af.near(4)
    return f"""
        {second_gateway(af)}
        nexthop add id {ids + 1} via {one} dev p1
        nexthop add id {ids + 2} via {two} dev p1
        nexthop add id {ids + 4} via {other} dev p4
        nexthop add id {ids + 7} group {ids + 1}/{ids + 2} type resilient buckets 4
        nexthop add id {ids + 8} group {ids + 1}/{ids + 4}
        route add {af.prefix(6)} nexthop via {one} nexthop via {two}
        route add {af.prefix(7)} nhid {ids + 7}
        route add {af.prefix(8)} nhid {ids + 8}
        route add {af.prefix(9)} nexthop via {one} nexthop via {other}
    """


def configuration():
    """The commands, for a namespace whose p0 to p4 are new."""
    return ["link set lo up", *_links(), *map(_routes, FAMILIES)]


def flows():
    """(interface, packet), for each kind of hop that any plane treats alike."""
    return [
        flow
        for af in FAMILIES
        for flow in (
            *(("p0", af.udp(0, net)) for net in (1, 6, 7)),
            ("p0", packet.udp(af.far(0), af.near(1))),
            ("p2", af.udp(2, 3)),
        )
    ]
