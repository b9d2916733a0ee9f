#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Rate limits.

The rates are so low that little but the burst passes, and what more may pass is
worked out from the time that the case took.  The bench measures the rates themselves.
"""

import os
import time
from collections import Counter
from contextlib import contextmanager

from lib import card, ipvrctl, packet, topology, wire
from lib.netns import Namespace
from lib.offloads import send_gso
from lib.probe import raw
from lib.rig import Rig
from lib.tap import Suite, equal, wait_for
from lib.topology import FAMILIES, V4, V6, crossing, neighbour_mac

suite = Suite()

BURST = 20
VITAL_RESERVE = 64


@contextmanager
def fixture(plane):
    if plane == "hw":
        card.restore()
    with Rig(plane) as rig:
        red = topology.populate(rig.router("red"), 3)
        topology.populate(rig.router("blue"), 2)
        yield red


@contextmanager
def limited(router, limit=f"1pps burst {BURST}"):
    """Yields a check that a count is at least `least`, and no more than time has added."""
    start = time.monotonic()
    router.rig.ctl(f"router set {router.name} rate {limit}")
    router.rig.changed()

    def within(count, least, per_second=1):
        most = least + (time.monotonic() - start) * per_second + 1
        assert least <= count <= most, f"{count} passed, and not {least} to {most:.1f}"

    yield within
    router.rig.ctl(f"router set {router.name} rate none")
    router.rig.discard()


def offer(link, payloads, dst=""):
    """Returns the frames that came out, and the packets that were counted, by fate."""
    rig = link.router.rig
    emitted = rig.observe(*(raw(link, link.frame(payload, dst)) for payload in payloads))
    counted = rig.counted[link.router]
    return emitted, Counter({fate: n for (fate, unit), n in counted.items() if unit == "packets"})


@suite.case
def a_limit_is_shown_as_it_was_given(red):
    for words, want in (
        ("5000pps", {"pps": 5000, "burst": 250}),
        ("3pps", {"pps": 3, "burst": 10}),
        ("10mbit", {"bps": 10_000_000, "burst": 62_500}),
        ("1kbit", {"bps": 1000, "burst": 15_000}),
        ("1.5GBIT burst 64kb", {"bps": 1_500_000_000, "burst": 65_536}),
        ("1tbit burst 1.5MiB", {"bps": 10**12, "burst": 3 << 19}),
        ("10gpps burst 7", {"pps": 10**10, "burst": 7}),
        ("none", None),
    ):
        red.rig.ctl(f"router set {red.name} rate {words}")
        equal(red.show().get("rate"), want, words)


@suite.case
def traffic_within_the_limit_is_forwarded_as_Linux_would(red):
    with limited(red):
        red.rig.check(*crossing(red) * (BURST // 2))


@suite.case
def packets_beyond_the_burst_are_dropped_and_counted(red):
    blue = red.rig.routers[1]
    with limited(red) as within:
        emitted, counted = offer(red["p0"], [af.udp(0, 1) for af in FAMILIES] * 50)
        within(len(emitted), BURST)
        equal(counted, {red.plane: len(emitted), "drop": 100 - len(emitted)}, "counts")
        red.rig.check(*crossing(blue) * 50)
    red.rig.check(*crossing(red) * 50)


@suite.case
def a_rate_in_bits_counts_bytes_without_the_tag(red):
    with limited(red, "1kbit burst 10000") as within:
        payload = packet.udp(V4.far(2), V4.far(1), size=100 - packet.ETH_HLEN)
        emitted, _ = offer(red["p2"], [payload] * 200)
        within(len(emitted), 100, per_second=1.25)


@suite.case
def the_bucket_fills_again(red):
    with limited(red, "5pps burst 1"):
        for _ in range(3):
            wait_for(lambda: offer(red["p0"], [V4.udp(0, 1)] * 10)[0], "a packet to pass")


@suite.case
def all_interfaces_and_CPUs_share_the_limit(red):
    cpus = os.sched_getaffinity(0)
    with limited(red) as within:
        passed = 0
        for net in range(3):
            os.sched_setaffinity(0, {net % os.cpu_count()})
            passed += len(offer(red[f"p{net}"], [V4.udp(net, (net + 1) % 3)] * BURST)[0])
        os.sched_setaffinity(0, cpus)
        within(passed, BURST)


@suite.case
def punted_and_flooded_frames_are_limited_too(red):
    with limited(red) as within:
        answers, counted = offer(red["p2"], [packet.ping(V4.near(2), V4.near(2, 1))] * 100)
        within(len(answers), BURST)
        equal(counted, {"punt": len(answers), "drop": 100 - len(answers)}, "counts")
    with limited(red) as within:
        _, counted = offer(red["p2"], [V4.udp(2, 1)] * 100, packet.BROADCAST)
        within(counted["punt"], BURST)


def vital_packets():
    """Each is for the router itself."""
    for af in FAMILIES:
        ends = af.near(2), af.near(2, 1)
        yield from (packet.ip(*ends, protocol, bytes(24)) for protocol in (2, 89, 103, 112))
        yield from (packet.udp(*ends, dport=port) for port in (520, 521, 3784, 4784, 6696))
        for ports in "00b3 0fa0", "0fa0 00b3":
            yield packet.ip(*ends, packet.TCP, bytes.fromhex(ports) + bytes(16))
        yield packet.solicit(neighbour_mac(2), *ends)
    yield packet.ip(V6.near(2), V6.near(2, 1), packet.HOP_BY_HOP, bytes(24), ttl=1)


@suite.case
def routing_and_neighbour_packets_pass_a_spent_limit_up_to_a_bound(red):
    vital = list(vital_packets())
    with limited(red) as within:
        offer(red["p2"], [V4.udp(2, 1)] * 2 * BURST)
        equal(offer(red["p2"], vital)[1], {"punt": len(vital)}, "counts of vital packets")
        later_fragment = packet.udp(V4.near(2), V4.near(2, 1), dport=520, frag=1)
        others = later_fragment, packet.ping(V6.near(2), V6.near(2, 1))
        equal(offer(red["p2"], others)[1], {"drop": 2}, "counts of others")
        within(len(vital) + offer(red["p2"], vital * 4)[1]["punt"], VITAL_RESERVE)


@suite.only("sw")
def a_merged_buffer_costs_what_its_segments_would(red):
    """The first limit has room for all but its segments' number, the second their headers."""
    for af in FAMILIES:
        for limit in "1pps burst 50", "1kbit burst 12000":
            with limited(red, limit):
                frame = red["p0"].frame(packet.tcp(af.far(0), af.far(1), 10000))
                send_gso(red.rig.cables[0], frame, af, 100)
                red.rig.discard()
                equal(offer(red["p0"], [af.udp(0, 1)])[1], {"drop": 1}, f"counts at {limit}")


