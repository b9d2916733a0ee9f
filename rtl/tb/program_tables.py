# SPDX-License-Identifier: GPL-2.0
"""Writes a model's instructions and rows to the card, and makes them from fields."""

from typing import NamedTuple

from layout import CONST, MEMORY, OP, VERB, pack
from program_model import END, Match, Pick, Write
from story import equal

PRESENT = 16 * CONST.PICKS  # the first presence bit in a key


class Field(NamedTuple):
    base: int
    bit: int
    bits: int
    optional: bool = False

    @property
    def low(self):
        """The bits after it in its last halfword"""
        return -(self.bit + self.bits) % 16

    @property
    def mask(self):
        return (1 << self.bits) - 1 << self.low

    @property
    def picks(self):
        """From its last halfword back"""
        first, last = self.bit // 16, (self.bit + self.bits - 1) // 16
        return [
            Pick(self.base, offset, offset == last and self.low >= 8, self.optional)
            for offset in range(last, first - 1, -1)
        ]


def padded(picks, count):
    assert len(picks) <= count
    return [*picks] + [Pick()] * (count - len(picks))


def packed(picks):
    return sum(pack("PICK", **pick._asdict()) << 11 * n for n, pick in enumerate(picks))


def granule_words(rows):
    words = [0] * CONST.GRANULE_WORDS
    for r, row in enumerate(rows):
        if row:
            value, mask = row.value | row.present << PRESENT, row.mask | row.present << PRESENT
            for at in range(len(words)):
                group, v = divmod(at, 16)
                for n in range(8):
                    shift = 4 * (8 * group + n)
                    words[at] |= (not (value >> shift ^ v) & mask >> shift & 15) << 8 * n + r
    return words


class Programs:
    """Programs are written from their ends, so that each part can name the next."""

    def __init__(self, s):
        self.s, self.model = s, s.model
        self.stage_granules = s.profile["STAGE_ROWS"] // CONST.GRANULE
        self.forget()

    def forget(self):
        """Take all instructions and rows to be free."""
        count = self.s.profile["INSTRUCTIONS"]
        self.numbers = self.s.rng.sample(range(1, count), count - 1)
        self.room = [self.stage_granules] * self.s.profile["STAGES"]

    def put(self, memory, index, words):
        self.s.host.command(OP.PROGRAM, memory << 24 | index, len(words), words)

    def rows(self, rows):
        """Write a run of rows, of which some may be None.  Return its first granule and size."""
        size = -(-len(rows) // CONST.GRANULE)
        stage = self.s.rng.choice([n for n, room in enumerate(self.room) if room >= size])
        self.room[stage] -= size
        granule = stage * self.stage_granules + self.room[stage]
        first = granule * CONST.GRANULE
        for n in range(size):
            words = granule_words(rows[n * CONST.GRANULE :][: CONST.GRANULE])
            self.put(MEMORY.BITS, (granule + n) * CONST.GRANULE_STRIDE, words)
        self.put(MEMORY.RESULT, first, [
            pack("RESULT", next=row.next, iface=row.iface, fate=row.fate, count=row.count) if row else 0
            for row in rows
        ])  # fmt: skip
        self.put(MEMORY.COUNTS, 2 * first, [0] * 2 * len(rows))
        for number in range(first, first + size * CONST.GRANULE):
            self.model.rows.pop(number, None)
            del self.model.row_packets[number], self.model.row_bytes[number]
        self.model.rows |= {number: row for number, row in enumerate(rows, first) if row}
        return granule, size

    def add(self, it):
        """Write an instruction, and return its number."""
        number = self.numbers.pop()
        self.model.instructions[number] = it
        head = pack("HEAD", picks=packed(it.picks[:4]), next=it.next)
        body = pack("BODY", picks=packed(it.picks[4:]))
        if isinstance(it, Match):
            body |= pack("BODY", verb=VERB.MATCH)
            argument = pack(
                "SEARCH", granule=it.granule, granules=it.granules, join=it.join, more=it.more,
                if_output=it.if_output,
            )  # fmt: skip
        else:
            head |= pack("HEAD", low=it.low)
            body |= pack("BODY", verb=it.verb, high=it.high, checksum=it.checksum)
            if it.shift is not None:
                body |= pack("BODY", shift=16 + it.shift, **{"from": 1})
            argument = it.argument
        for memory, word in (MEMORY.HEAD, head), (MEMORY.BODY, body), (MEMORY.ARGUMENT, argument):
            self.put(memory, number, [word])
        return number

    def match(self, picks, rows, then=END, **flags):
        return self.add(Match(padded(picks, CONST.PICKS), *self.rows(rows), then, **flags))

    def write(self, verb, field, value, then=END, checksum=False):
        """The value is a number or a Field."""
        shift, source = None, []
        if isinstance(value, Field):
            shift, source = field.low - value.low, value.picks
            value = (1 << min(field.bits, value.bits)) - 1
        picks = padded(field.picks, 4) + padded(source, 4)
        high = field.low + field.bits - 1
        return self.add(Write(verb, picks, field.low, high, value << field.low, shift, checksum, then))

    def enter(self, iface, start, link=0):
        self.model.entries[iface] = start, link
        self.put(MEMORY.ENTRY, iface, [pack("ENTRY", link=link, start=start)])

    def check_counts(self):
        model = self.model
        self.s.check_counts(model.dropped)
        for first in sorted(number for number in model.rows if number - 1 not in model.rows):
            last = first
            while last + 1 in model.rows:
                last += 1
            got = self.s.host.program_words(MEMORY.COUNTS, 2 * first, 2 * (last + 1 - first))
            want = [c[n] for n in range(first, last + 1) for c in (model.row_packets, model.row_bytes)]
            equal(got, want, f"counts of the rows from {first}")
