# SPDX-License-Identifier: GPL-2.0
"""Sends the same frames to routers and their twins, and compares the results."""

import os
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any, Self

from . import command, ipvrctl, netns, packet, wire
from .mask import comparable
from .probe import ANYWHERE, PLANE, Probe
from .tap import DEADLINE, equal
from .twin import Interface, Router

PATHS = "hw", "sw", "punt", "drop"

# Bytes in flight between markers: less than any queue on the way can hold,
# since loss by congestion is no part of what is compared.
BURST = 12000

Emitted = tuple[int, bytes]
Counts = Counter[tuple[str, str]]


def _counts(shown: Any) -> Counts:
    counts: Counts = Counter()
    for path in PATHS:
        for unit in "packets", "bytes":
            counts[path, unit] = shown["stats"][path][unit]
    for why, number in shown.get("punts", {}).items():
        counts["why", why] = number
    return counts


def listing(title: str, frames: Counter[Emitted]) -> str:
    lines = [f"{title}: {frames.total()} frames"]
    for port, frame in list(frames.elements())[:4]:
        lines.append(f"  wire{port}, {len(frame)} bytes: {frame[:110].hex(' ', -2)}")
    return "\n".join(lines)


class Rig(ExitStack):
    """The ports, a copy of them for the twins, and the routers on both."""

    def __init__(self, plane: str = "sw") -> None:
        super().__init__()
        self.plane = plane
        self.routers: list[Router] = []
        self.cables: list[wire.Cable] = []
        self.twin_cables: list[wire.Cable] = []
        # A macvlan can't share its MAC, so an overlay's twin has a cable to itself.
        self._private: dict[Interface, wire.Cable] = {}
        self.counted: dict[Router, Counts] = {}
        self._before: dict[Router, Counts] | None = None
        self._vlans: set[str] = set()
        self._macs = 0

    def __enter__(self) -> Self:
        try:
            # Each CPU has its own receive queue, so a sender that moved could
            # see its marker overtake its frames.
            cpus = os.sched_getaffinity(0)
            self.callback(os.sched_setaffinity, 0, cpus)
            os.sched_setaffinity(0, {max(cpus)})
            self.cables = self.enter_context(wire.cables())
            self._ctl = self.enter_context(closing(ipvrctl.session()))
            self.twin_host = self.enter_context(netns.Namespace())
            self._add_twin_cables(wire.PAIRS)
        except BaseException:
            self.close()
            raise
        return self

    def _add_twin_cables(self, pairs: Sequence[tuple[str, str]]) -> None:
        macs = [cable.mac for cable in self.cables[-len(pairs) :]]
        with self.twin_host.entered():
            wire.add_veths(pairs, macs)
            self.twin_cables += [self.enter_context(wire.Cable(*p)) for p in pairs]

    def add_port(self) -> int:
        """Add a veth port that the test is free to unplug or delete."""
        pair = netns.unique("port"), netns.unique("wire")
        self.callback(command.run, "ip", "link", "del", pair[0], check=False)
        wire.add_veths([pair])
        self.cables.append(self.enter_context(wire.Cable(*pair)))
        self._add_twin_cables([pair])
        return len(self.cables) - 1

    def ctl(self, *commands: str) -> list[Any]:
        """Like `ipvrctl.batch`, without starting a process."""
        return ipvrctl.parse(self._ctl.run(*commands))

    def refusal(self, text: str) -> str:
        """The message with which ipvrctl must refuse a command."""
        errors = self._ctl.attempt(text)[1]
        assert errors, f"not refused: {text}"
        return errors

    def host_ip(self, *commands: str) -> None:
        """Run `ip` commands where the ports are, and where their copies are."""
        command.ip(*commands)
        self.twin_host.session().run(*commands)
        self.changed()

    def plug(self, port: int, plugged: bool) -> None:
        """Give or take the carrier of a port made by `add_port`."""
        state = "up" if plugged else "down"
        self.host_ip(f"link set {self.cables[port].wire.device} {state}")
        for cable in self.cables[port], self.twin_cables[port]:
            cable.plugged = plugged
            cable.wire.clear_error()
        for router in self.routers:
            for link in router.links.values():
                if link.port == port:
                    link.await_carrier(plugged)

    def remove_port(self, port: int) -> None:
        """Delete a port made by `add_port`, and with it its interfaces."""
        self.host_ip(f"link del {self.cables[port].wire.device}")
        for cable in self.cables[port], self.twin_cables[port]:
            cable.plugged = False
        for router in self.routers:
            router.links = {n: i for n, i in router.links.items() if i.port != port}

    def twin_lower(self, link: Interface, commands: list[str]) -> str:
        """Name a macvlan's lower device, adding the commands that make it."""
        device, vlan = self.twin_cables[link.port].port, link.vlan
        name = f"vlan{link.port}-{vlan}"
        if link.overlay:
            device, name, far_end = map(netns.unique, ("port", "vlan", "wire"))
            with self.twin_host.entered():
                wire.add_veths([(device, far_end)])
                self._private[link] = self.enter_context(wire.Cable(device, far_end))
        if not vlan:
            return device
        if name not in self._vlans:
            self._vlans.add(name)
            commands.append(f"link add link {device} name {name} type vlan id {vlan}")
            commands.append(f"link set {name} addrgenmode none")
            commands.append(f"link set {name} up")
        return name

    def new_mac(self) -> str:
        self._macs += 1
        return "02:aa:" + self._macs.to_bytes(4).hex(":")

    def router(self, stem: str = "red", adopt: bool = True) -> Router:
        router = Router(self, stem)
        # At once: a namespace's own demise would free the MACs only later.
        self.callback(self._ctl.attempt, f"router del {router.name}")
        if adopt:
            router.adopt()
        return router

    def changed(self) -> None:
        """Have the next check begin with `router sync`."""
        self._before = None

    def counters(self, sync: bool = False) -> dict[Router, Counts]:
        names = [router.name for router in self.routers]
        shown = self.ctl(
            *(f"router sync {name}" for name in names if sync),
            *(f"router show {name}" for name in names),
        )
        for router, entry in zip(self.routers, shown, strict=True):
            equal(entry["plane"], router.plane, f"plane of {router.name}")
        return dict(zip(self.routers, map(_counts, shown)))

    def discard(self) -> None:
        """Forget traffic that was not sent by `check`."""
        for cables in self.cables, self.twin_cables, list(self._private.values()):
            wire.flush(cables)
            self._take(cables)
        self.changed()

    def check(self, *probes: Probe) -> list[Emitted]:
        """Send the probes to both sides, and return what came out, by port.

        Fails unless the routers emit the very frames that their twins do, and
        count each probe as it says.  `counted` is left holding the deltas.
        """
        before = self._before or self.counters(sync=True)
        self._before = None
        self._send_to_twins(probes)
        self._send(self.cables, probes)
        emitted = self._compare(probes)
        self._check_counts(before, probes)
        return emitted

    def compare(self, *probes: Probe) -> list[Emitted]:
        """Like `check`, where routers hear each other: `counted` is left to the caller."""
        before = self._before or self.counters(sync=True)
        self._before = None
        self._send_to_twins(probes)
        self._send(self.cables, probes)
        emitted = self._compare(probes)
        self.counted = {router: now - before[router] for router, now in self.counters().items()}
        return emitted

    def observe(self, *probes: Probe) -> list[Emitted]:
        """Like `check`, for where a card may differ: the twins get nothing."""
        before = self._before or self.counters(sync=True)
        self._before = None
        self._send(self.cables, probes)
        emitted = self._take(self.cables)
        self._check_counts(before, probes)
        return emitted

    def _check_counts(
        self, before: dict[Router, Counts], probes: Sequence[Probe]
    ) -> None:
        end = time.monotonic() + DEADLINE / 4
        while True:
            after = self.counters()
            self.counted = {router: after[router] - before[router] for router in after}
            faults = [self._miscounted(router, probes) for router in self.routers]
            if not any(faults):
                break
            # Only flooded frames may be counted after the markers have passed.
            if time.monotonic() > end or not any(p.frame[0] & 1 for p in probes):
                raise AssertionError("\n".join(filter(None, faults)))
        self._before = after

    def _send_to_twins(self, probes: Sequence[Probe]) -> None:
        """An overlay's twin gets the frames that its router is to count."""
        self._send(self.twin_cables, probes)
        for probe in probes:
            for link, cable in self._private.items():
                if link.port == probe.port and any(r is link.router for r, _ in probe.counts):
                    cable.wire.send(probe.frame)
        wire.flush(list(self._private.values()))

    def _take_from_twins(self) -> list[Emitted]:
        return self._take(self.twin_cables) + [
            (link.port, frame)
            for link, cable in self._private.items()
            for _, frame in self._take([cable])
        ]

    @staticmethod
    def _send(cables: Sequence[wire.Cable], probes: Sequence[Probe]) -> None:
        pending, port = 0, probes[0].port
        for probe in probes:
            cost = max(len(probe.frame), 200)
            # A card keeps order only within a port, and order can matter: the
            # first packet for a neighbour picks the solicitation's source.
            if pending + cost > BURST or probe.port != port:
                wire.flush(cables)
                pending, port = 0, probe.port
            cables[probe.port].wire.send(probe.frame)
            pending += cost
        wire.flush(cables)

    @staticmethod
    def _take(cables: Sequence[wire.Cable]) -> list[Emitted]:
        return [
            (port, frame)
            for port, cable in enumerate(cables)
            if cable.plugged
            for frame in map(comparable, cable.wire.take())
            if frame
        ]

    def _compare(self, probes: Sequence[Probe]) -> list[Emitted]:
        least = sum(probe.emits or 0 for probe in probes)
        ours: list[Emitted] = []
        theirs: list[Emitted] = []
        # Answers to flooded frames come from a worker, behind the markers.
        end = time.monotonic() + DEADLINE / 4
        while True:
            ours += self._take(self.cables)
            theirs += self._take_from_twins()
            if len(ours) == len(theirs) >= least or time.monotonic() > end:
                break
            time.sleep(0.02)

        got, want = Counter(ours), Counter(theirs)
        if got != want:
            raise AssertionError(
                f"{listing('only from ipvr', got - want)}\n"
                f"{listing('only from Linux', want - got)}"
            )
        if len(ours) < least or (
            len(ours) > least and all(probe.emits is not None for probe in probes)
        ):
            raise AssertionError(listing(f"want {least}, but both sides sent", got))
        return ours

    def _miscounted(self, router: Router, probes: Sequence[Probe]) -> str:
        want: Counts = Counter()
        for probe in probes:
            for where in (where for who, where in probe.counts if who is router):
                path = router.plane if where == PLANE else where
                want[path, "packets"] += 1
                want[path, "bytes"] += probe.length or len(packet.untagged(probe.frame))
                if probe.why:
                    want["why", probe.why] += 1

        got = self.counted[router]
        # Beyond what is pinned to a path there must be just the free probes.
        spare = got - want
        right = all(got[key] >= want[key] for key in want if key[0] != ANYWHERE)
        for unit in "packets", "bytes":
            right &= sum(spare[path, unit] for path in PATHS) == want[ANYWHERE, unit]
        if right:
            return ""
        return f"{router.name} counted {dict(got)}\n  but should have {dict(want)}"
