#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The plane follows each change to routes, neighbours, addresses and links."""

from lib import ipvrctl, packet, topology
from lib.probe import Probe, fast, punt
from lib.tap import Suite, equal, wait_for
from lib.topology import FAMILIES, V4, V6, crossing, neighbour, neighbour_mac, reaches

suite = Suite()
per_family = topology.per_family(suite)


def step(red, change, net):
    """Make a change in each family, after which far(9) lies behind p`net`.

    In `change`, {to} is far(9)'s prefix, {wide} a shorter one around it, and
    {0}, {1}... the gateways.  If `net` is None there must be no route.
    """
    red.ip(
        *(
            change.format(
                *map(af.near, range(7)),
                to=af.prefix(9),
                wide=f"{af.far(8, 0)}/{af.subnet_bits - 2}",
                id=af.bits,
            )
            for af in FAMILIES
        )
    )
    if net is None:
        red.rig.check(*(unroutable(red, af) for af in FAMILIES))
        return
    sent = red.rig.check(*(fast(red["p0"], af.udp(0, 9)) for af in FAMILIES))
    equal({frame[:6].hex(":") for _, frame in sent}, {neighbour_mac(net)}, "next hop")


def unroutable(red, af):
    return punt(red["p0"], packet.udp(af.stranger(0), af.far(9)), "no-route")


@suite.case
def a_route_is_added_replaced_and_deleted(red):
    step(red, "route add {to} via {1}", 1)
    step(red, "route replace {to} via {2}", 2)
    step(red, "route del {to}", None)


@suite.case
def deleting_a_route_uncovers_a_shorter_one(red):
    step(red, "route add {to} via {1}\nroute add {wide} via {2}", 1)
    step(red, "route del {to}", 2)
    step(red, "route del {wide}", None)


@suite.case
def the_lowest_metric_wins(red):
    step(red, "route add {to} via {1} metric 20\nroute add {to} via {2} metric 30", 1)
    step(red, "route add {to} via {3} metric 10", 3)
    step(red, "route replace {to} via {4} metric 20", 3)
    step(red, "route del {to} metric 10", 4)
    step(red, "route del {to} metric 30\nroute del {to} metric 20", None)


@suite.case
def IPv4_routes_of_one_metric_keep_their_order(red):
    for verb, gateway, winner in (
        ("add", 1, 1),
        ("append", 2, 1),
        ("prepend", 3, 3),
        ("del", 3, 1),
        ("del", 1, 2),
    ):
        red.ip(f"route {verb} {V4.prefix(9)} via {V4.near(gateway)}")
        reaches(fast(red["p0"], V4.udp(0, 9)), winner)
    red.ip(f"route del {V4.prefix(9)}")


@suite.case
def other_tables_are_ignored(red):
    step(red, "route add {to} via {1}\nroute add {to} via {2} table 7", 1)
    step(red, "route del {to}", None)
    step(red, "route del {to} table 7", None)


@suite.case
def a_nexthop_object_is_replaced_and_deleted(red):
    step(red, "nexthop add id {id} via {1} dev p1\nroute add {to} nhid {id}", 1)
    step(red, "nexthop replace id {id} via {2} dev p2", 2)
    step(red, "nexthop del id {id}", None)


@per_family
def the_table_grows_and_shrinks(red, af):
    """A trie's root grows at 128 prefixes and at 2,048, and shrinks below 512."""

    def address(n):
        high, low = divmod(n * 40503 % 0x4000, 0x100)
        return f"{32 + high}.{low}.{n % 7}.0" if af is V4 else f"2a{high:02x}:{low:x}::"

    def probe(n):
        return packet.udp(af.stranger(0), address(n))

    length, count, kept = (24, 2100, 20) if af is V4 else (32, 300, 20)
    routes = [f"{address(n)}/{length} via {af.near(1 + n % 4)}" for n in range(count)]
    red.ip(*(f"route add {route}" for route in routes))
    red.rig.check(*(fast(red["p0"], probe(n)) for n in range(0, count, 13)))

    red.ip(*(f"route del {route}" for route in routes[kept:]))
    red.rig.check(
        *(fast(red["p0"], probe(n)) for n in range(kept)),
        *(punt(red["p0"], probe(n), "no-route") for n in range(kept, count, 97)),
    )
    red.ip(*(f"route del {route}" for route in routes[:kept]))


