# SPDX-License-Identifier: GPL-2.0
"""Cases in which one router floods, ignoring rx_pause, and the others must not suffer."""

from collections import Counter

import frames
from frames import addr, mac
from layout import KIND, pack
from model import Hop, Iface
from story import equal

VICTIMS, FLOODER = (0, 1, 2), 3
ROUTERS = (*VICTIMS, FLOODER)
ROUTED, UNROUTED = addr("10.0.0.1"), addr("11.0.0.1")
CYCLES = 12_000


def four_tenants(s):
    """Router r takes frames from port r, and sends 10/8 out of port 0 on VLAN 100 + r."""
    for r in ROUTERS:
        pair = [Iface(r, r, 0, mac(r)), Iface(r, 0, 100 + r, mac(r))]
        s.tables.ifaces(2 * r, pair, pack("EXTRA", tenant=r))
        s.tables.hop(2 + r, Hop(KIND.FORWARD, 2 * r + 1, mac(99)))
        s.tables.route(r, 4, {frames.prefix("10.0.0.0/8"): 2 + r})
    s.tables.start()
    s.board.set(polite=0)


def stream(s, router, daddr, sizes, load):
    """Return (cycle, port, frame) for a load that is given as a part of the line's rate."""
    events, cycle = [], s.rng.randrange(50)
    while cycle < CYCLES:
        size = s.rng.choice(sizes)
        ip = frames.packet(s.rng, addr("12.0.0.1"), daddr, size - 14, protocol=253)
        events.append((cycle, router, frames.frame(s.model.ifaces[2 * router], ip)))
        cycle += -(-size // s.board.bus_bytes) / load
    return events


def play(s, events):
    """Send each frame in its cycle, and return those of each port."""
    s.board.run(1)
    start = polled = s.board.cycle
    sent = [[] for _ in ROUTERS]
    for cycle, port, frame in sorted(events):
        s.board.wait_until(start + int(cycle))
        if s.board.cycle - polled >= 200:
            s.host.poll()
            polled = s.board.cycle
        s.board.send(port, frame)
        sent[port].append(frame)
    return sent


def volume(some):
    return sum(map(len, some))


def by_router(s, received):
    return [[f for f in received if f[6:12] == mac(r)] for r in ROUTERS]


def flood_an_output(s, capacity, small, large):
    """Three routers offer 20% of port 0's capacity each, and the fourth a full line."""
    four_tenants(s)
    s.board.set(tx_stalls=round(256 * (1 - capacity)))
    events = stream(s, FLOODER, ROUTED, large, 1)
    for r in VICTIMS:
        events += stream(s, r, ROUTED, small, capacity / 5)
    sent = play(s, events)
    meanwhile = [volume(got) for got in by_router(s, s.board.received[0])]
    s.host.settle()

    got = by_router(s, s.board.take()[0])
    for r in VICTIMS:
        equal(len(got[r]), len(sent[r]), f"frames of router {r}")
        assert got[r] == [s.model.route(r, frame).frame for frame in sent[r]]
    lost = len(sent[FLOODER]) - len(got[FLOODER])
    assert volume(got[FLOODER]) < volume(sent[FLOODER]) / 2, "there was no flood"
    counted = Counter(s.host.port_counters(0)) + Counter(s.host.port_counters(FLOODER))
    equal(counted["tx_queue_drops"] + counted["rx_overflows"], lost, "drops counted")
    share = meanwhile[FLOODER] / sum(meanwhile)
    assert share > 0.2, f"the flooder starved, with {share:.0%}"
    return (
        f"the three lost 0 of {sum(len(sent[r]) for r in VICTIMS)} frames; the flooder "
        f"lost {lost} of {len(sent[FLOODER])}, and had {share:.0%} of the output"
    )


def narrow_three_routers_lose_nothing_while_a_fourth_floods_a_slow_port(s):
    return flood_an_output(s, 1 / 4, [60, 60, 200, 576], [60, 200, 1514])


def narrow_short_frames_lose_nothing_while_long_ones_flood_a_fast_port(s):
    """Here the bottleneck is the plane, which takes a word in each cycle."""
    return flood_an_output(s, 1, [124, 128], [1514])


def narrow_two_flooders_get_equal_parts(s):
    four_tenants(s)
    s.board.set(tx_stalls=224)
    play(s, stream(s, 1, ROUTED, [200], 0.2) + stream(s, 2, ROUTED, [200], 0.6))
    s.board.take()  # The queue has found its balance by now.
    s.host.settle()
    _, gentle, fierce, _ = map(len, by_router(s, s.board.take()[0]))
    assert abs(gentle - fierce) <= 2 < gentle, f"{gentle} frames against {fierce}"
    return f"{gentle} frames against {fierce}, of which three times as many were offered"


def narrow_a_share_is_as_large_after_heavy_use_as_before(s):
    def capacity():
        s.board.set(blocked=1, tx_stalls=0)
        for _ in range(280):
            s.board.send(1, probe)
            s.board.wait_until(s.board.cycle + 14)
        s.board.set(blocked=0)
        s.host.settle()
        return len(s.board.take()[0])

    four_tenants(s)
    probe = stream(s, 1, ROUTED, [34], 0.1)[0][2]
    before = capacity()
    # The queue stays short, so that its arrivals and departures meet in every way.
    s.board.set(tx_stalls=60)
    play(s, [event for event in stream(s, 1, ROUTED, range(34, 99), 0.6) if event[0] < 4000])
    s.host.settle()
    s.board.take()
    assert before < 280, "the share was never full"
    equal(capacity(), before, "frames kept")


def narrow_three_routers_reach_the_host_while_a_fourth_floods_it(s):
    four_tenants(s)
    s.board.set(host_stalls=150)
    events = stream(s, FLOODER, UNROUTED, [60, 500, 1514], 0.9)
    for r in VICTIMS:
        events += stream(s, r, UNROUTED, [60, 200], 0.025)
    sent = play(s, events)
    s.host.settle()

    got = s.host.take_punts()
    for r in VICTIMS:
        equal(len(got[r]), len(sent[r]), f"punts of router {r}")
        assert got[r] == sent[r]
    lost = len(sent[FLOODER]) - len(got[FLOODER])
    assert volume(got[FLOODER]) < volume(sent[FLOODER]) / 2, "there was no flood"
    counters = Counter(s.host.port_counters(FLOODER))
    equal(counters["rx_host_drops"] + counters["rx_overflows"], lost, "drops counted")
    equal(s.host.iface_counts(2 * FLOODER, 1)[0][2], counters["rx_host_drops"], "its own drops")
    return (
        f"the three lost 0 of {sum(len(sent[r]) for r in VICTIMS)} punts; "
        f"the flooder lost {lost} of {len(sent[FLOODER])}"
    )


def narrow_vital_packets_survive_their_own_routers_flood_of_punts(s):
    four_tenants(s)
    iface = s.model.ifaces[2 * FLOODER]
    vital, ordinary = frames.vital_and_not(s.rng, iface)
    events = stream(s, FLOODER, UNROUTED, [60], 0.4)
    # The flood's share is full from the start, and stays so: the host takes nothing.
    s.host.refilling = False
    for n, frame in enumerate(vital + ordinary):
        events.append((CYCLES * 0.7 + 40 * n, FLOODER, frame))
    play(s, events)
    s.host.refilling = True
    s.host.settle()
    got = s.host.take_punts()[FLOODER]
    equal([frame for frame in got if frame in vital + ordinary], vital, "survivors")
