# SPDX-License-Identifier: GPL-2.0
"""Which frames a card finishes, and which it leaves to the host, by docs/stages.md alone."""

from collections.abc import Sequence

from . import packet
from .program_fields import EXTENSIONS, TAGS, Field, Frame, field
from .program_model import Flow, Model, Outcome, Table, Words, holds, is_field, key_of

WINDOW, REACH, HALFWORDS, COUNTS, PASSES = 60, 64, 4, 3, 32
WRITES = "set", "add", "sub"
HOST_ACTIONS = (
    "punt", "handler", "copy", "flood", "group", "push", "pop", "meter", "load", "store", "increment",
)


class Causes:
    """Why the host must get a frame, and why it may.  With neither, the card must finish it."""

    def __init__(self) -> None:
        self.sure: set[str] = set()
        self.open: set[str] = set()

    def add(self, cause: str, sure: bool = True) -> None:
        if cause:
            (self.sure if sure else self.open).add(cause)


def _longer_header(frame: Frame) -> str:
    """By what the IP header says, even if it is cut short."""
    kind, ip = packet.ethertype(bytes(frame.data)), frame.data[packet.ETH_HLEN :].ljust(7, b"\xff")
    if kind == packet.ETH_P_IP and 0x45 < ip[0] <= 0x4F:
        return "options"
    return "extension" if kind == packet.ETH_P_IPV6 and ip[0] >> 4 == 6 and ip[6] in EXTENSIONS else ""


def frame_cause(frame: Frame) -> str:
    data = frame.data
    if data[0] & 1:
        return "group address"
    if packet.ethertype(bytes(data)) in TAGS:
        return "inner tag"
    return _longer_header(frame) if frame.bases.keys() & {"ip", "ip6"} else ""


def _span(frame: Frame, which: Field) -> range:
    """The bytes of the frame that a field would touch.  There are none without its base."""
    if which.base == "meta" or which.base not in frame.bases:
        return range(0)
    first = frame.bases[which.base] * 8 + which.offset
    return range(first // 8, (first + which.bits + 7) // 8)


def _out_of_reach(which: Field) -> bool:
    return which.offset + which.bits > REACH * 8


def _too_wide(which: Field) -> bool:
    return which.offset % 16 + which.bits > HALFWORDS * 16


def field_cause(frame: Frame, which: Field, in_action: bool) -> str:
    span = _span(frame, which)
    if _out_of_reach(which):
        return "out of reach"
    if span.stop > len(frame.data):
        return "short" if which.optional or in_action else ""
    return "far" if span.stop > WINDOW else ""


def _operands(verb: str, words: Words) -> list[Field]:
    return [field(word) for word in words if is_field(word)] if verb in WRITES else []


def action_cause(verb: str, *words: str) -> str:
    if verb in HOST_ACTIONS or (verb == "output" and is_field(words[0])):
        return "action"
    fields = _operands(verb, [*words])
    if any(map(_out_of_reach, fields)):
        return "out of reach"
    return "wide" if (verb != "set" or fields[1:]) and any(map(_too_wide, fields)) else ""


class CardModel(Model):
    """`run` leaves the `causes` that lie in the frame and the tables.  The fate's are the caller's."""

    def run(self, frame: Frame) -> Outcome:
        self.causes, self.readdressed = Causes(), False
        self._counts = 0
        self._unsummable: set[str] = set()
        self.causes.add(frame_cause(frame))
        self.causes.add(_longer_header(frame), sure=False)
        outcome = super().run(frame)
        if self._counts > COUNTS:
            self.causes.add("counts")
        return outcome

    def _look(self, frame: Frame, fields: Sequence[Field], masks: Sequence[int], needed: bool) -> None:
        """A card need not fetch the bits that no mask has, nor any if the result is known."""
        wanted = 0
        for mask in masks:
            wanted |= mask
        needed &= key_of(frame, fields) is not None
        for each in reversed(fields):
            cause, span = field_cause(frame, each, False), _span(frame, each)
            bits = (wanted & (1 << each.bits) - 1) << -(each.offset + each.bits) % 8
            wanted >>= each.bits
            if cause == "far":
                bits &= (1 << 8 * (span.stop - WINDOW)) - 1
            elif cause == "out of reach":
                bits &= (1 << 8 * ((each.offset + each.bits + 7) // 8 - REACH)) - 1
            self.causes.add(cause, needed and bool(bits))
            if not cause and min(span.stop, len(frame.data)) > max(span.start, WINDOW):
                self.causes.add("partly far", sure=False)

    def _choose(self, table: Table, frame: Frame) -> Flow | None:
        acts = bool(table.flows or table.default.actions)
        self._look(frame, table.condition, [table.wanted[1]], acts)
        self._look(frame, table.key, [mask for _, mask in table.flows], holds(table, frame))
        flow = super()._choose(table, frame)
        self._drops = flow is not None and ["drop"] in flow.actions
        for action in flow.actions if flow else ():
            self.causes.add(action_cause(*action))
            self._counts += action == ["count"]
        return flow

    def _edit(self, frame: Frame, verb: str, words: Words) -> None:
        if self._drops:
            super()._edit(frame, verb, words)
            return
        fields, before = _operands(verb, words), bytes(frame.data)
        based = all(each.base in frame.bases for each in fields)
        for each in fields:
            self.causes.add(field_cause(frame, each, True), based)
        super()._edit(frame, verb, words)
        if verb == "checksum":
            self.causes.sure |= self._unsummable
        elif fields and all(frame.read(each) is not None for each in fields):
            self._written(frame, _span(frame, fields[0]), before)

    def _written(self, frame: Frame, span: range, before: bytes) -> None:
        """A card may finish a frame whose checksum it couldn't adjust, if nothing asks it to."""
        self.readdressed |= bool(span) and span.start < 6
        if not (transport := frame.transport):
            return
        l4, end = transport.ranges[-1]
        changed = [at for at in span if before[at] != frame.data[at]]
        if transport.at + 2 > min(WINDOW, len(before)) and any(
            start <= at < stop for start, stop in transport.ranges for at in changed
        ):
            self._unsummable.add("far checksum")
        if span.stop > max(l4, end):
            self.causes.add("past the packet", sure=False)
            if span.start < end:
                self._unsummable.add("past the packet")
        self.causes.open |= self._unsummable
