# SPDX-License-Identifier: GPL-2.0
"""Cases for the shell: registers, rings, queues, errors and reset."""

from board import HOST_BASE, HOST_BYTES
from host import Host
from layout import CONST, IRQ, OP, RING, pack, reg, unpack
from model import Iface
from story import equal

NOWHERE = HOST_BASE + HOST_BYTES


def is_subsequence(part, whole):
    rest = iter(whole)
    return all(item in rest for item in part)


def case_registers_describe_the_card(s):
    s.jitter()
    want = s.profile
    for name in "ROUTERS", "IFACES", "HOPS", "BUCKETS":
        equal(s.board.read(reg(f"CAP_{name}")), want[name], name)
    ports = pack(
        "CAP_PORTS",
        count=s.ports,
        bus_bytes=want["DATA_WIDTH"] // 8,
        max_frame=want["MAX_FRAME"],
    )
    sram = pack(
        "CAP_SRAM",
        word_bits=want["SRAM_WORD_BITS"],
        latency=want["SRAM_LATENCY"],
        readable=want["SRAMS"],
    )
    for name, value in {
        "MAGIC": CONST.MAGIC,
        "VERSION": CONST.VERSION,
        "IDCODE": want["IDCODE"],
        "SHELL_ID": want["SHELL_ID"],
        "CAP_FEATURES": pack("CAP_FEATURES", ipv4=1, ipv6=1) | want["EXTRAS"],
        "CAP_PORTS": ports,
        "CAP_SRAM": sram,
        "CAP_SRAM_WORDS": 1 << want["SRAM_ADDR_BITS"],
        "CONTROL": 0,
        "STATE": (1 << s.ports) - 1,
        "STATUS_LO": s.host.status & 0xFFFFFFFF,
        "STATUS_HI": s.host.status >> 32,
        "RING_BASE_LO": s.host.rx.base & 0xFFFFFFFF,
        "RING_BASE_HI": s.host.rx.base >> 32,
        "RING_TAIL": s.host.rx.size,
    }.items():
        equal(s.board.read(reg(name)), value, name)
    for unnamed in 0x3FC, reg("RING_TAIL", RING.TX + s.ports), CONST.BAR_SIZE - 8:
        equal(s.board.read(unnamed), 0)
    equal(s.board.write(reg("CONTROL"), 1, strobes=1), 2, "response to a partial write")
    equal(s.board.read(reg("CONTROL")), 0)


def case_a_plain_nic_carries_every_length_both_ways(s):
    s.jitter()
    sizes = [*range(14, 82), 1514, s.host.max_frame]
    for n, size in enumerate(sizes):
        s.send(n % s.ports, s.rng.randbytes(size))
        s.transmit(n % s.ports, s.rng.randbytes(size))
    s.check()
    for port in range(s.ports):
        mine = sizes[port :: s.ports]
        want = {"packets": len(mine), "bytes": sum(mine)}
        want = {f"{way}_{unit}": n for way in ("rx", "tx") for unit, n in want.items()}
        equal(s.host.port_counters(port), want)
        equal(s.board.read(reg("RING_HEAD", RING.TX + port)), len(mine))


def case_illegal_frames_are_dropped_and_counted(s):
    most = s.host.max_frame
    oversize = most + 1, most + 40, s.profile["BUFFER_BYTES"] + 100
    bad = 5, 60, 200
    for size, marked in [(n, False) for n in (*range(1, 14), *oversize)] + [
        (n, True) for n in bad
    ]:
        s.board.send(0, s.rng.randbytes(size), marked)
        s.send(0, s.rng.randbytes(14))
    for size in 0, 13, most + 1, 0xFFFF:
        s.host.tx[0].backlog.append([NOWHERE, size])
        s.transmit(0, s.rng.randbytes(14))
    s.check()
    want = {
        "rx_runts": 13,
        "rx_oversize": 3,
        "rx_bad": 3,
        "rx_packets": 19,
        "rx_bytes": 19 * 14,
    }
    equal(
        s.host.port_counters(0),
        want | {"tx_errors": 4, "tx_packets": 4, "tx_bytes": 4 * 14},
    )


