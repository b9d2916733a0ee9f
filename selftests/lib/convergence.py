# SPDX-License-Identifier: GPL-2.0
"""Checks that a network's daemons choose given paths, and its plane takes them.

A twin's daemons would keep a time of their own, so the frames are compared with
a model: each router lowers the TTL, and readdresses the frame to the next.
"""

import itertools
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from . import packet
from .network import HOST, HOST_MAC, End, Network, Node
from .tap import DEADLINE, equal

# For each family and direction.  A hash puts them all on one of two paths once
# in 2^23 times.
FLOWS = 24

# Protocols pace their messages by timers of several seconds.
PATIENCE = 3 * DEADLINE

# The interfaces by which each router must reach the `lan` beyond them.
Paths = dict[Node, list[End]]
Emitted = tuple[int, bytes]

_rounds = itertools.count()


class Flow(NamedTuple):
    """From a host on a router's `lan`, over one of `ways`, to HOST beyond."""

    ways: list[End]
    src: str
    dst: str


class Outcome(NamedTuple):
    """What one packet of each flow did: the frames it made, and the counters."""

    flows: list[Flow]
    label: bytes
    emitted: Counter[Emitted]
    counted: Counter[tuple[str, str]]


def _subnets(net: Network, paths: Paths) -> Iterator[tuple[Node, str, str]]:
    for node, ways in paths.items():
        for near, far in zip(node.subnets, net.peers[ways[0]].node.subnets):
            yield node, near, far


def _devices(route: Any) -> set[str]:
    return {path.get("dev") for path in route.get("nexthops", [route])}


def _routed(net: Network, paths: Paths) -> bool:
    return all(
        _devices(node.route(far.format(HOST))) == {end.name for end in paths[node]}
        for node, _, far in _subnets(net, paths)
    )


def _packet(flow: Flow, label: bytes, hops: int) -> bytes:
    return packet.udp(flow.src, flow.dst, data=label, ttl=packet.TTL - hops)


def _model(net: Network, flow: Flow, way: End, label: bytes) -> list[Emitted]:
    """The frames that two Linux routers would make of a packet that takes `way`."""
    peer = net.peers[way]
    legs = (way, peer.mac), (peer.node.ends["lan"], HOST_MAC)
    return [
        (end.port, packet.ether(to, end.mac, _packet(flow, label, hops), end.vlan))
        for hops, (end, to) in enumerate(legs, 1)
    ]


def _counters(net: Network) -> Counter[tuple[str, str]]:
    """Punts are left out, since the daemons' own packets are among them."""
    shown = net.ctl(*(f"router show {node.name}" for node in net.nodes))
    return Counter(
        {
            (router["name"], fate): router["stats"][fate]["packets"]
            for router in shown
            for fate in ("hw", "sw", "drop")
        }
    )


def _send(net: Network, paths: Paths) -> Outcome:
    net.ctl(*(f"router sync {node.name}" for node in net.nodes))
    before = _counters(net)
    label = b"probe" + next(_rounds).to_bytes(13)
    flows: list[Flow] = []
    emitted: Counter[Emitted] = Counter()

    # A batch at a time, which every queue on the way can hold.
    for node, near, far in _subnets(net, paths):
        lan = node.ends["lan"]
        for host in range(100, 100 + FLOWS):
            flows.append(Flow(paths[node], near.format(host), far.format(HOST)))
            frame = packet.ether(lan.mac, HOST_MAC, _packet(flows[-1], label, 0), lan.vlan)
            net.cables[lan.port].wire.send(frame)
        goal, end = emitted.total() + 2 * FLOWS, time.monotonic() + DEADLINE / 4
        while emitted.total() < goal and time.monotonic() < end:
            time.sleep(0.02)
            for port, cable in enumerate(net.cables):
                emitted.update((port, f) for f in cable.wire.take() if f.endswith(label))
    return Outcome(flows, label, emitted, _counters(net) - before)


def _judge(net: Network, paths: Paths, outcome: Outcome) -> None:
    modelled: Counter[Emitted] = Counter()
    crossed: Counter[tuple[str, str]] = Counter()
    used = set()
    for flow in outcome.flows:
        for way in flow.ways:
            frames = _model(net, flow, way, outcome.label)
            if all(frame in outcome.emitted for frame in frames):
                break
        else:
            source = packet.address(flow.src)
            made = [(port, f.hex()) for port, f in outcome.emitted if source in f]
            raise AssertionError(f"from {flow.src} to {flow.dst} there came {made}")
        modelled.update(frames)
        crossed.update((end.node.name, net.plane) for end in (way, net.peers[way]))
        used.add((way.node.name, way.name, flow.dst))

    equal(outcome.emitted - modelled, Counter(), "frames that Linux would not send")
    equal(outcome.counted, crossed, "packets by router and fate")
    wanted = {
        (node.name, way.name, far.format(HOST))
        for node, _, far in _subnets(net, paths)
        for way in paths[node]
    }
    equal(used, wanted, "paths that carried a flow")


def _settled_outcome(net: Network, paths: Paths) -> Outcome:
    """The outcome of a round during which no daemon touched a route."""
    end = time.monotonic() + PATIENCE
    while time.monotonic() < end:
        for node in net.nodes:
            node.daemon.check_running()
            node.routes_changed()
        if not _routed(net, paths):
            time.sleep(0.25)
            continue
        # The first packets for a new gateway punt, and have Linux resolve it.
        _send(net, paths)
        outcome = _send(net, paths)
        if not any(node.routes_changed() for node in net.nodes):
            return outcome
    raise AssertionError("the daemons' routes never settled on the expected paths")


def converges(net: Network, paths: Paths) -> None:
    """Wait until Linux's routes follow `paths`; then the plane must, too.

    Each flow must cross both of its routers on the network's plane, and come
    out of each as the model says.  Every path must carry some of each family.
    """
    try:
        _judge(net, paths, _settled_outcome(net, paths))
    except AssertionError as error:
        error.add_note("\n".join(node.describe() for node in net.nodes))
        raise
