# SPDX-License-Identifier: GPL-2.0
"""Random programs and changes to them, as text.

Matches are taken from sample frames, so that frames like those hit them.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from . import packet
from .program_card import action_cause, field_cause
from .program_fields import LINK, NAMES, Field, Frame, field

BASES = "l2", "l2", "l3", "l3", "l4", "l4", "ip", "ip6", "arp", "tcp", "udp", "icmp", "ports"
SCRATCH = "meta.a", "meta.b", "meta.queue", "meta+83:9", "meta+72:56"
READABLE = [*NAMES, *["meta.link", "meta.proto", "meta.len", "meta.a", "meta.b", "eth.type"] * 3]
WRITABLE = [name for name in NAMES if not name.startswith(("meta.", "of."))]
HANDLERS = 3
REGISTERS = 4096


@dataclass
class Plan:
    """A table.  `flows` has each match's text by its meaning, and `jumps` whom it may name."""

    name: str
    kind: str
    key: list[str]
    flows: dict[tuple[tuple[int, int], ...], str]
    jumps: list[str]


class Author:
    """`indexes` has the router's interfaces."""

    STEPS: Sequence[int] = 0, 1, 1, 2, 2, 3, 4, 11
    KEYS: Sequence[int] = 0, 1, 1, 1, 2, 2, 3, 5, 16
    FLOWS: Sequence[int] = 1, 4, 10, 30
    TABLES = 6

    def __init__(self, rng: random.Random, indexes: dict[str, int], samples: Sequence[Frame]):
        self.rng, self.samples = rng, samples
        self.links = {index: name for name, index in indexes.items()}
        self.tables: list[Plan] = []
        self._added = 0

    def _raw(self, widest: int) -> str:
        rng = self.rng
        bits = rng.choice([rng.randint(1, widest), rng.randint(1, min(widest, 17)), widest])
        offset = rng.choice([rng.randrange(64), rng.randrange(400), 8 * rng.randrange(24)])
        return f"{rng.choice(BASES)}+{offset}:{bits}"

    def _source(self, widest: int = 64, optional: float = 0.3) -> str:
        rng = self.rng
        while True:
            text = rng.choice([self._raw(widest), rng.choice(SCRATCH), *rng.sample(READABLE, 4)])
            if field(text).bits <= widest:
                marked = rng.random() < optional and not field(text).optional
                return text + "?" * (marked and field(text).base != "meta")

    def _target(self, widest: int = 64) -> str:
        rng = self.rng
        while True:
            text = rng.choice([self._raw(widest), rng.choice(SCRATCH), *rng.sample(WRITABLE, 2)])
            # Mostly one that some frame has.
            if field(text).bits <= widest and (
                rng.choice(self.samples).read(field(text)) is not None or rng.random() < 0.2
            ):
                return text

    def _fields(self, count: int) -> list[str]:
        """The more there are, the more are optional, or no frame would have them all."""
        chosen = [self._source(128, 1 - 0.7**count) for _ in range(count)]
        while sum((field(text).bits + 7) // 8 for text in chosen) > 64:
            chosen.pop()
        return chosen

    def _spelt(self, value: int, bits: int) -> str:
        if bits in (32, 48, 128) and self.rng.random() < 0.5:
            raw = value.to_bytes(bits // 8)
            return raw.hex(":") if bits == 48 else packet.address_text(raw)
        return hex(value) if bits > 64 or self.rng.random() < 0.5 else str(value)

    def _term(self, which: Field, sample: Frame, forms: str) -> tuple[tuple[int, int], str]:
        """A value and mask, and their text.  `forms` has "=", and any of "/", "&" and "*"."""
        rng, bits, form = self.rng, which.bits, self.rng.choice(forms)
        value, mask = sample.read(which), (1 << bits) - 1
        if form == "*":
            return (0, 0), "*"
        if which[:3] == LINK[:3] and value:
            return (value, mask), self.links[value]
        if value is None:
            value = rng.choice([0, rng.getrandbits(bits)])
        elif rng.random() < 0.04:
            value ^= 1 << rng.randrange(bits)

        suffix = ""
        if form == "/":
            length = rng.randint(0, bits)
            mask, suffix = mask ^ mask >> length, f"/{length}"
        elif form == "&":
            mask = rng.getrandbits(bits)
            suffix = "&" + self._spelt(mask, bits)
        return (value & mask, mask), self._spelt(value & mask, bits) + suffix

    def _register(self) -> str:
        rng = self.rng
        if rng.random() < 0.5:
            return f"reg[{rng.choice([0, 1, 2, REGISTERS - 1])}]"
        index = self._source(12)
        first = rng.choice([0, 0, REGISTERS - (1 << field(index).bits)])
        return f"reg[{first}+{index}]" if first else f"reg[{index}]"

    def _step(self) -> str:
        """An action of which a flow may have many."""
        rng = self.rng
        (verb,) = rng.choices(
            ["set", "add", "sub", "checksum", "push", "pop", "load", "store", "increment", "copy"],
            [8, 3, 3, 4, 1.5, 1.5, 2, 2, 2, 2],
        )
        if verb in ("set", "add", "sub"):
            if rng.random() < 0.4:
                return f"{verb} {self._target()} {self._source()}"
            target = self._target(128 if verb == "set" else 64)
            bits = field(target).bits
            like = rng.choice(self.samples).read(field(target)) or 0
            value = rng.choice([like, like, 1, (1 << bits) - 1, rng.getrandbits(bits)])
            return f"{verb} {target} {self._spelt(value, bits)}"
        offset = rng.choice([0, 12, 12, 14, 34, 54, rng.randrange(100)])
        if verb == "push":
            added = rng.choice([b"\x81\0\0\7", rng.randbytes(rng.randint(1, 32))])
            return f"push {offset} {added.hex()}"
        if verb == "pop":
            return f"pop {offset} {rng.choice([4, 4, 20, rng.randint(1, 32), 1100])}"
        if verb == "load":
            return f"load {self._target()} {self._register()}"
        if verb == "store" or (verb == "increment" and rng.random() < 0.6):
            return f"{verb} {self._register()} {self._source()}"
        if verb == "increment":
            return f"increment {self._register()}"
        return f"copy {rng.randrange(HANDLERS)}" if verb == "copy" else verb

    def _fate(self) -> str:
        rng, names = self.rng, [*self.links.values()]
        return rng.choice([
            "route", "route", "punt", "flood", "output back", f"handler {rng.randrange(HANDLERS)}",
            *(f"output {name}" for name in rng.sample(names, 2)),
            "group " + "+".join(rng.sample(names, rng.randint(2, len(names)))),
            "output " + rng.choice(["meta.link", "meta+0:32", "meta.a", "ip.ihl", "l4+29:3"]),
        ])

    def _actions(self, table: Plan) -> str:
        rng = self.rng
        actions = [self._step() for _ in range(rng.choice(self.STEPS))]
        actions += ["checksum"] * (bool(actions) and rng.random() < 0.5)
        singles = ["count"] * (rng.random() < 0.7)
        if rng.random() < 0.06:
            return ", ".join([*actions, *singles, "drop"])
        if rng.random() < 0.35:
            singles.append(self._fate())
        if rng.random() < 0.3:
            singles.append(rng.choice(["next", "next", "stop", *(f"goto {n}" for n in table.jumps)]))
        for single in singles:
            actions.insert(rng.randint(0, len(actions)), single)
        return ", ".join(actions) or "none"

    def _table(self, table: Plan, before: str = "") -> str:
        rng, words = self.rng, [f"table add {table.name}"]
        if table.key:
            words.append(f"kind {table.kind} size 200 key {','.join(table.key)}")
        if rng.random() < 0.35:
            sample = rng.choice(self.samples)
            terms = (
                f"{text}={self._term(field(text), sample, '==/&')[1]}"
                for text in self._fields(rng.choice([1, 1, 2, 3]))
            )
            words.append(f"{rng.choice(['when', 'unless'])} {','.join(terms)}")
        if before:
            words.append(f"before {before}")
        if not table.key or rng.random() < 0.5:
            words.append(f"default {self._actions(table)}")
        return " ".join(words)

    def _plan(self, jumps: list[str]) -> Plan:
        self._added += 1
        kind = self.rng.choice(["exact", "lpm", "ternary", "ternary"])
        key = self._fields(self.rng.choice(self.KEYS))
        return Plan(f"t{self._added}", kind, key, {}, jumps)

    def _flow(self, table: Plan, text: str = "") -> str:
        """With a match's `text`, or by chance, it replaces one."""
        rng, verb = self.rng, "replace"
        if not text:
            sample = rng.choice(self.samples)
            forms = ["=/&*" if table.kind == "ternary" else "="] * len(table.key)
            forms[-1] = "=///" if table.kind == "lpm" else forms[-1]
            meaning, texts = zip(*(
                self._term(field(name), sample, form) for name, form in zip(table.key, forms)
            ))
            verb = "replace" if meaning in table.flows else "add"
            text = table.flows[meaning] = ",".join(texts)
        priority = f" priority {rng.choice([0, 1, 1, 2, 2**32 - 1])}" * (table.kind == "ternary")
        return f"flow {verb} table {table.name} match {text}{priority} action {self._actions(table)}"

    def program(self) -> list[str]:
        """A whole file.  A default can name only a table that exists, so the last comes first."""
        rng, lines = self.rng, []
        self.tables = []
        for _ in range(rng.randint(1, self.TABLES)):
            later = [table.name for table in self.tables]
            self.tables.insert(0, self._plan(later))
            lines.append(self._table(self.tables[0], later[0] if later else ""))
        for table in self.tables:
            for _ in range(rng.choice(self.FLOWS) if table.key else 0):
                line = self._flow(table)
                lines += [line] * line.startswith("flow add")
        for number in rng.sample([0, 1, 2, REGISTERS - 1], 2):
            lines.append(f"register set {number} value {rng.choice([2**64 - 1, rng.getrandbits(64)])}")
        return lines

    def changes(self, count: int) -> Iterator[str]:
        rng = self.rng
        for _ in range(count):
            table, chance = rng.choice(self.tables), rng.random()
            place = self.tables.index(table)
            if chance < 0.08:
                self.tables.insert(place, self._plan([each.name for each in self.tables[place:]]))
                yield self._table(self.tables[place], table.name)
            elif chance < 0.14 and not place and self.tables[1:]:
                yield f"table del {self.tables.pop(0).name}"
            elif chance < 0.2 or not table.key:
                yield f"table set {table.name} default {self._actions(table)}"
            elif chance < 0.22:
                table.flows.clear()
                yield f"flow flush table {table.name}"
            elif chance < 0.45 and table.flows:
                text = table.flows.pop(rng.choice([*table.flows]))
                yield f"flow del table {table.name} match {text}"
            elif chance < 0.6 and table.flows:
                yield self._flow(table, rng.choice([*table.flows.values()]))
            else:
                yield self._flow(table)


class CardAuthor(Author):
    """Its programs mostly keep to what a card does for frames like the samples."""

    STEPS = 0, 1, 1, 2, 2, 3
    KEYS = 0, 1, 1, 2, 3, 5, 8, 16
    FLOWS = 1, 4, 10, 20
    TABLES = 4

    def _suits(self, text: str, in_action: bool) -> bool:
        samples = self.rng.choices(self.samples, k=6)
        troubled = any(field_cause(sample, field(text), in_action) for sample in samples)
        return not troubled or self.rng.random() < 0.02

    def _source(self, widest: int = 64, optional: float = 0.3) -> str:
        while not self._suits(text := super()._source(widest, optional), widest <= 64):
            pass
        return text

    def _target(self, widest: int = 64) -> str:
        while not self._suits(text := super()._target(widest), True):
            pass
        return text

    def _step(self) -> str:
        while action_cause(*(step := super()._step()).split()) and self.rng.random() < 0.97:
            pass
        return step

    def _fate(self) -> str:
        rng = self.rng
        if rng.random() < 0.04:
            return super()._fate()
        return rng.choice(["route", "output back", *(f"output {n}" for n in self.links.values())])

    def program(self) -> list[str]:
        """Few random frames can be routed, so a last table sends most of the rest out."""
        lines = super().program()
        if self.rng.random() < 0.7:
            self.tables.append(Plan("last", "exact", [], {}, []))
            lines.append(f"table add last default checksum, output {self.rng.choice(['back', 'p1', 'p3'])}")
        return lines


class FilterAuthor(Author):
    """Its programs mostly just count, drop and route, so that memos can stand for them."""

    STEPS = [0] * 12 + [1]
    KEYS = 1, 1, 2, 3, 5
    TABLES = 3

    def _fate(self) -> str:
        return "route" if self.rng.random() < 0.8 else super()._fate()

    def _actions(self, table: Plan) -> str:
        return self.rng.choice(["drop", "count, drop", "none", *[super()._actions(table)] * 3])
