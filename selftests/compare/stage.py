# SPDX-License-Identifier: GPL-2.0
"""The router and its twin, behind calls that take and return plain data.

All else can then run outside an emulated guest, which is many times faster.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from lib import topology, wire
from lib.rig import PATHS, Emitted
from lib.twin import Router

SPARE = len(topology.LINKS)

# A tool and what to give it: see `Stage._apply`.
Step = tuple[str, str]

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


class Stage:
    """Interfaces p0 to p4 are the standard ones, and p5 is on a veth port."""

    def __init__(self, red: Router) -> None:
        self._red, self._rig = red, red.rig
        self._rounds = 0
        topology.spare_link(red, SPARE)
        red.sysctl(SYSCTLS, *map(LINK_SYSCTLS.format, red.links))
        red.rig.discard()

    def links(self) -> list[tuple[int, int, str]]:
        """The port, VLAN and first MAC of each interface."""
        return [(link.port, link.vlan, link.mac) for link in self._red.links.values()]

    def play(
        self, steps: list[Step], port: int, frames: list[bytes]
    ) -> tuple[list[tuple[str, str]], list[Emitted], list[Emitted]]:
        """Make changes, and then send frames.

        Returns both sides' complaints about each step, what the router has
        emitted, and what the twin has.
        """
        if self._rounds % SESSION_ROUNDS == 0:
            self._red.forget_links()
        self._rounds += 1

        complaints = [self._apply(*step) for step in steps]
        self._rig.ctl(f"router sync {self._red.name}")
        ours = self._send(self._rig.cables, port, frames)
        return complaints, ours, self.ask_twin(port, frames)

    def ask_twin(self, port: int, frames: list[bytes]) -> list[Emitted]:
        return self._send(self._rig.twin_cables, port, frames)

    def counts(self) -> tuple[dict[str, int], dict[str, int]]:
        """The router's packets by who handled them, and its punts by reason."""
        shown = self._red.show()
        paths = {path: shown["stats"][path]["packets"] for path in PATHS}
        return paths, shown.get("punts", {})

    def describe(self) -> tuple[str, str]:
        """The state of the router, and that of the twin."""
        script = """
            for what in rule "route show table all" neigh; do
                ip -4 $what; ip -6 $what
            done
            ip nexthop; ip -br address; ip link
            grep -r . /proc/sys/net/ipv[46]/fib_multipath_* \
                /proc/sys/net/ipv4/conf/p*/rp_filter
        """
        ours, theirs = (
            namespace.run("sh", "-c", script, check=False).stdout
            for namespace in (self._red.ns, self._red.twin)
        )
        return ours, theirs

    @staticmethod
    def _send(cables: list[wire.Cable], port: int, frames: list[bytes]) -> list[Emitted]:
        for frame in frames:
            cables[port].wire.send(frame)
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


@contextmanager
def stage(plane: str) -> Iterator[Stage]:
    with ExitStack() as stack:
        for name, value in HOST_SETTINGS.items():
            wire.override(stack, f"/proc/sys/net/{name}", str(value))
        yield Stage(stack.enter_context(topology.standard(plane)))
