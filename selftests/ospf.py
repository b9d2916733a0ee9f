#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""OSPFv2 and OSPFv3 between FRR in one router and BIRD in another.

            ┌─ p0 ── p0 ─┐
    lan ── red          blue ── lan
     (FRR)  └─ p1 ── p1 ─┘  (BIRD)
"""

from contextlib import contextmanager

from lib import daemons, ipvrctl
from lib.convergence import converges
from lib.daemons import Bird, Frr
from lib.network import HOST, LANS, LINKS, Network
from lib.tap import Suite, equal, wait_for

suite = Suite()


@contextmanager
def fixture(plane):
    with Network(plane) as net:
        red, blue = net.node("red"), net.node("blue")
        # OSPFv3 needs only the links' link-local addresses.
        for n, (left, right) in enumerate(LINKS):
            net.join(
                red.attach(f"p{n}", left, f"192.0.2.{4 * n + 1}/30"),
                blue.attach(f"p{n}", right, f"192.0.2.{4 * n + 2}/30"),
            )
        red.attach_lan(LANS[0], 1, "203.0.113.{}", "2001:db8:113::{}")
        blue.attach_lan(LANS[1], 1, "198.51.100.{}", "2001:db8:100::{}")
        # By default Linux would not even tell the daemons of a route's flags.
        for node in red, blue:
            node.ns.sysctl(*(f"ipv{v}.fib_notify_on_flag_change=1" for v in (4, 6)))
        blue.run(Bird).start("ospf-bird.conf")
        red.run(Frr).start("ospf-frr.conf", "ospfd", "ospf6d")
        uses(net, "p0", "p1")
        yield net


def uses(net, *names):
    converges(net, {node: [node.ends[name] for name in names] for node in net.nodes})


def uses_alone(net, name):
    """Both daemons can overlook a link that returns before its loss is announced."""

    def announced(protocol):
        state = net.nodes[1].daemon.birdc(f"show ospf state {protocol}")
        return all(state.count(f"router 192.0.2.{n} metric") == 1 for n in (1, 2))

    uses(net, name)
    wait_for(lambda: announced("ospf1") and announced("ospf2"), "the loss to be announced")


@suite.case
def the_routes_in_use_are_the_daemons_own_and_flagged(net):
    red, blue = net.nodes
    flag = "rt_offload" if net.plane == "hw" else "rt_trap"
    for node, other, protocol in (red, blue, "ospf"), (blue, red, "bird"):
        for subnet in other.subnets:
            route = node.route(subnet.format(HOST))
            equal((route["protocol"], route["flags"]), (protocol, [flag]), str(route))
            equal("nhid" in route, node is red, f"a nexthop object in {route}")


@suite.case
def a_link_loses_its_carrier_and_recovers(net):
    with net.unplugged(net.nodes[0].ends["p0"]):
        uses_alone(net, "p1")
    uses(net, "p0", "p1")


@suite.case
def a_link_falls_silent_and_recovers(net):
    with net.cut(net.nodes[0].ends["p1"]):
        uses_alone(net, "p0")
    uses(net, "p0", "p1")


@suite.case
def zebra_hears_of_flags_and_keeps_its_routes(net):
    """It shows flags only on routes not its own, so one of those is the witness."""
    red = net.nodes[0]
    witnesses = "172.16.0.0/24", "2001:db8:16::/64"
    learnt = "198.51.100.0/24", "2001:db8:100::/64"
    warnings = red.daemon.log("zebra")

    for prefix, subnet in zip(witnesses, red.subnets):
        red.ip.run(f"route add {prefix} via {subnet.format(HOST)}")
    if net.plane == "hw":
        net.ctl(*(f"router set {red.name} plane {plane}" for plane in ("sw", "hw")))
    uses(net, "p0", "p1")

    v4, v6 = ipvrctl.parse(red.daemon.vtysh("show ip route json", "show ipv6 route json"))
    states = {"selected", "installed", "queued", "failed", "trapped", "offloaded"}
    heard = "offloaded" if net.plane == "hw" else "trapped"
    for prefix in witnesses + learnt:
        want = {"selected", "installed"} | ({heard} if prefix in witnesses else set())
        got = [states & route.keys() for route in (v4 | v6)[prefix]]
        equal(got, [want], f"zebra's routes to {prefix}")
    equal(red.daemon.log("zebra"), warnings, "zebra's warnings")
    red.ip.run(*(f"route del {prefix}" for prefix in witnesses))


planes = ipvrctl.planes()
daemons.require()
suite.main(fixture, planes)
