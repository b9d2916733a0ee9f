#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Routing rules: by source, destination and interface, with tables that fall through."""

import os
import random
from contextlib import contextmanager

from lib import card, ipvrctl, packet, topology
from lib.probe import fast, punt, raw, soft
from lib.stream import Stream
from lib.tap import Suite, equal, note
from lib.topology import V4, crossing, reaches

suite = Suite()
per_family = topology.per_family(suite)

SEED = int(os.environ.get("IPVR_SEED", "1"))


@contextmanager
def fixture(plane):
    if plane == "hw":
        card.restore()
    with topology.standard(plane) as red:
        yield red


@contextmanager
def having(red, af, rules, routes=()):
    """The rules get rising priorities, ahead of the main table's."""
    lines = [f"route {{}} {route}" for route in routes]
    lines += [f"rule {{}} pref {100 + n} {rule}" for n, rule in enumerate(rules)]

    def change(verb):
        red.rig.changed()
        for namespace in red.twin, red.ns:
            session = namespace.session("ip", "-4" if af is V4 else "-6")
            session.run(*(line.format(verb) for line in lines))

    with red.during("add", "del", change):
        yield
    red.rig.check(*crossing(red))


def via(af, net, table, prefix=""):
    return f"{prefix or af.default} via {af.near(net)} table {table}"


def sent(red, af, src, dst, by=0):
    return red[f"p{by}"], af.udp(src, dst)


@per_family
def the_source_picks_the_table(red, af):
    rules = f"from {af.prefix(20)} table 20", f"from {af.far(21)} table 21"
    with having(red, af, rules, [via(af, 2, 20), via(af, 3, 21)]):
        for src, out in (20, 2), (21, 3), (22, 1), (0, 1):
            reaches(fast(*sent(red, af, src, 1)), out)
        reaches(fast(red["p0"], packet.udp(af.far(21, 8), af.far(1))), 1)
        equal(red.show()["blocked"], [], "what blocks the plane")


@per_family
def source_and_destination_go_by_priority_and_not_by_length(red, af):
    wide = "172.16.16.0/20" if af is V4 else "2001:db8:16:20::/59"  # Nets 20 to 31.
    rules = (
        f"from {af.prefix(20)} to {af.prefix(30)} table 20",
        f"from {wide} to {wide} table 21",
        f"from {af.prefix(20)} to {af.prefix(31)} table 20",
        f"to {af.prefix(40)} table 22",
    )
    with having(red, af, rules, [via(af, 2, 20), via(af, 3, 21), via(af, 4, 22)]):
        for src, dst, out in (20, 30, 2), (21, 30, 3), (20, 31, 3), (20, 40, 4), (0, 40, 4):
            reaches(fast(*sent(red, af, src, dst)), out)
        red.rig.check(punt(*sent(red, af, 0, 30), "no-route", None))


@per_family
def the_interface_picks_the_table(red, af):
    rules = "iif p0 table 20", "iif p4 table 21", "iif lo table 21", "iif absent table 21"
    with having(red, af, rules, [via(af, 2, 20), via(af, 3, 21)]):
        for by, out in (0, 2), (4, 3), (2, 1):
            reaches(fast(*sent(red, af, by, 1, by)), out)


@per_family
def misses_and_throw_routes_fall_through(red, af):
    routes = [
        via(af, 2, 20, "172.16.0.0/19" if af is V4 else "2001:db8:16::/58"),  # Up to net 31.
        *(f"throw {af.prefix(net)} table 20" for net in (1, 30)),
        via(af, 3, 22, af.prefix(30)),
        via(af, 4, 22, af.prefix(40)),
    ]
    with having(red, af, ["table 20", "table 21", "nop", "table 22"], routes):
        for dst, out in (31, 2), (30, 3), (40, 4), (1, 1):
            reaches(fast(*sent(red, af, 0, dst)), out)
        with red.during(*(f"route {verb} {via(af, 3, 21)}" for verb in ("add", "del"))):
            reaches(fast(*sent(red, af, 0, 1)), 3)


