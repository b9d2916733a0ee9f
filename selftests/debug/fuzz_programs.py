#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Fuzzes the kernel's validator with programs in raw netlink, and runs what it accepts.

Requests are built sound, and some are then damaged.  What is accepted must keep the rules
of linux/ipvr_table.h that hold a program inside its frame, its registers and its router.
"""

import os
import random
import struct
from collections import Counter
from contextlib import contextmanager
from enum import IntEnum

import machine
from lib import genl, ipvrctl, packet, programmed, random_frames, topology
from lib.genl import NLM_F_DUMP, A, string, u32, u64
from lib.genl import ProgramA as P
from lib.genl import ProgramCmd as Cmd
from lib.handler import Handler
from lib.tap import Suite, equal, note

SEED = int(os.environ.get("IPVR_SEED", "1"))
REQUESTS = int(os.environ.get("IPVR_REQUESTS", "800"))

Op = IntEnum(
    "Op",
    """DROP ROUTE PUNT OUTPUT FLOOD HANDLER GOTO NEXT STOP SET ADD SUB CHECKSUM PUSH POP COUNT
    METER LOAD STORE INCREMENT COPY""",
    start=0,
)
FATES = Op.DROP, Op.ROUTE, Op.PUNT, Op.OUTPUT, Op.FLOOD, Op.HANDLER
WAYS = Op.GOTO, Op.NEXT, Op.STOP
WRITES = Op.SET, Op.ADD, Op.SUB, Op.LOAD
INDEXED = Op.LOAD, Op.STORE, Op.INCREMENT
STEPS = *WRITES, Op.CHECKSUM, Op.PUSH, Op.POP, Op.STORE, Op.INCREMENT, Op.COPY

FIELD, ACTION = struct.Struct("BBHHH"), struct.Struct("HHI8s8s32s")
BASES, META, META_WRITABLE, META_BITS = 11, 3, 72, 128
EXACT, LPM, TERNARY = range(3)
REGISTERS, HANDLERS = 4096, 16
NAMES = [string(name) for name in ("a", "b", "c", "d", "fifteen-letters")]
EDGES = 0, 1, 8, 9, 16, 17, 32, 33, 64, 65, 128, 129, 4095, 4096, 0x7FFF, 0xFFFF
OTHERS_VLAN = 300

suite = Suite()


def widths(key):
    return [bits for *_, bits, _ in FIELD.iter_unpack(key)]


class Fuzzer:
    def __init__(self, red, netlink):
        self.rng, self.red, self.netlink = random.Random(SEED), red, netlink
        self.named = {A.ROUTER: string(red.name)}
        self.indexes = [0, *map(red.ns.index, red.links)]
        self.draft = None
        self.look()

    def look(self):
        """Read the running program back, but for what traffic changes."""
        self.tables, self.flows = (
            [
                {kind: value for kind, value in each.items() if kind != P.COUNTED}
                for each in self.netlink.must(cmd, self.named, NLM_F_DUMP)
            ]
            for cmd in (Cmd.TABLE_GET, Cmd.FLOW_GET)
        )

    def field(self, widest=64, written=False):
        rng, base = self.rng, self.rng.choice([0, 0, 1, 1, 2, *range(BASES)])
        bits = rng.choice([1, widest, rng.randint(1, widest)])
        offset = rng.choice([rng.randrange(128), rng.randrange(800), 0xFFFF - bits])
        if base == META:
            offset = rng.randrange(META_WRITABLE * written, META_BITS)
            bits = min(bits, META_BITS - offset)
        return FIELD.pack(base, not written and rng.random() < 0.4, offset, bits, 0)

    def value(self, bits):
        return self.rng.getrandbits(bits).to_bytes((bits + 7) // 8)

    def action(self, op, later):
        rng, size, number, field, source, rest = self.rng, 0, 0, b"", b"", b""
        if op == Op.OUTPUT and rng.random() < 0.3:
            source = self.field(rng.choice([3, 32]))
        elif op == Op.OUTPUT:
            size = rng.randint(1, len(self.indexes))
            rest = b"".join(map(u32, rng.sample(self.indexes, size)))
        elif op in (Op.HANDLER, Op.COPY):
            number = rng.choice([0, 0, HANDLERS - 1])
        elif op == Op.GOTO:
            rest = rng.choice(later if later and rng.random() < 0.9 else NAMES)
        elif op in INDEXED:
            field = self.field(written=op == Op.LOAD) * (op != Op.INCREMENT or rng.random() < 0.5)
            source = self.field(12) * (rng.random() < 0.5)
            number = rng.choice([0, REGISTERS - (1 << sum(widths(source)))])
        elif op in WRITES and rng.random() < 0.5:
            field, source = self.field(written=True), self.field()
        elif op in WRITES:
            field = self.field(128 if op == Op.SET else 64, written=True)
            rest = self.value(*widths(field))
        elif op in (Op.PUSH, Op.POP):
            size, number = rng.randint(1, 32), rng.choice([0, 12, 14, rng.randrange(120), 0xFFFF])
            rest = rng.randbytes(size) * (op == Op.PUSH)
        elif op == Op.METER:
            number, rest = rng.randrange(2), u64(rng.choice([1000, 10**9])) + u64(rng.choice([0, 99]))
        return ACTION.pack(op, size, number, field, source, rest)

    def actions(self, name):
        rng, order = self.rng, [table[P.TABLE_NAME] for table in self.tables]
        later = order[order.index(name) + 1 :] if name in order else []
        ops = rng.choices(STEPS, k=rng.choice([0, 1, 2, 3, 5, 12]))
        for group, chance in (FATES[1:], 0.4), (WAYS, 0.4), ([Op.COUNT], 0.3), ([Op.METER], 0.1):
            while rng.random() < chance:
                ops.insert(rng.randint(0, len(ops)), rng.choice(group))
                chance = 0.05
        if rng.random() < 0.05:
            ops.append(Op.DROP)
        return b"".join(self.action(op, later) for op in ops)

    def key(self):
        count = self.rng.choice([1, 1, 2, 3, 16])
        return b"".join(self.field(self.rng.choice([2, 2, 16, 128 // count])) for _ in range(count))

    def match(self, key, kind):
        """Masks are thin, so that random frames hit."""
        rng, sizes = self.rng, widths(key)
        masks = [(1 << bits) - 1 for bits in sizes]
        if kind == TERNARY:
            masks = [rng.choice([0, 0, 1 << rng.randrange(bits)]) for bits in sizes]
        elif kind == LPM:
            masks[-1] ^= masks[-1] >> rng.choice([0, 1, rng.randint(0, sizes[-1])])
        values = [rng.choice([0, rng.getrandbits(128)]) & mask for mask in masks]
        value, mask = (
            b"".join(n.to_bytes((bits + 7) // 8) for n, bits in zip(numbers, sizes))
            for numbers in (values, masks)
        )
        return {P.MATCH: value} | ({} if kind == EXACT else {P.MASK: mask})

    # Each of these returns a command and its attributes.

    def table_add(self):
        rng, name = self.rng, self.rng.choice(NAMES)
        attrs = {P.TABLE_NAME: name}
        if rng.random() < 0.8:
            attrs |= {P.KEY: self.key(), P.TABLE_KIND: u32(rng.choice([EXACT, LPM, TERNARY, TERNARY]))}
            attrs[P.TABLE_SIZE] = u32(rng.choice([2, 20, 20, 5000]))
        if rng.random() < 0.3:
            attrs[P.CONDITION] = self.key()
            attrs |= self.match(attrs[P.CONDITION], TERNARY) | rng.choice([{}, {P.UNLESS: b""}])
        if self.tables and rng.random() < 0.4:
            attrs[P.BEFORE] = rng.choice(self.tables)[P.TABLE_NAME]
        return Cmd.TABLE_ADD, attrs | {P.ACTIONS: self.actions(name)}

    def table_set(self):
        name = self.rng.choice(NAMES)
        return Cmd.TABLE_SET, {P.TABLE_NAME: name, P.ACTIONS: self.actions(name)}

    def table_del(self):
        return Cmd.TABLE_DEL, {P.TABLE_NAME: self.rng.choice(NAMES)}

    def flow_add(self):
        rng, keyed = self.rng, [table for table in self.tables if P.KEY in table]
        if not keyed:
            return self.table_add()
        table = rng.choice(keyed)
        (kind,) = struct.unpack("I", table[P.TABLE_KIND])
        attrs = {P.TABLE_NAME: table[P.TABLE_NAME], P.ACTIONS: self.actions(table[P.TABLE_NAME])}
        if kind == TERNARY:
            attrs[P.PRIORITY] = u32(rng.choice([0, 1, 2**32 - 1]))
        return Cmd.FLOW_ADD, attrs | self.match(table[P.KEY], kind) | rng.choice([{}, {P.REPLACE: b""}])

    def flow_del(self):
        if not self.flows:
            return self.flow_add()
        flow = self.rng.choice(self.flows)
        kinds = [P.TABLE_NAME, P.MATCH, P.MASK][: self.rng.choice([1, 3, 3, 3])]
        return Cmd.FLOW_DEL, {kind: flow[kind] for kind in kinds if kind in flow}

    def register_set(self):
        number = self.rng.choice([0, REGISTERS - 1, REGISTERS])
        return Cmd.REGISTER_SET, {P.REGISTER: u32(number), P.VALUE: u64(2**64 - 1)}

    def redraft(self):
        if self.draft is None or self.rng.random() < 0.3:
            return Cmd.PROGRAM_BEGIN, {}
        draft, self.draft = self.draft, self.rng.choice([None, None, self.draft])
        return Cmd.PROGRAM_END, {P.DRAFT: draft} | self.rng.choice([{}, {P.COMMIT: b""}])

    def damage(self, attrs):
        rng = self.rng
        kind = rng.choice([*attrs, *[kind for kind in (P.ACTIONS, P.KEY) if kind in attrs] * 4])
        value, chance = attrs[kind], rng.random()
        if chance < 0.05:
            del attrs[kind]
        elif chance < 0.1:
            attrs[rng.choice([*P])] = value
        elif chance < 0.2 or len(value) < 2:
            attrs[kind] = rng.choice([value[:-1], value + b"\0", b"", value * 2, b"\xff" * len(value)])
        else:
            # Mostly the numbers at the head of an action or a field.
            at = rng.randrange(0, len(value) - 1, 2)
            if kind == P.ACTIONS and chance < 0.9:
                at += rng.randrange(0, 26, 2) - at % ACTION.size
            old = int.from_bytes(value[at : at + 2], "little")
            new = rng.choice([rng.choice(EDGES), old + 1, old - 1, old ^ 1 << rng.randrange(16)])
            attrs[kind] = packet.patch(value, at, struct.pack("H", new & 0xFFFF))

    def request(self):
        rng = self.rng
        moves = {self.table_add: 5, self.table_set: 5, self.table_del: 1, self.flow_add: 14}
        moves |= {self.flow_del: 2, self.register_set: 0.5, self.redraft: 0.7}
        cmd, attrs = rng.choices([*moves], moves.values())[0]()
        if self.draft and cmd < Cmd.PROGRAM_BEGIN and rng.random() < 0.3:
            attrs[P.DRAFT] = self.draft
        damaged = bool(attrs) and rng.random() < 0.4
        if damaged:
            self.damage(attrs)
        return cmd, attrs, damaged


def check_field(raw, widest, written=False):
    base, flags, offset, bits, reserved = FIELD.unpack(raw)
    assert base < BASES and flags <= 1 and not reserved and 0 < bits <= widest, "a malformed field"
    assert offset + bits <= (META_BITS if base == META else 0xFFFF), "a field that ends too late"
    assert not (written and base == META and offset < META_WRITABLE), "a write to read-only meta"


def check_actions(raw, later, indexes):
    actions = [*ACTION.iter_unpack(raw)]
    ops = [Op(action[0]) for action in actions]
    assert len(ops) <= 16 and Op.DROP not in ops[:-1], "too many actions"
    for group in FATES[1:], WAYS, [Op.COUNT], [Op.METER]:
        assert sum(op in group for op in ops) <= 1, f"more than one of {group}"
    for op, size, number, field, source, rest in actions:
        if any(field) or op in (*WRITES, Op.STORE):
            check_field(field, 128 if op == Op.SET and not any(source) else 64, op in WRITES)
        if any(source):
            check_field(source, 32 if op == Op.OUTPUT else 64)
        if op in INDEXED:
            assert number + (1 << sum(widths(source))) <= REGISTERS, "past the last register"
        elif op in (Op.HANDLER, Op.COPY):
            assert number < HANDLERS, "no such handler"
        elif op == Op.GOTO:
            assert rest[: rest.index(0) + 1] in later, "a goto that isn't forward"
        elif op == Op.PUSH:
            assert size <= len(rest), "a push of more than it holds"
        elif op == Op.OUTPUT:
            assert size <= 8 and {*struct.unpack("8I", rest)} <= {*indexes}, "a foreign interface"


def check_program(fuzzer, known):
    """`known` has what has been checked already, with the tables that were later then."""
    order = [table[P.TABLE_NAME] for table in fuzzer.tables]
    equal(len(set(order)), len(order), "different names")
    for each in fuzzer.tables + fuzzer.flows:
        later = order[order.index(each[P.TABLE_NAME]) + 1 :]
        if (seen := (*map(each.get, (P.ACTIONS, P.KEY, P.CONDITION)), *later)) in known:
            continue
        known.add(seen)
        check_actions(each.get(P.ACTIONS, b""), later, fuzzer.indexes)
        for key in each.get(P.KEY, b""), each.get(P.CONDITION, b""):
            assert sum((bits + 7) // 8 for bits in widths(key)) <= 64, "too long a key"
            for at in range(0, len(key), FIELD.size):
                check_field(key[at : at + FIELD.size], 128)


def judge(fuzzer, cmd, attrs, answer):
    before = fuzzer.tables, fuzzer.flows
    fuzzer.look()
    if answer.errno:
        assert answer.extack, "no cause is given"
    if answer.errno or cmd == Cmd.PROGRAM_BEGIN or (P.DRAFT in attrs and P.COMMIT not in attrs):
        equal((fuzzer.tables, fuzzer.flows), before, "the running program")
    elif cmd in (Cmd.TABLE_ADD, Cmd.TABLE_SET, Cmd.FLOW_ADD):
        kinds = [kind for kind in (P.KEY, P.CONDITION, P.MATCH, P.ACTIONS) if attrs.get(kind)]
        assert any(
            all(each.get(kind) == attrs[kind] for kind in kinds)
            for each in (fuzzer.flows if cmd == Cmd.FLOW_ADD else fuzzer.tables)
        ), "it doesn't read back as it was given"
    if cmd == Cmd.PROGRAM_BEGIN and not answer.errno:
        fuzzer.draft = answer.replies[0][P.DRAFT]


def run_frames(fuzzer, frames, handler):
    """Each counts once, and none comes out in the other router's VLAN."""
    red, rig = fuzzer.red, fuzzer.red.rig
    before = rig.counters(sync=fuzzer.rng.random() < 0.5)
    counts = programmed.packets(programmed.send(red, frames, before[red]))
    equal(counts.total(), len(frames), "frames counted")
    for _, frame in programmed.collect(rig.cables):
        assert frame != packet.tagged(packet.untagged(frame), OTHERS_VLAN), frame.hex()
    equal(rig.counters()[rig.blue], before[rig.blue], "the other router's counters")
    handler.take()
    return counts


