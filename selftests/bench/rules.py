# SPDX-License-Identifier: GPL-2.0
"""A firewall's rules, and flows that hit and miss them.

No two rules overlap, so that nftables can keep them all in one set.
"""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lib import packet

from . import workload
from .routes import Route

# Of the source, the destination, the protocol and the two ports.
BITS = 32, 32, 8, 16, 16
LENGTHS = (8, 16, 24, 32), (16, 20, 24, 28, 32), (8,), (0, 0, 0, 16), (0, 6, 16, 16, 16)
SERVICES = 22, 25, 53, 80, 123, 161, 443, 514, 3306, 5060, 8080

Flow = tuple[int, ...]


class Rule(NamedTuple):
    """`ranges` has the first and last value of each field, and each is a prefix."""

    ranges: Sequence[tuple[int, int]]
    accepts: bool

    def overlaps(self, ranges: Sequence[tuple[int, int]]) -> bool:
        return all(a <= d and c <= b for (a, b), (c, d) in zip(self.ranges, ranges))

    def prefixes(self) -> Iterator[tuple[int, int]]:
        for (first, last), bits in zip(self.ranges, BITS):
            yield first, bits - (last - first).bit_length()


def _flows(table: Sequence[Route], chance: random.Random) -> Iterator[Flow]:
    """From a few dozen nets, to the table's routes."""
    for destination in workload.destinations(table, 32, 20_000):
        source = chance.randint(11, 50) << 24 | chance.getrandbits(24)
        protocol = chance.choice([packet.UDP] * 3 + [packet.TCP])
        service = chance.choice([*SERVICES, *(chance.randrange(1024, 65536) for _ in range(5))])
        yield source, destination, protocol, chance.randrange(1024, 65536), service


def make(table: Sequence[Route], count: int, packets: int) -> tuple[list[Rule], list[Flow], list[Flow]]:
    """Return rules, and as many flows that they pass as that they drop.

    Half of the dropped ones miss every rule.  All are UDP, since a flowtable takes TCP only
    after a handshake.
    """
    chance = random.Random(1)
    flows = _flows(table, chance)
    rules: list[Rule] = []
    while len(rules) < count:
        spans = [(1 << bits - chance.choice(lengths)) - 1 for bits, lengths in zip(BITS, LENGTHS)]
        ranges = [(value & ~span, value | span) for value, span in zip(next(flows), spans)]
        if not any(rule.overlaps(ranges) for rule in rules):
            rules.append(Rule(ranges, chance.random() < 0.8))

    def hits(accepts: bool, number: int) -> list[Flow]:
        among = [r for r in rules if r.accepts == accepts and r.ranges[2][0] == packet.UDP]
        chosen = chance.choices(among, k=number)
        return [tuple(chance.randint(max(a, 1), b) for a, b in rule.ranges) for rule in chosen]

    dropped = hits(False, packets // 2)
    while len(dropped) < packets:
        flow = next(flows)
        if flow[2] == packet.UDP and not any(r.overlaps([*zip(flow, flow)]) for r in rules):
            dropped.append(flow)
    chance.shuffle(dropped)
    return rules, hits(True, packets), dropped
