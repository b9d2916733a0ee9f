# SPDX-License-Identifier: GPL-2.0
"""Cases for flat labels, against a model that measures distances round the ring."""

import struct

import frames
from frames import mac, patch
from layout import CONST, KIND, PACKET
from model import LOCAL, Forward, Hop, Iface, Model, link_header, need
from steps import Steps
from story import equal

RING = 1 << 64
ETHERTYPE = CONST.LABEL_TYPE.to_bytes(2)
HEADER = struct.Struct("!BxHHxBQQ")


class LabelModel(Model):
    def __init__(self):
        super().__init__()
        self.known = {}  # by router: its labels' leaves

    def route(self, port, frame):
        ingress, ethertype, data = self.classify(port, frame)
        known = self.known.get(self.ifaces[ingress].router)
        if ethertype != ETHERTYPE or not known:
            return super().route(port, frame)
        need(len(data) >= HEADER.size, "short")
        version, _, length, hop_limit, _, target = HEADER.unpack_from(data)
        size = HEADER.size + length
        need(version == 1, "version")
        need(size <= len(data), "length")
        need(hop_limit > 1, "ttl")
        leaf = known[min(known, key=lambda label: (target - label) % RING)]
        need(leaf != LOCAL, "local")
        hop = self.hops[leaf]
        out = self.egress(hop)
        need(size <= out.mtu[4], "mtu")
        return Forward(
            out.port, link_header(hop.dmac, out, ETHERTYPE) + patch(data[:size], 7, [hop_limit - 1]),
            ingress, hop.iface, leaf, 14 + len(data), 14 + size, hop.kind,
        )  # fmt: skip


def arcs(known, start=""):
    """Return the prefixes that give each label the arc from itself up to the next one."""
    first, last = (int(start.ljust(64, bit), 2) for bit in "01")
    if any(first < label <= last for label in known):
        return arcs(known, start + "0") | arcs(known, start + "1")
    return {start: known[max([label for label in known if label <= first] or known)]}


def label_frame(rng, iface, target, size=8, hop_limit=64):
    header = HEADER.pack(1, rng.getrandbits(16), size, hop_limit, rng.getrandbits(64), target)
    return frames.frame(iface, b"", 4)[:-2] + ETHERTYPE + header + rng.randbytes(size)


def start_router(s, steps, router, known):
    s.model.known[router] = known
    return steps.start({PACKET.LABEL: steps.lookup(arcs(known))})


def extra_a_label_goes_to_the_closest_that_does_not_pass_it(s):
    rng, steps = s.rng, Steps(s)
    s.use(LabelModel())
    ifaces = [Iface(1, n, 5 * n, mac(n), mtu={4: 70, 6: 1}) for n in range(3)]
    labels = [rng.getrandbits(64) for _ in range(6)]
    labels += labels[0] + 1, labels[1] ^ 1 << 20
    known = {label: 2 + n for n, label in enumerate(labels)} | {rng.getrandbits(64): LOCAL}
    for n in range(len(labels)):
        s.tables.hop(2 + n, Hop(KIND.FORWARD, n % 3, rng.randbytes(6)))
    start = start_router(s, steps, 1, known)
    for number, iface in enumerate(ifaces):
        s.tables.ifaces(number, [iface], start)
    s.tables.ifaces(3, [unlabelled := Iface(0, 0, 0, mac(3))])
    s.tables.route(1, 4, {"": 3})
    s.tables.start()
    s.jitter()

    targets = [(label + off) % RING for label in known for off in (-1, 0, 1)]
    for target in [0, RING - 1, *targets, *(rng.getrandbits(64) for _ in range(40))]:
        iface = rng.choice(ifaces)
        frame = label_frame(rng, iface, target, rng.randrange(40))
        s.send(iface.port, frame + rng.randbytes(rng.choice([0, 0, 9])))
    sound = label_frame(rng, ifaces[0], labels[1])
    for frame in (
        *(patch(sound, 14, [version]) for version in (0, 2, 0x45)),
        *(patch(sound, 18, length.to_bytes(2)) for length in (0, 7, 9, 0xFFE8, 0xFFFF)),
        *(patch(sound, 21, [hop_limit]) for hop_limit in (0, 1, 2, 255)),
        *(label_frame(rng, ifaces[0], labels[1], size) for size in (46, 47)),
        patch(sound, 18, bytes(2))[:37],
        patch(sound, 0, b"\x03"),
        label_frame(rng, unlabelled, labels[1]),
        frames.frame(ifaces[0], frames.packet(rng, b"\x0a" * 4, b"\x0b" * 4)),
    ):
        s.send(0, frame)
    s.check()
    s.check_counts()
    reasons = "local", "short", "version", "length", "ttl", "mtu", "not IP", "no interface"
    equal(set(s.reasons), set(reasons))
    equal(s.host.used_hops(), set(known.values()) - {LOCAL}, "used hops")


def extra_labels_cross_a_ring_of_routers(s):
    """Each of four routers knows its successor, and the first has a pointer to the third."""
    rng, steps = s.rng, Steps(s)
    s.use(LabelModel())
    labels = sorted(rng.getrandbits(64) for _ in range(4))
    for r in range(4):
        known = {labels[r]: LOCAL}
        for n, other in enumerate([(r + 1) % 4] + [2] * (r == 0)):
            s.tables.hop(2 + 2 * r + n, Hop(KIND.FORWARD, r, mac(other)))
            known[labels[other]] = 2 + 2 * r + n
        s.tables.ifaces(r, [Iface(r, 0, 8, mac(r))], start_router(s, steps, r, known))
    s.tables.start()

    def path(first, target):
        frame, visited = label_frame(rng, s.model.ifaces[first], target), []
        while frame:
            visited.append(frame[5])
            s.send(0, frame)
            s.host.settle()
            frame = next(iter(s.board.received[0]), None)
            s.check()
        return visited

    equal(path(1, labels[0]), [1, 2, 3, 0])
    equal(path(0, labels[3]), [0, 2, 3])
    equal(path(3, labels[2] - 1), [3, 0, 1])
    equal(path(2, 0), [2, 3])
