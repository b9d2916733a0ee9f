#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Routers that share an outer address and MAC, and are picked by the inner destination.

Three routers, numbered 1 to 3, have the same p0 on port 0, and the same p1 on
port 1 in VLAN 100.  Router N's overlay is 10.(100 + N).0.0/16.  Its tunnel t0
leads by p0 to the lower half of that, and t1 by p1 to everywhere else.  Its
outer TTL is 10 * N, which shows who sent a packet.
"""

import itertools
from contextlib import contextmanager

from lib import card, ipvrctl, modules, packet, topology
from lib.packet import IP_DF
from lib.probe import Probe, either, fast, punt
from lib.rig import Rig
from lib.tap import Suite, equal
from lib.topology import V4, neighbour, neighbour_mac
from lib.twin import PEER_MAC, Interface

suite = Suite()

PLACES = (0, 0), (1, 100)
MACS = "02:aa:ff:00:00:00", "02:aa:ff:00:00:01"
SPARE_MAC = "02:aa:ff:00:00:09"


def overlay(router):
    return f"10.{100 + router.number}.0.0/16"


def host(router, side):
    """An address in the router's overlay, beyond its tunnel t`side`."""
    return f"10.{100 + router.number}.{128 * side}.9"


def join(router):
    router.add_links(
        *(Interface(router, f"p{n}", *PLACES[n], MACS[n], overlay(router)) for n in (0, 1))
    )
    for n in 0, 1:
        router.ip(
            f"link set p{n} mtu 1500 up",
            f"address add {V4.near(n, 1)}/24 dev p{n}",
            neighbour(V4, n),
            f"route add {V4.prefix(n)} via {V4.near(n)}",
        )


def member(rig, number):
    router = rig.router()
    router.number = number
    router.sysctl("ipv6.conf.default.disable_ipv6=1")
    join(router)
    router.ip(
        "link set lo up",
        *(
            f"link add t{n} up mtu 1480 type ipip"
            f" local {V4.near(n, 1)} remote {V4.far(n)} ttl {10 * number}"
            for n in (0, 1)
        ),
        f"route add 10.{100 + number}.0.0/17 dev t0",
        "route add default dev t1",
    )
    return router


@contextmanager
def fixture(plane):
    """The oldest router has neither the lowest prefix nor the highest."""
    if plane == "hw":
        card.restore()
    with modules.ipip(), Rig(plane) as rig:
        for number in 2, 1, 3:
            member(rig, number)
        yield rig


def wrapped(side, inner, **outer):
    return packet.ipip(V4.far(side), V4.near(side, 1), inner, **outer)


def across(router, side=0, **fields):
    """A packet of the router's overlay that comes by one tunnel, for the other."""
    inner = packet.udp(host(router, side), host(router, 1 - side), **fields)
    return router[f"p{side}"], wrapped(side, inner)


def towards(router, dst):
    """A packet by t0 that this router must get."""
    return router["p0"], wrapped(0, packet.udp(host(router, 0), dst))


