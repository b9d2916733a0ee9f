#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the plane must leave to Linux, and take back once the cause is gone."""

import os
from functools import partial

from lib import command, genl, ipvrctl, packet, rtnl, topology, wire
from lib.mask import comparable
from lib.probe import fast, punt, raw, soft
from lib.tap import Skip, Suite, wait_for
from lib.topology import FAMILIES, V4, V6, crossing, neighbour_mac

suite = Suite()
per_family = topology.per_family(suite)

# Packets


@per_family
def the_TTL_runs_out(red, af):
    red.rig.check(
        *(punt(red["p0"], af.udp(0, 1, ttl=ttl), "ttl") for ttl in (0, 1)),
        fast(red["p0"], af.udp(0, 1, ttl=2)),
    )


@suite.case
def IPv4_options(red):
    no_operation, router_alert = b"\1\1\1\0", b"\x94\4\0\0"
    record_route, too_long = b"\7\7\4" + bytes(5), b"\7\x30\4\0"
    packets = [
        packet.ip(V4.far(0), V4.far(1), packet.UDP, packet.DATA, options=options)
        for options in (no_operation, router_alert, record_route, too_long)
    ]
    red.rig.check(*(punt(red["p0"], p, "options") for p in packets))


@suite.case
def IPv6_hop_by_hop_options(red):
    """An unknown option's top bits say: skip it, drop, or drop and report."""

    def carrying(option, emits):
        header = bytes([packet.UDP, 0, option, 4, 0, 0, 0, 0])
        payload = packet.ip(V6.far(0), V6.far(1), packet.HOP_BY_HOP, header + bytes(8))
        return punt(red["p0"], payload, "options", emits)

    red.rig.check(carrying(0x1E, 1), carrying(0x5E, 0), carrying(0x9E, 1))


@per_family
def martians(red, af):
    """A default route would forward these, were they not special."""
    odd = (
        ["0.0.0.0", "127.0.0.1", "224.0.0.5", "239.1.1.1", "255.255.255.255"]
        if af is V4
        else ["::", "::1", "ff02::1", "ff0e::1", "fe80::9", "febf::9"]
    )
    # These only look special, and a plane may be cautious about them.
    legal = (
        ["0.1.2.3", "240.0.0.1", "169.254.1.1", V4.near(2, 255)]
        if af is V4
        else ["::2", "::ffff:192.0.2.1", "fec0::1", "fc00::1", V6.near(2, 1)]
    )

    def from_and_to(addresses):
        for address in addresses:
            yield packet.udp(address, af.far(1))
            yield packet.udp(af.far(0), address)

    p0, route = red["p0"], f"{af.default} via {af.near(1)}"
    with red.during(f"route add {route}", f"route del {route}"):
        red.rig.check(*(punt(p0, p, emits=None) for p in from_and_to(odd)))
        red.rig.check(*(raw(p0, p0.frame(p)) for p in from_and_to(legal)))


@per_family
def packets_for_the_router(red, af):
    anycast = [V6.near(1, 0)] if af is V6 else []
    red.rig.check(
        *(
            punt(red["p0"], build(af.far(0), dst), "local", emits)
            for dst in (af.near(0, 1), af.near(2, 1), *anycast)
            for build, emits in ((packet.ping, 1), (packet.udp, None))
        )
    )


@suite.case
def IPv4_directed_broadcasts(red):
    red.rig.check(punt(red["p0"], packet.udp(V4.far(0), V4.near(1, 255)), emits=0))


@suite.case
def IPv4_from_the_routers_own_address(red):
    forged = [packet.udp(V4.near(net, 1), V4.far(1)) for net in (0, 2)]
    red.rig.check(*(punt(red["p0"], payload, emits=0) for payload in forged))


