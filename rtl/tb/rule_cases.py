# SPDX-License-Identifier: GPL-2.0
"""Cases for policy rules, against a model that reads them one by one as Linux does."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

import frames
from frames import WIDTH, addr, address_in, mac, nested_prefixes
from layout import CONST, KIND, PACKET, SOURCE
from model import LOCAL, NO_ROUTE, Hop, Iface, Model, bits, longest_match
from steps import Steps
from story import equal

KINDS = {4: PACKET.IPV4, 6: PACKET.IPV6}


@dataclass
class Rule:
    table: int
    source: str = ""
    target: str = ""
    iif: int = None


class RuleModel(Model):
    """`rules` are in order of priority.  A throw route is the leaf NO_ROUTE."""

    def __init__(self):
        super().__init__()
        self.rules = {4: [], 6: []}
        self.misses = Counter()  # lookups, by the tables that they fell through

    def leaf(self, ingress, saddr, daddr):
        family, missed = 4 if len(daddr) == 4 else 6, 0
        for rule in self.rules[family]:
            if (
                rule.iif in (None, ingress)
                and bits(saddr).startswith(rule.source)
                and bits(daddr).startswith(rule.target)
            ):
                if leaf := longest_match(self.tables[rule.table, family], bits(daddr)):
                    self.misses[missed] += 1
                    return leaf
                missed += 1
        return NO_ROUTE


def compiler(s, steps, family):
    """Return a function from an interface to its first step: source, destination, tables."""

    @cache
    def chain(tables):
        if not tables:
            return NO_ROUTE
        return steps.lookup(s.model.tables[tables[0], family], miss=chain(tables[1:]))

    def first_step(iface):
        rules = [rule for rule in s.model.rules[family] if rule.iif in (None, iface)]
        sources = {}
        for source in sorted({rule.source for rule in rules}):
            mine = [rule for rule in rules if source.startswith(rule.source)]
            targets = {
                target: chain(tuple(r.table for r in mine if target.startswith(r.target)))
                for target in sorted({rule.target for rule in mine})
            }
            sources[source] = steps.lookup(targets)
        return steps.lookup(sources, source=1)

    return first_step


def extra_random_rules_match_the_model(s):
    rng, steps, model = s.rng, Steps(s), s.use(RuleModel())
    modes = SOURCE.ANY, SOURCE.LOOSE, SOURCE.STRICT
    ifaces = [Iface(1, n, 9 * n, mac(n), mode) for n, mode in enumerate(modes)]
    for number in range(2, 8):
        s.tables.hop(number, Hop(KIND.FORWARD, number % 3, rng.randbytes(6)))
    members = {f"{n:02b}": 2 + n for n in range(4)}
    s.tables.hop(8, Hop(KIND.GROUP, hosts=members, ports=True, spread=True))
    s.tables.hop(9, Hop(KIND.CONNECTED, 1, hosts={"0": 4, "1011": 7}))
    s.tables.hop(10, Hop(KIND.PUNT, routed=False))
    leaves = [*range(2, 11), NO_ROUTE, NO_ROUTE, LOCAL]

    prefixes, first_step = {}, {}
    for family in WIDTH:
        starts = prefixes[family] = nested_prefixes(rng, family, 10)
        for table in range(4):
            model.tables[table, family] = {p: rng.choice(leaves) for p in rng.sample(starts, 4)}
        model.tables[0, family][""] = 3
        sources, targets = starts[:4], starts[1:5]
        model.rules[family] = [
            Rule(1, rng.choice(sources), rng.choice(targets)),
            Rule(2, source=rng.choice(sources)),
            Rule(3, target=rng.choice(targets)),
            Rule(1, iif=1),
        ]
        rng.shuffle(model.rules[family])
        model.rules[family].append(Rule(0))
        first_step[family] = compiler(s, steps, family)
    for number, iface in enumerate(ifaces):
        start = steps.start({KINDS[family]: first_step[family](number) for family in WIDTH})
        s.tables.ifaces(number, [iface], start)
    s.tables.start()

    s.jitter()
    for _ in range(250):
        iface, family = rng.choice(ifaces), rng.choice([4, 4, 6])
        ends = (address_in(rng, family, rng.choice(prefixes[family])) for _ in range(2))
        s.send(iface.port, frames.frame(iface, frames.packet(rng, *ends, 48)))
    s.check()
    s.check_counts()
    equal(s.host.used_hops(), {result.hop for result in s.forwarded}, "used hops")
    assert len(s.forwarded) > 40 and len(model.misses) > 1, (s.reasons, model.misses)
    return f"{len(s.forwarded)} forwarded; lookups by tables missed: {dict(model.misses)}"


def extra_a_walk_takes_only_so_many_steps(s):
    steps = Steps(s)
    s.star()
    s.tables.route(1, 6, {"": 4})
    chain = [steps.lookup({"": 3})]
    while len(chain) <= CONST.MAX_STEPS:
        chain.append(steps.lookup({}, miss=chain[-1]))
    loop = steps.lookup({}, miss=steps.free - 1)
    firsts = chain[-2], chain[-1], loop, NO_ROUTE, LOCAL
    for n, first in enumerate(firsts):
        s.tables.ifaces(8 + n, [Iface(1, 0, 0, mac(8 + n))], steps.start({PACKET.IPV4: first}))
    s.host.finish_commands()

    for n, first in enumerate(firsts):
        s.model.tables[1, 4] = {"": 3} if first == chain[-2] else {}
        # IPv6 is not among the interface's PACKETS, and takes the router's own trie.
        for ends in ("10.0.0.1", "11.0.0.1"), ("2001::1", "2002::1"):
            ip = frames.packet(s.rng, *map(addr, ends))
            s.send(0, frames.frame(s.model.ifaces[8 + n], ip))
    s.check()
    equal(Counter(result.hop for result in s.forwarded), {3: 1, 4: len(firsts)})


def plain_a_plane_without_the_features_takes_no_step(s):
    s.star()
    step = Steps(s).lookup({"": 3})
    s.tables.route(0, 4, {"": step})
    s.host.finish_commands()
    s.send(0, s.star_frame(0, 1))
    s.check()
    equal(s.forwarded, [])
