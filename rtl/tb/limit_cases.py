# SPDX-License-Identifier: GPL-2.0
"""Cases for the routers' rate limits, against a token bucket."""

from dataclasses import dataclass
from fractions import Fraction

import frames
from frames import addr, mac
from layout import CONST, COUNT, KIND, OP, pack
from model import Hop, Iface
from story import equal

SECOND, SLACK_NS = 10**9, 1 << 12
ROUTED, UNROUTED = "10.0.0.1", "11.0.0.1"


@dataclass
class Bucket:
    """A packet passes while there is no debt, and may then run one up."""

    rate: Fraction  # packets or bytes in a second
    burst: Fraction
    packets: bool
    level: Fraction = 0

    def wait(self, ns):
        self.level = min(self.burst, self.level + self.rate * ns / SECOND)

    def passes(self, size, vital=False):
        reserve = CONST.VITAL_PACKETS if self.packets else CONST.VITAL_BYTES
        if self.level < -reserve * vital:
            return False
        self.level -= 1 if self.packets else size
        return True


def two_tenants(s):
    """Interfaces 0 and 1 are the last router's, and 3 the first's.  10/8 leaves by port 2."""
    last = s.profile["ROUTERS"] - 1
    extra = pack("EXTRA", tenant=last)
    s.tables.ifaces(0, [Iface(last, 0, 0, mac(0))], extra)
    s.tables.ifaces(1, [Iface(last, 0, 7, mac(0))], extra)
    # These come after one with an EXTRA word, and must not inherit it.
    s.tables.ifaces(2, [Iface(0, 2, 0, mac(2)), Iface(0, 0, 0, mac(3))])
    s.tables.hop(2, Hop(KIND.FORWARD, 2, mac(9)))
    for router in 0, last:
        s.tables.route(router, 4, {frames.prefix("10.0.0.0/8"): 2})
    s.tables.start()
    return last


