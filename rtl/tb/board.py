# SPDX-License-Identifier: GPL-2.0
"""Runs bench.v under Icarus Verilog: the card's pins, as Python sees them."""

import subprocess
from collections import Counter

HOST_BASE = 0x1_FFFF_0000
HOST_BYTES = 8 << 18


class Board:
    def __init__(self, image, ports, bus_bytes, rng):
        self.ports, self.bus_bytes, self.rng = ports, bus_bytes, rng
        self.sim = subprocess.Popen(
            ["vvp", "-n", image],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.partial = [b""] * ports
        self.received = [[] for _ in range(ports)]
        self.end_cycles = []  # of the received frames
        self.irqs = Counter()
        self.bitstream = b""  # since the last abort
        self.cycle = self.paused = self.restarts = 0
        self.knobs = {}

    def close(self):
        self.sim.kill()
        self.sim.communicate()

    def _tell(self, command, *numbers):
        print(command, *(f"{n:x}" for n in numbers), file=self.sim.stdin)

    def _ask(self, command, *numbers):
        """Return the answer's fields, after noting the events before it."""
        self._tell(command, *numbers)
        self.sim.stdin.flush()
        for line in self.sim.stdout:
            kind, *fields = line.split()
            if kind == "=":
                return fields
            if kind == "beat":
                self._beat(*fields)
            elif kind == "irq":
                self.irqs.update(n for n in range(8) if int(fields[0]) >> n & 1)
            elif kind == "config":
                self.bitstream += bytes.fromhex(fields[0])
            elif kind == "restart":
                self.restarts += 1
            elif kind == "abort":
                self.bitstream = b""
            else:
                raise AssertionError(line)
        raise AssertionError("the simulator ended")

    def _beat(self, port, cycle, last, keep, data):
        port, keep = int(port), int(keep, 16)
        count = keep.bit_length()
        assert keep == (1 << count) - 1 > 0, f"tkeep {keep:#x}"
        assert last == "1" or count == self.bus_bytes, "a partial beat within a frame"
        self.partial[port] += bytes.fromhex(data[-2 * count :])[::-1]
        if last == "1":
            self.received[port].append(self.partial[port])
            self.end_cycles.append(int(cycle))
            self.partial[port] = b""

    def restore(self):
        """Forget what was seen, and go back to polite senders and no delays."""
        everyone = (1 << self.ports) - 1
        self._tell("seed", self.rng.getrandbits(31), 0)
        self.set(
            rx_gaps=0,
            tx_stalls=0,
            host_stalls=0,
            link=everyone,
            blocked=0,
            polite=everyone,
            cfg_done=1,
            cfg_error=0,
        )
        self.take()
        self.irqs.clear()

    def set(self, **knobs):
        """Change some of bench.v's knobs.  restore() has fixed their order."""
        self.knobs.update(knobs)
        self._tell("knobs", 0, 0, *self.knobs.values())

    def set_time(self, now, period=0):
        """Set the card's clock, and what each cycle adds to it, in nanoseconds."""
        self._tell("time", 0, 0, now, period)

    def take(self):
        """Return the frames that each port has sent since the last call."""
        frames, self.received = self.received, [[] for _ in range(self.ports)]
        self.end_cycles.clear()
        return frames

    def send(self, port, frame, bad=False):
        size, beats = self.bus_bytes, []
        for at in range(0, len(frame), size):
            part, last = frame[at : at + size], at + size >= len(frame)
            data = int.from_bytes(part + self.rng.randbytes(size - len(part)), "little")
            flags = (bad and last) << 1 | last
            beats.append((flags << size | (1 << len(part)) - 1) << 8 * size | data)
        self._tell("send", port, len(beats), *beats)

    def store(self, addr, words):
        self._tell("store", (addr - HOST_BASE) // 8, len(words), *words)

    def load(self, addr, count):
        return [
            int(word, 16) for word in self._ask("load", (addr - HOST_BASE) // 8, count)
        ]

    def store_bytes(self, addr, data):
        data = (
            self.rng.randbytes(addr % 8)
            + data
            + self.rng.randbytes(-(addr + len(data)) % 8)
        )
        words = [
            int.from_bytes(data[at : at + 8], "little") for at in range(0, len(data), 8)
        ]
        self.store(addr - addr % 8, words)

    def load_bytes(self, addr, size):
        return b"".join(
            w.to_bytes(8, "little") for w in self.load(addr, (size + 7) // 8)
        )[:size]

    def write(self, offset, value, strobes=0xF):
        """Write a register, and return the AXI response."""
        return int(self._ask("write", offset, value, strobes)[0], 16)

    def read(self, offset):
        return int(self._ask("read", offset, 0)[0], 16)

    def run(self, cycles):
        """Run for at most so many cycles, and return whether all is idle."""
        idle, self.cycle, self.paused = (
            int(n, 16) for n in self._ask("run", 0, cycles)
        )
        return bool(idle)

    def wait_until(self, cycle):
        """Run up to a cycle, idle or not."""
        self.cycle = int(self._ask("wait", 0, cycle)[0], 16)
