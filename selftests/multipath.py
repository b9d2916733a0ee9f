#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""ECMP.  In software each flow takes Linux's path; the card hashes its own way."""

from collections import Counter

from lib import ipvrctl, packet, topology
from lib.probe import fast, punt, raw, soft
from lib.tap import Suite, equal
from lib.topology import FAMILIES, V4, V6, neighbour_mac

suite = Suite()
per_family = topology.per_family(suite)

FLOWS = 120


def between_hosts(af):
    return [packet.udp(af.far(0, 10 + n), af.far(9, 240 - n)) for n in range(FLOWS)]


def between_ports(af):
    return [af.udp(0, 9, sport=1024 + 7 * n, ident=0) for n in range(FLOWS)]


def spreads(red, flows, weights):
    """Each flow keeps one path, and the paths' shares follow `weights`."""
    send = red.rig.check if red.plane == "sw" else red.rig.observe
    sent = Counter(send(*(fast(red["p0"], payload) for payload in flows * 2)))
    equal(list(sent.values()), [2] * len(flows), "copies of each flow on its path")

    shares = Counter(frame[:6].hex(":") for _, frame in sent)
    equal(set(shares), {neighbour_mac(net) for net in weights}, "next hops")
    for net, weight in weights.items():
        # Linux keys its hash anew at each boot.  Five standard deviations.
        chance = weight / sum(weights.values())
        slack = 5 * (len(flows) * chance * (1 - chance)) ** 0.5
        assert abs(shares[neighbour_mac(net)] - chance * len(flows)) <= slack, shares


def multipath(af, weights):
    paths = (f"nexthop via {af.near(net)} weight {n}" for net, n in weights.items())
    return f"route replace {af.prefix(9)} {' '.join(paths)}"


@per_family
def shares_follow_the_weights(red, af):
    for weights in {1: 1, 2: 1, 3: 1}, {1: 4, 2: 1}:
        red.ip(multipath(af, weights))
        spreads(red, between_hosts(af), weights)
    red.ip(f"route del {af.prefix(9)}")


@per_family
def the_hash_policy_decides_whether_ports_matter(red, af):
    weights, policy = {1: 1, 2: 1}, f"{af.key}.fib_multipath_hash_policy="
    red.ip(multipath(af, weights))
    sent = red.rig.observe(*(fast(red["p0"], p) for p in between_ports(af)))
    equal(len({port for port, _ in sent}), 1, "paths taken between two hosts")
    with red.during(f"{policy}1", f"{policy}0", red.sysctl):
        spreads(red, between_ports(af), weights)
    red.ip(f"route del {af.prefix(9)}")


@per_family
def the_inner_and_custom_hash_policies_stay_in_software(red, af):
    """The flows differ only inside a tunnel."""

    def paths_taken(policy, fields):
        setting = f"{af.key}.fib_multipath_hash_"
        red.sysctl(f"{setting}policy={policy}", f"{setting}fields={fields}")
        return len({port for port, _ in red.rig.check(*probes)})

    outer_hosts, inner_hosts, inner_ports = 0x3, 0xC0, 0xC00
    tunnelled = (packet.ip(af.far(0), af.far(9), packet.IPIP, p) for p in between_hosts(V4))
    probes = [soft(red["p0"], payload) for payload in tunnelled][:40]
    with red.during(multipath(af, {1: 1, 2: 1}), f"route del {af.prefix(9)}"):
        equal(paths_taken(2, outer_hosts), 2)
        equal(paths_taken(3, outer_hosts | inner_hosts), 2)
        equal(paths_taken(3, outer_hosts | inner_ports), 1)
    red.sysctl(f"{af.key}.fib_multipath_hash_policy=0")


