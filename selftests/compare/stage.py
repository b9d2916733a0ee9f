# SPDX-License-Identifier: GPL-2.0
"""The router and its twin, behind calls that take and return plain data.

All else can then run outside an emulated guest, which is many times faster.
"""

import ctypes
import socket
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from lib import card, modules, packet, topology, wire, xdp
from lib.rig import PATHS, Emitted
from lib.tap import DEADLINE
from lib.twin import Mrouter, Router

from .plan import ETH_P_BARRIER, ODD_PROTO

SPARE = len(topology.LINKS)

# A tool and what to give it: see `Stage._apply`.
Step = tuple[str, str]

# Packets by who handled them, and punts by reason.
Counts = tuple[dict[str, int], dict[str, int]]

SO_ATTACH_FILTER, BPF_RET = 26, 6

# Linux forgets neighbours and spaces some ICMP messages out by the clock, which
# no twin could match.  These settings are the whole machine's.
HOST_SETTINGS = {
    "ipv4/route/error_cost": 0,
    "ipv4/route/redirect_silence": -1,
    "ipv4/neigh/default/gc_thresh3": 8192,
    "ipv4/neigh/default/gc_thresh2": 8192,
    "ipv4/neigh/default/gc_thresh1": 8192,
    "ipv6/neigh/default/gc_thresh3": 8192,
    "ipv6/neigh/default/gc_thresh2": 8192,
    "ipv6/neigh/default/gc_thresh1": 8192,
}
SYSCTLS = """
    ipv4.ipfrag_time=1000000
    ipv6.ip6frag_time=1000000
    ipv4.route.mtu_expires=1000000
"""
# One packet waits for a neighbour, so that its arrival releases no burst.
LINK_SYSCTLS = """
    ipv4.neigh.{0}.unres_qlen_bytes=0
    ipv6.neigh.{0}.unres_qlen_bytes=0
    ipv4.neigh.{0}.delay_first_probe_time=1000000
    ipv6.neigh.{0}.delay_first_probe_time=1000000
"""

# `ip -batch` slows down as it goes, so it is restarted after this many rounds.
SESSION_ROUNDS = 500


def _deafen(sock: socket.socket) -> None:
    """Linux holds a packet that has no multicast route only if it can tell this socket.

    It would then forget the packet by the clock.
    """
    program = ctypes.create_string_buffer(struct.pack("H6x", BPF_RET))
    sock.setsockopt(
        socket.SOL_SOCKET, SO_ATTACH_FILTER, struct.pack("HP", 1, ctypes.addressof(program))
    )