@suite.only("hw")
def a_limit_survives_moves(red):
    """Each plane has a bucket of its own, so a move can grant one more burst."""
    with limited(red) as within:
        for plane in "sw", "hw":
            red.move(plane)
            within(len(offer(red["p0"], [V4.udp(0, 1)] * 3 * BURST)[0]), BURST)


@suite.only("hw")
def the_card_polices_punts_before_the_host_has_them(red):
    with limited(red) as within, wire.Tap("port2") as host:
        frame = red["p2"].frame(packet.ping(V4.near(2), V4.near(2, 1)))
        offer(red["p2"], [frame[18:]] * 100)
        within(host.take().count(frame), BURST)


@suite.only("hw")
def the_card_is_charged_for_what_only_the_host_sees(red):
    """These are a broadcast, and a frame with a priority tag."""
    p0, p2 = red["p0"], red["p2"]
    for link, frame in (
        (p2, p2.frame(V4.udp(2, 1), packet.BROADCAST)),
        (p0, packet.tagged(p0.frame(V4.udp(0, 1)), 0)),
    ):
        with limited(red) as within:
            red.rig.observe(*[raw(link, frame)] * 15)
            equal(red.rig.counted[red]["drop", "packets"], 0, "drops")
            red.rig.changed()
            within(15 + len(offer(p0, [V4.udp(0, 1)] * 50)[0]), BURST)


@suite.only("hw")
def a_copy_that_the_tenant_has_had_rebuilt_has_no_new_burst(red):
    lines = [f"blackhole {V4.prefix(n)}" for n in range(20, 120)]
    do, undo = ("\n".join(f"route {verb} {line}" for line in lines) for verb in ("add", "del"))
    red.rig.ctl(f"router set {red.name} route-quota 100")
    with limited(red) as within:
        passed = len(offer(red["p0"], [V4.udp(0, 1)] * 50)[0])
        with red.during(do, undo):
            red.rig.counters(sync=True)
        within(passed + len(offer(red["p0"], [V4.udp(0, 1)] * 50)[0]), BURST + 1)
    red.rig.ctl(f"router set {red.name} route-quota none")


@suite.only("hw")
def a_plane_without_limits_leaves_the_router_to_software(red):
    card.load("dual")
    with limited(red) as within:
        emitted, counted = offer(red["p0"], [V4.udp(0, 1)] * 50)
        within(len(emitted), BURST)
        equal((counted["sw"], red.show()["blocked"]), (len(emitted), ["image"]))
    red.rig.check(*crossing(red))
    card.restore()


@suite.case
def an_interface_that_leaves_the_namespace_keeps_the_limit(red):
    rig, mac = red.rig, red.rig.new_mac()
    frame = packet.ether(mac, neighbour_mac(3), V4.udp(3, 1))
    with Namespace() as elsewhere:
        rig.ctl(f"link add p3 router {red.name} port {rig.cables[3].port} address {mac}")
        red.ns.ip(f"link set p3 netns {elsewhere.path}")
        elsewhere.ip("link set p3 up")
        with elsewhere.entered(), wire.Tap("p3") as tap, limited(red) as within:
            for _ in range(3 * BURST):
                rig.cables[3].wire.send(frame)
            wire.flush(rig.cables)
            within(tap.take().count(frame), BURST)
        elsewhere.ip("link del p3")


suite.main(fixture, ipvrctl.planes())