def advertise(red, af, host, mac, emits):
    """A card hears of the neighbour a little after Linux does."""
    answer = packet.advertise(mac, af.near(1, host), af.near(1, 1))
    red.rig.check(punt(red["p1"], answer, emits=emits))
    red.rig.changed()


@per_family
def a_gateway_is_resolved_changed_and_forgotten(red, af):
    payload = af.udp(0, 9)
    red.ip(f"route add {af.prefix(9)} via {af.near(1, 30)}")
    for _ in "learnt", "learnt again":
        # Linux asks, and sends the packet on when the answer comes.
        red.rig.check(punt(red["p0"], payload, "neighbour"))
        advertise(red, af, 30, neighbour_mac(1, 30), emits=1)
        reaches(fast(red["p0"], payload), 1, 30)

        red.ip(f"neigh replace {af.near(1, 30)} dev p1 lladdr {neighbour_mac(1, 31)}")
        reaches(fast(red["p0"], payload), 1, 31)
        red.ip(f"neigh del {af.near(1, 30)} dev p1")
    red.ip(f"route del {af.prefix(9)}")


@per_family
def a_connected_host_is_resolved_moves_and_fails(red, af):
    payload = packet.udp(af.far(0), af.near(1, 40))
    red.sysctl("ipv4.neigh.p1.locktime=0")
    red.rig.check(punt(red["p0"], payload, "neighbour"))
    for host, queued in (40, 1), (41, 0):
        advertise(red, af, 40, neighbour_mac(1, host), queued)
        reaches(fast(red["p0"], payload), 1, host)

    red.ip(f"neigh change {af.near(1, 40)} dev p1 nud failed")
    red.rig.check(punt(red["p0"], payload, "neighbour"))
    advertise(red, af, 40, neighbour_mac(1, 40), emits=1)


@suite.case
def stale_neighbours_are_used_and_then_revalidated(red):
    def states():
        shown = red.ns.ip_json("neigh show dev p1")
        return {entry["dst"]: entry["state"] for entry in shown}

    red.ip(*(neighbour(af, 1, n, "stale") for af in FAMILIES for n in (50, 51)))
    used = [af.near(1, 50) for af in FAMILIES]
    red.rig.check(
        *(fast(red["p0"], packet.udp(af.far(0), af.near(1, 50))) for af in FAMILIES)
    )
    wait_for(lambda: [*map(states().get, used)] == [["DELAY"]] * 2, "revalidation")
    idle = [states()[af.near(1, 51)] for af in FAMILIES]
    equal(idle, [["STALE"]] * 2, "neighbours that carried nothing")


@suite.case
def a_neighbour_that_dies_under_traffic_is_noticed(red):
    def timers(delay, interval):
        for af in FAMILIES:
            red.sysctl(f"{af.key}.neigh.p2.delay_first_probe_time={delay}")
            red.sysctl(f"{af.key}.neigh.p2.retrans_time_ms={interval}")

    def failed():
        shown = (ns.session().run("neigh show dev p2 nud failed") for ns in (red.ns, red.twin))
        text = "".join(shown)
        return all(text.count(f"{af.near(2, 60)} ") == 2 for af in FAMILIES)

    packets = [packet.udp(af.far(0), af.near(2, 60)) for af in FAMILIES]
    timers(2, 50)
    red.ip(*(neighbour(af, 2, 60, "stale") for af in FAMILIES))
    red.rig.check(*(fast(red["p0"], payload) for payload in packets))
    wait_for(failed, "the probes to go unanswered")
    timers(3600, 3600000)
    red.rig.discard()
    red.rig.check(*(punt(red["p0"], payload, "neighbour") for payload in packets))


@per_family
def an_address_is_local_while_the_router_has_it(red, af):
    ping = packet.ping(af.far(0), af.far(1))
    address = f"{af.far(1)}/{af.bits} dev p2"
    with red.during(f"address add {address}", f"address del {address}"):
        reaches(punt(red["p0"], ping, "local"), 0)
    reaches(fast(red["p0"], ping), 1)