def senders(emitted):
    return [packet.untagged(frame)[packet.ETH_HLEN + 8] // 10 for _, frame in emitted]


def all_flow(rig):
    rig.check(*(fast(*across(r, side)) for side in (0, 1) for r in rig.routers * 2))


def to_all(rig, payload, emits, dst=""):
    frame = rig.routers[0]["p0"].frame(payload, dst)
    return Probe(0, frame, [(router, "punt") for router in rig.routers], emits)


@suite.case
def the_inner_destination_picks_the_router(rig):
    for router, side in itertools.product(rig.routers, (0, 1)):
        equal(senders(rig.check(fast(*across(router, side)))), [router.number], "sender")
    all_flow(rig)
    for router in rig.routers:
        net = f"10.{100 + router.number}"
        rig.check(
            fast(*towards(router, f"{net}.255.255")),
            fast(router["p1"], wrapped(1, packet.udp(host(router, 1), f"{net}.0.0"))),
            # The source has no say.
            *(
                fast(router["p0"], wrapped(0, packet.udp(host(other, 0), host(router, 1))))
                for other in rig.routers
            ),
        )


@suite.case
def link_show_gives_the_prefix(rig):
    for router in rig.routers:
        shown = rig.ctl(f"link show router {router.name}")
        equal(
            sorted((link["address"], link["overlay"]) for link in shown),
            [(mac, overlay(router)) for mac in MACS],
            "MACs and overlays",
        )
    equal(ipvrctl.run("link", "show").stdout.count("10.103.0.0/16"), 2, "mentions in the text")


@suite.case
def what_a_router_punts_stays_its_own(rig):
    for router in rig.routers:
        inner = packet.udp(host(router, 0), host(router, 1))
        link = router["p0"]
        rig.check(
            punt(*across(router, ttl=1)),
            punt(*across(router, size=1481, frag=IP_DF)),
            punt(link, wrapped(0, inner, tos=packet.CE), emits=0),
            punt(link, wrapped(0, packet.patch(inner, 10, b"\x17")), emits=0),
            punt(link, wrapped(0, inner[:20]), emits=0),
            either(link, wrapped(0, inner, options=b"\1\1\1\0"), 1),
            punt(link, wrapped(0, packet.ip(host(router, 0), host(router, 1), 17, bytes(26), options=b"\1\1\1\0"))),
            # No tunnel has these ends, and the next packet is in transit.
            punt(link, packet.ipip(V4.far(0, 8), V4.near(0, 1), inner)),
            either(link, packet.ipip(V4.far(0), V4.far(1), inner), 1),
        )


@suite.case
def all_else_goes_to_the_oldest(rig):
    oldest, _, last = rig.routers
    link, inner = oldest["p0"], packet.udp(host(last, 0), host(last, 1))
    strays = "10.100.255.255", "10.104.0.0", "11.103.128.9"
    equal(senders(rig.check(*(either(*towards(oldest, dst), 1) for dst in strays))), [2] * 3, "senders")
    rig.check(
        either(link, V4.udp(0, 1), 1),
        either(link, packet.udp(V4.far(0), host(last, 1)), 1),
        punt(link, packet.ping(V4.far(0), V4.near(0, 1))),
        punt(link, packet.ip(V4.far(0), V4.near(0, 1), packet.UDP, inner), emits=None),
        punt(link, topology.V6.udp(0, 1), emits=0),
        *(punt(link, wrapped(0, inner[:length]), emits=0) for length in (0, 16)),
    )


@suite.case
def outer_fragments_are_reassembled_first(rig):
    """Only the twin of the right router gets them."""
    for ident, (router, first) in enumerate(itertools.product(rig.routers, (8, 64))):
        inner = packet.udp(host(router, 0), host(router, 1), size=300)
        pieces = packet.fragments(wrapped(0, inner, ident=100 + ident), first)
        one, two = pieces if ident % 2 else reversed(pieces)
        sent = rig.compare(either(router["p0"], one, 0), either(router["p0"], two, 1))
        equal(senders(sent), [router.number], "sender")
        others = [other.name for other in rig.routers if other is not router and rig.counted[other]]
        equal(others, [], "other routers that counted something")


@suite.case
def an_ICMP_error_goes_to_the_router_that_it_quotes(rig):
    def too_big(receiver, sender, length):
        inner = packet.udp(host(sender, 0), host(sender, 1))
        quoted = packet.ipip(V4.near(1, 1), V4.far(1), inner, frag=IP_DF)[:length]
        error = packet.icmp(V4.near(1), V4.near(1, 1), 3, (1300).to_bytes(4) + quoted, code=4)
        rig.check(punt(receiver["p1"], error, emits=0))
        rig.changed()
        rig.check(
            *((punt if r is receiver else fast)(*across(r, size=1281, frag=IP_DF)) for r in rig.routers)
        )
        receiver.sysctl("ipv4.route.flush=1")

    oldest, second, last = rig.routers
    too_big(last, last, 40)
    too_big(second, second, 66)
    # The least that an error may quote doesn't tell.
    too_big(oldest, last, 28)


@suite.case
def ARP_reaches_them_all(rig):
    question = packet.solicit(neighbour_mac(0), V4.near(0), V4.near(0, 1))
    rig.check(to_all(rig, question, 3), to_all(rig, question, 3, packet.BROADCAST))

    for router in rig.routers:
        router.ip(f"neigh del {V4.near(0)} dev p0")
    rig.compare(*(either(*across(router, 1), 1) for router in rig.routers))
    rig.compare(to_all(rig, packet.advertise(PEER_MAC, V4.near(0), V4.near(0, 1)), 3))
    all_flow(rig)
    for router in rig.routers:
        router.ip(neighbour(V4, 0))


@suite.case
def bad_overlays_are_refused(rig):
    red = rig.routers[0]
    new = rig.router("new")
    port, other = rig.cables[0].port, rig.cables[2].port
    add = f"link add x router {new.name} port {port} address"
    rig.ctl(f"link add plain router {red.name} port {port} address {SPARE_MAC}")
    before = rig.ctl("link show")

    bad = "10.109.0.1/16", "10.109.0.0/33", "0.0.0.0/0", "2001:db8::/32", "10.109.0/", "red"
    for text in (
        f"{add} {MACS[0]}",
        *(f"{add} {MACS[0]} overlay {p}" for p in ("10.101.0.0/16", "10.109.0.0/17", "10.108.0.0/15")),
        *(f"{add} {mac} overlay {p}" for p in bad for mac in (MACS[0], "02:aa:ff:00:00:08")),
        f"{add} {MACS[0]} overlay",
        f"{add} {SPARE_MAC} overlay 10.109.0.0/16",
        f"{add} {MACS[0]} overlay 10.109.0.0/16 standby {other}",
        f"link add x router {red.name} port {port} address {MACS[0]} overlay 10.109.0.0/16",
        f"link set p0 router {red.name} standby {other}",
    ):
        rig.refusal(text)
    for name, mac in ("p0", "02:aa:ff:00:00:08"), ("plain", MACS[0]):
        assert red.ns.session().attempt(f"link set {name} address {mac}")[1], f"{name} took {mac}"
    equal(rig.ctl("link show"), before, "interfaces")

    # Another VLAN or port is another matter.
    rig.ctl(
        f"{add} {MACS[0]} vlan 7 overlay 128.0.0.0/1",
        f"link add y router {new.name} port {other} address {MACS[0]} overlay 10.101.0.9/32",
        f"link del plain router {red.name}",
        f"router del {new.name}",
    )
    rig.routers.remove(new)
    rig.changed()
    all_flow(rig)


@suite.case
def the_shortest_and_the_longest_prefixes(rig):
    ones = {1: ("0.0.0.0/1", "128.0.0.0/1"), 32: ("192.0.2.8/32", "192.0.2.9/32")}
    targets = {1: ("126.0.0.9", "128.0.0.9"), 32: ("192.0.2.8", "192.0.2.9")}
    for length, prefixes in ones.items():
        name, pairs = f"len{length}", list(zip(rig.routers[1:], prefixes, targets[length]))
        for router, prefix, _ in pairs:
            router.add_links(Interface(router, name, 2, length, SPARE_MAC, prefix))
            router.ip(f"link set {name} up")
        sent = rig.check(*(fast(router[name], towards(router, dst)[1]) for router, _, dst in pairs))
        equal(sorted(senders(sent)), [1, 3], "senders")
        for router, _, _ in pairs:
            router.ip(f"link del {name}")
            del router.links[name]


@suite.only("hw")
def any_mix_of_planes(rig):
    oldest, second, last = rig.routers
    for router in oldest, last, second, last, oldest, second:
        router.move("sw" if router.plane == "hw" else "hw")
        rig.check(
            *(fast(*across(r, side)) for side in (0, 1) for r in rig.routers),
            either(*towards(oldest, "10.104.0.9"), 1),
        )


@suite.case
def members_go_down_leave_and_come_back(rig):
    """This must be the last case."""
    oldest, second, last = rig.routers

    # Its packets go to nobody else.
    second.ip("link set p0 down")
    rig.compare(either(*across(second), 0), either(*across(last), 1))
    second.ip("link set p0 up", neighbour(V4, 0), f"route add {V4.prefix(0)} via {V4.near(0)}")
    all_flow(rig)

    def heir(router, gone):
        return [either(router["p0"], payload, 1) for payload in (across(gone)[1], V4.udp(0, 1))]

    inherited = heir(second, oldest), heir(last, second)
    for router, probes in zip((oldest, second), inherited):
        router.delete()
        rig.changed()
        all_flow(rig)
        rig.check(*probes)

    for router in oldest, second:
        router.adopt()
        join(router)
    all_flow(rig)
    rig.check(either(last["p0"], V4.udp(0, 1), 1))

    # With the last of them the MAC is free for any interface.
    for router in list(rig.routers):
        router.delete()
    last.adopt()
    last.link("p0", *PLACES[0], MACS[0])
    last.ip("link set p0 up", f"address add {V4.near(0, 1)}/24 dev p0", neighbour(V4, 0))
    rig.check(punt(last["p0"], packet.ping(V4.near(0), V4.near(0, 1))))


suite.main(fixture, ipvrctl.planes())
