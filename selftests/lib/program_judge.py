# SPDX-License-Identifier: GPL-2.0
"""Compares a router that runs a program with the model.

The twin gets each frame that the model routes or punts, as the model has left it.  On a card,
each frame must also be finished there or handed to the host, as docs/stages.md says.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from . import packet, programmed
from .genl import ProgramCmd
from .handler import Handler
from .mask import comparable
from .probe import Probe, is_plain
from .program_card import PASSES, CardModel, Causes
from .program_fields import TAGS, Frame
from .program_model import Outcome, Record
from .rig import PATHS, Counts, Emitted, Rig, listing
from .tap import equal
from .topology import FAMILIES
from .twin import Interface, Router

ICMPV6_REDIRECT = 137

# A change to a program with more flows may leave it in software for a while.
PROMPT_FLOWS = 64


class Arrival(NamedTuple):
    """`tci` is that of the outer tag, which `data` lacks, or 0."""

    link: Interface
    data: bytes
    tci: int

    def sent(self) -> Emitted:
        return self.link.port, packet.tagged(self.data, self.tci) if self.tci else self.data


class Way(NamedTuple):
    """How a frame counts in software.  `path` is "either" if the plane or Linux may take it."""

    fate: str
    path: str
    why: str
    size: int
    causes: Causes


class Forecast:
    def __init__(self) -> None:
        self.frames: list[Emitted] = []
        self.for_twin: list[Probe] = []
        self.records: dict[int, list[Record]] = {}
        self.ways: list[Way] = []


def _timeless(frames: Sequence[Emitted]) -> Counter[Emitted]:
    """Linux spaces IPv6's redirects out by the clock."""
    return Counter(
        (port, frame) for port, frame in frames
        if (body := packet.untagged(frame))[20:22] + body[54:55]
        != bytes([packet.ICMPV6, 255, ICMPV6_REDIRECT])
    )


