#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Flat labels.  Linux has none, so a model that measures distances on the ring is the judge."""

import os
import random
import struct
from collections import Counter
from contextlib import contextmanager

from lib import card, genl, ipvrctl, packet, topology, wire
from lib.genl import A, string
from lib.probe import PLANE, Probe, fast
from lib.rig import Rig
from lib.tap import Suite, equal, note
from lib.topology import FAMILIES, neighbour_mac
from lib.twin import PEER_MAC

suite = Suite()

SEED = int(os.environ.get("IPVR_SEED", "1"))
ETH_P_LABEL, RING = 0x88B6, 2**64
LABEL_ADD, LABEL_DEL, LABEL_GET, CACHE_SET = genl.LabelCmd


@contextmanager
def fixture(plane):
    if plane == "hw":
        card.restore()
    with Rig(plane) as rig:
        for stem in "red", "blue", "grey", "pink":
            topology.populate(rig.router(stem), 3)
        yield rig.routers[0]


def labelled(dst, hop_limit=9, payload=packet.DATA, version=1):
    header = struct.pack("!BxHHxBQQ", version, 0x0800, len(payload), hop_limit, 7, dst)
    return header + payload


def spent(body, hops=1):
    return packet.patch(body, 7, bytes([body[7] - hops]))


class Model:
    """A router's labels: each is None for its own, or the number of an interface and a host."""

    def __init__(self, router):
        self.router, self.labels, self.cache, self.size = router, {}, {}, 1024
        self.commands = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.apply()
        for shown in self.router.rig.ctl(f"label show router {self.router.name}"):
            self.do("label del", shown["label"])
        self.do("cache flush")
        self.resize(1024)
        self.apply()

    def do(self, verb, label="", way=None, more=""):
        if way:
            more = f"link p{way[0]} lladdr {neighbour_mac(*way)}"
        self.commands.append(f"{verb} {label} router {self.router.name} {more}")

    def apply(self):
        self.router.rig.ctl(*self.commands)
        self.router.rig.changed()
        self.commands.clear()

    def add(self, label, way=None):
        self.do("label add", label, way)
        self.cache.pop(label, None)
        self.labels[label] = way

    def remember(self, label, way):
        self.do("cache add", hex(label), way)
        self.cache.pop(label, None)
        self.cache = dict([*self.cache.items(), (label, way)][-self.size :])

    def resize(self, size):
        self.do("cache set", more=f"size {size}")
        self.size, self.cache = size, dict([*self.cache.items()][-size:])

    def delete(self, label):
        self.do("cache del" if label in self.cache else "label del", label)
        (self.cache if label in self.cache else self.labels).pop(label)

    def way(self, dst):
        known = self.labels | self.cache
        return known[min(known, key=lambda label: (dst - label) % RING)] if known else None

    def probes(self, destinations, where=PLANE, why=""):
        """Returns frames for p0, and what must come out."""
        link, probes, want = self.router["p0"], [], []
        for dst in destinations:
            way, body = self.way(dst), labelled(dst)
            counts = [(self.router, where if way else "punt")]
            frame = link.frame(body + bytes(6), kind=ETH_P_LABEL)
            probes.append(Probe(link.port, frame, counts, why=why))
            if way:
                out = self.router[f"p{way[0]}"]
                sent = packet.ether(neighbour_mac(*way), out.mac, spent(body), out.vlan, ETH_P_LABEL)
                want.append((out.port, sent))
        return probes, want

    def check(self, *destinations, **where):
        self.apply()
        probes, want = self.probes(destinations, **where)
        equal(Counter(self.router.rig.observe(*probes)), Counter(want), "frames")

    def edges(self):
        return [(label + step) % RING for label in self.labels | self.cache for step in (-1, 0, 1)]


@suite.case
def a_frame_follows_the_closest_label_that_does_not_pass_it(red):
    with Model(red) as model:
        model.add(1000, (1, 2))
        model.add(2000)
        model.add(2001, (0, 3))
        model.add(RING - 5, (2, 4))
        model.check(0, RING - 1, 2**63, *model.edges())
        for dst, want in (999, (RING - 5, "pointer")), (2000, (2000, "own")):
            (shown,) = red.rig.ctl(f"label get {dst} router {red.name}")
            equal((int(shown["label"], 16), shown["kind"]), want, f"the label for {dst}")


