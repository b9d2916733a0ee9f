# SPDX-License-Identifier: GPL-2.0
"""Instructions per packet for a five-tuple firewall in front of IPv4 routing."""

import ctypes
import pickle
import socket
import struct
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lib import command, ipvrctl, packet, programmed, wire

from . import peers, routes, rules
from .instructions import RUNS, settle
from .part import Part, Row, progress, ratio_row
from .peers import Peer
from .router import inside
from .rules import Flow, Rule
from .workload import MODEL

RULES, ROUTES, PACKETS = 1000, 5000, 2048
SENDER = "02:dd:00:00:00:01"
UIO_MAXIOV = 1024


class Job(NamedTuple):
    """`hops` has each flow's next hop, or None if it is dropped."""

    rules: list[Rule]
    hops: dict[Flow, int | None]
    passed: list[bytes]
    dropped: list[bytes]
    forwarded: list[bytes]


def _text(address: int) -> str:
    return packet.address_text(address.to_bytes(4))


def _frame(flow: Flow, dst: bytes, src: bytes, ttl: int) -> bytes:
    ip = packet.udp(_text(flow[0]), _text(flow[1]), size=64, sport=flow[3], dport=flow[4], ttl=ttl)
    return packet.ether(dst.hex(":"), src.hex(":"), ip)


def send(peer: Peer, frames: Sequence[bytes]) -> float:
    """Return the nanoseconds for each.  With sendmmsg, Python adds next to nothing."""
    size, libc = len(frames[0]), ctypes.CDLL(None)
    data = ctypes.create_string_buffer(b"".join(frames))
    places = (ctypes.addressof(data) + n * size for n in range(len(frames)))
    vectors = ctypes.create_string_buffer(b"".join(struct.pack("PN", at, size) for at in places))
    messages = [struct.pack("16xPN32x", ctypes.addressof(vectors) + 16 * n, 1) for n in range(len(frames))]
    batches = [messages[at : at + UIO_MAXIOV] for at in range(0, len(frames), UIO_MAXIOV)]
    calls = [(ctypes.create_string_buffer(b"".join(batch)), len(batch)) for batch in batches]
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as sock:
        sock.bind((peer.wires[0], 0))
        start = time.monotonic_ns()
        sent = sum(libc.sendmmsg(sock.fileno(), *call, 0) for call in calls)
        elapsed = time.monotonic_ns() - start
    assert sent == len(frames), f"sent {sent} of {len(frames)} frames"
    return elapsed / sent


class Wall(Peer):
    def install(self, job: Job) -> None:
        """Take the rules, and fill any cache of flows."""
        raise NotImplementedError


class NftSet(peers.Namespace, Wall):
    """At ingress, a drop costs least.  A flowtable there still comes first."""

    key, name = "nft-set", "nftables with a set"

    def install(self, job: Job) -> None:
        def element(rule: Rule) -> str:
            ends = [f"{_text(first)}/{length}" for first, length in [*rule.prefixes()][:2]]
            rest = [f"{a}-{b}" if a < b else str(a) for a, b in rule.ranges[2:]]
            return f"{' . '.join(ends + rest)} : {'accept' if rule.accepts else 'drop'}"

        with inside(self.key):
            command.nft(f"""
                table netdev wall {{
                    map rules {{
                        type ipv4_addr . ipv4_addr . inet_proto . inet_service . inet_service : verdict
                        flags interval
                        elements = {{ {", ".join(map(element, job.rules))} }}
                    }}
                    chain ingress {{
                        type filter hook ingress device p0 priority 10; policy drop
                        ip saddr . ip daddr . ip protocol . th sport . th dport vmap @rules
                    }}
                }}
            """)


class NftFlowtable(peers.Flowtable, NftSet):
    key, name = "nft-flows", "nftables with a flowtable"

    def install(self, job: Job) -> None:
        super().install(job)
        for _ in "connect", "offload":
            send(self, job.passed)


class OpenVswitch(peers.OpenVswitch, Wall):
    def install(self, job: Job) -> None:
        self.datapath.set_udp_flows(self.router, job.hops)


