#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Linux's own tools tell the truth about a router."""

import re
import socket

from lib import ipvrctl, packet, topology
from lib.probe import fast, soft
from lib.tap import DEADLINE, Suite, equal, wait_for
from lib.topology import V4

suite = Suite()
per_family = topology.per_family(suite)

ETH_P_ALL = 3
BUCKETS = 512


def flags(red, af, prefix=""):
    """Those of each route to far(9), or to `prefix`."""
    red.rig.counters(sync=True)
    version = "-4" if af is V4 else "-6"
    shown = red.ns.run("ip", "-o", version, "route", "show", prefix or af.prefix(9)).stdout
    return [re.findall(r"\brt_\w+", line) for line in shown.splitlines()]


@per_family
def the_route_in_use_is_flagged_with_its_plane(red, af):
    flag = "rt_offload" if red.plane == "hw" else "rt_trap"
    best, backup = (f"{af.prefix(9)} via {af.near(n)} metric {n}" for n in (1, 2))
    with red.during(f"route add {backup}", f"route del {backup}"):
        with red.during(f"route add {best}", f"route del {best}"):
            equal(flags(red, af), [[flag], []], "flags of the best route and its backup")
        equal(flags(red, af), [[flag]], "flags of the backup, once in use")


@per_family
def a_route_that_no_card_could_follow_is_flagged_as_trapped(red, af):
    with red.during("link add d0 up type dummy", "link del d0"):
        for route in f"{af.prefix(9)} dev d0", f"blackhole {af.prefix(9)}":
            red.ip(f"route replace {route}")
            equal(flags(red, af), [["rt_trap"]], f"flags of {route}")
        red.ip(f"route del {af.prefix(9)}")
    red.forget_links()


@suite.only("hw")
def a_route_that_did_not_fit_is_flagged_until_there_is_room(red):
    """Routes that differ in MTU share no hop, and each takes a slot for each bucket."""
    (card,) = red.rig.ctl("card show")
    hosts = [V4.far(9, n) for n in range(card["hops"]["size"] // BUCKETS + 1)]
    red.ip(
        *(f"nexthop add id {n} via {V4.near(1)} dev p1" for n in (1, 2)),
        f"nexthop add id 9 group 1/2 type resilient buckets {BUCKETS}",
        *(f"route add {host} nhid 9 mtu {1400 + n}" for n, host in enumerate(hosts)),
    )
    first, last = (packet.udp(V4.far(0), hosts[n]) for n in (0, -1))
    equal(flags(red, V4, hosts[0]), [["rt_offload"]], "flags of the first route")
    equal(flags(red, V4, hosts[-1]), [["rt_trap", "rt_offload_failed"]], "flags of the last")
    red.rig.check(fast(red["p0"], first), soft(red["p0"], last))

    red.ip(f"route del {hosts[0]}")
    wait_for(lambda: flags(red, V4, hosts[-1]) == [["rt_offload"]], "the last route to fit")
    red.rig.check(fast(red["p0"], last))
    red.ip("nexthop flush")


@per_family
def a_capture_sees_what_software_forwards_and_moves_nothing_off_the_plane(red, af):
    def capture(name):
        with red.ns.entered():
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        tap.bind((name, ETH_P_ALL))
        tap.settimeout(DEADLINE)
        return tap

    payload = af.udp(0, 1)
    with capture("p0") as before, capture("p1") as after:
        ((_, sent),) = red.rig.check(fast(red["p0"], payload))
        if red.plane == "sw":
            # Other frames are passed over; the socket times out if this one is missing.
            for tap, frame in (before, red["p0"].frame(payload)), (after, sent):
                while tap.recv(2048) != frame:
                    pass


suite.main(topology.standard, ipvrctl.planes())
