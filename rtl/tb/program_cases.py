# SPDX-License-Identifier: GPL-2.0
"""Cases for programs, against a model of the instruction set."""

import struct
from collections import Counter
from itertools import product

import frames
from frames import addr, mac, patch, prefix, seal
from layout import BASE, CONST, FATE, KIND, MEMORY, OP, VERB, pack, unpack
from limit_cases import limit
from model import LOCAL, Hop, Iface, Punt
from program_model import (
    ANY_MAC,
    END,
    ICMP,
    ICMPV6,
    L3,
    TCP,
    UDP,
    Dropped,
    Match,
    Pick,
    ProgramModel,
    Row,
    View,
)
from program_tables import Field, Programs, padded
from steps import Steps
from story import equal
from tunnel_model import Tunnel
from tunnel_tables import add_tunnel, ip_packet, ipip, start_router

# Interfaces.  STRAYS is an alias of PROMISC, and ABSENT is never written.
UNTAGGED, TAGGED, PROMISC, STRAYS, NARROW, PLAIN, PLAIN_TAGGED, ABSENT = range(8)
PROGRAMMED = UNTAGGED, TAGGED, PROMISC, NARROW
TENANT = 1
PROGRAM = pack("EXTRA", program=1, tenant=TENANT)

ETH_DST, ETH_SRC, ETH_TYPE = Field(BASE.L2, 0, 48), Field(BASE.L2, 48, 48), Field(BASE.L2, 96, 16)
TOS, ID, TTL = Field(BASE.IPV4, 8, 8), Field(BASE.IPV4, 32, 16), Field(BASE.IPV4, 64, 8)
SRC, DST = Field(BASE.IPV4, 96, 32), Field(BASE.IPV4, 128, 32)
DST6_LOW = Field(BASE.IPV6, 256, 64)
SPORT, DPORT = Field(BASE.PORTS, 0, 16), Field(BASE.PORTS, 16, 16)
META_A, META_B = Field(BASE.META, 80, 16), Field(BASE.META, 96, 32)
WRITABLE_META = 72  # its first such bit
USUAL = ETH_SRC, TOS, ID, TTL, SRC, DST, DST6_LOW, SPORT, DPORT, META_A, META_B
# The bits of each base that lie within the window.  Those of L4 are IPv4's.
REACH = {
    BASE.L2: 480, BASE.L3: 368, BASE.L4: 208, BASE.META: 128, BASE.IPV4: 368, BASE.IPV6: 368,
    BASE.ARP: 368, BASE.TCP: 208, BASE.UDP: 208, BASE.ICMP: 208, BASE.PORTS: 208,
}  # fmt: skip


def routers(s):
    """10.n/16 and 2001:n::/32 are behind interface n.  Programs start empty."""
    s.use(ProgramModel())
    programs = Programs(s)
    ifaces = [
        Iface(1, 0, 0, mac(0)), Iface(1, 0, 77, mac(1)), Iface(1, 1, 5, mac(2), promisc=True),
        Iface(1, 1, 5, ANY_MAC), Iface(1, 2, 0, mac(4), mtu={4: 70, 6: 70}),
        Iface(1, 0, 0, mac(5)), Iface(1, 1, 9, mac(6)),
    ]  # fmt: skip
    s.model.aliases[STRAYS] = PROMISC
    extras = dict.fromkeys(PROGRAMMED, PROGRAM) | {STRAYS: PROGRAM | pack("EXTRA", alias=1, ingress=PROMISC)}
    for number in PROGRAMMED:
        programs.enter(number, END)
    for number, iface in enumerate(ifaces):
        s.tables.ifaces(number, [iface], extras.get(number, 0))
        s.tables.hop(2 + number, Hop(KIND.FORWARD, number, s.rng.randbytes(6)))
    for family, form in (4, "10.{}.0.0/16"), (6, "2001:{}::/32"):
        s.tables.route(1, family, {prefix(form.format(n)): 2 + n for n in range(ABSENT) if n != STRAYS})
    s.tables.start()
    return programs


def ip_to(s, egress, size=46, family=4, **fields):
    form = "10.{}.0.9" if family == 4 else "2001:{}::9"
    return frames.packet(s.rng, addr(form.format(99)), addr(form.format(egress)), size, **fields)


