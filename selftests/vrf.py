#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Interfaces in a VRF stay on the plane, and use the VRF's table."""

from contextlib import contextmanager

from lib import ipvrctl, packet, topology
from lib.probe import fast, punt, raw, soft
from lib.tap import Suite
from lib.topology import FAMILIES, V4, crossing, neighbour, reaches

suite = Suite()
per_family = topology.per_family(suite)


@contextmanager
def fixture(plane):
    """p2 and p3 are in a VRF.  far(9) is behind p3 there, and p1 outside."""
    with topology.standard(plane) as red:
        red.ip("link add vrf0 up type vrf table 9")
        red.ip("link set p2 master vrf0", "link set p3 master vrf0")
        for af in FAMILIES:
            red.ip(
                *(neighbour(af, n) for n in (2, 3)),
                *(
                    f"route add {af.prefix(n)} via {af.near(n)} vrf vrf0"
                    for n in (2, 3)
                ),
                f"route add {af.prefix(9)} via {af.near(3)} vrf vrf0",
                f"route add {af.prefix(9)} via {af.near(1)}",
            )
        yield red


@per_family
def each_side_uses_its_own_table(red, af):
    reaches(fast(red["p2"], af.udp(2, 9)), 3)
    reaches(fast(red["p0"], af.udp(0, 9)), 1)
    red.rig.check(
        punt(red["p0"], packet.udp(af.stranger(0), af.far(3)), "no-route"),
        punt(red["p2"], packet.ping(af.far(2), af.near(3, 1)), "local"),
    )


@per_family
def a_miss_goes_on_to_the_main_table_unless_it_is_stopped(red, af):
    stray = raw(red["p2"], red["p2"].frame(af.udp(2, 1)))
    red.rig.check(stray)
    route = f"blackhole {af.default} vrf vrf0"
    with red.during(f"route add {route}", f"route del {route}"):
        red.rig.check(punt(red["p2"], af.udp(2, 1), emits=0))


@per_family
def a_rule_that_stops_misses_leaves_the_plane_on(red, af):
    def rule(verb):
        version = "-4" if af is V4 else "-6"
        red.run("ip", version, "rule", verb, "pref", "2000", "l3mdev", "unreachable")

    with red.during("add", "del", rule):
        reaches(fast(red["p2"], af.udp(2, 9)), 3)
        reaches(fast(red["p0"], af.udp(0, 9)), 1)
        red.rig.check(punt(red["p2"], packet.udp(af.stranger(2), af.far(1)), "no-route"))


@suite.case
def a_route_into_the_VRF_checks_the_source_in_the_VRFs_table(red):
    """Loose reverse-path filtering looks where the egress interface belongs."""
    routes = f"{V4.prefix(8)} via {V4.near(3)} dev p3", "unreachable default vrf vrf0"
    way_back = f"{V4.prefix(0)} via {V4.near(2)} vrf vrf0"
    red.ip(*(f"route add {route}" for route in routes))
    setting = "ipv4.conf.p0.rp_filter="
    with red.during(f"{setting}2", f"{setting}0", red.sysctl):
        red.rig.check(punt(red["p0"], V4.udp(0, 8), emits=0))
        red.ip(f"route add {way_back}")
        reaches(soft(red["p0"], V4.udp(0, 8)), 3)
    red.ip(*(f"route del {route}" for route in (*routes, way_back)))


@suite.case
def the_local_rule_comes_before_or_after_the_VRFs(red):
    """The VRF routes an address that is the router's own outside it."""
    red.ip(*(f"address add {af.far(9)}/{af.bits} dev p0" for af in FAMILIES))
    red.rig.check(*(raw(red["p2"], red["p2"].frame(af.udp(2, 9))) for af in FAMILIES))
    for family in "-4", "-6":
        moved = "rule add pref 32765 table local\nrule del pref 0\n"
        red.run("ip", family, "-batch", "-", stdin=moved)
    for af in FAMILIES:
        # Linux forwards it now, but the plane leaves it every local address.
        reaches(punt(red["p2"], af.udp(2, 9), "local"), 3)
        reaches(fast(red["p2"], packet.udp(af.far(2), af.far(9, 10))), 3)
    red.rig.check(*crossing(red))


@suite.case
def an_interface_leaves_its_VRF(red):
    red.ip("link set p2 nomaster")
    red.ip(topology.routes(2))
    red.rig.check(*crossing(red, 2, 1), *crossing(red, 1, 2))
    red.ip("link del vrf0")
    red.ip(topology.routes(3))
    red.rig.check(*crossing(red, 3, 0), *crossing(red, 0, 3))


suite.main(fixture, ipvrctl.planes())