def limit(s, tenant, rate, slack, packets=False):
    """Set a limit, whose slack is in the card's units, and return a full bucket."""
    words = pack("RATE", cost=(SECOND << 16) // rate, packets=packets), pack("BURST", slack=slack)
    s.host.command(OP.LIMIT, tenant, 1, words)
    s.host.finish_commands()
    burst = Fraction(rate * slack * SLACK_NS, SECOND)
    return Bucket(Fraction(rate), burst, packets, burst)


def frame_for(s, iface, daddr, size):
    ip = frames.packet(s.rng, addr("12.0.0.1"), addr(daddr), size - 14, protocol=253)
    return frames.frame(s.model.ifaces[iface], ip)


def offer(s, bucket, frame, size, vital=False):
    """Send a frame, expect nothing of it if it is over the limit, and return whether it is."""
    if bucket.passes(size, vital):
        s.send(0, frame)
        return False
    s.board.send(0, frame)
    return True


def follow_the_bucket(s, rate, packets):
    tenant, now = two_tenants(s), s.rng.getrandbits(55)
    s.board.set_time(now)
    bucket = limit(s, tenant, rate, 100, packets)
    drops = {0: [0, 0], 1: [0, 0], 3: [0, 0]}
    for _ in range(30):
        for _ in range(s.rng.randrange(12)):
            iface, size = s.rng.randrange(2), s.rng.randint(34, 150)
            frame = frame_for(s, iface, s.rng.choice([ROUTED, UNROUTED]), size)
            if offer(s, bucket, frame, size):
                drops[iface] = [drops[iface][0] + 1, drops[iface][1] + size]
        s.send(0, frame_for(s, 3, ROUTED, 60))
        s.check()
        gap = s.rng.choice([s.rng.randrange(300_000)] * 9 + [1 << 45])
        s.board.set_time(now := now + gap)
        bucket.wait(gap)
    counts = s.host.iface_counts(0, 4)
    for iface, want in drops.items():
        equal(counts[iface][COUNT.DROP_PACKETS : COUNT.DROP_BYTES + 1], want, "drops")
    assert drops[0][0] and drops[1][0] and s.reasons["no route"], (drops, s.reasons)


def extra_a_limit_in_bytes_passes_what_a_token_bucket_would(s):
    follow_the_bucket(s, 1_000_000, packets=False)


def extra_a_limit_in_packets_passes_what_a_token_bucket_would(s):
    follow_the_bucket(s, 10_000, packets=True)


def five_times_the_rate(s, rate, sizes, packets):
    """The clock runs, and half of what is offered is for the host."""
    tenant = two_tenants(s)
    offered = [frame_for(s, 0, (ROUTED, UNROUTED)[n % 2], s.rng.choice(sizes)) for n in range(1000)]
    total = len if packets else lambda some: sum(map(len, some))
    gap = 14  # cycles from frame to frame
    period = round(total(offered) / (5 * rate) * SECOND / (gap * len(offered)))
    limit(s, tenant, rate, 2 * gap * period // SLACK_NS, packets)
    s.board.set_time(0, period)
    s.board.wait_until(0)
    start = s.board.cycle
    for n, frame in enumerate(offered):
        s.board.send(0, frame)
        if n % 8 == 0:
            s.host.poll()
        s.board.wait_until(start + (n + 1) * gap)
    s.host.settle()

    forwarded, punted = s.board.take()[2], s.host.take_punts()[0]
    assert min(len(forwarded), len(punted)) > 50, (len(forwarded), len(punted))
    error = total(forwarded + punted) / (rate * len(offered) * gap * period / SECOND) - 1
    assert abs(error) < 0.02, f"{error:+.2%} off the limit"
    return f"{error:+.2%} off the limit, with {len(forwarded + punted)} of {len(offered)} passed"


def narrow_five_times_a_rate_in_bits_is_cut_to_it(s):
    return five_times_the_rate(s, 7_000_000 // 8, range(40, 90), packets=False)


def narrow_five_times_a_rate_in_packets_is_cut_to_it(s):
    return five_times_the_rate(s, 7_001, range(40, 90), packets=True)


def extra_a_charge_takes_from_the_bucket_and_a_new_limit_fills_it(s):
    def passed(bucket):
        count = sum(not offer(s, bucket, frame_for(s, 0, ROUTED, 60), 60) for _ in range(14))
        s.check()
        return count

    def charge(bucket, packets):
        s.host.command(OP.CHARGE, tenant, 1, [int(packets * SECOND / bucket.rate) << 8])
        s.host.finish_commands()
        bucket.level -= packets

    tenant = two_tenants(s)
    s.board.set_time(SECOND)
    bucket = limit(s, tenant, 1000, 2500, packets=True)
    charge(bucket, 4)
    equal(passed(bucket), 7)
    charge(bucket, 1000)
    s.board.set_time(2 * SECOND)
    bucket.wait(SECOND)
    equal(passed(bucket), 0)
    equal(passed(limit(s, tenant, 100, 2500, packets=True)), 2)

    s.host.command(OP.LIMIT, tenant, 1, [0, 0])
    charge(bucket, 1000)
    for _ in range(14):
        s.send(0, frame_for(s, 0, ROUTED, 60))
    s.check()


def extra_only_vital_packets_borrow_and_only_so_much(s):
    bucket = limit(s, two_tenants(s), 1000, 0, packets=True)
    vital, ordinary = frames.vital_and_not(s.rng, s.model.ifaces[1])
    assert not offer(s, bucket, frame_for(s, 0, ROUTED, 60), 60)
    assert all(offer(s, bucket, frame, 0) for frame in ordinary)
    over = [offer(s, bucket, vital[n % len(vital)], 0, vital=True) for n in range(70)]
    s.check()
    equal(over.count(False), CONST.VITAL_PACKETS)


def widths_a_frame_cut_short_in_its_tag_is_no_tenants(s):
    bucket = limit(s, two_tenants(s), rate=1, slack=0, packets=True)
    frame = frame_for(s, 1, ROUTED, 60)
    assert not offer(s, bucket, frame, 60)
    for size in range(14, 18):
        s.send(0, frame[:size])
    assert offer(s, bucket, frame[:18], 14)
    s.check()
    equal(s.reasons, {"no interface": 4})
