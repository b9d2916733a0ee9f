# SPDX-License-Identifier: GPL-2.0
"""A small driver, written from docs/card.md."""

from collections import deque

from board import HOST_BASE, HOST_BYTES
from layout import COUNT, OP, PORT_COUNTER, RING, STATUS, pack, reg, unpack

GUARD = 0x5AFE_5AFE_5AFE_5AFE
PATIENCE = 150_000  # cycles


class Ring:
    def __init__(self, host, number, order, entry_words):
        self.board, self.number, self.size = host.board, number, 1 << order
        self.entry_words = entry_words
        self.base = host.alloc(8 * entry_words << order, align=16)
        self.head = self.tail = 0
        self.backlog = deque()
        self.board.write(reg("RING_BASE_LO", number), self.base & 0xFFFFFFFF)
        self.board.write(reg("RING_BASE_HI", number), self.base >> 32)
        self.board.write(
            reg("RING_CONFIG", number), pack("RING_CONFIG", order=order, enable=1)
        )

    def addr(self, index):
        return self.base + index % self.size * 8 * self.entry_words

    def advance(self, head):
        self.head += (head - self.head) & 0xFFFF
        assert self.head <= self.tail, f"ring {self.number}'s head passed its tail"

    def push(self):
        """Hand over what fits of the backlog, and return whether any did."""
        count = min(len(self.backlog), self.size - (self.tail - self.head))
        for _ in range(count):
            self.board.store(self.addr(self.tail), self.backlog.popleft())
            self.tail += 1
        if count:
            self.board.write(reg("RING_TAIL", self.number), self.tail & 0xFFFF)
        return count > 0


class Host:
    """Resets the card and starts it as a plain NIC.  The rings are small, to wrap often."""

    def __init__(self, board):
        self.board, self.rng, self.ports = board, board.rng, board.ports
        self.max_frame = unpack("CAP_PORTS", board.read(reg("CAP_PORTS"))).max_frame
        self.free = HOST_BASE + self.rng.randrange(0xFF00, 0x10000)
        self.reset()

        self.status = self.alloc(8 * (STATUS.TX_HEAD + self.ports))
        board.store(self.status, [0] * (STATUS.TX_HEAD + self.ports))
        board.write(reg("STATUS_LO"), self.status & 0xFFFFFFFF)
        board.write(reg("STATUS_HI"), self.status >> 32)
        self.cmd = Ring(self, RING.CMD, 8, 1)
        self.rx = Ring(self, RING.RX, 4, 2)
        self.tx = [Ring(self, RING.TX + port, 3, 2) for port in range(self.ports)]

        self.buffers = []
        for _ in range(self.rx.size):
            size = self.rng.choice([8, 72, 256, 2048, 2048, 4104])
            self.buffers.append((self.alloc(size + 8), size))
            board.store(self.buffers[-1][0] + size, [GUARD])
        self.rx.backlog.extend([addr, size] for addr, size in self.buffers)
        self.refilling = True
        self.partial = b""
        self.punts = [[] for _ in range(self.ports)]
        board.write(reg("PORT_ENABLE"), (1 << self.ports) - 1)
        self.settle()

    def reset(self):
        self.board.write(reg("RESET"), pack("RESET", busy=1))
        for _ in range(PATIENCE // 500):
            self.board.run(500)
            if not self.board.read(reg("RESET")):
                return
        raise AssertionError("the reset never ended")

    def alloc(self, size, align=8):
        addr = self.free + -self.free % align
        self.free = addr + size + 8
        assert self.free < HOST_BASE + HOST_BYTES
        return addr

    def _reap(self):
        while self.rx.head < self.rx.tail:
            desc = unpack("DESC", self.board.load(self.rx.addr(self.rx.head) + 8, 1)[0])
            if not desc.done:
                return
            addr, size = self.buffers[self.rx.head % self.rx.size]
            assert desc.len == size if desc.more else 0 < desc.len <= size
            assert self.board.load(addr + size, 1) == [GUARD], "a buffer was overrun"
            self.partial += self.board.load_bytes(addr, desc.len)
            if not desc.more:
                self.punts[desc.port].append(self.partial)
                self.partial = b""
            self.rx.backlog.append([addr, size])
            self.rx.head += 1

    def poll(self):
        """Serve the rings, and return whether the card got new work."""
        status = self.board.load(self.status, STATUS.TX_HEAD + self.ports)
        self.state = unpack("STATE", status[STATUS.STATE])
        self.cmd.advance(status[STATUS.CMD_HEAD])
        for ring, head in zip(self.tx, status[STATUS.TX_HEAD :], strict=True):
            ring.advance(head)
        self._reap()
        rings = [self.cmd, *self.tx] + [self.rx] * self.refilling
        return sum(ring.push() for ring in rings) > 0

    def until(self, condition, step=100):
        for _ in range(PATIENCE // step):
            self.board.run(step)
            self.poll()
            if condition():
                return
        raise AssertionError("gave up waiting")

    def settle(self):
        """Run until neither the card nor the driver has anything to do."""
        for _ in range(PATIENCE // 200):
            idle = self.board.run(200)
            if not self.poll() and idle:
                return
        raise AssertionError("the card never became idle")

    def take_punts(self):
        punts, self.punts = self.punts, [[] for _ in range(self.ports)]
        return punts

    def transmit(self, port, frame):
        addr = self.alloc(len(frame) + 8) + self.rng.randrange(8)
        self.board.store_bytes(addr, frame)
        self.tx[port].backlog.append([addr, len(frame)])

    def command(self, op, index=0, count=0, words=()):
        header = pack("CMD", op=op, index=index, count=count)
        self.cmd.backlog.extend([word] for word in (header, *words))

    def finish_commands(self):
        self.poll()
        self.until(lambda: not self.cmd.backlog and self.cmd.head == self.cmd.tail)

    def _copy(self, op, index, count, words):
        addr = self.alloc(8 * words + 8)
        self.board.store(addr, [GUARD] * (words + 1))
        self.command(OP.FENCE)
        self.command(op, index, count, [addr])
        self.finish_commands()
        *result, guard = self.board.load(addr, words + 1)
        assert guard == GUARD
        return result

    def iface_counts(self, first, count):
        size = len(vars(COUNT))
        words = self._copy(OP.READ_COUNTS, first, count, size * count)
        return [words[at : at + size] for at in range(0, len(words), size)]

    def sram(self, which, first, count):
        return self._copy(OP.READ_SRAM, which << 24 | first, count, count)

    def program_words(self, memory, first, count):
        return self._copy(OP.READ_PROGRAM, memory << 24 | first, count, count)

    def used_hops(self):
        count = self.board.read(reg("CAP_HOPS")) // 64
        words = self._copy(OP.READ_USED, 0, count, count)
        return {
            64 * n + bit
            for n, word in enumerate(words)
            for bit in range(64)
            if word >> bit & 1
        }

    def port_counters(self, port):
        """Return those that aren't zero."""
        counters = {}
        for name, number in vars(PORT_COUNTER).items():
            offset = reg("PORT_COUNTERS", port) + 8 * number
            if value := self.board.read(offset) | self.board.read(offset + 4) << 32:
                counters[name.lower()] = value
        return counters