class Ipvr(peers.Ipvr, Wall):
    def install(self, job: Job) -> None:
        def flow(rule: Rule) -> str:
            match = ",".join(f"{first}/{length}" for first, length in rule.prefixes())
            return f"flow add table wall match {match} action {'route' if rule.accepts else 'drop'}"

        key = "ip.src,ip.dst,ip.proto,ports.sport,ports.dport"
        table = f"table add wall kind ternary size {RULES} key {key} default drop"
        with programmed.written(table, *map(flow, job.rules)) as path:
            ipvrctl.batch(f"program load {path} router {self.key}", f"router sync {self.key}")


def count(peer: Peer, frames: Sequence[bytes], passing: bool) -> float:
    with peer.forwarding(RUNS * len(frames) * passing):
        return min(send(peer, frames) for _ in range(RUNS))


def check(peer: Peer, job: Job) -> None:
    with wire.Tap(peer.wires[1], packet.ETH_P_IP) as tap:
        send(peer, job.dropped + job.passed)
        if Counter(tap.take()) != Counter(job.forwarded):
            raise AssertionError(f"{peer.name} passed other frames than the rules do")


class Firewall(Part):
    """instructions per packet for a firewall of 1,000 rules, beside nftables and Open vSwitch"""

    guest_options = ("--icount", "--kernel=6.12")

    def prepare(self) -> None:
        table = routes.real(ROUTES, 32)
        made, passed, dropped = rules.make(table, RULES, PACKETS)
        hops = [*routes.longest_matches(table, 32, [flow[1] for flow in passed], MODEL.hops)]
        arriving = (
            [_frame(flow, MODEL.mac(0), packet.mac(SENDER), 64) for flow in flows]
            for flows in (passed, dropped)
        )
        forwarded = [
            _frame(flow, MODEL.gateway_mac(MODEL.gateway(hop)), MODEL.mac(1), 63)
            for flow, hop in zip(passed, hops)
        ]
        job = Job(made, dict.fromkeys(dropped) | dict(zip(passed, hops)), *arriving, forwarded)
        (self.folder / "job").write_bytes(pickle.dumps(job))
        MODEL.write_requests(self.folder, table)
        masks = {tuple(length for _, length in rule.prefixes()) for rule in made}
        progress(f"{len(made):,} rules of {len(masks)} shapes, {len(job.hops):,} flows")

    def measure(self) -> Iterator[Row]:
        job = pickle.loads((self.folder / "job").read_bytes())
        generator, redirect = (self.baseline(kind, job) for kind in (peers.Generator, peers.Redirect))
        progress(f"{'':28}{'passed, above':>15}{'passed, all':>15}{'dropped, all':>15}")
        progress(f"{peers.Redirect.name:28}{'':15}{redirect - generator:15,.0f}")

        figures = {}
        for kind in NftSet, NftFlowtable, OpenVswitch, Ipvr:
            with kind() as peer:
                peer.load(file.read_bytes() for file in sorted(self.folder.glob("*.nl")))
                peer.install(job)
                check(peer, job)
                settle()
                passed, dropped = count(peer, job.passed, True), count(peer, job.dropped, False)
                if kind is Ipvr:
                    peer.install(job)
                    settle()
                    first = send(peer, job.passed), send(peer, job.dropped)
            figures[kind.name] = passed - redirect, passed - generator, dropped - generator
            progress(f"{kind.name:28}" + "".join(f"{n:15,.0f}" for n in figures[kind.name]))

        cold = first[0] - redirect, first[0] - generator, first[1] - generator
        progress(f"{'ipvr, first packets':28}" + "".join(f"{n:15,.0f}" for n in cold))

        ours = figures.pop(Ipvr.name)
        titles = "passes, above a bare redirect", "passes, in all", "drops, in all"
        for column, title in enumerate(titles):
            theirs, rival = min((each[column], name) for name, each in figures.items())
            what = f"Instructions for a packet that a firewall {title}"
            yield ratio_row(what, ours[column], theirs, limit=0.5, rival=rival)

    @staticmethod
    def baseline(kind: type[Peer], job: Job) -> float:
        with kind() as peer:
            settle()
            return count(peer, job.passed, True)