def framed(s, iface, rest):
    """`rest` starts with the type."""
    frame = frames.frame(s.model.ifaces[iface], b"", 4, s.rng.getrandbits(4))[:-2] + rest
    return patch(frame, 0, mac(s.rng.getrandbits(40))) if iface == STRAYS else frame


def typed(ip):
    return (b"\x08\x00" if ip[0] >> 4 == 4 else b"\x86\xdd") + ip


def send(s, iface, rest):
    s.send(s.model.ifaces[iface].port, framed(s, iface, rest))


def begin(programs, start, iface=UNTAGGED):
    programs.enter(iface, start)
    programs.s.host.finish_commands()


def always(programs, **result):
    return programs.match([], [Row(**result)])


def random_rest(s):
    """Return what follows a frame's MACs and tag."""
    rng, family = s.rng, s.rng.choice([4, 4, 4, 6])
    size = rng.choice([rng.randint(20, 60), 46, 46, rng.randint(46, 90), rng.randint(46, 200)])
    ip = ip_to(
        s, rng.randrange(ABSENT), size, family, ttl=rng.choice([1, 2, 64, 64, 64, 255]),
        protocol=rng.choice([TCP, TCP, UDP, UDP, UDP, ICMP, ICMPV6, 253]),
        fragment=rng.choice([0] * 8 + [0x4000, 0x2000, 0x1000, 1]),
    )  # fmt: skip
    odd = [
        b"\x08\x06" + rng.randbytes(rng.choice([28, 46])),
        rng.randbytes(2 + size),
        typed(ip)[: rng.randint(2, 50)],
        typed(ip) + rng.randbytes(rng.randint(1, 20)),
        typed(ip)[:2] + bytes([rng.choice([0x44, 0x46, 0x4F, 0x55, 0x65, 0x45])]) + ip[1:] + bytes(60),
        typed(ip_to(s, 0, 70, 6, protocol=rng.choice([0, 43, 44, 50, 51, 59, 60]))),
        rng.choice([b"\x81\x00", b"\x88\xa8"]) + b"\x00\x07" + typed(ip),
    ]
    return rng.choice(odd) if rng.random() < 0.2 else typed(ip)


