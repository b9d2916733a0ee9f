#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Linux's own tools tell the truth about a router."""

import socket

from lib import ipvrctl, topology
from lib.probe import fast
from lib.tap import DEADLINE, Suite, equal

suite = Suite()
per_family = topology.per_family(suite)

ETH_P_ALL = 3


@per_family
def the_route_in_use_is_flagged_with_its_plane(red, af):
    def flags():
        red.rig.counters(sync=True)
        version = "-4" if af is topology.V4 else "-6"
        shown = red.ns.run("ip", version, "route", "show", af.prefix(9)).stdout
        return [
            [word for word in line.split() if word.startswith("rt_")]
            for line in shown.splitlines()
        ]

    flag = "rt_offload" if red.plane == "hw" else "rt_trap"
    best, backup = (f"{af.prefix(9)} via {af.near(n)} metric {n}" for n in (1, 2))
    with red.during(f"route add {backup}", f"route del {backup}"):
        with red.during(f"route add {best}", f"route del {best}"):
            equal(flags(), [[flag], []], "flags of the best route and its backup")
        equal(flags(), [[flag]], "flags of the backup, once in use")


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