@suite.case
def IPv4_sources_as_own_addresses_come_and_go(red):
    """There are more than the filter of sources has slots, so many share one."""
    own = [V4.far(7 + n // 250, 1 + n % 250) for n in range(600)]
    kept, dropped = own[::30], own[1::30]

    def sent_from(addresses):
        return [packet.udp(address, V4.far(1)) for address in addresses]

    red.ip(*(f"route add local {address} dev lo" for address in own))
    red.ip(*(f"route del local {address} dev lo" for address in own if address not in kept))
    red.ip(*(f"address add {address} dev lo" for address in kept))
    red.ip(*(f"route del local {address} dev lo proto boot" for address in kept))
    red.rig.check(
        *(punt(red["p0"], payload, emits=0) for payload in sent_from(kept)),
        *(fast(red["p0"], payload) for payload in sent_from(dropped)),
    )
    red.ip(*(f"address del {address}/32 dev lo" for address in kept))

    block = f"local {V4.prefix(7)} dev lo"
    with red.during(f"route add {block}", f"route del {block}"):
        red.rig.check(punt(red["p0"], V4.udp(7, 1), emits=0))
    red.rig.check(fast(red["p0"], V4.udp(7, 1)))


@per_family
def unicast_in_a_broadcast_frame(red, af):
    frame = red["p0"].frame(af.udp(0, 1), dst=packet.BROADCAST)
    red.rig.check(raw(red["p0"], frame, "punt", emits=0))


@suite.case
def other_protocols(red):
    p0 = red["p0"]
    arp = packet.solicit(neighbour_mac(0), V4.near(0), V4.near(0, 1))
    mpls = p0.frame(b"\0\1\1\x40" + V4.udp(0, 1), kind=0x8847)
    red.rig.check(punt(p0, arp, "not-ip"), raw(p0, mpls, "punt", emits=0))


@per_family
def a_redirect_is_due(red, af):
    red.ip(topology.neighbour(af, 0, 3))
    payload = packet.udp(af.near(0), af.near(0, 3))
    red.rig.check(punt(red["p0"], payload, "redirect", emits=2))


@suite.case
def IPv4_needs_fragmenting(red):
    red.rig.check(punt(red["p0"], V4.udp(0, 1, size=4000), "mtu", emits=3))


# Routes


def special_route(red, routes, emits, families=FAMILIES):
    """Part of far(1), {to}, gets routes that the plane can't follow."""
    p0 = red["p0"]
    lines = [
        line.format(*map(af.near, range(4)), to=f"{af.far(1, 8)}/{af.bits - 1}")
        for af in families
        for line in routes.splitlines()
    ]
    red.ip(*(f"route append {line}" for line in lines))
    red.rig.check(
        *(
            punt(p0, packet.udp(af.stranger(0), af.far(1), tos=16), "route-type", emits)
            for af in families
        ),
        *(fast(p0, packet.udp(af.far(0), af.far(1, 10))) for af in families),
    )
    red.ip(*(f"route del {line}" for line in lines))
    red.rig.check(*crossing(red))


for name, *arguments in (
    ("a blackhole route", "blackhole {to}", 0),
    ("an unreachable route", "unreachable {to}", 1),
    ("a prohibit route", "prohibit {to}", 1),
    ("a throw route", "throw {to}", 1),
    ("an MPLS encapsulation", "{to} encap mpls 100 via {2}", 1),
    ("an IPv4 route for one TOS", "{to} tos 0x10 via {2}", 1, (V4,)),
    ("an IPv6 route that expires", "{to} via {2} expires 999", 1, (V6,)),
    (
        "an IPv6 route for some sources",
        f"{{to}} from {V6.prefix(0)} via {{2}}",
        1,
        (V6,),
    ),
    (
        "IPv6 routes tied in metric",
        "{to} via {2}\n{to} dev p3",
        None,
        (V6,),
    ),
):
    suite.add(name, lambda red, arguments=arguments: special_route(red, *arguments))


@suite.case
def a_route_out_of_another_kind_of_device(red):
    add = (
        "link add link port1 name v7 address 02:bb:00:00:00:07 netns {} type vlan id 7"
    )
    command.ip(add.format(red.ns.path))
    red.rig.twin_host.ip(add.format(red.twin.path))
    try:
        red.ip("link set v7 name p7", topology.configuration(7))
        red.rig.check(
            *(punt(red["p0"], af.udp(0, 7), "foreign-device") for af in FAMILIES),
            *crossing(red),
        )
    finally:
        red.ip("link del p7")


@suite.case
def the_egress_port_has_no_carrier(red):
    port = topology.spare_link(red, 5).port
    red.ip(
        *(f"route add {af.prefix(5)} via {af.near(2)} metric 2000" for af in FAMILIES)
    )
    packets = [af.udp(0, 5) for af in FAMILIES]

    red.rig.plug(port, False)
    red.rig.check(*(punt(red["p0"], p, "link-down", emits=0) for p in packets))
    red.sysctl(*(f"{af.key}.conf.p5.ignore_routes_with_linkdown=1" for af in FAMILIES))
    red.rig.check(*(raw(red["p0"], red["p0"].frame(p), emits=1) for p in packets))
    red.rig.plug(port, True)
    for payload in packets:
        topology.reaches(soft(red["p0"], payload), 5)
    red.rig.remove_port(port)


@suite.case
def a_route_for_one_TOS_hides_a_local_one(red):
    routes = f"{V4.prefix(9)} tos 0x10 via {V4.near(0)}", f"local {V4.prefix(9)} dev lo table main"
    red.ip(*(f"route add {route}" for route in routes))
    red.rig.check(punt(red["p0"], V4.udp(9, 1), "martian", emits=0), *crossing(red))
    red.ip(*(f"route del {route}" for route in routes))


@suite.case
def a_route_from_a_router_advertisement(red):
    """A later one can shorten its life, which the kernel would not announce."""
    setting = "ipv6.conf.p1.accept_ra="
    advert = red["p1"].frame(packet.advertise_prefix(V6.far(9, 0)))
    entry = f"{V6.far(9)} dev p1"
    with red.during(f"{setting}2", f"{setting}0", red.sysctl):
        red.rig.check(raw(red["p1"], advert, "punt", emits=0))
    with red.during(f"neigh add {entry} lladdr {topology.neighbour_mac(1)}", f"neigh del {entry}"):
        red.rig.check(punt(red["p0"], V6.udp(0, 9), "route-type"))
    red.ip(f"route del {V6.prefix(9)}")


def egress_is_not_operational(red, state):
    """IPv6 takes that for a link that is down; IPv4 goes by the carrier."""
    routes = [f"{af.prefix(1)} via {af.near(2)} metric 2000" for af in FAMILIES]
    setting = "ipv6.conf.p1.ignore_routes_with_linkdown="
    red.ip(*(f"route add {route}" for route in routes))
    p0 = red["p0"]
    with red.during(f"{setting}1", f"{setting}0", red.sysctl):
        red.ip(f"link set p1 mode dormant state {state}")
        red.rig.check(punt(p0, V6.udp(0, 1), "link-down"), fast(p0, V4.udp(0, 1)))
    red.ip(
        "link set p1 mode default state up", *(f"route del {route}" for route in routes)
    )
    red.rig.check(*crossing(red))


for state in "dormant", "testing":
    suite.add(f"the egress interface is {state}", partial(egress_is_not_operational, state=state))


# The router's state


def blocks(red, why, how, do, undo, emits):
    """A change takes the traffic from p0 to p1 off the plane while it lasts."""
    packets = [af.udp(0, 1) for af in FAMILIES]
    with red.during(do, undo, getattr(red, how)):
        red.rig.check(*(punt(red["p0"], p, why, emits) for p in packets))
    red.rig.check(*crossing(red))


def blocker(name, why, how, do, undo, emits=0):
    suite.add(name, partial(blocks, why=why, how=how, do=do, undo=undo, emits=emits))


def firewall(family, hook, verdict="udp dport 9 drop"):
    return (
        f"add table {family} t\n"
        f"add chain {family} t c {{ type filter hook {hook} priority 0; }}\n"
        f"add rule {family} t c {verdict}"
    )


for family, hook in (
    ("inet", "prerouting"),
    ("inet", "forward"),
    ("inet", "postrouting"),
    ("netdev", "ingress device p0"),
    ("netdev", "egress device p1"),
):
    blocker(
        f"a firewall at {hook.split()[0]}",
        "netfilter",
        "nft",
        firewall(family, hook),
        "flush ruleset",
    )


blocker(
    "connection tracking, even for a rule at input",
    "netfilter",
    "nft",
    firewall("inet", "input", "ct state invalid drop"),
    "flush ruleset",
    emits=1,
)
blocker(
    "NAT",
    "netfilter",
    "nft",
    firewall("inet", "postrouting", "masquerade").replace("filter", "nat"),
    "flush ruleset",
    emits=1,
)


@suite.case
def a_new_firewall_needs_no_sync(red):
    """The software plane obeys it at once, and a card as soon as it is polled."""

    def escapes():
        red.rig.cables[0].wire.send(red["p0"].frame(V4.udp(0, 1)))
        wire.flush(red.rig.cables)
        return any(map(comparable, red.rig.cables[1].wire.take()))

    red.rig.check(*crossing(red))
    with red.during(firewall("inet", "forward"), "flush ruleset", red.nft):
        if red.plane == "hw":
            wait_for(lambda: not escapes(), "the card to notice")
        assert not escapes(), "a packet passed the firewall"
        assert "netfilter" in red.show()["blocked"]
    red.rig.check(*crossing(red))


@suite.case
def an_empty_chain_matters_only_if_its_policy_is_drop(red):
    chain = "add chain inet t c {{ type filter hook forward priority 0; policy {}; }}"
    with red.during(
        "add table inet t\n" + chain.format("accept"), "flush ruleset", red.nft
    ):
        red.rig.check(*crossing(red))
        red.nft(chain.format("drop"))
        red.rig.check(
            *(punt(red["p0"], af.udp(0, 1), "netfilter", 0) for af in FAMILIES)
        )


@suite.case
def iptables_rules_matter_only_on_the_forwarding_path(red):
    def restore(chain):
        for tool in "iptables-nft-restore", "ip6tables-nft-restore":
            red.run(tool, stdin=command.script(f"""
                *filter
                :INPUT ACCEPT [0:0]
                :FORWARD ACCEPT [0:0]
                -A {chain} -p udp -j DROP
                COMMIT
            """))

    restore("INPUT")
    red.rig.check(*crossing(red))
    restore("FORWARD")
    red.rig.check(*(punt(red["p0"], af.udp(0, 1), "netfilter", 0) for af in FAMILIES))
    red.nft("flush ruleset")


@suite.case
def a_firewall_at_input_and_output_leaves_the_plane_on(red):
    rules = firewall("inet", "input", "drop") + "\n" + firewall("ip", "output", "drop")
    with red.during(rules, "flush ruleset", red.nft):
        red.rig.check(
            *crossing(red),
            punt(red["p0"], packet.ping(V6.far(0), V6.near(0, 1)), "local", emits=0),
        )


for device, direction in ("p0", "ingress"), ("p1", "egress"):
    blocker(
        f"a tc filter at {direction}",
        "tc",
        "tc",
        f"qdisc add dev {device} clsact\n"
        f"filter add dev {device} {direction} matchall action drop",
        f"qdisc del dev {device} clsact",
    )


@suite.case
def a_clsact_without_filters_leaves_the_plane_on(red):
    both = "qdisc {0} dev p0 clsact\nqdisc {0} dev p1 clsact"
    with red.during(both.format("add"), both.format("del"), red.tc):
        red.rig.check(*crossing(red))


@suite.case
def the_main_rule_is_for_DSCP_0_alone(red):
    """The kernel's own test takes such a rule for the default one."""
    if os.uname().release.startswith("6.1."):
        raise Skip("rules can match the DSCP only from Linux 6.12 on")
    red.ip("rule del pref 32766")
    for namespace in red.ns, red.twin:
        with namespace.entered(), rtnl.Socket() as route:
            rule = {rtnl.FRA_PRIORITY: genl.u32(32766), rtnl.FRA_DSCP: bytes(1)}
            assert not route.add_rule(254, rule).errno
    red.rig.check(punt(red["p0"], V4.udp(0, 1, tos=0xB8), "rules", emits=None))
    red.ip("rule del pref 32766", "rule add pref 32766 table main")
    red.rig.check(*crossing(red))


blocker(
    "a queueing discipline",
    "tc",
    "tc",
    "qdisc add dev p1 root pfifo",
    "qdisc del dev p1 root",
    emits=1,
)
blocker(
    "an IPsec policy",
    "ipsec",
    "ip",
    "\n".join(
        f"xfrm policy add dst {af.prefix(1)} dir fwd action block" for af in FAMILIES
    ),
    "xfrm policy flush",
)
blocker(
    "an IPsec default of block",
    "ipsec",
    "ip",
    "xfrm policy setdefault fwd block",
    "xfrm policy setdefault fwd accept",
)
blocker(
    "forwarding is off",
    "forwarding-off",
    "sysctl",
    "ipv4.conf.p0.forwarding=0\nipv6.conf.all.forwarding=0",
    "ipv4.conf.p0.forwarding=1\nipv6.conf.all.forwarding=1",
)
blocker(
    "the ingress interface is in a bridge",
    "upper-device",
    "ip",
    "link add br0 type bridge\nlink set p0 master br0",
    f"link del br0\n{topology.routes(0)}",
)


@suite.case
def IPv6_is_disabled_on_the_ingress_interface(red):
    setting = "ipv6.conf.p0.disable_ipv6="
    with red.during(f"{setting}1", f"{setting}0", red.sysctl):
        red.rig.check(
            punt(red["p0"], V6.udp(0, 1), emits=0), fast(red["p0"], V4.udp(0, 1))
        )
    red.ip(f"address add {V6.near(0, 1)}/64 dev p0 nodad", topology.routes(0))
    red.rig.check(*crossing(red))


def rule(red, text):
    for family in "-4", "-6":
        red.run("ip", family, "rule", *text.split())


@suite.case
def a_routing_rule_that_looks_beyond_the_addresses(red):
    red.ip(*(f"route add {af.prefix(1)} via {af.near(2)} table 8" for af in FAMILIES))
    with red.during("add pref 5 ipproto udp table 8", "del pref 5", partial(rule, red)):
        for af in FAMILIES:
            topology.reaches(punt(red["p0"], af.udp(0, 1), "rules"), 2)
    red.rig.check(*crossing(red))


@suite.case
def the_rule_for_the_main_table_is_missing(red):
    with red.during("del pref 32766", "add pref 32766 table main", partial(rule, red)):
        red.rig.check(*(punt(red["p0"], af.udp(0, 1), "no-route", 0) for af in FAMILIES))


suite.main(topology.standard, ipvrctl.planes())
