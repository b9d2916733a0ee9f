# SPDX-License-Identifier: GPL-2.0
"""What the cases share: a card, the model beside it, and the comparison of the two."""

from collections import Counter, defaultdict, deque

import frames
from host import Host
from layout import COUNT, KIND
from model import Hop, Iface, Model, Punt
from tables import Tables

HOST = "host"


def equal(got, want, what="value"):
    assert got == want, f"{what}: got {got!r}, want {want!r}"


class Story:
    """A freshly reset card."""

    def __init__(self, board, profile):
        self.board, self.profile, self.rng, self.ports = (
            board,
            profile,
            board.rng,
            board.ports,
        )
        board.restore()
        self.host = Host(board)
        self.model = Model()
        self.tables = Tables(self.host, self.model)
        self.due = [
            defaultdict(deque) for _ in range(self.ports)
        ]  # by egress, then source
        self.due_punts = [[] for _ in range(self.ports)]
        self.reasons = Counter()
        self.forwarded = []

    def use(self, model):
        """Compare with another kind of model.  Call it before any table is written."""
        self.model = self.tables.model = model
        return model

    def jitter(self):
        self.board.set(rx_gaps=60, tx_stalls=80, host_stalls=60)

    def star(self):
        """Start router 0, with interface p on port p leading to 10.p/16 and 2001:p::/32."""
        ports = range(self.ports)
        self.tables.ifaces(
            0, [Iface(0, p, 0, bytes([2, 0, 0, 0, 0, p])) for p in ports]
        )
        for p in ports:
            self.tables.hop(2 + p, Hop(KIND.FORWARD, p, self.rng.randbytes(6)))
        self.tables.route(0, 4, {frames.prefix(f"10.{p}.0.0/16"): 2 + p for p in ports})
        self.tables.route(0, 6, {frames.prefix(f"2001:{p}::/32"): 2 + p for p in ports})
        self.tables.start()

    def star_frame(self, ingress, egress, size=60, family=4):
        form = "10.{}.0.9" if family == 4 else "2001:{}::9"
        saddr, daddr = (frames.addr(form.format(p)) for p in (ingress, egress))
        ip = frames.packet(self.rng, saddr, daddr, size - 14)
        return frames.frame(self.model.ifaces[ingress], ip)

    def send(self, port, frame):
        """Send a frame, and expect of it what the model says."""
        self.board.send(port, frame)
        try:
            for result in self.model.forwards(port, frame):
                self.due[result.port][port].append(result)
        except Punt as punt:
            self.reasons[str(punt)] += 1
            self.due_punts[port].append(frame)

    def transmit(self, port, frame):
        self.host.transmit(port, frame)
        self.due[port][HOST].append(frame)

    def sources_of(self, port, got):
        """Each frame must be the next from some source.  Two may be due the same one."""
        queues = list(self.due[port].items())
        ways = {(0,) * len(queues): ()}
        for frame in got:
            ways = {
                (*places[:n], at + 1, *places[n + 1 :]): (*way, source)
                for places, way in ways.items()
                for n, ((source, due), at) in enumerate(zip(queues, places, strict=True))
                if at < len(due) and (frame == due[at] if source == HOST else due[at].matches(frame))
            }
            assert ways, f"port {port} sent {len(frame)} bytes: {frame[:80].hex()}"
        return next(iter(ways.values()))

    def check_port(self, port, got):
        for frame, source in zip(got, self.sources_of(port, got), strict=True):
            result = self.due[port][source].popleft()
            # A match also notes a tunnel's IP ID.
            if source != HOST and result.matches(frame):
                self.forwarded.append(result)
        missing = {source: len(due) for source, due in self.due[port].items() if due}
        equal(missing, {}, f"frames that never left port {port}")

    def check(self):
        """Let all traffic end, and compare every frame with the model's."""
        self.host.settle()
        for port, got in enumerate(self.host.take_punts()):
            for frame, want in zip(got, self.due_punts[port], strict=False):
                equal(frame.hex(), want.hex(), f"punt from port {port}")
            equal(len(got), len(self.due_punts[port]), f"punts from port {port}")
            self.due_punts[port].clear()
        for port, got in enumerate(self.board.take()):
            self.check_port(port, got)

    def check_counts(self, dropped=()):
        want = {number: [0] * len(vars(COUNT)) for number in self.model.ifaces}
        additions = [count for r in self.forwarded for count in r.counts()]
        additions += [(r.ingress, COUNT.DROP_PACKETS, r.rx_bytes) for r in dropped]
        for iface, word, size in additions:
            want[iface][word] += 1
            want[iface][word + 1] += size
        first = min(want)
        got = self.host.iface_counts(first, max(want) + 1 - first)
        for number, counts in want.items():
            equal(got[number - first], counts, f"counts of interface {number}")
