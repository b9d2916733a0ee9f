#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the router has learnt from ICMP messages: path MTUs and redirects."""

from contextlib import contextmanager

from lib import ipvrctl, packet, topology
from lib.probe import fast, punt
from lib.tap import Suite
from lib.topology import V4, V6, reaches

suite = Suite()


@contextmanager
def told(red, af, message):
    """Removing the only route by a gateway makes Linux forget its exceptions."""
    red.rig.check(punt(red["p1"], message, "local", emits=0))
    red.rig.changed()
    yield
    red.ip(f"route del {af.prefix(1)}", topology.routes(1))
    red.rig.check(fast(red["p0"], af.udp(0, 1, size=1500)))


def path_mtu(red, af, mtu):
    return told(red, af, packet.too_big(af.near(1), af.near(1, 1), af.far(1), mtu))


@suite.case
def an_IPv4_path_MTU_counts_only_if_forwarding_uses_it(red):
    p0, setting = red["p0"], "ipv4.ip_forward_use_pmtu="
    with path_mtu(red, V4, 1000):
        red.rig.check(fast(p0, V4.udp(0, 1, size=1500)))
        with red.during(f"{setting}1", f"{setting}0", red.sysctl):
            red.rig.check(
                fast(p0, V4.udp(0, 1, size=1000)),
                punt(p0, V4.udp(0, 1, size=1001), "mtu", emits=2),
            )
        red.rig.check(fast(p0, V4.udp(0, 1, size=1500)))


@suite.case
def an_IPv4_path_MTU_below_the_minimum_is_locked_and_counts(red):
    with path_mtu(red, V4, 300):
        red.rig.check(
            fast(red["p0"], V4.udp(0, 1, size=552)),
            punt(red["p0"], V4.udp(0, 1, size=553), "mtu", emits=2),
        )


@suite.case
def an_IPv4_path_MTU_counts_once_its_route_locks_the_MTU(red):
    route = f"route replace {V4.prefix(1)} nhid 1"
    red.ip(f"nexthop add id 1 via {V4.near(1)} dev p1", route)
    with path_mtu(red, V4, 1300):
        red.ip(f"{route} mtu lock 1400")
        red.rig.check(
            fast(red["p0"], V4.udp(0, 1, size=1300)),
            punt(red["p0"], V4.udp(0, 1, size=1301), "mtu", emits=2),
        )
    red.ip("nexthop del id 1")


@suite.case
def an_IPv4_redirect_punts_its_path_until_it_is_flushed(red):
    accept = "ipv4.conf.all.accept_redirects={0}\nipv4.conf.p1.accept_redirects={0}"
    message = packet.redirect(V4.near(1), V4.near(1, 1), V4.far(1), V4.near(1, 3))
    red.ip(topology.neighbour(V4, 1, 3))
    with red.during(accept.format(1), accept.format(0), red.sysctl), told(red, V4, message):
        reaches(punt(red["p0"], V4.udp(0, 1), "exception"), 1, 3)
        reaches(fast(red["p0"], V4.udp(0, 2)), 2)
        red.sysctl("ipv4.route.flush=1")
        reaches(fast(red["p0"], V4.udp(0, 1)), 1)


@suite.case
def an_IPv6_path_MTU_punts_packets_above_the_minimum(red):
    with path_mtu(red, V6, 1400):
        red.rig.check(
            fast(red["p0"], V6.udp(0, 1, size=1280)),
            punt(red["p0"], V6.udp(0, 1, size=1401)),
        )


suite.main(topology.standard, ipvrctl.planes())
