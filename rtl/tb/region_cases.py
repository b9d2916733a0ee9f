# SPDX-License-Identifier: GPL-2.0
"""Cases for the region: decoupling the plane, feeding a bitstream, coupling again."""

import struct

from host import Host
from layout import CONST, OP, RING, pack, reg, unpack
from model import Model
from story import equal
from tables import Tables

CAPS = "CAP_FEATURES", "CAP_ROUTERS", "CAP_IFACES", "CAP_BUCKETS", "CAP_HOPS"


def region(s):
    return unpack("REGION", s.board.read(reg("REGION")))


def switch(s, decouple):
    """Return whether the plane is decoupled afterwards."""
    s.board.write(reg("REGION"), pack("REGION", decouple=decouple))
    s.host.until(lambda: not region(s).busy, step=20)
    return region(s).decouple


def caps(s):
    return [s.board.read(reg(name)) for name in CAPS]


def feed(s, bitstream):
    words = [word for (word,) in struct.iter_unpack("<Q", bitstream)]
    s.host.command(OP.CONFIG, 0, len(words), words)


def noise(s, sizes):
    for n, size in enumerate(sizes):
        s.send(n % s.ports, s.rng.randbytes(size))
        s.transmit(n % s.ports, s.rng.randbytes(size))


def quick_a_reload_loses_no_frame_and_keeps_no_table(s):
    s.star()
    s.jitter()
    before, routed = caps(s), s.star_frame(0, 1)
    s.send(0, routed)
    s.check()

    noise(s, [14, 300, 65, 700] * 4)
    s.board.run(s.rng.randrange(30, 90))
    equal(switch(s, 1), 1, "decoupled")
    equal(caps(s), [0] * len(CAPS), "capabilities")
    equal(s.board.read(reg("CONTROL")), 0)

    s.board.set(cfg_done=0)
    s.model.ifaces.clear()
    s.send(0, routed)
    noise(s, [*range(14, 48), s.host.max_frame])
    bitstream = s.rng.randbytes(8 * 300)
    feed(s, bitstream[:8])
    feed(s, bitstream[8:])
    s.host.command(OP.FENCE)
    s.check()
    equal(s.board.bitstream.hex(), bitstream.hex(), "bitstream")
    equal(switch(s, 0), 1, "decoupled, with no plane to couple")

    s.board.set(cfg_done=1)
    noise(s, [14, 300, 65, 700] * 4)
    s.board.run(s.rng.randrange(30, 90))
    equal(switch(s, 0), 0, "decoupled")
    equal(caps(s), before, "capabilities")
    s.board.write(reg("CONTROL"), 1)
    s.send(0, routed)
    s.check()
    equal(s.host.used_hops(), set())
    equal(s.host.iface_counts(0, 2), [[0] * 6] * 2, "counts")

    s.model = Model()
    s.tables = Tables(s.host, s.model)
    s.star()
    s.send(0, s.star_frame(0, 1))
    s.check()
    equal(len(s.forwarded), 2, "frames forwarded")


def quick_frames_keep_their_order_whenever_the_switch_comes(s):
    for turn in range(16):
        for _ in range(6):
            s.send(s.rng.randrange(2), s.rng.randbytes(s.rng.choice([14, 33, 400])))
        s.board.run(s.rng.randrange(1, 25))
        equal(switch(s, ~turn & 1), ~turn & 1, "decoupled")
    s.check()


def quick_decoupling_revives_the_command_ring(s):
    def revive():
        switch(s, 1)
        s.host.settle()
        equal((s.host.state.cmd_error, s.host.cmd.head), (0, s.host.cmd.tail))
        s.board.write(
            reg("RING_CONFIG", RING.CMD), pack("RING_CONFIG", order=8, enable=1)
        )

    # The first is no command, and the others need a plane.
    for op in 0xFF, OP.SRAM, OP.ROUTER, OP.READ_COUNTS:
        s.host.command(op, 0, 1, [0] * 70)
        s.host.settle()
        equal(s.host.state.cmd_error, 1, f"the error for {op}")
        revive()

    s.host.command(OP.CONFIG, 0, 9, [1, 2])
    s.host.settle()
    s.board.set(cfg_error=1)
    equal(region(s).error, 1, "REGION.ERROR")
    revive()
    feed(s, b"12345678")
    s.host.settle()
    equal(s.board.bitstream, b"12345678", "bitstream after an unfinished one")


def quick_a_card_without_a_plane_resets_and_is_a_nic(s):
    switch(s, 1)
    s.board.set(cfg_done=0)
    s.host = Host(s.board)
    noise(s, [14, 60, 1000])
    s.check()
    equal(vars(region(s)), {"decouple": 1, "busy": 0, "done": 0, "error": 0})


def quick_only_the_key_restarts_the_FPGA_and_a_reset_does_not_hide_it(s):
    before = s.board.restarts
    s.board.write(reg("RESTART"), 1)
    equal(s.board.restarts, before, "restarts")
    s.board.write(reg("RESET"), pack("RESET", busy=1))
    s.board.write(reg("RESTART"), CONST.RESTART_KEY)
    equal((s.board.read(reg("RESET")), s.board.restarts), (1, before + 1), "busy, and restarts")
    s.host = Host(s.board)


def quick_a_ring_that_waits_for_its_MAC_says_so(s):
    s.board.set(blocked=2)
    for _ in range(6):
        s.transmit(1, s.rng.randbytes(s.host.max_frame))
    s.host.until(lambda: s.board.read(reg("WAITING")) == pack("WAITING", tx=2))
    s.board.set(blocked=0)
    s.check()
    equal(s.board.read(reg("WAITING")), 0, "WAITING")


def ipv4_a_plane_without_IPv6_punts_it(s):
    equal(s.board.read(reg("CAP_FEATURES")), pack("CAP_FEATURES", ipv4=1))
    s.star()
    for iface in s.model.ifaces.values():
        iface.rx = (4,)
    for family in 4, 6:
        s.send(0, s.star_frame(0, 1, 80, family))
    s.check()
    equal((len(s.forwarded), s.reasons), (1, {"family off": 1}))