@suite.case
def random_changes_match_the_model(red):
    """Labels come in clusters, so that they share long prefixes."""
    rng = random.Random(SEED)
    centres = [0, 2**63, *(rng.getrandbits(64) for _ in range(2))]
    with Model(red) as model:
        model.resize(6)
        for _ in range(8):
            for _ in range(15):
                spread = 1 << rng.choice([1, 2, 3, 9, 40])
                label = (rng.choice(centres) + rng.randint(-spread, spread)) % RING
                way = rng.randrange(3), rng.randrange(2, 6)
                known = [*model.labels, *model.cache]
                if label in model.labels or (known and rng.random() < 0.3):
                    model.delete(rng.choice(known))
                elif rng.random() < 0.5:
                    model.remember(label, way)
                else:
                    model.add(label, rng.choice([way] * 5 + [None]))
            model.check(*model.edges(), *centres, *(rng.getrandbits(64) for _ in range(9)))
            for noun, want in ("label", model.labels), ("cache", model.cache):
                shown = red.rig.ctl(f"{noun} show router {red.name}")
                equal([int(each["label"], 16) for each in shown], sorted(want), noun)


@suite.case
def what_cannot_go_on_is_dropped_and_says_why(red):
    link = red["p0"]
    with Model(red) as model:
        model.add(5, (1, 2))
        model.check(5)
        for body, why in (
            (labelled(5, hop_limit=1), "ttl"),
            (labelled(5, version=2), "header"),
            (labelled(5, payload=bytes(60))[:-1], "header"),
            (labelled(5)[:23], "header"),
            (labelled(5, payload=bytes(1477)), "mtu"),
        ):
            probe = Probe(0, link.frame(body, kind=ETH_P_LABEL), [(red, "punt")], why=why)
            equal(red.rig.observe(probe), [], f"frames, for {why}")
        longest = link.frame(labelled(5, hop_limit=2, payload=bytes(1476)), kind=ETH_P_LABEL)
        equal(len(red.rig.observe(Probe(0, longest, [(red, PLANE)]))), 1, "frames")


@suite.case
def a_qdisc_or_a_quota_only_slows_frames_down(red):
    with Model(red) as model:
        for n in range(40):
            model.add(n * 1000, (1, 2 + n % 3))
        with red.during("qdisc add dev p1 root handle 1: pfifo", "qdisc del dev p1 root", red.tc):
            model.check(*model.edges(), where="punt", why="tc")
        red.rig.ctl(f"router set {red.name} route-quota 39")
        model.check(*model.edges(), where="punt", why="quota")
        equal(red.show()["blocked"], ["quota"], "what blocks the plane")
        model.delete(7000)
        model.check(*model.edges())
        red.rig.ctl(f"router set {red.name} route-quota none")


@suite.case
def labels_go_with_their_interface(red):
    topology.spare_link(red, 5)
    with Model(red) as model:
        model.add(10, (1, 2))
        model.add(20, (5, 2))
        model.remember(30, (5, 3))
        model.check(20, 30, where="sw")
        red.rig.remove_port(red["p5"].port)
        model.labels, model.cache = {10: (1, 2)}, {}
        model.check(10, 20, 30)
        equal(red.show()["labels"], {"count": 1, "cached": 0, "cache_size": 1024})