def case_a_port_that_is_down_discards_and_the_plane_punts(s):
    s.star()
    everyone = (1 << s.ports) - 1
    s.board.set(link=everyone & ~2)
    s.board.write(reg("PORT_ENABLE"), everyone & ~4)
    s.model.down = {1, 2}
    s.board.send(2, s.star_frame(2, 0))
    for port in 1, 2:
        s.send(0, s.star_frame(0, port))
        s.host.transmit(port, bytes(60))
    s.check()
    equal(s.reasons, {"no egress": 2})
    equal(s.host.state.link, everyone & ~2)
    equal(s.host.port_counters(1), {"tx_down_drops": 1})
    equal(s.host.port_counters(2), {"tx_down_drops": 1, "rx_disabled": 1})


def case_an_interrupt_fires_once_for_each_arming(s):
    def fired():
        s.check()
        lines = dict(s.board.irqs)
        s.board.irqs.clear()
        return lines

    def arm(line):
        s.board.write(reg("IRQ_ARM"), 1 << line)

    arm(IRQ.STATE)
    equal(fired(), {IRQ.STATE: 1}, "for the first status")
    for line, cause in (
        (IRQ.PACKET, lambda: s.send(0, bytes(14))),
        (IRQ.PACKET, lambda: s.transmit(0, bytes(14))),
        (IRQ.CMD, lambda: s.host.command(OP.FENCE)),
        (IRQ.STATE, lambda: s.board.set(link=s.board.knobs["link"] ^ 2)),
    ):
        arm(line)
        fired()  # Something earlier may have been pending.
        arm(line)
        equal(fired(), {}, "with no event")
        cause()
        equal(fired(), {line: 1}, "when armed")
        cause()
        equal(fired(), {}, "after firing")
        arm(line)
        equal(fired(), {line: 1}, "for an event before the arming")
        arm(line)
        s.board.write(reg("IRQ_DISARM"), 1 << line)
        cause()
        equal(fired(), {}, "when disarmed")


