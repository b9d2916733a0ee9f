#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Moves under traffic, what they cost, and a card that runs out of room."""

import json

from bench import flow, moving, routes
from bench.flow import Flow
from bench.routes import Route
from lib import card, genl, ipvrctl
from lib.tap import Suite, equal, note, wait_for

suite = Suite()

WORD = 9  # Bytes.


def sram():
    """Free words in all, and above the highest one in use."""
    shown = card.show()["sram"]
    return [(shown["size"] - shown[key]) // WORD for key in ("used", "span")]


def change(router, table, verb="add"):
    router.change(table, verb)
    ipvrctl.batch(f"router sync {router.name}")


@suite.case
def moves_lose_nothing_and_miss_no_route(routers):
    stream, changes = moving.move_about(routers, 20)
    note(f"{stream}; {changes} route changes")
    assert stream.flawless
    mover, bystander = stream.counted
    assert mover["hw"] and mover["sw"] and not mover["punt"], mover
    equal(set(bystander), {"hw"}, "who forwarded for the other router")


@suite.case
def register_accesses_do_not_grow_with_the_table(routers):
    def fewest():
        """Other work uses the card now and then, so it is the least of several."""
        costs = [moving.cost_of_move(netlink, red, plane) for plane in ("hw", "sw") * 3]
        return [min(cost.accesses for cost in costs[way::2]) for way in (0, 1)]

    red, table = routers[0], moving.chains(2000)
    with genl.Socket() as netlink:
        for router in routers:
            moving.move(netlink, router, "sw")
        small = fewest()
        change(red, table)
        large = fewest()
        for router in routers:
            moving.move(netlink, router, "hw")
    note(f"to the card and back: {small} with ten routes, {large} with 100,000 words")
    with Flow([red], [*routes.ten(), *table], table[::40]) as stream:
        pass
    change(red, table, "del")
    assert stream.flawless and not stream.total["sw"], stream
    assert all(many <= few + 12 for few, many in zip(small, large))


@suite.case
def devlink_shows_the_occupancy(routers):
    (resources,) = json.loads(card.devlink("resource show").stdout)["resources"].values()
    shown = card.show()
    for resource in resources:
        unit = WORD if resource["name"] == "sram" else 1
        want = shown[resource["name"]]
        equal((resource["occ"] * unit, resource["size"] * unit), (want["used"], want["size"]))
    names = ["routers", "links", "hops", "sram"] + ["rows", "instructions"] * ("stages" in shown)
    equal([resource["name"] for resource in resources], names)
    equal(shown["routers"]["used"], len(routers), "routers")


def fill_with_holes(router):
    """Fill the SRAM, then free a tenth of it in runs that no long block fits."""
    table = []
    while (top := sram()[1]) > 1500:
        more = moving.chains(min(top // 80, 3000), len(table))
        twigs = [route._replace(first=route.first | 0x1000) for route in more]
        change(router, [route for pair in zip(more, twigs) for route in pair])
        table += more
    change(router, [route._replace(first=route.first | 0x1000) for route in table], "del")
    return table


@suite.case
def a_full_card_is_compacted_and_then_lets_a_router_go(routers):
    red, blue = routers
    # Compaction rewrites most of the SRAM, and this plane is simulated fastest.
    card.load("dual")
    ballast = fill_with_holes(blue)
    free, top = sram()
    note(f"{len(ballast)} routes leave {free} words free, {top} of them at the top")
    assert free > 20_000 and top < 3000

    # Sixteen of these make a block of sixteen words.
    dense = [Route("", 32, 100 << 24 | n << 12, 24, 0) for n in range(4096)]
    log = card.Log()
    with Flow([blue], [*routes.ten(), *ballast], ballast[::50]) as stream:
        change(red, dense)
        equal(flow.planes(routers), ["hw", "hw"], "planes")
    assert f"compacting the SRAM for router {red.name}" in log
    assert stream.flawless and not stream.total["sw"], stream
    with Flow([red], [*routes.ten(), *dense], dense[::40]) as stream:
        pass
    assert stream.flawless and not stream.total["sw"], stream

    excess = moving.chains(free // 40)
    with Flow(routers) as stream:
        red.change(excess)
        wait_for(lambda: flow.planes(routers) == ["sw", "hw"], "the router to leave")
        stream.advance()
        before = card.show()["sram"]["used"]
        refusal = ipvrctl.run("router", "set", red.name, "plane", "hw", check=False)
        assert refusal.returncode and "no room" in refusal.stderr, refusal
        equal(card.show()["sram"]["used"], before, "SRAM in use after a refused move")

        shown = ipvrctl.router(red.name)
        equal([shown[key] for key in ("plane", "placement", "displaced")], ["sw", "hw", "card-full"])
        assert f"router {red.name} moves to software: the card is full" in log
        assert "rt_offload_failed" in red.ip("route show 203.0.113.0/24")

        change(red, excess, "del")
        ipvrctl.batch(f"router set {red.name} plane hw")
        stream.forwarded_by("hw")
    note(stream)
    assert stream.flawless and set(stream.counted[1]) == {"hw"}, stream.counted
    assert "displaced" not in ipvrctl.router(red.name)
    card.restore()


card.require()
flow.require()
suite.main(lambda _: flow.routers(2, "hw"))
