#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A router moves between planes, and only its counters show it."""

from lib import ipvrctl, topology
from lib.probe import fast, punt
from lib.stream import Stream
from lib.tap import Suite, equal
from lib.topology import FAMILIES, crossing, reaches

suite = Suite()
CARD, NO_CARD = "card", "no card"


def lossless(red, action):
    """Run `action` under traffic; return what the router counted meanwhile."""
    before = red.rig.counters(sync=True)[red]
    with Stream(red["p0"], net=1, port=1, pause=0.002) as stream:
        stream.flow()
        action(stream)
    wrong = {n: stream.arrived[n] for n in range(stream.sent) if stream.arrived[n] != 1}
    equal(wrong, {}, "copies that arrived, by packet number")

    counted = red.rig.counters()[red] - before
    total = sum(counted[path, "packets"] for path in ("hw", "sw", "punt"))
    equal(total, stream.sent, "packets counted")
    return counted


@suite.only(CARD)
def counters_survive_moves(red):
    for plane in "hw", "sw", "hw", "sw":
        red.rig.check(*crossing(red), punt(red["p0"], topology.V4.udp(0, 1, ttl=1)))
        before = red.rig.counters()
        red.move(plane)
        equal(red.rig.counters(), before, f"counters after moving to {plane}")
    red.rig.check(*crossing(red))


@suite.only(CARD)
def changes_made_on_one_plane_hold_on_the_other(red):
    for net, plane in (1, "hw"), (2, "sw"), (3, "hw"), (4, "sw"):
        red.ip(*(f"route replace {af.prefix(9)} via {af.near(net)}" for af in FAMILIES))
        red.move(plane)
        for af in FAMILIES:
            reaches(fast(red["p0"], af.udp(0, 9)), net)


@suite.only(CARD)
def routers_on_different_planes_share_ports(red):
    blue = topology.populate(red.rig.router("blue"), 2)
    for planes in ("hw", "sw"), ("hw", "hw"), ("sw", "hw"):
        red.move(planes[0])
        blue.move(planes[1])
        red.rig.check(*crossing(red), *crossing(blue), *crossing(blue, 1, 0))
    blue.delete()


@suite.only(CARD)
def a_stream_loses_nothing_across_moves(red):
    def move_about(stream):
        for plane in ("hw", "sw") * 4:
            red.move(plane)
            stream.flow()

    counted = lossless(red, move_about)
    assert counted["hw", "packets"] and counted["sw", "packets"], counted
    equal(counted["punt", "packets"], 0, "punts")


@suite.only(NO_CARD)
def a_refused_move_does_not_disturb_a_stream(red):
    def try_moving(stream):
        refusal = ipvrctl.run("router", "set", red.name, "plane", "hw", check=False)
        assert refusal.returncode, "the move was accepted"
        red.move("sw")
        stream.flow()

    equal(lossless(red, try_moving)["punt", "packets"], 0, "punts")


@suite.case
def a_stream_loses_nothing_while_routes_change_around_it(red):
    """Its own route is replaced too, by one with another gateway on p1."""

    def churn(stream):
        for af in FAMILIES:
            others = [
                f"{af.far(1, n)}/{af.bits} via {af.near(2)}" for n in range(10, 99)
            ]
            red.ip(
                topology.neighbour(af, 1, 3),
                *(f"route add {route}" for route in others),
                f"route replace {af.prefix(1)} via {af.near(1, 3)}",
                *(f"route del {route}" for route in others),
                topology.routes(1),
            )
            stream.flow()

    for plane in ipvrctl.planes():
        red.move(plane)
        counted = lossless(red, churn)
        assert counted[plane, "packets"], counted


suite.main(
    lambda _: topology.standard("sw"), [CARD if "hw" in ipvrctl.planes() else NO_CARD]
)