@suite.case
def memory_goes_by_the_count_and_comes_back(red):
    rng = random.Random(SEED)

    def usage():
        red.rig.counters(sync=True)
        return red.show()["memory"], card.show()["sram"]["used"] if red.plane == "hw" else 0

    with Model(red) as model:
        model.add(1)
        model.apply()
        before = usage()
        for _ in range(300):
            model.remember(rng.getrandbits(64), (1, rng.randrange(2, 9)))
        model.check(*model.edges()[::9])
        equal(len(red.rig.ctl(f"cache show router {red.name}")), 300, "entries in a long dump")
        memory, sram = ((after - was) // 300 for was, after in zip(before, usage()))
        note(f"a random label takes {memory} bytes of the host's and {sram} of the card's")
        assert memory < 4000 and sram < 500
        model.do("cache flush")
        model.apply()
        equal(usage()[1], before[1], "SRAM in use")


@suite.case
def a_frame_goes_round_a_ring_of_routers(red):
    """Each knows its own label and the next one's; the first is then given a short cut."""
    routers, rig = red.rig.routers, red.rig
    labels = [n * 2**62 + 99 for n in range(4)]

    def pointer(noun, n, to):
        words = f"link p2 lladdr {routers[to]['p2'].mac}"
        return f"{noun} add {labels[to]} router {routers[n].name} {words}"

    def hops(start, end):
        with routers[end].ns.entered():
            tap = wire.Tap("p2", ETH_P_LABEL)
        with tap:
            frame = routers[start]["p0"].frame(labelled(labels[end]), kind=ETH_P_LABEL)
            rig.cables[0].wire.send(frame)
            body = tap.receive(20)[packet.ETH_HLEN :]
        equal(body, spent(labelled(labels[end]), 9 - body[7]), "what arrived")
        return 9 - body[7]

    for n, router in enumerate(routers):
        rig.ctl(f"label add {labels[n]} router {router.name}", pointer("label", n, (n + 1) % 4))
    before = rig.counters(sync=True)
    equal([hops(0, 3), hops(2, 1), hops(3, 0)], [3, 3, 1], "hops")
    # Only the host can pass a frame to another router on the same port.
    equal(sum((rig.counters()[r] - before[r])["sw", "packets"] for r in routers), 7, "by sw")
    rig.ctl(pointer("cache", 0, 2), "router sync")
    equal([hops(0, 3), hops(0, 1)], [2, 1], "hops with the short cut")
    for router in routers:
        with Model(router):
            pass


@suite.case
def the_papers_mix_of_routers_is_correct_together(red):
    """One routes by destination, one by source, one by both, and the last by labels and source."""
    rig = red.rig
    _, by_source, by_both, flat = rig.routers
    selectors = {by_source: "from {}", by_both: "from {} to {}", flat: "from {}"}

    def rules(verb):
        for router, words in selectors.items():
            for af, option in zip(FAMILIES, ("-4", "-6")):
                selector = words.format(af.prefix(20), af.prefix(1))
                router.ip(f"route {verb} {af.default} via {af.near(2)} table 20")
                router.run("ip", option, "rule", verb, *selector.split(), "table", "20")

    with Model(flat) as model, red.during("add", "del", rules):
        model.add(100, (1, 2))
        model.add(200, (2, 2))
        model.apply()
        ip = [
            fast(router["p0"], af.udp(src, 1))
            for src in (0, 20) for af in FAMILIES for router in rig.routers
        ]
        for plane in ("sw", "hw") if red.plane == "hw" else ("sw",):
            for router in rig.routers:
                router.move(plane)
            want = rig.check(*ip)
            equal(Counter(port for port, _ in want), {1: 10, 2: 6}, "frames by port")
            probes, labelled_want = model.probes(model.edges())
            mixed = [*ip, *probes]
            random.Random(SEED).shuffle(mixed)
            equal(Counter(rig.observe(*mixed)), Counter(want + labelled_want), "frames")


@suite.only("hw")
def a_plane_without_labels_leaves_them_to_software(red):
    with Model(red) as model:
        model.add(5, (1, 2))
        model.check(5)
        card.load("dual")
        model.check(5, where="sw")
        equal(red.show()["blocked"], ["image"], "what blocks the plane")
        card.restore()
        model.check(5)


@suite.case
def bad_commands_name_their_cause_and_change_nothing(red):
    pointer = f"link p1 lladdr {PEER_MAC}"
    with Model(red) as model:
        model.add(5, (1, 2))
        model.remember(6, (1, 3))
        model.apply()
        before = red.rig.ctl("label show", "cache show")
        refusals = {
            **{f"label add {word}": f'label "{word}"' for word in ("x", "-1", "0x", "1.5", RING, "010")},
            "label add 5": "already has",
            f"cache add 5 {pointer}": "already has",
            "label del 6": "no such label",
            "cache del 5": "no such label",
            "label add 7 link p1": '"lladdr" is missing',
            "cache add 7": '"link" is missing',
            f"label add 7 link p9 lladdr {PEER_MAC}": 'link "p9"',
            "label add 7 link p1 lladdr ff:ff:ff:ff:ff:ff": "unicast",
            "cache set size 65537": 'size "65537"',
        }
        script = "".join(f"{line} router {red.name}\n" for line in refusals)
        errors = ipvrctl.run("-force", "-batch", "-", stdin=script, check=False).stderr
        for cause, error in zip(refusals.values(), errors.splitlines(), strict=True):
            assert cause in error, error

        named = {A.ROUTER: string(red.name)}
        seven = named | {A.LABEL: genl.u64(7)}
        with genl.Socket() as netlink:
            for cmd, attrs in (
                *((cmd, named) for cmd in (LABEL_ADD, LABEL_DEL, LABEL_GET, CACHE_SET)),
                (LABEL_ADD, seven | {A.CACHED: b""}),
                (LABEL_ADD, seven | {A.LLADDR: packet.mac(PEER_MAC)}),
                *((LABEL_ADD, seven | {A.LINK: string("p1"), A.LLADDR: bytes(n)}) for n in (5, 6)),
                (CACHE_SET, named | {A.CACHE_SIZE: genl.u32(65537)}),
            ):
                answer = netlink.ask(cmd, attrs)
                assert answer.errno and answer.extack, (cmd, attrs, answer)
        equal(red.rig.ctl("label show", "cache show"), before, "labels")


suite.main(fixture, ipvrctl.planes())
