#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Past a quota a router slows down alone, and forwards what its twin does."""

from contextlib import contextmanager

from lib import card, ipvrctl, packet, topology
from lib.probe import fast, punt, raw, soft
from lib.rig import Rig
from lib.tap import Suite, equal, wait_for
from lib.topology import FAMILIES, V4, crossing, neighbour

suite = Suite()
per_family = topology.per_family(suite)


@contextmanager
def fixture(plane):
    with Rig(plane) as rig:
        red = topology.populate(rig.router("red"), 2)
        topology.populate(rig.router("blue"), 2)
        yield red


@contextmanager
def quota(router, key, amount):
    router.rig.ctl(f"router set {router.name} {key} {amount}")
    router.rig.changed()
    yield
    router.rig.ctl(f"router set {router.name} {key} none")
    router.rig.changed()
    is_fast(router)


def routes(router, af, count, attributes=""):
    """Holds so many more routes, to far(10) and on; {} in `attributes` differs for each."""
    lines = [
        f"{af.prefix(10 + n)} via {af.near(1)} {attributes.format(1300 + n)}" for n in range(count)
    ]
    return router.during(*("\n".join(f"route {verb} {x}" for x in lines) for verb in ("add", "del")))


def usage(router):
    router.rig.counters(sync=True)
    return router.show()


def is_fast(router):
    router.rig.check(*crossing(router))
    assert "quota" not in router.show()["blocked"]


def is_left_to_Linux(red, af, net):
    payloads = af.udp(0, net), *(family.udp(0, 1) for family in FAMILIES)
    red.rig.check(*(punt(red["p0"], payload, "quota") for payload in payloads))
    shown = red.show()
    equal((shown["blocked"], sum(shown["routes"].values()), shown["hops"]), (["quota"], 0, 0))
    is_fast(red.rig.routers[1])


@suite.case
def quotas_are_shown_and_set_one_by_one(red):
    for words, want in (
        ("route-quota 1000", {"routes": 1000}),
        ("hop-quota 4294967295 sram-quota 1mb", {"routes": 1000, "hops": 2**32 - 1, "sram": 2**20}),
        ("route-quota none sram-quota NONE", {"hops": 2**32 - 1}),
        ("hop-quota none", None),
    ):
        red.rig.ctl(f"router set {red.name} {words}")
        equal(red.show().get("quota"), want, words)


@per_family
def the_route_after_the_last_is_one_too_many(red, af):
    with quota(red, "route-quota", sum(usage(red)["routes"].values()) + 5), routes(red, af, 5):
        red.rig.check(fast(red["p0"], af.udp(0, 14)))
        extra = f"{af.prefix(9)} via {af.near(1)} table 7"
        with red.during(f"route add {extra}", f"route del {extra}"):
            is_left_to_Linux(red, af, 14)
        red.rig.check(fast(red["p0"], af.udp(0, 14)))


@per_family
def too_many_next_hops_are_left_to_Linux(red, af):
    with quota(red, "hop-quota", 40):
        with routes(red, af, 50):
            red.rig.check(fast(red["p0"], af.udp(0, 59)))
        with routes(red, af, 50, "mtu {}"):
            is_left_to_Linux(red, af, 59)


@suite.case
def a_quota_below_what_is_held_acts_at_once_and_frees_memory(red):
    with routes(red, V4, 200):
        before = usage(red)["memory"]
        with quota(red, "route-quota", 100):
            assert red.show()["memory"] < before
            is_left_to_Linux(red, V4, 209)


@suite.case
def a_router_that_shrinks_returns_unasked(red):
    with quota(red, "route-quota", 100):
        with routes(red, V4, 200):
            # Deleting routes that no packet has used leaves the least trace.
            is_left_to_Linux(red, V4, 1)
        wait_for(lambda: not red.show()["blocked"], "the router to return to its plane")


@suite.case
def local_routes_are_bounded_too(red):
    lines = [f"local 10.9.{n >> 8}.{n & 255} dev lo" for n in range(1200)]
    do, undo = ("\n".join(f"route {verb} {line}" for line in lines) for verb in ("add", "del"))
    with quota(red, "route-quota", 100), red.during(do, undo):
        is_left_to_Linux(red, V4, 1)


@suite.only("hw")
def neighbours_take_no_more_of_the_card_than_the_quota(red):
    hosts = range(10, 70)
    do = "\n".join(neighbour(V4, 1, host) for host in hosts)
    undo = "\n".join(f"neigh del {V4.near(1, host)} dev p1" for host in hosts)
    payloads = [packet.udp(V4.far(0), V4.near(1, host)) for host in hosts]
    others = card.show()["hops"]["used"] - usage(red)["needs"]["hops"]
    with red.during(do, undo):
        with quota(red, "hop-quota", 40):
            red.rig.check(*(raw(red["p0"], red["p0"].frame(p), emits=1) for p in payloads))
            counted = red.rig.counted[red]
            assert counted["hw", "packets"] and counted["sw", "packets"], counted
            equal(counted["punt", "packets"], 0, "punts")
            assert card.show()["hops"]["used"] <= others + 40
            assert "quota" in red.show()["blocked"]
        red.rig.check(*(fast(red["p0"], payload) for payload in payloads))


def is_displaced(red):
    red.plane = "sw"
    red.rig.check(*(soft(red["p0"], af.udp(0, 1)) for af in FAMILIES))
    shown = red.show()
    equal((shown["displaced"], shown["blocked"], shown["placement"]), ("quota", ["quota"], "hw"))
    assert "rt_offload_failed" in red.ns.ip(f"route show {V4.prefix(1)}")
    is_fast(red.rig.routers[1])


@suite.only("hw")
def a_router_that_outgrows_its_SRAM_goes_to_software_until_it_has_more(red):
    lines = [f"2001:db8:77:{n:x}::1 via {topology.V6.near(1)}" for n in range(100)]
    do, undo = ("\n".join(f"route {verb} {line}" for line in lines) for verb in ("add", "del"))
    with quota(red, "sram-quota", usage(red)["needs"]["sram"] + 2000):
        is_fast(red)
        with red.during(do, undo):
            is_displaced(red)
            red.rig.ctl(f"router set {red.name} sram-quota 1mb")
            red.plane = "hw"
            is_fast(red)


@suite.only("hw")
def an_SRAM_quota_acts_at_once_and_refuses_a_move(red):
    with quota(red, "sram-quota", 100):
        is_displaced(red)
        words = f"router set {red.name} plane hw sram-quota 200 rate 1pps".split()
        assert "more SRAM than its quota" in ipvrctl.run(*words, check=False).stderr
        shown = red.show()
        equal((shown["quota"], shown.get("rate"), shown.get("needs")), ({"sram": 100}, None, None))
        red.plane = "hw"


suite.main(fixture, ipvrctl.planes())
