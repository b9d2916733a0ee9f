# SPDX-License-Identifier: GPL-2.0
"""Cases for the plane, each against the model."""

from collections import Counter
from dataclasses import replace

import frames
from frames import WIDTH, addr, address_in, mac, nested_prefixes, prefix
from layout import CONST, KIND, OP, SOURCE, pack, reg
from model import LOCAL, NO_ROUTE, PUNT_REASONS, Hop, Iface, bits, checksum, crc
from story import equal


def random_routers(s):
    """Start three routers with the same prefixes, and return those by family."""
    rng, size = s.rng, s.profile
    prefixes = {family: nested_prefixes(rng, family, 24) for family in WIDTH}
    routers = 0, 1, size["ROUTERS"] - 1
    first = size["IFACES"] - 13
    ifaces = [
        Iface(
            routers[n % 3],
            n % s.ports,
            n % 5 and rng.randint(1, 4094),
            mac(n // 2),
            n // 4,
        )
        for n in range(12)
    ]
    ifaces[4].mtu = {4: 70, 6: 90}
    ifaces[9].rx, ifaces[10].rx = (4,), (6,)
    s.tables.ifaces(first + 1, ifaces)

    numbers = iter(rng.sample(range(2, size["HOPS"]), 60))

    def add(hop):
        s.tables.hop(number := next(numbers), hop, rng.choice([0, 4]))
        return number

    for n, router in enumerate(routers):
        own = range(first + 1 + n, size["IFACES"], 3)
        direct = [add(Hop(KIND.FORWARD, iface, rng.randbytes(6))) for iface in own]
        odd = [NO_ROUTE, LOCAL, add(Hop(KIND.PUNT, own[0], routed=n != 1))]
        odd.append(add(Hop(KIND.FORWARD, first, rng.randbytes(6))))
        for family, starts in prefixes.items():
            hosts = {start: rng.choice(direct * 2 + odd) for start in starts[:12]}
            members = {f"{slot:05b}": rng.choice(direct) for slot in range(31)}
            indirect = [
                add(Hop(KIND.CONNECTED, own[1], hosts=hosts, mtu=80 * (n == 0))),
                add(
                    Hop(KIND.GROUP, own[2], hosts=members, ports=n != 1, spread=n == 0)
                ),
            ]
            table = {
                start: rng.choice(direct * 2 + indirect * 3 + odd) for start in starts
            }
            s.tables.route(
                router, family, None if (n, family) == (1, 6) else table, 4 * n
            )
    s.tables.start()
    return prefixes


def case_random_traffic_matches_the_model(s):
    rng, prefixes = s.rng, random_routers(s)
    s.jitter()
    for _ in range(700):
        iface, family = rng.choice(list(s.model.ifaces.values())), rng.choice([4, 6])
        saddr, daddr = (
            address_in(rng, family, rng.choice(prefixes[family])) for _ in range(2)
        )
        size = rng.choice([rng.randint(20, 110)] * 30 + [rng.randint(110, 600)])
        ip = frames.packet(
            rng, saddr, daddr, size, rng.randint(2, 255), rng.choice([1, 6, 17, 17, 44]),
            fragment=rng.choice([0, 0, 0x4000, 0x2000, 1]),
        )  # fmt: skip
        frame = frames.frame(iface, ip, priority=rng.getrandbits(4))
        if rng.random() < 0.15:
            frame = rng.choice(list(frames.near_misses(rng, iface, ip + b"pad")))
        s.send(iface.port, frame + rng.randbytes(rng.choice([0, 0, 1, 4, 40])))
        if rng.random() < 0.05:
            s.transmit(iface.port, rng.randbytes(rng.randint(14, 200)))
    s.host.iface_counts(
        s.profile["IFACES"] - 12, 12
    )  # Reading must not disturb counting.
    s.check()
    s.check_counts()
    equal(s.host.used_hops(), {result.hop for result in s.forwarded}, "used hops")
    equal(s.host.used_hops(), set(), "used hops, read again")

    kinds = Counter(result.via for result in s.forwarded)
    assert len(kinds) == 3 and kinds.total() > 100, f"too little was forwarded: {kinds}"
    assert len(s.reasons) > len(PUNT_REASONS) * 2 // 3, (
        f"too few kinds of punt: {s.reasons}"
    )
    return f"{kinds.total()} forwarded, {s.reasons.total()} punted for {len(s.reasons)} reasons"