@contextmanager
def fixture(plane):
    with programmed.rigged(plane) as rig, genl.Socket() as netlink:
        red, rig.blue = topology.populate(rig.router("red"), 3), rig.router("blue")
        rig.blue.link("p0", 0, OTHERS_VLAN)
        rig.blue.ip("link set p0 up")
        yield Fuzzer(red, netlink)


@suite.case
def seeded_series_of_changes(fuzzer):
    rng, red = fuzzer.rng, fuzzer.red
    frames = [
        programmed.on_wire(link, random_frames.frame(rng, link, False))
        for link in red.links.values() for _ in range(30)
    ]
    sent, accepted, paths, known = Counter(), Counter(), Counter(), set()
    with Handler(0, red.name) as handler:
        for number in range(1, REQUESTS + 1):
            cmd, attrs, damaged = fuzzer.request()
            answer = fuzzer.netlink.ask(cmd, fuzzer.named | attrs)
            try:
                judge(fuzzer, cmd, attrs, answer)
                check_program(fuzzer, known)
                if not number % 25:
                    paths += run_frames(fuzzer, sorted(rng.sample(frames, 15)), handler)
            except AssertionError as error:
                error.add_note(f"seed {SEED}, request {number}: {cmd.name} {attrs}: {answer}")
                raise
            for what in cmd.name, "damaged" if damaged else "sound":
                sent[what] += 1
                accepted[what] += not answer.errno

    note(", ".join(f"{what} {accepted[what]}/{sent[what]}" for what in sorted(sent)))
    note(f"frames: {dict(paths)}")
    assert accepted["sound"] > sent["sound"] / 3, "too few succeed"
    assert 0 < accepted["damaged"] < sent["damaged"] / 2, "too few, or too many, of the damaged do"
    programmed.do(red, "program flush")
    if red.plane == "hw":
        red.rig.counters(sync=True)
        equal(programmed.card_usage(red.rig), {"rows": 0, "instructions": 0}, "what is left in use")
    red.rig.discard()
    red.rig.check(*topology.crossing(red))


machine.require()
suite.main(fixture, ipvrctl.planes()[-1:])
