#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Replays the pcap and pcapng files in $IPVR_CAPTURES beside plain Linux."""

import os
from contextlib import contextmanager
from functools import partial

from lib import ipvrctl, packet, pcap
from lib.probe import PLANE, Probe, is_plain, raw
from lib.rig import Rig
from lib.tap import Suite, note, skip_all
from lib.topology import neighbour_mac
from lib.twin import Interface
from lib.wire import JUMBO

FOLDER = os.environ.get("IPVR_CAPTURES", f"{ipvrctl.TOP}/../shared/data/captures")


@contextmanager
def fixture(plane):
    """All that enters p0 is routed to p1.  The addresses are for benchmarks."""
    with Rig(plane) as rig:
        red = rig.router()
        red.add_links(Interface(red, "p0", 0), Interface(red, "p1", 1))
        for n in 0, 1:
            red.ip(
                f"link set p{n} mtu {JUMBO} up",
                f"address add 198.18.{n}.1/24 dev p{n}",
                f"address add 2001:2:0:{n}::1/64 dev p{n} nodad",
            )
        for default, gateway in ("0/0", "198.18.1.2"), ("::/0", "2001:2:0:1::2"):
            red.ip(
                f"neigh add {gateway} dev p1 lladdr {neighbour_mac(1)}",
                f"route add {default} via {gateway}",
            )
        yield red


def probe(link, frame):
    if packet.ethertype(frame) in (packet.ETH_P_8021Q, packet.ETH_P_8021AD):
        return Probe(link.port, frame)
    if is_plain(frame, JUMBO):
        return raw(link, frame, PLANE, emits=1)
    return raw(link, frame, "punt")


def replay(path, red):
    """Every frame is readdressed to the router; group frames also go as they are."""
    p0 = red["p0"]
    frames = [f for f in pcap.frames(path) if 14 <= len(f) <= 14 + JUMBO]
    assert frames, "the file holds no frame that fits the wire"
    flooded = [frame for frame in frames if frame[0] & 1]
    direct = [packet.mac(p0.mac) + frame[6:] for frame in frames]
    sent = red.rig.check(*(probe(p0, frame) for frame in direct + flooded))

    counted = red.rig.counted[red]
    note(
        f"{len(direct + flooded)} frames in, {len(sent)} out:"
        f" {counted[red.plane, 'packets']} forwarded by {red.plane},"
        f" {counted['punt', 'packets']} punted"
    )


planes = ipvrctl.planes()
suite = Suite()
for name in sorted(os.listdir(FOLDER)) if os.path.isdir(FOLDER) else []:
    if name.endswith((".pcap", ".pcapng")):
        suite.add(name, partial(replay, f"{FOLDER}/{name}"))
if not suite.cases:
    skip_all("no captures; set IPVR_CAPTURES to a folder of pcap or pcapng files")
suite.main(fixture, planes)