@suite.case
def IPv4_routes_vanish_with_the_last_address(red):
    address = f"{V4.near(1, 1)}/24 dev p1"
    red.ip(*(f"route add {V4.prefix(9)} via {V4.near(n)} metric {n}" for n in (1, 2)))
    reaches(fast(red["p0"], V4.udp(0, 9)), 1)
    red.ip(f"address del {address}")
    reaches(fast(red["p0"], V4.udp(0, 9)), 2)
    red.ip(f"address add {address}", topology.routes(1), f"route del {V4.prefix(9)}")
    red.rig.check(unroutable(red, V4), *crossing(red))


@suite.case
def routes_vanish_when_their_link_goes_down(red):
    step(red, "route add {to} via {1} metric 1\nroute add {to} via {2} metric 2", 1)
    step(red, "link set p1 down", 2)
    red.rig.check(*(Probe(1, red["p1"].frame(af.udp(1, 2))) for af in FAMILIES))
    step(red, "link set p1 up", 2)
    red.ip(topology.routes(1))
    red.rig.check(*crossing(red, 0, 1), *crossing(red, 1, 0))
    step(red, "route del {to}", None)


@suite.case
def routes_vanish_with_their_interface(red):
    red.link("p5", port=1, vlan=5)
    red.ip(topology.configuration(5))
    step(red, "route add {to} via {5} metric 1\nroute add {to} via {2} metric 2", 5)
    red.ip("link del p5")
    gone = red.links.pop("p5")
    red.rig.check(*(Probe(1, gone.frame(af.udp(5, 2))) for af in FAMILIES))
    for af in FAMILIES:
        reaches(fast(red["p0"], af.udp(0, 9)), 2)
    step(red, "route del {to}", None)


@suite.case
def an_interface_changes_its_MAC(red):
    p1, old = red["p1"], red["p1"].mac
    p1.mac = red.rig.new_mac()
    red.ip(f"link set p1 address {p1.mac}", topology.routes(1))
    sent = red.rig.check(*crossing(red, 0, 1))
    equal({frame[6:12].hex(":") for _, frame in sent}, {p1.mac}, "source MAC")
    red.rig.check(
        *crossing(red, 1, 0),
        *(Probe(1, p1.frame(af.udp(1, 0), dst=old)) for af in FAMILIES),
    )


@suite.case
def an_interface_changes_its_MTU(red):
    for mtu in 1280, 2000, 1500:
        red.ip(f"link set p2 mtu {mtu}")
        red.rig.check(
            *(fast(red["p0"], af.udp(0, 2, size=mtu)) for af in FAMILIES),
            *(
                punt(red["p0"], af.udp(0, 2, size=mtu + 1, frag=packet.IP_DF), "mtu")
                for af in FAMILIES
            ),
        )


@suite.case
def IPv6_has_an_MTU_of_its_own(red):
    setting = "ipv6.conf.p1.mtu="
    with red.during(f"{setting}1400", f"{setting}1500", red.sysctl):
        red.rig.check(
            fast(red["p0"], V4.udp(0, 1, size=1500)),
            fast(red["p0"], V6.udp(0, 1, size=1400)),
            punt(red["p0"], V6.udp(0, 1, size=1401), "mtu"),
        )


@suite.case
def state_from_before_router_add_is_mirrored(red):
    """If it were missed, the default routes would take these packets."""
    blue = red.rig.router("blue", adopt=False)
    blue.ip(
        "link set lo up",
        *(f"route add blackhole {af.prefix(8)}" for af in FAMILIES),
        *(f"address add {af.far(9)}/{af.bits} dev lo" for af in FAMILIES),
    )
    blue.adopt()
    topology.populate(blue, 2)
    blue.ip(*(f"route add {af.default} via {af.near(1)}" for af in FAMILIES))
    p0 = blue["p0"]
    red.rig.check(
        *(fast(p0, af.udp(0, 7)) for af in FAMILIES),
        *(punt(p0, af.udp(0, 8), "route-type", emits=0) for af in FAMILIES),
        *(punt(p0, af.udp(0, 9), "local") for af in FAMILIES),
    )


suite.main(topology.standard, ipvrctl.planes())