class Stage:
    """Interfaces p0 to p4 are the standard ones, and p5 is on a veth port."""

    def __init__(self, red: Router) -> None:
        self._red, self._rig = red, red.rig
        self._rounds = 0
        topology.spare_link(red, SPARE)
        red.sysctl(SYSCTLS, *map(LINK_SYSCTLS.format, red.links))
        self._mrouters = {
            af.key: red.rig.enter_context(red.mrouter(af is topology.V6))
            for af in topology.FAMILIES
        }
        for mrouter in self._mrouters.values():
            for sock in mrouter.sockets:
                _deafen(sock)
        self._barriers = []
        for namespace in red.ns, red.twin:
            with namespace.entered():
                sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_BARRIER))
            sock.settimeout(DEADLINE)
            self._barriers.append(red.rig.enter_context(sock))
        red.rig.discard()

    def links(self) -> list[tuple[int, int, str]]:
        """The port, VLAN and first MAC of each interface."""
        return [(link.port, link.vlan, link.mac) for link in self._red.links.values()]

    def change(
        self, steps: list[Step], port: int, frames: list[bytes]
    ) -> tuple[list[tuple[str, str]], list[Emitted], list[str]]:
        """Make changes, and then send frames to the twin.

        Returns both sides' complaints about each step, what the twin has
        emitted, and the prefixes of its odd routes.
        """
        if self._rounds % SESSION_ROUNDS == 0:
            self._red.forget_links()
        self._rounds += 1

        complaints = [self._apply(*step) for step in steps]
        # By a session of its own, since complaints have line numbers.
        odd = self._red.twin.session("ip", "-o").run(f"route show table all proto {ODD_PROTO}")
        prefixes = [
            next(word for word in line.split() if word[0].isdigit()) for line in odd.splitlines()
        ]
        return complaints, self.ask_twin(port, frames), prefixes

    def ask_router(
        self, port: int, measured: list[list[bytes]], rest: list[bytes]
    ) -> tuple[list[Emitted], list[Counts]]:
        """Returns what it has emitted, and its counts around each measured batch."""
        self._rig.ctl(f"router sync {self._red.name}")
        emitted, counts = [], [self.counts()] if measured else []
        for frames in measured:
            emitted += self._send(self._rig.cables, self._barriers[0], port, frames)
            counts.append(self.counts())
        return emitted + self._send(self._rig.cables, self._barriers[0], port, rest), counts

    def ask_twin(self, port: int, frames: list[bytes]) -> list[Emitted]:
        return self._send(self._rig.twin_cables, self._barriers[1], port, frames)

    def counts(self) -> Counts:
        shown = self._red.show()
        paths = {path: shown["stats"][path]["packets"] for path in PATHS}
        return paths, shown.get("punts", {})

    def audit(self) -> None:
        """Raises if ipvr finds a difference in its tables."""
        self._rig.ctl(f"audit check router {self._red.name}")

    def by_xdp(self) -> int:
        return int(self._red.show()["xdp"]["packets"])

    def describe(self) -> tuple[str, str]:
        """The state of the router, and that of the twin."""
        script = """
            for what in rule "route show table all" neigh; do
                ip -4 $what; ip -6 $what
            done
            ip nexthop; ip -br address; ip -d link; ip mroute; ip -6 mroute
            grep -r . /proc/sys/net/ipv[46]/fib_multipath_* \
                /proc/sys/net/ipv4/conf/*/rp_filter
        """
        ours, theirs = (
            namespace.run("sh", "-c", script, check=False).stdout
            for namespace in (self._red.ns, self._red.twin)
        )
        return ours, theirs

    @staticmethod
    def _send(
        cables: list[wire.Cable], barrier: socket.socket, port: int, frames: list[bytes]
    ) -> list[Emitted]:
        for frame in frames:
            cables[port].wire.send(frame)
        if frames and packet.ethertype(packet.untagged(frames[-1])) == ETH_P_BARRIER:
            barrier.recv(1)
        wire.flush(cables)
        return [
            (number, frame)
            for number, cable in enumerate(cables)
            if cable.plugged
            for frame in cable.wire.take()
        ]

    def _apply(self, tool: str, text: str) -> tuple[str, str]:
        red = self._red
        match tool:
            case "ip" | "ip -6" | "tc":
                ours, theirs = (
                    namespace.session(*tool.split()).attempt(text)[1]
                    for namespace in (red.ns, red.twin)
                )
                return ours, theirs
            case "sysctl":
                red.sysctl(text)
            case "nft":
                red.nft(text)
            case "mroute":
                verb, family, *words = text.split()
                self._mroute(self._mrouters[family], verb, words)
            case "settle":
                red.settle()
            case "carrier":
                self._rig.plug(red[f"p{SPARE}"].port, text == "on")
            case "plane":
                red.move(text)
            case "frame":
                port, frame = text.split()
                for cables in self._rig.cables, self._rig.twin_cables:
                    cables[int(port)].wire.send(bytes.fromhex(frame))
                    wire.flush(cables)
            case _:
                raise ValueError(f"no tool {tool}")
        return "", ""

    @staticmethod
    def _mroute(mrouter: Mrouter, verb: str, words: list[str]) -> None:
        match verb, words:
            case "add", [source, group, iif, *outputs]:
                pairs = (output.split(":") for output in outputs)
                mrouter.add(source, group, int(iif), {int(n): int(ttl) for n, ttl in pairs})
            case "del", [source, group]:
                mrouter.delete(source, group)
            case "add-vif", [vif]:
                mrouter.add_vif(int(vif))
            case "del-vif", [vif]:
                mrouter.del_vif(int(vif))
            case _:
                raise ValueError(f"no command {verb} {words}")


@contextmanager
def stage(plane: str, by_xdp: bool = False) -> Iterator[Stage]:
    if plane == "hw":
        card.restore()
    with ExitStack() as stack:
        stack.enter_context(modules.ipip())
        for name, value in HOST_SETTINGS.items():
            wire.override(stack, f"/proc/sys/net/{name}", str(value))
        red = stack.enter_context(topology.standard(plane))
        staged = Stage(red)
        if by_xdp:
            stack.enter_context(xdp.on(red.rig))
        yield staged
