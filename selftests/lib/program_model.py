# SPDX-License-Identifier: GPL-2.0
"""What a program does with a frame, by docs/programs.md alone.

It takes the lines of a program's file, and the commands that change one, and trusts them
to be valid.  A lookup tries every flow.  Meters go by the clock, and are left out.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from . import packet
from .program_fields import LEN, LINK, META_A, META_B, NAMES, VLAN, Field, Frame, field

# A value and its mask.
Match = tuple[int, int]
Words = list[str]


@dataclass
class Flow:
    actions: list[Words]
    priority: int = 0
    packets: int = 0
    size: int = 0

    @property
    def counted(self) -> tuple[int, int] | None:
        return (self.packets, self.size) if ["count"] in self.actions else None


@dataclass
class Table:
    name: str
    kind: str
    key: list[Field]
    condition: list[Field]
    wanted: Match
    unless: bool
    default: Flow
    flows: dict[Match, Flow]  # The oldest first


class Record(NamedTuple):
    """What a handler reads."""

    frame: bytes
    link: int
    vlan: int = 0
    a: int = 0
    b: int = 0


class Outcome:
    """`links` are the indexes for the fate "output", and `handler` the number for "handler"."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.fate = "route"
        self.links: list[int] = []
        self.handler = 0
        self.copies: list[tuple[int, Record]] = []

    def record(self) -> Record:
        meta = (self.frame.read(each) or 0 for each in (LINK, VLAN, META_A, META_B))
        return Record(bytes(self.frame.data), *meta)


def is_field(text: str) -> bool:
    return "+" in text or text.rstrip("?") in NAMES


def key_of(frame: Frame, fields: Sequence[Field]) -> int | None:
    key = 0
    for each in fields:
        if (value := frame.read(each)) is None:
            return None
        key = key << each.bits | value
    return key


def holds(table: Table, frame: Frame) -> bool:
    """Whether the table's condition does, if it has one."""
    key = key_of(frame, table.condition)
    return (key is not None and key & table.wanted[1] == table.wanted[0]) != table.unless