def two_sides(s):
    """Start a router that sends everything from each interface to the other port's."""
    ifaces = [Iface(n, n // 2, 100 * (n % 2), mac(7)) for n in range(4)]
    s.tables.ifaces(0, ifaces)
    for n in range(4):
        s.tables.hop(2 + n, Hop(KIND.FORWARD, n, s.rng.randbytes(6)))
    for n, egress in enumerate(
        [2, 3, 1, 0]
    ):  # keeps none, changes, adds and removes a tag
        for family in WIDTH:
            s.tables.route(n, family, {"": 2 + egress})
    s.tables.start()
    return ifaces


PAIRS = (addr("10.0.0.1"), addr("11.0.0.2")), (addr("2001::1"), addr("2002::2"))


def case_each_header_check_holds_at_its_limit(s):
    ifaces = two_sides(s)
    # Keys that the classifier must never match, even if the host writes them
    s.tables.ifaces(
        4, [Iface(0, 0, 4095, mac(7)), Iface(0, 0, 0, b"\x03" + mac(7)[1:])]
    )
    s.host.finish_commands()
    s.send(0, frames.frame(s.model.ifaces[5], frames.packet(s.rng, *PAIRS[0])))
    for iface in ifaces[:2]:
        for pair in PAIRS:
            for frame in frames.near_misses(
                s.rng, iface, frames.packet(s.rng, *pair, 46)
            ):
                s.send(iface.port, frame)
    s.check()
    assert len(s.forwarded) > 60 and len(s.reasons) == 9, (len(s.forwarded), s.reasons)


def case_rewrite_handles_every_length_and_tag(s):
    ifaces = two_sides(s)
    s.jitter()
    for iface in ifaces:
        for pair in PAIRS:
            header = 20 if len(pair[0]) == 4 else 40
            for extra in range(s.board.bus_bytes + 1):
                frame = frames.frame(iface, frames.packet(s.rng, *pair, header + extra))
                s.send(iface.port, frame + s.rng.randbytes(s.rng.choice([0, 0, 3, 70])))
    for iface in ifaces[2:]:
        size = s.host.max_frame - (18 if iface.vlan else 14)
        s.send(iface.port, frames.frame(iface, frames.packet(s.rng, *PAIRS[0], size)))
    s.check()
    equal(s.reasons, {})
    s.check_counts()


def case_checksums_near_zero_are_recomputed(s):
    iface = two_sides(s)[0]
    ip = frames.packet(s.rng, *PAIRS[0])
    by_checksum = {}
    for ident in range(1 << 16):
        variant = frames.patch(ip, 4, ident.to_bytes(2))
        by_checksum[int.from_bytes(checksum(variant))] = variant
    for before in 0x0000, 0x0001, 0xFEFE, 0xFEFF, 0xFF00, 0xFFFE:
        s.send(0, frames.frame(iface, frames.seal(by_checksum[before])))
    s.send(0, frames.frame(iface, frames.patch(by_checksum[0], 10, b"\xff\xff")))
    s.check()
    equal(len(s.forwarded), 7)
    equal(s.forwarded[3].frame[24:26], b"\0\0")


def case_source_checks_and_mtus_hold_at_their_limits(s):
    modes = SOURCE.ANY, SOURCE.LOOSE, SOURCE.STRICT
    out = Iface(0, 1, 0, mac(9), mtu={4: 60, 6: 70})
    s.tables.ifaces(0, [Iface(0, 0, 0, mac(mode), mode) for mode in modes] + [out])
    hops = [
        Hop(KIND.FORWARD, 3, b"\xff" * 6),
        Hop(KIND.FORWARD, 2, b"\xff" * 6),
        Hop(KIND.PUNT, 2),
        Hop(KIND.PUNT, 2, routed=False),
        Hop(KIND.CONNECTED, 2, hosts={"": 2}, mtu=50),
        Hop(KIND.GROUP, 2, hosts={"": 2}, mtu=50),
        Hop(KIND.GROUP, 2, hosts={"": 6}, spread=True),
        Hop(KIND.CONNECTED, 2),
    ]
    for number, hop in enumerate(hops, 2):
        s.tables.hop(number, hop)
    leaves = range(2 + len(hops))
    s.tables.route(0, 4, {prefix(f"10.0.0.{leaf}/32"): leaf for leaf in leaves})
    s.tables.route(0, 6, {"": 2})
    s.tables.start()

    def send(mode, source, target, size):
        ip = frames.packet(s.rng, addr(source), addr(target), size)
        s.send(0, frames.frame(s.model.ifaces[mode], ip))

    for leaf in leaves:
        for mode in modes:
            send(mode, f"10.0.0.{leaf}", "10.0.0.2", 20)
        for size in 50, 51, 60, 61:
            send(SOURCE.ANY, "10.0.0.2", f"10.0.0.{leaf}", size)
    for size in 70, 71:
        send(SOURCE.STRICT, "2001::1", "2002::1", size)
    s.check()
    equal(s.reasons["source"], 1 + 3 + 5)
    equal(s.reasons["route mtu"], 6)


def case_groups_spread_sequential_flows_evenly(s):
    s.star()
    for member in range(4):
        s.tables.hop(10 + member, Hop(KIND.FORWARD, 1, mac(member)))
    members = {f"{member:02b}": 10 + member for member in range(4)}
    s.tables.hop(20, Hop(KIND.GROUP, hosts=members))
    s.tables.hop(21, Hop(KIND.GROUP, hosts=members, ports=True))
    s.tables.route(0, 4, {prefix("11.0.0.0/8"): 20, prefix("12.0.0.0/8"): 21})
    s.host.finish_commands()
    for flow in (
        lambda n: (f"10.0.0.{n}", "11.0.0.1", 0, 0),
        lambda n: ("10.0.0.1", f"11.0.0.{n}", 0, 0),
        lambda n: ("10.0.0.1", "12.0.0.1", 1024 + n, 53),
        lambda n: ("10.0.0.1", "12.0.0.1", 53, 1024 + n),
    ):
        for saddr, daddr, sport, dport in map(flow, range(16)):
            ip = frames.packet(s.rng, addr(saddr), addr(daddr), 24)
            s.send(
                0,
                frames.frame(
                    s.model.ifaces[0], ip[:20] + (sport << 16 | dport).to_bytes(4)
                ),
            )
        s.check()
        equal(
            Counter(r.hop for r in s.forwarded[-16:]),
            {10 + member: 4 for member in range(4)},
        )


def case_big_roots_use_the_right_key_bits(s):
    s.star()
    base = s.profile["HOPS"]
    for root_bits in 12, 16:
        s.tables.set_root(0, 4, pack("ROOT", addr=base, bits=root_bits, valid=1))
        table = s.model.tables[0, 4] = {}
        # Only the root nodes that are probed get written: each has one run, from slot 8.
        tops = [top << 8 | s.rng.getrandbits(8) for top in (1, 77, 126, 128, 200, 223)]
        for top in tops:
            leaf = s.rng.choice([3, 4])
            table[f"{top:016b}"[:root_bits] + "1"] = leaf
            s.tables.write(base + (top >> 16 - root_bits), [leaf << 32 | 1 << 16 + 8])
        s.host.finish_commands()
        for top in tops:
            for flip in 0, 1 << 31 - root_bits:
                daddr = (top << 16 ^ flip).to_bytes(4)
                s.send(
                    0,
                    frames.frame(s.model.ifaces[0], frames.packet(s.rng, daddr, daddr)),
                )
        s.check()
    equal(len(s.forwarded), 12)


def case_memory_is_reusable_after_a_fence(s):
    """A deep trie is replaced again and again under traffic, and the old one poisoned."""
    s.star()
    target = addr("2001:1::9")
    s.tables.hop(9, Hop(KIND.FORWARD, 2, mac(0xBAD)))
    poison = 9 << 32 | 1 << 16
    sent = [s.star_frame(0, 1, 54, family=6) for _ in range(200)]
    choices = []
    for leaf in 10, 11:
        s.tables.hop(leaf, Hop(KIND.FORWARD, 1, mac(leaf)))
        s.model.tables[0, 6] = {bits(target): leaf}
        choices.append([s.model.route(0, frame).frame for frame in sent])
    s.tables.set_root(0, 6, s.tables.trie({bits(target): 10}))
    s.host.finish_commands()

    for frame in sent:
        s.board.send(0, frame)
    old, turn = range(0), 0
    while (
        len(s.board.received[1]) + len(s.board.received[2]) < len(sent) and turn < 500
    ):
        top, turn = s.tables.free, turn + 1
        s.tables.set_root(0, 6, s.tables.trie({bits(target): 10 + turn % 2}))
        s.host.command(OP.FENCE)
        s.tables.write(old.start, [poison] * len(old))
        old = range(s.tables.free, top)
        s.host.finish_commands()
    s.host.settle()
    got = s.board.take()
    equal(len(got[2]), 0, "frames that saw freed memory")
    equal(len(got[1]), len(sent))
    assert all(frame in pair for frame, *pair in zip(got[1], *choices, strict=True))
    equal({frame[:6] for frame in got[1]}, {mac(10), mac(11)}, "hops taken")


def case_interfaces_change_and_go(s):
    s.star()

    def probe():
        s.host.finish_commands()
        for frame in there, back:
            s.send(frame[5], frame)
        s.check()

    there, back = s.star_frame(0, 1), s.star_frame(1, 0)
    probe()
    s.host.command(OP.CLEAR_COUNTS, 0, 2)
    s.forwarded.clear()
    s.tables.hop(3, replace(s.model.hops[3], dmac=mac(77)))
    probe()
    s.check_counts()
    key = pack("KEY", mac=int.from_bytes(mac(1)), port=1)
    s.host.command(OP.IFACE, 1, 1, [key, pack("IFACE", mtu_v4=1500, rx_v4=1, valid=0)])
    del s.model.ifaces[1]
    probe()
    equal(s.reasons, {"no egress": 1, "no interface": 1})

    s.board.write(reg("CONTROL"), 0)
    s.board.send(0, frame := s.star_frame(0, 2))
    s.due_punts[0].append(frame)
    s.check()


def case_chains_end_after_the_limit_even_in_a_loop(s):
    def bucket(number):
        return crc(0xFFFFFFFF, int.from_bytes(mac(number))) % s.profile["BUCKETS"]

    s.star()
    taken = set(s.tables.heads)
    start = next(n for n in range(256, 999) if bucket(n) not in taken)
    clashes = (n for n in range(start, 1 << 24) if bucket(n) == bucket(start))
    ifaces = [Iface(0, 0, 0, mac(next(clashes))) for _ in range(CONST.MAX_CHAIN + 1)]
    s.tables.ifaces(8, ifaces)
    s.host.finish_commands()
    del s.model.ifaces[8]  # The first to be added is the last in the chain.
    ip = frames.packet(s.rng, addr("10.0.0.1"), addr("10.1.0.1"))
    for iface in ifaces:
        s.send(0, frames.frame(iface, ip))
    s.check()
    equal(len(s.forwarded), CONST.MAX_CHAIN)

    last = 8 + CONST.MAX_CHAIN
    s.host.command(OP.CHAIN, last, 1, [pack("LINK", iface=last, valid=1)])
    s.host.finish_commands()
    del s.model.ifaces[9]
    s.send(0, frames.frame(ifaces[1], ip))
    s.check()


def case_rubbish_in_the_sram_stalls_nothing(s):
    s.star()
    size, loop = s.profile, s.profile["HOPS"]
    # Nodes that are all their own children; a hop that leads to itself; numbers too large
    s.tables.write(loop, [loop << 32 | 0xFFFF] * 16)
    s.tables.hop(9, Hop(KIND.CONNECTED, hosts={"": 9}))
    s.tables.write(
        10, [pack("HOP", kind=KIND.GROUP, hosts=pack("ROOT", addr=loop, valid=1))]
    )
    s.tables.hop(11, Hop(KIND.FORWARD, size["IFACES"] + 1))
    roots = [s.tables.trie({"": leaf}) for leaf in (9, 10, 11, size["HOPS"] + 3)]
    roots += [
        pack("ROOT", addr=loop, valid=1),
        s.tables.trie({"": 3}) | pack("ROOT", bits=1),
    ]
    for root in roots:
        for family in WIDTH:
            s.tables.set_root(0, family, root)
            s.model.tables[0, family] = {}
            s.host.finish_commands()
            s.send(0, s.star_frame(0, 1, family=family))
            s.check()

    for _ in range(10):
        for family in WIDTH:
            root = pack(
                "ROOT", addr=s.rng.getrandbits(24), bits=4 * s.rng.randrange(5), valid=1
            )
            s.tables.set_root(0, family, root)
        s.host.finish_commands()
        for n in range(6):
            s.board.send(0, s.star_frame(0, 1000 % (n + 9), family=4 + n % 2 * 2))
        s.host.settle()
    equal(sum(map(len, s.board.take() + s.host.take_punts())), 60)


def default_every_router_keeps_to_itself(s):
    """1,024 routers have the same prefix and MAC, and each its own VLAN and next hop."""
    count = 1024
    s.tables.ifaces(
        0, [Iface(n // 2, n % 2, 1 + n // 2, mac(1)) for n in range(2 * count)]
    )
    hops = {2 + n: Hop(KIND.FORWARD, 2 * n + 1, mac(n)) for n in range(count)}
    s.model.hops.update(hops)
    s.model.tables.update({(n, 4): {"": 2 + n} for n in range(count)})
    words = [
        pack("HOP", kind=h.kind, iface=h.iface, dmac=int.from_bytes(h.dmac))
        for h in hops.values()
    ]
    s.tables.write(2, words + [leaf << 32 | 1 << 16 for leaf in hops])
    roots = [
        pack("ROOT", addr=2 + count + n // 2, valid=1 - n % 2) for n in range(2 * count)
    ]
    s.host.command(OP.ROUTER, 0, 2 * count, roots)
    s.tables.start()
    for n in range(count):
        s.send(0, frames.frame(s.model.ifaces[2 * n], frames.packet(s.rng, *PAIRS[0])))
    s.check()
    equal(len({result.egress for result in s.forwarded}), count)


def case_lookups_overlap(s):
    s.star()
    report = []
    for family in WIDTH:
        s.board.send(0, s.star_frame(0, 1, family=family))
        s.board.run(1)
        start = s.board.cycle
        s.host.settle()
        latency = s.board.end_cycles[0] - start
        s.board.take()
        for n in range(40 * s.ports):
            s.send(
                n % s.ports, s.star_frame(n % s.ports, (n + 1) % s.ports, family=family)
            )
        s.host.settle()
        ends = s.board.end_cycles
        pace = (ends[-1] - ends[0]) / (len(ends) - 1)
        s.check()
        assert pace < latency / 2, f"{pace} cycles a frame, {latency} for one alone"
        report.append(
            f"IPv{family}: {pace:.1f} cycles a 60-byte frame, {latency} from first in to last out"
        )
    return "; ".join(report)


def quick_each_sram_reads_back_while_frames_are_forwarded(s):
    s.star()
    words = [s.rng.getrandbits(64) for _ in range(9)]
    first = s.profile["HOPS"] + 5
    rubbish = set()
    for which in range(s.profile["SRAMS"]):
        for n in range(24):
            s.send(n % s.ports, s.star_frame(n % s.ports, (n + 1) % s.ports))
        s.rng.shuffle(words)
        s.host.command(OP.SRAM, first, len(words), words)
        *written, unwritten = s.host.sram(which, first, len(words) + 1)
        equal(written, words, f"the words of SRAM {which}")
        rubbish.add(unwritten)
        s.check()
    equal(len(rubbish), s.profile["SRAMS"], "SRAMs that answered")
    equal(len(s.forwarded), 24 * s.profile["SRAMS"], "frames forwarded")
    equal(s.host.used_hops(), set(range(2, 2 + s.ports)), "hops in use")