@per_family
def refusals_and_own_addresses_are_left_to_Linux(red, af):
    rules = f"from {af.prefix(20)} prohibit", f"from {af.prefix(21)} table 21", "iif p0 table 20"
    with having(red, af, rules, [via(af, 2, 20), f"blackhole {af.default} table 21"]):
        red.rig.check(
            punt(*sent(red, af, 20, 1), emits=None),
            punt(*sent(red, af, 21, 1), "route-type", 0),
            punt(red["p0"], packet.ping(af.far(0), af.near(1, 1)), "local"),
        )


@per_family
def rules_come_before_and_after_a_VRF(red, af):
    """The card takes none of a VRF's packets while there are rules."""
    red.ip("link add vrf0 up type vrf table 9", "link set p3 master vrf0", "link set p4 master vrf0")
    red.ip(topology.neighbour(af, 4), f"route add {af.prefix(30)} via {af.near(4)} table 9")
    with having(red, af, [f"from {af.prefix(20)} table 20"], [via(af, 2, 20)]):
        for src, dst, out in (20, 30, 2), (21, 30, 4), (21, 1, 1):
            reaches(soft(*sent(red, af, src, dst, by=3)), out)
    red.ip("link del vrf0")
    red.ip(topology.routes(3), topology.routes(4))


@suite.case
def the_reverse_path_is_looked_up_by_the_rules(red):
    """Only table 20 leads back to far(20), and only from far(1)."""
    strict = "ipv4.conf.p0.rp_filter=1", "ipv4.conf.p0.rp_filter=0", red.sysctl
    back = [via(V4, 0, 20, V4.prefix(20))]
    with red.during(*strict):
        with having(red, V4, [f"from {V4.prefix(1)} table 20"], back):
            red.rig.check(fast(*sent(red, V4, 20, 1)), punt(*sent(red, V4, 20, 2), emits=0))
        with having(red, V4, ["iif p1 table 20"], back):
            red.rig.check(soft(*sent(red, V4, 20, 1)), punt(*sent(red, V4, 20, 2), emits=0))
            equal(red.show()["blocked"], ["rules"] * (red.plane == "hw"), "what blocks the plane")


@suite.case
def a_source_that_a_table_calls_its_own_is_refused(red):
    with having(red, V4, ["iif p1 table 20"], [f"local {V4.prefix(20)} dev lo table 20"]):
        red.rig.check(punt(*sent(red, V4, 20, 1), "martian", 0), soft(*sent(red, V4, 20, 2)))


@per_family
def other_selectors_leave_the_family_to_Linux(red, af):
    for words in "fwmark 1", "tos 0x10", "ipproto tcp", "not iif p0", "suppress_prefixlength 0":
        with having(red, af, [f"{words} table 20"]):
            red.rig.check(punt(*sent(red, af, 0, 1), "rules"))


@per_family
def route_get_follows_the_rules(red, af):
    rules = f"from {af.prefix(20)} table 20", "iif p4 table 21"
    with having(red, af, rules, [via(af, 2, 20), via(af, 3, 21)]):
        red.rig.counters(sync=True)
        for words, want in (f"from {af.far(20)}", "p2"), ("iif p4", "p3"), ("", "p1"):
            (shown,) = red.rig.ctl(f"route get {af.far(1)} router {red.name} {words}")
            equal((shown["link"], shown["prefix_len"]), (want, af.subnet_bits * (want == "p1")))