def quick_full_queues_drop_and_hold_up_no_other(s):
    s.star()
    s.board.set(blocked=2, polite=0, rx_gaps=150)
    s.host.refilling = False
    count = s.profile["QUEUE_BYTES"] // 1000 + 22
    routed = [s.star_frame(0, 1, 1000) for _ in range(count)]
    punted = [s.rng.randbytes(1000) for _ in range(count)]
    for to_port, to_host in zip(routed, punted, strict=True):
        s.board.send(0, to_port)
        s.board.send(1, to_host)
        s.send(0, s.star_frame(0, 2))
    for _ in range(s.profile["BUFFER_BYTES"] // 1000 + 2):
        s.transmit(1, s.rng.randbytes(1000))
    s.transmit(2, s.rng.randbytes(60))
    s.host.until(lambda: len(s.board.received[2]) == count + 1)
    assert s.host.tx[1].head < s.host.tx[1].tail, (
        "the host's frames didn't have to wait"
    )

    s.board.run(500)
    lost = s.host.port_counters(1)
    kept = count - lost["tx_queue_drops"]
    label, room = s.board.bus_bytes, s.profile["QUEUE_BYTES"]
    size = 1000 + -1000 % label
    if unpack("CAP_FEATURES", s.profile["EXTRAS"]).limits:
        # Once the pause has been ignored, as much room stays free as the frames fill.
        half = room // (label + 2 * size)
        at_pause = (room - s.ports * (s.host.max_frame + 25 * label)) // (label + size)
        assert half <= kept <= max(half, at_pause), f"{kept} frames kept"
    else:
        equal(kept, room // (label + size), "frames kept")
    results = [s.model.route(0, frame) for frame in routed]
    s.due[1][0].extend(results[:kept])
    s.due_punts[1] += punted[: -lost["rx_host_drops"]]
    s.board.set(blocked=0)
    s.host.refilling = True
    s.check()
    s.check_counts(dropped=results[kept:])


def case_senders_that_obey_pause_lose_nothing(s):
    s.star()
    s.tables.ifaces(
        s.ports, [Iface(0, 0, 5, bytes([2] * 6))]
    )  # so that port 0 can send to itself
    s.host.finish_commands()
    most, room = s.host.max_frame - 4, s.profile["QUEUE_BYTES"]
    buffers = sum(size for _, size in s.host.buffers)
    for target, absorbed in (
        (0, 0),
        (99, buffers),
    ):  # a port that is blocked, then a host that is
        s.board.set(blocked=1)
        s.host.refilling = False
        total = 0
        while total < room * 1.2 + absorbed:
            for port in range(s.ports):
                size = s.rng.choice([34, 65, most, most])
                s.send(port, s.star_frame(port or s.ports, target, size))
                total += size
        s.board.run(2 * room // s.board.bus_bytes + absorbed // 4)
        equal(s.board.paused, (1 << s.ports) - 1, "rx_pause")
        equal(unpack("WAITING", s.board.read(reg("WAITING"))).rx, target != 0, "WAITING.RX")
        s.board.set(blocked=0)
        s.host.refilling = True
        s.check()
    s.check_counts()


def quick_overrun_inputs_lose_only_whole_frames(s):
    s.star()
    s.board.set(polite=0)
    count = 2 * s.profile["BUFFER_BYTES"] // 500
    sent = [
        [s.star_frame(p, (p + 1) % s.ports, 500) for _ in range(count)]
        for p in range(s.ports)
    ]
    for port, burst in enumerate(sent):
        for frame in burst:
            s.board.send(port, frame)
    s.host.settle()
    received = s.board.take()
    for port, burst in enumerate(sent):
        got = received[(port + 1) % s.ports]
        assert is_subsequence(
            got, [s.model.route(port, frame).frame for frame in burst]
        )
        equal(len(got) + s.host.port_counters(port)["rx_overflows"], count)
    shares = [len(got) for got in received]
    assert max(shares) - min(shares) <= 2, f"unfair shares {shares}"


def bad_commands(s):
    yield 0, 0, 0
    yield 0xFF, 0, 1
    yield OP.FENCE, 0, 1
    yield OP.CONFIG, 0, 1
    yield OP.SRAM, (1 << s.profile["SRAM_ADDR_BITS"]) - 1, 2
    yield OP.SRAM, 0xFFFFFFFF, 2
    yield OP.SRAM_COPY, (1 << s.profile["SRAM_ADDR_BITS"]) - 1, 2
    yield OP.READ_SRAM, (1 << s.profile["SRAM_ADDR_BITS"]) - 1, 2
    yield OP.READ_SRAM, s.profile["SRAMS"] << 24, 1
    yield OP.ROUTER, 2 * s.profile["ROUTERS"], 1
    yield OP.BUCKET, s.profile["BUCKETS"], 1
    yield OP.READ_USED, 0, s.profile["HOPS"] // 64 + 1
    for op in OP.IFACE, OP.CHAIN, OP.CLEAR_COUNTS, OP.READ_COUNTS:
        yield op, s.profile["IFACES"], 1
    # A plane without the features has no such tables at all.
    yield OP.EXTRA, int(s.profile["EXTRAS"] != 0), 1
    for op in OP.LIMIT, OP.CHARGE:
        yield op, s.profile["ROUTERS"] if s.profile["EXTRAS"] else 0, 1


def quick_a_bad_command_stops_the_plane_but_not_the_nic(s):
    for command in bad_commands(s):
        s.board.write(reg("CONTROL"), 1)
        s.host.command(OP.SRAM, 0, 0)
        s.host.command(*command, words=[0, 0])
        s.send(0, s.rng.randbytes(60))
        s.check()
        equal(
            (s.host.state.cmd_error, s.host.state.dma_error),
            (1, 0),
            f"errors for {command}",
        )
        equal(s.board.read(reg("RING_HEAD", RING.CMD)), 1)
        s.board.write(reg("CONTROL"), 1)
        equal(s.board.read(reg("CONTROL")), 0)
        s.host = Host(s.board)


def quick_a_failed_dma_stops_the_card_until_a_reset(s):
    def receive_into(addr, size):
        s.board.store(s.host.rx.addr(0), [addr, size])
        s.board.send(0, bytes(100))

    def move(ring):
        s.board.write(reg("RING_BASE_HI", ring), 7)

    for number, fault in enumerate((
        lambda: s.host.tx[0].backlog.append([NOWHERE, 60]),
        lambda: (s.board.store(NOWHERE - 40, [0] * 5), s.host.tx[0].backlog.append([NOWHERE - 39, 40])),
        lambda: (move(RING.TX), s.host.transmit(0, bytes(60))),
        lambda: (move(RING.CMD), s.host.command(OP.FENCE)),
        lambda: (move(RING.RX), s.board.send(0, bytes(60))),
        lambda: s.host.command(OP.READ_COUNTS, 0, 2, [NOWHERE]),
        lambda: receive_into(NOWHERE, 2048),
        lambda: receive_into(NOWHERE, 64),
        lambda: receive_into(HOST_BASE, 7),
    )):  # fmt: skip
        s.board.write(reg("CONTROL"), 1)
        fault()
        s.check()
        s.board.send(1, bytes(60))
        s.check()
        equal(s.host.state.dma_error, 1, f"the error for fault {number}")
        equal(s.board.read(reg("CONTROL")), 0)
        equal(s.host.port_counters(1)["rx_host_drops"], 1)
        s.host = Host(s.board)
    s.send(0, s.rng.randbytes(60))
    s.check()


def quick_a_reset_cuts_no_transfer_short(s):
    s.board.set(host_stalls=200)
    for cycles in range(60, 600, 90):
        s.board.send(0, s.rng.randbytes(1500))
        s.host.transmit(1, mine := s.rng.randbytes(1500))
        s.host.poll()
        s.board.run(cycles)
        s.host = Host(s.board)
        assert s.board.take()[1] in ([], [mine])
        s.send(0, s.rng.randbytes(20))
        s.transmit(1, s.rng.randbytes(20))
        s.check()


def case_a_reset_under_traffic_clears_everything(s):
    s.star()
    s.jitter()
    legal = set()
    for _ in range(12):
        routed, mine = s.star_frame(0, 1, 300), s.rng.randbytes(300)
        s.board.send(0, routed)
        s.board.send(2, s.rng.randbytes(300))
        s.host.transmit(1, mine)
        legal |= {mine, s.model.route(0, routed).frame}
    s.host.command(OP.READ_COUNTS, 0, 16, [s.host.alloc(16 * 48)])
    s.host.until(lambda: len(s.board.received[1]) >= 4, step=7)
    s.host.reset()
    s.board.run(5000)
    assert set(s.board.take()[1]) < legal and not any(s.board.partial), (
        "a frame was cut"
    )
    for name in (
        "CONTROL",
        "PORT_ENABLE",
        "RING_TAIL",
        "RING_HEAD",
        "RING_CONFIG",
        "STATUS_HI",
    ):
        equal(s.board.read(reg(name)), 0, name)

    s.host = Host(s.board)
    equal(s.host.port_counters(1), {})
    equal(s.host.used_hops(), set())
    s.check_counts()
    s.board.write(reg("CONTROL"), 1)
    frame = s.star_frame(0, 1)
    s.model.ifaces.clear()
    s.send(0, frame)
    s.check()
    equal(unpack("STATE", s.board.read(reg("STATE"))).dma_error, 0)