@per_family
def ICMP_errors(red, af):
    """Linux hashes the packet that an error quotes; the card, the error itself."""
    unreachable = 3 if af is V4 else 1
    quoted = [packet.udp(af.far(9), af.far(0, 10 + n)) for n in range(20)]
    errors = [
        packet.icmp(af.far(0), af.far(9), unreachable, bytes(4) + q) for q in quoted
    ]
    with red.during(multipath(af, {1: 1, 2: 1}), f"route del {af.prefix(9)}"):
        if red.plane == "sw":
            red.rig.check(*(punt(red["p0"], error) for error in errors))
        else:
            sent = red.rig.observe(*(fast(red["p0"], error) for error in errors))
            equal(len(sent), len(errors), "errors forwarded")
            equal(len({port for port, _ in sent}), 1, "paths taken")


@per_family
def nexthop_groups_plain_and_resilient(red, af):
    for kind in "mpath", "resilient buckets 32":
        red.ip(
            *(f"nexthop add id {n} via {af.near(n)} dev p{n}" for n in (1, 2, 3)),
            f"nexthop add id 9 group 1,2/2/3 type {kind}",
            f"route add {af.prefix(9)} nhid 9",
        )
        spreads(red, between_hosts(af), {1: 2, 2: 1, 3: 1})
        red.ip("nexthop del id 1")
        spreads(red, between_hosts(af), {2: 1, 3: 1})
        red.ip(*(f"nexthop del id {n}" for n in (9, 2, 3)))


@suite.case
def an_IPv6_route_loses_and_gains_siblings(red):
    to, flows = V6.prefix(9), between_hosts(V6)[:60]
    for first, second, left in (1, 2, 3), (3, 2, 1):
        red.ip(
            multipath(V6, {1: 1, 2: 1, 3: 1}), f"route del {to} via {V6.near(first)}"
        )
        spreads(red, flows, {second: 1, left: 1})
        red.ip(f"route del {to} via {V6.near(second)}")
        spreads(red, flows, {left: 1})

    red.ip(f"route append {to} via {V6.near(2)}")
    spreads(red, flows, {1: 1, 2: 1})
    red.ip(f"route del {to}")
    red.rig.check(punt(red["p0"], flows[0], "no-route"))


@suite.case
def an_IPv6_route_is_deleted_by_its_second_path(red):
    """The kernel deletes all the paths, and announces nothing."""
    flows = between_hosts(V6)[:60]
    red.ip(multipath(V6, {1: 1, 2: 1}))
    spreads(red, flows, {1: 1, 2: 1})
    red.ip(f"route del {V6.prefix(9)} dev p2")
    red.rig.check(punt(red["p0"], flows[0], "no-route"))


@suite.case
def a_path_whose_link_is_down_is_left_out(red):
    weights = {1: 1, 2: 1, 3: 1}
    red.ip(*(multipath(af, weights) for af in FAMILIES), "link set p2 down")
    for af in FAMILIES:
        spreads(red, between_hosts(af), {1: 1, 3: 1})
    red.ip("link set p2 up")
    red.ip(topology.routes(2))
    for af in FAMILIES:
        spreads(red, between_hosts(af), weights)
    red.ip(*(f"route del {af.prefix(9)}" for af in FAMILIES))


@suite.case
def one_path_has_a_queueing_discipline(red):
    """The card gives up the whole group, so its flows take Linux's paths."""
    red.ip(*(multipath(af, {1: 1, 2: 1}) for af in FAMILIES))
    p0, flows = red["p0"], between_hosts(V4)[:30] + between_hosts(V6)[:30]
    with red.during("qdisc add dev p2 root pfifo", "qdisc del dev p2 root", red.tc):
        sent = red.rig.check(*(raw(p0, p0.frame(flow), emits=1) for flow in flows))
    ports, counted = Counter(port for port, _ in sent), red.rig.counted[red]
    equal((counted["sw", "packets"], counted["why", "tc"]), (ports[1], ports[2]))
    red.ip(*(f"route del {af.prefix(9)}" for af in FAMILIES))


suite.main(topology.standard, ipvrctl.planes())
