#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""BGP: the recipe of docs/routing.md, in which two routers share a tenant's flows.

                  ┌─ east ── uplink ── east (FRR) ──┐
    lan ── upstream (FRR)                          lan
                  └─ west ── uplink ── west (BIRD) ─┘
"""

from contextlib import contextmanager

from lib import daemons, ipvrctl
from lib.convergence import converges
from lib.daemons import Bird, Frr
from lib.network import HOST, LANS, LINKS, Network
from lib.tap import Suite, equal

suite = Suite()

TENANT = "198.51.100.{}", "2001:db8:100::{}"


@contextmanager
def fixture(plane):
    with Network(plane) as net:
        upstream, east, west = map(net.node, ("up", "east", "west"))
        net.join(
            upstream.attach("east", LINKS[0][0], "192.0.2.1/30", "2001:db8:1::1/64"),
            east.attach("uplink", LINKS[0][1], "192.0.2.2/30", "2001:db8:1::2/64"),
        )
        net.join(
            upstream.attach("west", LINKS[1][0], "2001:db8:2::1/64"),
            west.attach("uplink", LINKS[1][1], "2001:db8:2::2/64"),
        )
        upstream.attach_lan(LANS[0], 1, "203.0.113.{}", "2001:db8:113::{}")
        east.attach_lan(LANS[1], 1, *TENANT)
        west.attach_lan(LANS[1], 2, *TENANT)
        upstream.run(Frr).start("ecmp-upstream.conf", "bgpd")
        west.run(Bird).start("ecmp-west.conf")
        east.run(Frr).start("ecmp-east.conf", "bgpd")
        flows(net, inward=[east, west], outward=[east, west])
        yield net


def flows(net, inward, outward):
    """The routers that must share the flows to the tenant, and carry its own."""
    uplinks = {edge: [edge.ends["uplink"]] for edge in outward}
    downlinks = [net.peers[edge.ends["uplink"]] for edge in inward]
    converges(net, {net.nodes[0]: downlinks} | uplinks)


@suite.case
def the_routes_in_use_are_the_daemons_own(net):
    upstream, east, west = net.nodes
    for near, far in zip(upstream.subnets, TENANT):
        route = upstream.route(far.format(HOST))
        equal((route["protocol"], "nhid" in route), ("bgp", True), str(route))
        for edge, protocol in (east, "bgp"), (west, "bird"):
            route = edge.route(near.format(HOST))
            equal((route["protocol"], route["dst"]), (protocol, "default"), str(route))
    equal(west.route("203.0.113.1")["via"]["family"], "inet6", "west's IPv4 gateway")


@suite.case
def BIRD_withdraws_and_all_flows_go_through_FRR(net):
    _, east, west = net.nodes
    west.daemon.birdc("disable tenant")
    flows(net, inward=[east], outward=[east, west])
    west.daemon.birdc("enable tenant")
    flows(net, inward=[east, west], outward=[east, west])


@suite.case
def FRR_withdraws_and_all_flows_go_through_BIRD(net):
    _, east, west = net.nodes
    east.daemon.vtysh("configure", "route-map announce deny 1")
    flows(net, inward=[west], outward=[east, west])
    east.daemon.vtysh("configure", "no route-map announce deny 1")
    flows(net, inward=[east, west], outward=[east, west])


@suite.case
def a_link_loses_its_carrier_and_recovers(net):
    _, east, west = net.nodes
    with net.unplugged(east.ends["uplink"]):
        flows(net, inward=[west], outward=[west])
    flows(net, inward=[east, west], outward=[east, west])


@suite.case
def a_link_falls_silent_and_recovers(net):
    _, east, west = net.nodes
    with net.cut(west.ends["uplink"]):
        flows(net, inward=[east], outward=[east])
    flows(net, inward=[east, west], outward=[east, west])


planes = ipvrctl.planes()
daemons.require()
suite.main(fixture, planes)