class Model:
    """`indexes` has each of the router's interfaces.  `seen` counts what has happened."""

    def __init__(self, indexes: Mapping[str, int]) -> None:
        self.indexes = indexes
        self.seen: Counter[str] = Counter()
        self.load([])

    def load(self, lines: Sequence[str]) -> None:
        self.tables: list[Table] = []
        self.registers: Counter[int] = Counter()
        for line in lines:
            self.do(line)

    def table(self, name: str) -> Table:
        (found,) = (table for table in self.tables if table.name == name)
        return found

    def do(self, line: str) -> None:
        head, _, tail = line.replace(" default ", " action ").partition(" action ")
        actions = [each.split() for each in tail.split(",") if each.strip() not in ("", "none")]
        noun, verb, *words = head.split()
        name = "" if noun == "flow" else words.pop(0)
        options = dict(zip(words[::2], words[1::2], strict=True))

        if noun == "register":
            self.registers[int(name)] = int(options["value"], 0)
        elif noun == "flow":
            self._change_flows(verb, options, actions)
        elif verb == "add":
            self._add_table(name, options, actions)
        elif verb == "set":
            self.table(name).default = Flow(actions)
        else:
            self.tables.remove(self.table(name))
            if not self.tables:
                self.registers.clear()

    def _add_table(self, name: str, options: dict[str, str], default: list[Words]) -> None:
        key = [field(each) for each in options.get("key", "").split(",") if each]
        text = options.get("when") or options.get("unless", "")
        terms = [each.split("=") for each in text.split(",") if each]
        condition = [field(term[0]) for term in terms]
        wanted = self._match(condition, [term[1] for term in terms])
        kind, unless = options.get("kind", "exact"), "unless" in options
        table = Table(name, kind, key, condition, wanted, unless, Flow(default), {})
        before = options.get("before")
        self.tables.insert(self._place(before) if before else len(self.tables), table)

    def _change_flows(self, verb: str, options: dict[str, str], actions: list[Words]) -> None:
        table = self.table(options["table"])
        if verb == "flush":
            table.flows.clear()
            return
        match = self._match(table.key, options["match"].split(","))
        if verb == "del":
            del table.flows[match]
        else:
            priority = match[1] if table.kind == "lpm" else int(options.get("priority", 0))
            table.flows[match] = Flow(actions, priority)

    def _place(self, name: str) -> int:
        return [table.name for table in self.tables].index(name)

    def _number(self, text: str) -> int:
        if text in self.indexes:
            return self.indexes[text]
        if text.count(":") == 5 and "::" not in text:
            return int.from_bytes(packet.mac(text))
        return int.from_bytes(packet.address(text)) if ":" in text or "." in text else int(text, 0)

    def _match(self, fields: Sequence[Field], texts: Sequence[str]) -> Match:
        values = masks = 0
        for each, text in zip(fields, texts, strict=True):
            mask = (1 << each.bits) - 1
            if text == "*":
                text, mask = "0", 0
            elif "/" in text:
                text, length = text.split("/")
                mask ^= mask >> int(length)
            elif "&" in text:
                text, given = text.split("&")
                mask = self._number(given)
            values, masks = values << each.bits | self._number(text), masks << each.bits | mask
        return values, masks

    def _choose(self, table: Table, frame: Frame) -> Flow | None:
        if not holds(table, frame):
            self.seen["skipped"] += 1
            return None
        key = key_of(frame, table.key)
        if key is None:
            self.seen["lacking"] += 1
            return table.default
        hits = [flow for (value, mask), flow in table.flows.items() if key & mask == value]
        self.seen[table.kind if hits else "missed"] += 1
        self.seen["contested"] += len(hits) > 1
        return max(hits, key=lambda flow: flow.priority, default=table.default)

    def run(self, frame: Frame) -> Outcome:
        outcome, place = Outcome(frame), 0
        while place < len(self.tables):
            flow = self._choose(self.tables[place], frame)
            place += 1
            onward, decided = None, False
            for verb, *words in flow.actions if flow else ():
                self.seen[verb] += 1
                if verb == "drop":
                    outcome.fate = verb
                    return outcome
                if verb == "goto":
                    onward = self._place(words[0])
                elif verb in ("next", "stop"):
                    onward = place if verb == "next" else len(self.tables)
                elif verb in ("route", "punt", "handler", "output", "group", "flood"):
                    decided = self._decide(outcome, verb, words)
                elif verb == "count" and flow:
                    flow.packets += 1
                    flow.size += frame.read(LEN) or 0
                elif verb == "copy":
                    outcome.copies.append((int(words[0]), outcome.record()))
                elif verb in ("load", "store", "increment"):
                    self._use_register(frame, verb, words)
                else:
                    self._edit(frame, verb, words)
            if onward is not None:
                place = onward
            elif decided:
                break
        return outcome

    def _decide(self, outcome: Outcome, verb: str, words: Words) -> bool:
        """Return whether the fate is set."""
        ingress = outcome.frame.read(LINK) or 0
        if verb == "flood":
            outcome.links = [index for index in self.indexes.values() if index != ingress]
        elif verb == "output" and is_field(words[0]):
            if (index := outcome.frame.read(field(words[0]))) is None:
                return False
            outcome.links = [index]
        elif verb in ("output", "group"):
            names = words[0].split("+")
            outcome.links = [ingress if name == "back" else self.indexes[name] for name in names]
        elif verb == "handler":
            outcome.handler = int(words[0])
        outcome.fate = "output" if verb in ("group", "flood") else verb
        return True

    def _operand(self, frame: Frame, text: str) -> int | None:
        return frame.read(field(text)) if is_field(text) else self._number(text)

    def _edit(self, frame: Frame, verb: str, words: Words) -> None:
        if verb == "checksum":
            frame.adjust_checksums()
        elif verb == "push":
            frame.splice(int(words[0]), 0, bytes.fromhex(words[1]))
        elif verb == "pop":
            frame.splice(int(words[0]), int(words[1]), b"")
        else:
            target = field(words[0])
            old, value = frame.read(target), self._operand(frame, words[1])
            if old is not None and value is not None:
                frame.write(target, {"set": value, "add": old + value, "sub": old - value}[verb])

    def _use_register(self, frame: Frame, verb: str, words: Words) -> None:
        register, other = reversed(words) if verb == "load" else [*words, "1"][:2]
        inside = register.removeprefix("reg[").removesuffix("]")
        first, _, rest = inside.partition("+")
        first, rest = (first, rest or "0") if first.isdigit() else ("0", inside)
        step, value = self._operand(frame, rest), self._operand(frame, other)
        if step is None or value is None:
            return
        number = int(first) + step
        if verb == "load":
            frame.write(field(other), self.registers[number])
        elif verb == "store":
            self.registers[number] = value
        else:
            self.registers[number] = (self.registers[number] + value) % 2**64
