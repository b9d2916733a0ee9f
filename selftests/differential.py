#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Random changes and random packets go to a router and to its twin.

$IPVR_CHANGES says how many changes to make, and $IPVR_SEED which.
"""

import os
import random
from collections import Counter

from lib import command, ipvrctl, packet, topology
from lib.probe import raw
from lib.tap import Suite, equal, note
from lib.topology import FAMILIES, V4, neighbour

CHANGES = int(os.environ.get("IPVR_CHANGES", "120"))
SEED = int(os.environ.get("IPVR_SEED", "1"))
CHANGES_PER_ROUND, PACKETS_PER_ROUND = 8, 40
NETS = range(len(topology.LINKS))
FREE_NETS = range(8, 12)
HOSTS = 2, 3, 4

suite = Suite()


class Operator:
    """Makes changes from so few choices that they often collide.

    Some are refused, which is fine so long as the twin refuses them too.
    """

    def __init__(self, red, rng):
        self.red, self.rng = red, rng
        self.down = set()

    def change(self):
        weights = {
            self.add_route: 12,
            self.delete_route: 4,
            self.nexthop: 3,
            self.neighbour: 5,
            self.address: 2,
            self.link: 2,
            self.sysctl: 1,
        }
        (kind,) = self.rng.choices(list(weights), list(weights.values()))
        return kind(self.rng.choice(FAMILIES), self.rng.choice(NETS))

    def prefix(self, af):
        pick = self.rng.choice
        if self.rng.random() < 0.1:
            return af.default
        if self.rng.random() < 0.3:
            return f"{af.far(pick(FREE_NETS), pick(HOSTS))}/{af.bits}"
        shorter = pick([0, 0, 1, 2])
        net = pick(FREE_NETS) >> shorter << shorter
        return f"{af.far(net, 0)}/{af.subnet_bits - shorter}"

    def add_route(self, af, net):
        pick = self.rng.choice
        to = f"{self.prefix(af)} metric {pick([1, 2, 3])}"
        via = f"via {af.near(net, pick(HOSTS))}"
        route = pick(
            [f"{to} {via}"] * 6
            + [
                f"{to} {via} mtu {pick([1280, 1400])}",
                f"{to} dev p{net}",
                f"{to} nhid {af.bits + pick(NETS)}",
                f"{pick(['blackhole', 'unreachable', 'prohibit'])} {to}",
            ]
        )
        # Appending can make IPv6 ECMP, where the card may choose another path.
        appends = af is V4 or self.red.plane == "sw"
        return f"route {pick(['add', 'replace'] + ['append'] * appends)} {route}"

    def delete_route(self, af, _):
        return f"route del {self.prefix(af)}"

    def nexthop(self, af, net):
        name = f"id {af.bits + self.rng.choice(NETS)}"
        if self.rng.random() < 0.2:
            return f"nexthop del {name}"
        return f"nexthop replace {name} via {af.near(net)} dev p{net}"

    def neighbour(self, af, net):
        entry = f"{af.near(net, self.rng.choice(HOSTS))} dev p{net}"
        mac = topology.neighbour_mac(net, self.rng.randrange(256))
        # ip quits if asked to delete an entry that isn't there.
        then = f"neigh del {entry}" if self.rng.random() < 0.2 else ""
        return f"neigh replace {entry} lladdr {mac}\n{then}"

    def address(self, af, net):
        address = af.far(self.rng.choice(FREE_NETS[:2]), HOSTS[0])
        verb = self.rng.choice(["add", "del"])
        return f"address {verb} {address}/{af.bits} dev p{net % 2}"

    def link(self, _, net):
        if self.down:
            net = self.down.pop()
            return f"link set p{net} up\n{topology.routes(net)}"
        choice = self.rng.randrange(3)
        if choice == 0:
            self.down.add(net)
            return f"link set p{net} down"
        if choice == 1:
            return f"link set p{net} mtu {self.rng.choice([1280, 1400, 1500])}"
        link = self.red[f"p{net}"]
        link.mac = self.red.rig.new_mac()
        return f"link set p{net} address {link.mac}\n{topology.routes(net)}"

    def sysctl(self, _, net):
        key, values = self.rng.choice([("rp_filter", "012"), ("forwarding", "011")])
        setting = f"ipv4.conf.p{net}.{key}={self.rng.choice(values)}"
        self.red.sysctl(setting)
        return f"# sysctl net.{setting}"

    def apply(self, script):
        ours, theirs = (
            namespace.session().attempt(script)
            for namespace in (self.red.ns, self.red.twin)
        )
        equal(ours, theirs, "refusals")
        self.red.settle()
        self.red.rig.changed()

    def probe(self):
        pick = self.rng.choice
        af, net = pick(FAMILIES), pick([n for n in NETS if n not in self.down])
        src = af.stranger(pick([net, net, net, pick(NETS), pick(FREE_NETS)]))
        far = af.far(pick([*NETS, *FREE_NETS, *FREE_NETS]), pick(HOSTS))
        dst = pick([far] * 5 + [af.near(pick(NETS), pick([1, *HOSTS]))])
        payload = packet.udp(
            src,
            dst,
            size=pick([self.rng.randrange(48, 200)] * 6 + [1280, 1281, 1401, 1500]),
            ttl=pick([packet.TTL] * 14 + [1, 2]),
            tos=pick([0, 0, 0x10, 0xB9]),
            frag=pick([0, packet.IP_DF]),
        )
        link = self.red[f"p{net}"]
        return raw(link, link.frame(payload))


@suite.case
def random_changes_and_packets(red):
    # Linux spaces redirects out by the clock.
    red.sysctl(*(f"ipv4.conf.{name}.send_redirects=0" for name in ["all", *red.links]))
    red.ip(*(neighbour(af, net, 3) for af in FAMILIES for net in NETS))
    operator = Operator(red, random.Random(SEED))
    counted = Counter()

    for done in range(0, CHANGES, CHANGES_PER_ROUND):
        script = command.script(*(operator.change() for _ in range(CHANGES_PER_ROUND)))
        try:
            operator.apply(script)
            red.rig.check(*(operator.probe() for _ in range(PACKETS_PER_ROUND)))
        except AssertionError:
            note(f"seed {SEED}: after {done} changes, and then these:\n{script}")
            for family in "-4", "-6":
                note(red.twin.run("ip", family, "route").stdout)
            raise
        counted += red.rig.counted[red]

    shares = {path: counted[path, "packets"] for path in ("hw", "sw", "punt", "drop")}
    note(f"seed {SEED}, {CHANGES} changes, packets: {shares}")
    assert shares[red.plane] > sum(shares.values()) / 5, (
        "the plane forwarded too little"
    )


suite.main(topology.standard, ipvrctl.planes())