def random_field(rng, written=False):
    if rng.random() < 0.4:
        return rng.choice(USUAL)._replace(optional=not written and rng.random() < 0.3)
    base = rng.choice([*REACH, BASE.META, BASE.L3])
    first, end = 0, rng.choice([REACH[base], REACH[base] // 2, 48, 48])
    if base == BASE.META:
        first, end = WRITABLE_META * written, REACH[base]
    elif rng.random() < 0.03:
        first, end = REACH[base] - 16, min(REACH[base] + 32, 512)
    bit = rng.randrange(first, end)
    bits = min(rng.choice([1, 8, 16, 64, rng.randint(1, 64)]), end - bit, 64 - bit % 16)
    return Field(base, bit, bits, not written and rng.random() < 0.3)


def random_picks(rng):
    picks = []
    while len(picks) < CONST.PICKS and (not picks or rng.random() < 0.7):
        picks += random_field(rng).picks
    picks = padded(picks[: CONST.PICKS], CONST.PICKS)
    return rng.sample(picks, len(picks))


def row_like(rng, picks, frame, link):
    """Return a row that a frame matches, unless it is edited, or that misses it by one bit."""
    try:
        value, present = View(frame, link, 0).read(picks)
    except Punt:
        value, present = rng.getrandbits(128), rng.getrandbits(8)
    mask = 0
    for n, pick in enumerate(picks):
        bits = rng.choice([0, 0, 1 << rng.randrange(16), rng.getrandbits(16), 0xFFFF])
        mask |= (bits & 0xFF00 if pick.half else bits) << 16 * n
    if rng.random() < 0.2:
        value ^= 1 << rng.randrange(128)
    return Row(value & mask, mask, present & rng.getrandbits(8) | (rng.random() < 0.2) << rng.randrange(8))


def random_table(s, programs, samples, link, onward):
    """Its key takes one search or several, as there is room."""
    rng = s.rng
    size = rng.randint(1, min(max(programs.room), 3))
    parts = min(rng.choice([1, 1, 2, 3]), sum(room >= size for room in programs.room))
    count = size * CONST.GRANULE - rng.randrange(4)
    likes = [rng.choice(samples) if rng.random() < 0.85 else None for _ in range(count)]
    start = onward()
    for part in range(parts):
        picks = random_picks(rng)
        rows = [like and row_like(rng, picks, like, link) for like in likes]
        for row in filter(None, rows):
            row.fate = rng.choice([FATE.KEEP] * 6 + [FATE.OUTPUT] * 4 + [FATE.ROUTE] * 2 + [*vars(FATE).values()])
            row.iface = rng.choice([n for n in range(ABSENT + 1) if n != STRAYS])
            row.count, row.next = rng.random() < 0.5, onward()
        start = programs.match(
            picks, rows, start, more=part > 0, join=part < parts - 1, if_output=rng.random() < 0.1
        )
    return start


def random_programs(s, programs, samples):
    """Fill the card with one web of instructions, which each interface enters somewhere."""
    rng, link = s.rng, s.rng.getrandbits(32)
    programs.forget()
    # Few frames can still be routed after random edits.
    leave = always(programs, fate=FATE.OUTPUT, iface=PROMISC)
    starts = [leave]

    def onward():
        return rng.choice(starts[-6:] + [leave, leave, END])

    while len(programs.numbers) > 25 or any(programs.room) and len(programs.numbers) >= 3:
        if any(programs.room) and rng.random() < 0.25:
            starts.append(random_table(s, programs, samples, link, onward))
            continue
        field = random_field(rng, written=True)
        value = rng.choice([random_field(rng), rng.getrandbits(field.bits), 1])
        verb = rng.choice([VERB.SET, VERB.ADD, VERB.SUB])
        starts.append(programs.write(verb, field, value, onward(), rng.random() < 0.7))
    return starts, link


def staged_random_programs_match_the_model(s):
    rng, programs = s.rng, routers(s)
    for _ in range(2):
        rests = [random_rest(s) for _ in range(30)]
        starts, link = random_programs(s, programs, [mac(0) + frames.PEER_MAC + rest for rest in rests])
        s.jitter()
        for _ in range(12):
            for iface in PROGRAMMED:
                programs.enter(iface, rng.choice(starts), rng.choice([link, rng.getrandbits(32)]))
            s.host.finish_commands()
            for iface in rng.choices([*range(ABSENT), *PROGRAMMED], k=20):
                send(s, iface, rng.choice([rng.choice(rests), random_rest(s)]))
            s.check()
        s.board.restore()
        programs.check_counts()
    seen, edited = s.model.seen.total(), sum(n for (_, edit), n in s.model.seen.items() if edit)
    assert seen > 80 and edited > 20 and len(s.reasons) > 8, (s.model.seen, s.reasons)
    return f"programs finished {seen} frames and edited {edited}; punts had {len(s.reasons)} reasons"


def staged_the_shape_is_the_parameters(s):
    shape = unpack("SHAPE", s.host.program_words(MEMORY.SHAPE, 0, 1)[0])
    equal(vars(shape), {name: s.profile[name.upper()] for name in vars(shape)})


def staged_each_fate_holds_for_every_length_and_tag(s):
    programs = routers(s)
    fates = [{"fate": FATE.OUTPUT, "iface": n} for n in (UNTAGGED, TAGGED, PROMISC, NARROW, ABSENT)]
    fates += [{"fate": fate} for fate in (FATE.ROUTE, FATE.BACK, FATE.DROP, FATE.HOST)]
    # The sender chooses the fate by the last byte of its MAC.
    rows = [Row(n, 0xFF, 1, count=True, **fate) for n, fate in enumerate(fates)]
    start = programs.match([Pick(BASE.L2, 5)], rows)
    start = programs.write(VERB.ADD, Field(BASE.L2, 48, 32), Field(BASE.META, 32, 32), start)
    for iface in PROGRAMMED:
        programs.enter(iface, start)
    s.host.finish_commands()
    s.jitter()

    def offer(iface, choice, rest):
        s.send(s.model.ifaces[iface].port, patch(framed(s, iface, rest), 11, [choice]))

    for iface, choice in product((UNTAGGED, TAGGED, PROMISC, STRAYS), range(len(fates) + 1)):
        offer(iface, choice, typed(ip_to(s, PLAIN)))
    for size, iface in product(range(56), (UNTAGGED, TAGGED)):
        offer(iface, s.rng.randrange(3), b"\x88\xb5" + s.rng.randbytes(size))
    for size, choice in (70, 3), (71, 3), (1500, 1):
        offer(UNTAGGED, choice, typed(ip_to(s, PLAIN, size)))
    s.send(1, patch(framed(s, STRAYS, typed(ip_to(s, PLAIN))), 0, b"\x01"))
    s.send(1, patch(framed(s, STRAYS, typed(ip_to(s, PLAIN))), 0, ANY_MAC))
    s.check()
    equal(s.reasons, {"no way out": 4, "row": 4, "stray": 2, "too long": 1, "no interface": 2})

    s.board.set(link=0b011)
    s.model.down = {2}
    s.host.settle()
    offer(UNTAGGED, 3, typed(ip_to(s, PLAIN)))
    s.check()
    programs.check_counts()


def ring_some_edits_leave_a_frame_to_the_host(s):
    programs = routers(s)
    leave = always(programs, fate=FATE.OUTPUT, iface=TAGGED, count=True)
    for field, value, then in (
        (ETH_DST, 7, END), (ETH_DST, 7, leave), (ETH_SRC, 7, END), (ETH_TYPE, 0x0806, END),
        (ETH_TYPE, 0x8100, leave), (ETH_TYPE, 0x88A8, leave), (ETH_TYPE, 0x88B5, leave),
        (TTL, 9, END), (Field(BASE.L2, 464, 16), 7, leave), (Field(BASE.L2, 472, 16), 7, leave),
    ):  # fmt: skip
        begin(programs, programs.write(VERB.SET, field, value, then))
        send(s, UNTAGGED, typed(ip_to(s, PLAIN, 50, protocol=253)))
        s.check()
    equal(s.reasons, {"readdressed": 1, "not IP": 1, "became a tag": 2, "checksum": 1, "window": 1})
    programs.check_counts()


def transport_sum(ip):
    """It is 0 if the checksum is right."""
    v4 = ip[0] >> 4 == 4
    protocol, ends, body = (ip[9], ip[12:20], ip[20:]) if v4 else (ip[6], ip[8:40], ip[40:])
    pseudo = b"" if protocol == ICMP else ends + struct.pack("!HH", protocol, len(body))
    return int.from_bytes(pseudo + body + bytes(len(body) % 2)) % 0xFFFF


def ring_right_checksums_stay_right(s):
    rng, programs = s.rng, routers(s)
    start = always(programs, fate=FATE.OUTPUT, iface=PLAIN)
    start = programs.write(VERB.SET, Field(BASE.ARP, 0, 8), 0, start, checksum=True)
    start = programs.write(VERB.ADD, Field(BASE.L4, 3, 11), SRC._replace(optional=True), start)
    start = programs.write(VERB.SUB, TTL, 1, start, checksum=True)
    start = programs.write(VERB.SET, DST6_LOW, rng.getrandbits(64), start)
    begin(programs, programs.write(VERB.ADD, Field(BASE.IPV4, 100, 60), rng.getrandbits(60), start))

    for (family, protocol, at), size in product(
        ((4, TCP, 36), (4, UDP, 26), (4, ICMP, 22), (6, ICMPV6, 42)), range(50, 58)
    ):
        ip = patch(ip_to(s, PLAIN, size, family, protocol=protocol), at, bytes(2))
        send(s, UNTAGGED, typed(patch(ip, at, (0xFFFF - transport_sum(ip)).to_bytes(2))))
    s.check()
    equal([transport_sum(result.frame[L3:]) for result in s.forwarded], [0] * 32)
    assert all(seal(result.frame[L3:]) == result.frame[L3:] for result in s.forwarded[:24])

    for family, protocol, size in (6, TCP, 60), (6, UDP, 60), (4, TCP, 37), (4, UDP, 27):
        send(s, UNTAGGED, typed(ip_to(s, PLAIN, size, family, protocol=protocol)))
    send(s, UNTAGGED, typed(ip_to(s, PLAIN, 21)) + bytes(25))
    s.check()
    equal(s.reasons, {"checksum out of reach": 4, "past the packet": 1})


def ring_checksums_keep_the_two_zeroes_apart(s):
    programs = routers(s)
    leave = always(programs, fate=FATE.OUTPUT, iface=PLAIN)
    begin(programs, programs.write(VERB.SET, Field(BASE.IPV4, 96, 16), ID, leave, checksum=True))
    changes = (0, 0), (0, 0xFFFF), (0xFFFF, 0), (5, 6), (6, 5)
    for (protocol, at), (old, new), checksum in product(
        ((TCP, 36), (UDP, 26)), changes, (0, 1, 0xFFFE, 0xFFFF)
    ):
        ip = ip_to(s, PLAIN, protocol=protocol)
        for place, value in (12, old), (4, new), (10, checksum), (at, checksum):
            ip = patch(ip, place, value.to_bytes(2))
        send(s, UNTAGGED, typed(ip))
    s.check()
    equal(s.reasons, {})


def staged_a_wide_key_must_match_one_row_in_every_stage(s):
    rng, programs = s.rng, routers(s)
    keys = [[rng.getrandbits(128) for _ in range(3)] for _ in range(2)]
    choices = list(product(range(2), repeat=3))
    listed = [None] * 6 + rng.sample(choices, 5)
    start = always(programs, fate=FATE.DROP, count=True)
    for part in 2, 1, 0:
        rows = [
            choice and Row(keys[choice[part]][part], (1 << 112) - 1, 0x7F, FATE.BACK, count=True)
            for choice in listed
        ]
        picks = Field(BASE.L3, 112 * part, 112).picks
        start = programs.match(picks, rows, start, join=part > 0, more=part < 2)
    begin(programs, start)
    for choice in choices * 3:
        parts = (keys[n][part].to_bytes(16)[2:] for part, n in enumerate(choice))
        send(s, UNTAGGED, b"\x88\xb5" + b"".join(parts))
    s.check()
    equal((len(s.forwarded), len(s.model.dropped)), (15, 9))
    programs.check_counts()


def staged_passes_and_counts_are_limited_and_frames_stay_in_order(s):
    programs, chain, counters = routers(s), [END], [END]
    for _ in range(CONST.MAX_PASSES + 1):
        chain.append(programs.write(VERB.ADD, ID, 1, chain[-1], checksum=True))
    for _ in range(CONST.MAX_COUNTS + 1):
        counters.append(always(programs, count=True, next=counters[-1]))
    loop = programs.write(VERB.ADD, ID, 1, then=programs.numbers[-1])
    # One row counts a frame at each turn, until meta.a has reached 3.
    rows = [Row(3, 3, 1), Row(count=True, next=programs.numbers[-2])]
    thrice = programs.add(Match(padded(META_A.picks, CONST.PICKS), *programs.rows(rows)))
    programs.write(VERB.ADD, META_A, 1, thrice)

    for starts in (chain[-2], chain[-1], chain[1]), (counters[-2], counters[-1], loop), (thrice,) * 3:
        for iface, start in zip((UNTAGGED, TAGGED, PROMISC), starts, strict=True):
            begin(programs, start, iface)
        for iface in s.rng.sample([UNTAGGED, TAGGED, PROMISC, PLAIN] * 8, 32):
            send(s, iface, typed(ip_to(s, PLAIN_TAGGED)))
        s.check()
    equal(s.reasons, {"passes": 16, "counts": 8})
    programs.check_counts()


def ring_rows_count_nothing_that_is_over_the_limit(s):
    programs = routers(s)
    fates = FATE.ROUTE, FATE.OUTPUT, FATE.DROP, FATE.HOST
    rows = [Row(n, 0xFF, 1, fate, PLAIN, count=True) for n, fate in enumerate(fates)]
    begin(programs, programs.match([Pick(BASE.L2, 5)], rows), PROMISC)
    over = 0
    for _ in range(3):
        bucket = limit(s, TENANT, 1000, 1000, packets=True)
        for iface, choice in s.rng.sample(list(product((PROMISC, STRAYS), range(4))) * 2, 16):
            frame = patch(framed(s, iface, typed(ip_to(s, PLAIN))), 11, [choice])
            free = iface == STRAYS and fates[choice] in (FATE.ROUTE, FATE.HOST)
            if free or bucket.passes(60):
                s.send(1, frame)
            else:
                s.board.send(1, frame)
                s.model.dropped.append(Dropped(PROMISC, 60))
                over += 1
        s.check()
    equal(over, 3 * 7)
    programs.check_counts()


def staged_tunnels_take_a_packet_as_it_was_edited(s):
    here, there = "192.0.2.1", "198.51.100.1"
    steps, model = Steps(s), s.use(ProgramModel())
    programs = Programs(s)
    for n in range(2):
        s.tables.hop(2 + n, Hop(KIND.FORWARD, n, s.rng.randbytes(6)))
    model.ifaces[2] = Iface(1, 0, 0, b"")
    tunnel = add_tunnel(s, steps, Tunnel(2, addr(here), addr(there), via=3, tos=1))
    routes = {prefix(f"{here}/32"): LOCAL, prefix("10.0.0.0/8"): tunnel, prefix("11.0.0.0/8"): 3}
    extra = start_router(s, steps, 1, routes) | PROGRAM
    # It exchanges 10/8 and 11/8 in a packet, or in the one that this carries.
    plain = programs.write(VERB.SET, TOS, 0xB8, checksum=True)
    plain = programs.write(VERB.ADD, Field(BASE.IPV4, 135, 1), 1, plain)
    inner = programs.write(VERB.SUB, Field(BASE.L4, 32, 16), 0x100)
    inner = programs.write(VERB.ADD, Field(BASE.L4, 128, 8), 1, inner)
    start = programs.match(Field(BASE.META, 64, 8).picks, [Row(4 << 8, 0xFF00, 1, count=True, next=inner)], plain)
    for n in range(2):
        programs.enter(n, start)
        s.tables.ifaces(n, [Iface(1, n, 77 * n, mac(n))], extra)
    s.tables.start()

    for size in range(20, 60, 3):
        for iface, daddr in (0, "10.0.0.1"), (0, "11.0.0.1"), (1, "11.0.0.1"):
            send(s, iface, typed(ip_packet(s.rng, "12.0.0.1", daddr, size, protocol=253)))
        carried = seal(patch(ip_packet(s.rng, "10.0.0.2", "10.0.0.1", size), 4, b"\x12\x34"))
        send(s, size % 2, typed(ipip(s.rng, there, here, carried)))
    s.check()
    equal(s.reasons, {})
    equal(Counter((bool(r.entered), bool(r.wrapped)) for r in s.forwarded),
          {(False, False): 14, (False, True): 28, (True, False): 14})  # fmt: skip
    programs.check_counts()


def ring_a_frame_meets_the_old_program_or_the_new_and_a_fence_frees_the_old(s):
    programs = routers(s)

    def version(mark):
        """It takes 20 passes, so frames are still in it when it is replaced."""
        start = last = always(programs, fate=FATE.OUTPUT, iface=NARROW, count=True)
        for _ in range(19):
            start = programs.write(VERB.ADD, Field(BASE.L3, 0, 16), mark, start)
        return start, last

    (old, old_last), (new, new_last) = version(1), version(100)
    begin(programs, old)
    count = 120
    for serial in range(count):
        s.board.send(0, framed(s, UNTAGGED, b"\x88\xb5\0\0" + serial.to_bytes(44)))
    s.board.run(300)
    programs.enter(UNTAGGED, new)
    s.host.command(OP.FENCE)
    old_row, new_row = (CONST.GRANULE * s.model.instructions[n].granule for n in (old_last, new_last))
    programs.put(MEMORY.RESULT, old_row, [pack("RESULT", fate=FATE.DROP)])
    before = s.host.program_words(MEMORY.COUNTS, 2 * old_row, 1)[0]
    s.host.settle()

    assert 0 < before < count, before
    marks = [19] * before + [1900] * (count - before)
    equal([frame[L3:] for frame in s.board.take()[2]], [m.to_bytes(2) + n.to_bytes(44) for n, m in enumerate(marks)])
    equal(s.host.program_words(MEMORY.COUNTS, 2 * new_row, 2), [count - before, 60 * (count - before)])
    programs.put(MEMORY.COUNTS, 2 * new_row + 1, [0])
    equal(s.host.program_words(MEMORY.COUNTS, 2 * new_row, 2), [0, 0])
