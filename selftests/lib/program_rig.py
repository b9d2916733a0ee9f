# SPDX-License-Identifier: GPL-2.0
"""The routers on which programs are judged.  `red` has these interfaces.

    interface   p0   p1   p2    p3       p4       p5
    port        0    1    2     3        0        2
    VLAN        -    -    100   -        1        200
                          MTU   promisc  promisc  down
                          1280

The router `blue` has VLAN 300 of ports 1 and 2.
"""

import itertools
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from . import packet, programmed, topology, wire
from .handler import Handler
from .program_judge import Judge
from .rig import Emitted
from .stream import Stream
from .tap import equal, note
from .topology import FAMILIES
from .twin import PEER_MAC, Interface, Router

REPLACEMENTS = int(os.environ.get("IPVR_REPLACEMENTS", "100"))

MTUS = {"p0": 1500, "p1": 1500, "p2": 1280, "p3": 1500, "p4": 1500}
PROMISC = "p3", "p4"
ETH_P_TEST = 0x9000


@contextmanager
def fixture(plane: str) -> Iterator[Router]:
    with programmed.rigged(plane) as rig:
        red, blue = topology.populate(rig.router("red"), 3), rig.router("blue")
        programmed.add_promisc(red, "p3", 3)
        programmed.add_promisc(red, "p4", 0, 1)
        red.link("p5", 2, 200)
        red.ip(*map(topology.configuration, (3, 4)), "link set p2 mtu 1280")
        # A frame whose destination the tables turn into a group is past any filter.
        red.twin.ip(*(f"link set {name} allmulticast on" for name in MTUS))
        # Linux spaces redirects and "unreachable" out by the clock.
        red.ip(*(f"route add blackhole {af.default}" for af in FAMILIES))
        red.sysctl(*(f"ipv4.conf.{name}.send_redirects=0" for name in ("all", *MTUS)))
        blue.link("p0", 1, 300)
        blue.link("p1", 2, 300)
        blue.ip(*map(topology.configuration, (0, 1)))
        rig.counters(sync=True)
        rig.discard()
        yield red


def blue_of(red: Router) -> Router:
    return red.rig.routers[1]


@contextmanager
def judged(router: Router) -> Iterator[Judge]:
    """Handler 2 is missing."""
    mtus = {name: mtu for name, mtu in MTUS.items() if name in router.links}
    with Handler(0, router.name) as first, Handler(1, router.name) as second:
        yield Judge(router, mtus, PROMISC, {0: first, 1: second})
    programmed.do(router, "program flush")
    router.rig.changed()


def sync(router: Router) -> None:
    router.rig.ctl(f"router sync {router.name}")


def into(
    link: Interface,
    payload: bytes = packet.DATA,
    dst: str = "",
    src: str = PEER_MAC,
    kind: int = ETH_P_TEST,
) -> Emitted:
    return programmed.on_wire(link, packet.ether(dst or link.mac, src, payload, kind=kind))


def _generation(number: int, fetch: str) -> str:
    """Drops a frame unless all its tables and its register are the same program's."""
    return f"""
        table add first default set meta.a {number}, {fetch.format(number)}
        table add second kind ternary key meta.a,meta.b default drop
        table add third key meta.a default drop
        flow add table second match {number},{number} action none
        flow add table third match {number} action set ip.id {number}, set ip6.label {number}, checksum, route
        register set 0 value {number}
    """


def replace_under_streams(red: Router, path: str, fetch: str) -> None:
    """The action `fetch` puts a program's number, `{}`, in meta.b.  Red's frames count as `path`."""
    rig, blue, numbers = red.rig, blue_of(red), range(1, 11)
    with ExitStack() as stack:
        files = [stack.enter_context(programmed.written(_generation(n, fetch))) for n in numbers]
        stack.enter_context(programmed.running(red, _generation(1, fetch)))
        tap = stack.enter_context(wire.Tap(rig.cables[1].wire.device))
        before = rig.counters()
        with Stream(red["p0"], 1, 1, 0) as ours, Stream(blue["p0"], 1, 2, 0.005) as theirs:
            for done in range(0, REPLACEMENTS, 50):
                turns = range(done, min(done + 50, REPLACEMENTS))
                rig.ctl(*(f"program load {files[n % len(files)]} router {red.name}" for n in turns))
                ours.flow(2)
                theirs.flow(2)
        for stream, where in (ours, path), (theirs, rig.plane):
            equal(stream.arrived, Counter(range(stream.sent)), "what arrived")
            counts = rig.counters()[stream.link.router] - before[stream.link.router]
            equal(programmed.packets(counts), {where: stream.sent}, "counts")
        met = [
            int.from_bytes(frame[18:20] if packet.ethertype(frame) == packet.ETH_P_IP else frame[16:18])
            for frame in tap.take() if frame[-18:-12] == b"stream"
        ]
    changes = sum(a != b for a, b in itertools.pairwise(met))
    note(f"{REPLACEMENTS} replacements, {changes} seen by {ours.sent} packets; {theirs.sent} of blue's")
    assert set(met) <= set(numbers) and changes, set(met)