@per_family
def random_rules_match_Linux(red, af):
    rng = random.Random(SEED)
    nets, forwarded, errors = range(16, 24), 0, 0

    def prefix():
        shorter = rng.randrange(4)
        return f"{af.far(rng.choice(nets) >> shorter << shorter, 0)}/{af.subnet_bits - shorter}"

    def rule():
        words = f"from {prefix()}", f"to {prefix()}", f"iif p{rng.choice([0, 4])}"
        action = rng.choice(["unreachable", *(f"table {n}" for n in (20, 21, 22) * 3)])
        return " ".join([*(word for word in words if rng.random() < 0.5), action])

    def route(table, to):
        return rng.choice([f"throw {to} table {table}", *(via(af, n, table, to) for n in (1, 2, 3))])

    for _ in range(4):
        routes = [route(t, to) for t in (20, 21, 22) for to in sorted({prefix() for _ in "abc"})]
        with having(red, af, [rule() for _ in range(8)], routes):
            ways = [(by, src, dst) for by in (0, 4) for src in nets[::2] for dst in nets]
            probes = [
                (red[f"p{by}"], packet.udp(af.stranger(src), af.far(dst))) for by, src, dst in ways
            ]
            out = red.rig.check(*(raw(link, link.frame(payload)) for link, payload in probes))
            size = packet.ETH_HLEN + len(probes[0][1])  # ICMP errors are longer.
            plain = [frame for _, frame in out if len(packet.untagged(frame)) == size]
            by_planes = sum(red.rig.counted[red][plane, "packets"] for plane in ("sw", "hw"))
            equal(by_planes, len(plain), "packets that a plane forwarded")
            errors += len(out) - len(plain)
            forwarded += red.rig.counted[red][red.plane, "packets"]
    note(f"seed {SEED}: {forwarded} of 256 by {red.plane}, and {errors} ICMP errors")
    assert forwarded > 50


@suite.only("hw")
def rules_follow_a_table_to_its_new_root(red):
    many = [via(V4, 2, 20, f"10.100.{n}.0/24") for n in range(200)]
    with having(red, V4, [f"from {V4.prefix(0)} table 20"], [via(V4, 1, 20, V4.prefix(9))]):
        reaches(fast(*sent(red, V4, 0, 9)), 1)
        with having(red, V4, [], [*many, via(V4, 3, 20, V4.prefix(8))]):
            reaches(fast(*sent(red, V4, 0, 8)), 3)


@suite.only("hw")
def changes_of_rules_roots_and_planes_lose_nothing(red):
    """Enough routes come to give table 20 a larger root."""
    many = [via(V4, 2, 20, f"10.{100 + n // 256}.{n % 256}.0/24") for n in range(1200)]
    before = card.show()
    with having(red, V4, [f"from {V4.prefix(0)} table 20"], [via(V4, 1, 20, V4.prefix(9))]):
        red.ip(f"route add {topology.V6.prefix(9)} via {topology.V6.near(1)}")
        reaches(fast(*sent(red, V4, 0, 9)), 1)
        with Stream(red["p0"], 9, 1, 0.01) as stream:
            for verb in "add", "del":
                stream.flow()
                by_software = red.rig.counters()[red]["sw", "packets"]
                red.ip(f"rule {verb} pref 50 to {V4.prefix(30)} table 20")
                red.ip(*(f"route {verb} {route}" for route in many))
                red.rig.counters(sync=True)
                stream.flow()
                equal(red.rig.counters()[red]["sw", "packets"], by_software, "packets by sw")
                red.move("sw")
                stream.flow()
                red.move("hw")
        equal(sorted(stream.arrived.elements()), list(range(stream.sent)), "what arrived")
        reaches(fast(*sent(red, V4, 0, 9)), 1)
        red.ip(f"route del {topology.V6.prefix(9)}")
    for key in "routers", "hops":
        equal(card.show()[key]["used"], before[key]["used"], f"{key} in use afterwards")


@suite.only("hw")
def rules_that_the_card_cannot_hold_run_in_software(red):
    rules = [f"from {V4.prefix(n)} table 20" for n in range(20, 90)]
    rules += [f"to {V4.prefix(n)} table 20" for n in range(100, 170)]
    with having(red, V4, rules, [via(V4, 2, 20)]):
        reaches(soft(*sent(red, V4, 20, 1)), 2)
        equal(red.show()["blocked"], ["rules"], "what blocks the plane")

    card.load("dual")
    with having(red, V4, rules[:1], [via(V4, 2, 20)]):
        reaches(soft(*sent(red, V4, 20, 1)), 2)
        equal(red.show()["blocked"], ["image"], "what blocks the plane")
        card.restore()
        red.rig.changed()
        reaches(fast(*sent(red, V4, 20, 1)), 2)


suite.main(fixture, ipvrctl.planes())