class Judge:
    """`mtus` has the interfaces that are up.  None may share its VLAN with another.

    A test that keeps the program off the card sets `blocked` to the reason.  `planes` counts
    who had to finish frames on a card, and who did.
    """

    def __init__(
        self,
        router: Router,
        mtus: Mapping[str, int],
        promisc: Collection[str],
        handlers: Mapping[int, Handler],
    ) -> None:
        self.router, self.mtus, self.promisc, self.handlers = router, mtus, promisc, handlers
        self.indexes = {name: router.ns.index(name) for name in router.links}
        self.model = CardModel(self.indexes)
        self.blocked = ""
        self.totals: Counter[str] = Counter()
        self.planes: Counter[str] = Counter()
        self.causes: Counter[str] = Counter()
        self._up = {self.indexes[name]: router[name] for name in mtus}
        self._far = {
            packet.address(af.far(int(name[1:])))[: af.subnet_bits // 8]: name
            for af in FAMILIES for name in mtus
        }

    def view(self, arrival: Arrival) -> Frame:
        return Frame(arrival.data, self.indexes[arrival.link.name], arrival.tci & 0xFFF)

    def load(self, lines: Sequence[str]) -> None:
        self.model.load(lines)
        programmed.load(self.router, *lines)

    def change(self, line: str) -> None:
        self.model.do(line)
        programmed.do(self.router, line)

    def _copies(self, outcome: Outcome) -> list[Emitted]:
        data, copies = bytes(outcome.frame.data), []
        for link in filter(None, map(self._up.get, outcome.links)):
            fits = len(data) - packet.ETH_HLEN <= self.mtus[link.name]
            if fits and (link.vlan or packet.ethertype(data) not in TAGS):
                source = data[6:12] if link.name in self.promisc else packet.mac(link.mac)
                copies.append(programmed.on_wire(link, packet.patch(data, 6, source)))
        return copies

    def _routed(self, arrival: Arrival) -> tuple[str, str]:
        """The path of a frame whose fate is `route`, and the reason if that is certain."""
        link, data, _ = arrival
        if packet.ethertype(data) in TAGS:
            return "either", ""
        if data[:6] != packet.mac(link.mac):
            return "punt", "" if data[0] & 1 else "other-host"
        egress = self._far.get(data[30:33] if packet.ethertype(data) == packet.ETH_P_IP else data[38:46])
        if egress and egress != link.name and is_plain(data, self.mtus[egress]):
            return "sw", ""
        return "either", ""

    def _foresee(self, arrival: Arrival, forecast: Forecast) -> None:
        outcome = self.model.run(self.view(arrival))
        left = arrival._replace(data=bytes(outcome.frame.data))
        path, why = "drop", ""
        if outcome.fate == "output" and (copies := self._copies(outcome)):
            forecast.frames += copies
            path = "sw"
        elif outcome.fate == "handler" and outcome.handler in self.handlers:
            outcome.copies.append((outcome.handler, outcome.record()))
            path, why = "punt", "program"
        elif outcome.fate in ("route", "punt"):
            forecast.for_twin.append(Probe(*left.sent()))
            path, why = self._routed(left) if outcome.fate == "route" else ("punt", "program")
        for number, record in outcome.copies:
            forecast.records.setdefault(number, []).append(record)
        causes = self._causes(left, outcome.fate, path)
        forecast.ways.append(Way(outcome.fate, path, why, len(left.data), causes))

    def _causes(self, left: Arrival, fate: str, path: str) -> Causes:
        causes, kind = self.model.causes, packet.ethertype(left.data)
        if left.tci and not left.link.vlan:
            causes.add("priority tag")
        if fate == "output" and (path == "drop" or kind in TAGS):
            causes.add("output")
        elif fate == "route" and self.model.readdressed:
            causes.add("readdressed")
        elif fate == "route" and path != "sw":
            causes.add("route", path == "punt" or kind not in (packet.ETH_P_IP, packet.ETH_P_IPV6))
        return causes

    def check(self, arrivals: Sequence[Arrival], changes: Sequence[str] = ()) -> list[bool]:
        """Return whether a card has finished each frame.

        The frames follow the `changes` at once, before the tables have indexes again.
        """
        rig, forecast, prompt = self.router.rig, Forecast(), True
        for line in changes:
            self.model.do(line)
            prompt &= sum(len(table.flows) for table in self.model.tables) <= PROMPT_FLOWS
        for arrival in arrivals:
            self._foresee(arrival, forecast)
        before = rig.counters()[self.router]
        if changes:
            programmed.do(self.router, *changes)
        sent = [each.sent() for each in arrivals]
        counts, finished = programmed.send_and_watch(self.router, sent, before)
        if self.router.plane == "hw":
            self._compare_planes(sent, forecast.ways, finished, prompt)

        for number, handler in self.handlers.items():
            want = forecast.records.get(number, [])
            got = handler.take()
            for ours, theirs in zip(got, want):
                equal((ours.frame.hex(), *ours[1:]), (theirs.frame.hex(), *theirs[1:]), "a record")
            equal(len(got), len(want), f"records of handler {number}")
        self._compare_frames(forecast)
        self._compare_counts(counts, forecast.ways, finished)
        return finished

    def _compare_planes(
        self, sent: Sequence[Emitted], ways: Sequence[Way], finished: Sequence[bool], prompt: bool
    ) -> None:
        passes = programmed.footprint(self.router, self.blocked).get("passes", 0) if prompt else 0
        for (port, frame), (*_, causes), by_card in zip(sent, ways, finished):
            causes.add(self.blocked)
            if not prompt or passes > PASSES:
                causes.add("passes" if prompt else "changes", sure=False)
            what = f"this frame of wire{port}: {frame[:110].hex(' ', -2)}, {len(frame)} bytes"
            assert not (by_card and causes.sure), f"despite {causes.sure}, the card finished {what}"
            assert by_card or causes.sure or causes.open, f"for no cause, the host got {what}"
            duty = "may" if causes.open and not causes.sure else "must"
            self.planes[f"{'card' if by_card else 'host'} {duty}"] += 1
            self.causes.update(causes.sure)

    def _compare_frames(self, forecast: Forecast) -> None:
        rig = self.router.rig
        want = _timeless([
            (port, masked) for port, frame in forecast.frames
            if (masked := comparable(frame))
        ])
        got: Counter[Emitted] = Counter()
        if forecast.for_twin:
            Rig._send(rig.twin_cables, forecast.for_twin)
        # Either side may leave its answer to a broadcast to a worker.
        for _ in range(10):
            want += _timeless(programmed.collect(rig.twin_cables))
            got += _timeless(programmed.collect(rig.cables))
            if got == want:
                return
        raise AssertionError(
            f"{listing('only from ipvr', got - want)}\n"
            f"{listing('only from the model and Linux', want - got)}"
        )

    def _compare_counts(self, got: Counts, ways: Sequence[Way], finished: Sequence[bool]) -> None:
        want: Counts = Counter()
        for (fate, path, why, size, _), by_card in zip(ways, finished):
            if by_card and path != "drop":
                path = "hw"
            want += {(path, "packets"): 1, (path, "bytes"): size, ("why", why): 1}
            self.totals[f"{fate} as {path}"] += 1
        free = "sw", "punt"
        right = got["why", "program"] == want["why", "program"]
        right &= got["why", "other-host"] >= want["why", "other-host"]
        for unit in "packets", "bytes":
            spare = {path: got[path, unit] - want[path, unit] for path in PATHS}
            right &= all(n >= 0 if path in free else n == 0 for path, n in spare.items())
            right &= sum(spare.values()) == want["either", unit]
        assert right, f"counted {dict(got)}\n  but should have {dict(want)}"

    def check_state(self) -> None:
        tables, router = self.model.tables, self.router
        flows = [flow.counted for table in tables for flow in table.flows.values()]
        defaults = [table.default.counted for table in tables]
        equal(programmed.counted(router), flows, "the flows' counts")
        equal(programmed.counted(router, ProgramCmd.TABLE_GET), defaults, "the defaults' counts")
        equal(programmed.registers(router), dict(+self.model.registers), "registers")
