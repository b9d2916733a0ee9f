#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Routers whose plane is auto.  selftests/host has the tests of the policies themselves."""

import errno
import json
import subprocess
from contextlib import contextmanager

from bench import crowd, flow
from bench.flow import Flow
from lib import card, genl, ipvrctl, netns
from lib.genl import A, Cmd, string, u32
from lib.tap import Suite, equal, wait_for

suite = Suite()
CARD, NO_CARD = "card", "no card"


@contextmanager
def fixture(variant):
    """Three routers in software.  A card has room for two."""
    fillers = [netns.unique("f") for _ in range(30 if variant == CARD else 0)]
    with flow.routers(3, "sw") as routers:
        try:
            if fillers:
                card.load("ipv4")
                ipvrctl.batch(*(f"router add {n}\nrouter set {n} plane hw" for n in fillers))
            yield routers
        finally:
            crowd.remove_named(fillers)
            if fillers:
                card.load("dual")


def declare(routers, *demands, keys="plane auto"):
    ipvrctl.batch(*(f"router set {r.name} {keys} demand {d}" for r, d in zip(routers, demands)))


def placement(words):
    return json.loads(ipvrctl.run("-j", "placement", *words.split()).stdout)


def plan(routers, settings=""):
    planned = {row["name"]: row["plan"] for row in placement(f"plan interval 0.1 {settings}")}
    return [planned.get(router.name) for router in routers]


@suite.case
def a_demand_is_kept_as_it_was_given(routers):
    name = routers[0].name
    for word, want in (
        ("5000pps", {"pps": 5000}),
        ("1.5Mbit", {"bps": 1_500_000}),
        ("2mpps", {"pps": 2_000_000}),
        ("400gbit", {"bps": 400 * 10**9}),
        ("none", None),
    ):
        (shown,) = ipvrctl.batch(f"router set {name} demand {word}", f"router show {name}")
        equal((shown.get("demand"), shown["placement"]), (want, "sw"), word)


@suite.only(NO_CARD)
def auto_means_software(routers):
    declare(routers, "10mbit")
    shown = ipvrctl.router(routers[0].name)
    equal((shown["plane"], shown["placement"]), ("sw", "auto"))
    (row,) = placement("plan interval 0.1")
    equal((row["plan"], row["declared"], row["pps"]), ("sw", True, round(10e6 / 512)))
    equal(placement("apply interval 0.1"), [], "moves")


@suite.only(CARD)
def the_busiest_get_the_room_and_lose_no_packet(routers):
    with Flow(routers, families=[32]) as stream:
        declare(routers, "1kpps", "2kpps", "3kpps")
        equal(flow.planes(routers), ["sw", "hw", "hw"])
        stream.forwarded_by("sw", "hw", "hw")

        declare(routers, "4kpps", keys="")
        equal(plan(routers), ["hw", "sw", "hw"], "plan")
        equal(flow.planes(routers), ["sw", "hw", "hw"], "planes after only a plan")
        moves = [(row["name"], row["plan"]) for row in placement("apply interval 0.1")]
        equal(moves, [(routers[1].name, "sw"), (routers[0].name, "hw")], "moves")
        stream.forwarded_by("hw", "sw", "hw")
    assert stream.flawless, stream


@suite.only(CARD)
def greedy_uses_the_card_only_when_software_is_full(routers):
    declare(routers, "1mpps", "2mpps", "3mpps")
    equal(plan(routers, "policy greedy software 9mpps"), ["sw", "sw", "sw"])
    equal(plan(routers, "policy greedy software 4mpps"), ["sw", "sw", "hw"])
    equal(plan(routers, "software 9mpps"), ["sw", "hw", "hw"])


@suite.only(CARD)
def a_need_is_foreseen_and_then_known(routers):
    name = routers[0].name
    ipvrctl.batch(*(f"router set {router.name} plane sw" for router in routers))
    foreseen, before = ipvrctl.router(name)["needs"], card.show()
    ipvrctl.batch(f"router set {name} plane hw")
    known, after = ipvrctl.router(name)["needs"], card.show()
    for key in "routers", "links", "hops", "sram":
        equal(known[key], after[key]["used"] - before[key]["used"], key)
    # The estimate leaves out the three IPv4 neighbours.
    equal(foreseen | {"sram": 0}, known | {"sram": 0, "hops": known["hops"] - 3}, "estimate")
    assert 0.8 < foreseen["sram"] / known["sram"] < 1.2, (foreseen, known)


@suite.only(CARD)
def a_router_with_a_plane_of_its_own_is_left_alone(routers):
    declare(routers, "1kpps", "2kpps", "3kpps")
    ipvrctl.batch(f"router set {routers[2].name} plane sw")
    equal(plan(routers), ["hw", "hw", None])
    with genl.Socket() as netlink:
        late = {A.ROUTER: string(routers[2].name), A.PLANE: u32(1), A.AUTO: b""}
        equal(netlink.ask(Cmd.ROUTER_SET, late).errno, errno.EPERM, "a planner's late move")


@suite.only(CARD)
def watching_follows_measured_traffic(routers):
    declare(routers, "none", "none", "none")
    argv = ipvrctl.PROGRAM, "-j", "placement", "watch", "interval", "0.2"
    with subprocess.Popen(argv, stdout=subprocess.PIPE) as watcher:
        try:
            for busy in routers[:2], routers[1:], routers[::2]:
                with Flow(busy, families=[32]) as stream:
                    wait_for(lambda b=busy: flow.planes(b) == ["hw", "hw"], "the busy routers")
                    stream.forwarded_by("hw")
                assert stream.flawless, stream
        finally:
            watcher.kill()
        moves = [json.loads(line) for line in watcher.stdout]
    assert 4 <= len(moves) <= 6 and not moves[-1]["declared"] and moves[-1]["pps"], moves


ipvrctl.require()
flow.require()
suite.main(fixture, [CARD if card.present() else NO_CARD])
