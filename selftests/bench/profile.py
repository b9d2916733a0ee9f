# SPDX-License-Identifier: GPL-2.0
"""Follows packets through the module an instruction at a time, on each of two CPUs."""

import os
import random
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from lib import command, ipvrctl, xdp

from . import probes, routes
from .part import Part, Row, progress
from .router import FAMILIES, Router, create, quiet_ports
from .stepper import Module, Stub

ROUTER = Router("red", 0, ports=2)
ROUTES, PACKETS, CPUS = 5000, 8, 2
LINE_BYTES, STACK_BYTES = 64, 16384

# What the entry's argument leads to is the packet's own: its sk_buff, or its frame.
OWN_BYTES = 256

# Each way through the plane, with its entry and the command that selects it.  A rate
# limit does share a line, which shows that one would be found.
WAYS = {
    "XDP": ("ipvr_xdp_forward", "port set port0 xdp on"),
    "socket buffers": ("ipvr_receive", "port set port0 xdp off"),
    "a rate limit": ("ipvr_receive", f"router set {ROUTER.name} rate 1000000pps"),
}


def serve(folder: Path) -> None:
    """In the guest: for each line of input, send a file of probes from a CPU, or run ipvrctl."""
    with quiet_ports(), xdp.switched("wire0", "off", *xdp.OFFLOADS):
        command.run("ethtool", "-K", "wire1", "gro", "on")
        create([ROUTER])
        ROUTER.load_requests(folder)
        (folder / "kallsyms").write_text(Path("/proc/kallsyms").read_text())
        for line in sys.stdin:
            verb, *words = line.split()
            if verb == "send":
                os.sched_setaffinity(0, {int(words[1])})
                outcome, (counts,) = probes.send_counted(folder / words[0], [ROUTER])
                assert not outcome.faults and counts["sw"] == outcome.sent, (outcome, counts)
            else:
                ipvrctl.batch(line.strip(), "router sync")
            print("done", flush=True)


@dataclass
class Tally:
    by_file: Counter[str] = field(default_factory=Counter)
    lines: list[set[int]] = field(default_factory=lambda: [set() for _ in range(CPUS)])

    def follow(self, stub: Stub, module: Module, entry: str, cpu: int) -> None:
        own = 0
        for registers in stub.call(module.address(entry)):
            own = own or stub.word(registers["rdi"])
            instruction = module.at(registers["rip"])
            if not instruction:
                continue
            self.by_file[instruction.file] += 1
            address = instruction.store(registers)
            if (
                address is not None
                and abs(address - registers["rsp"]) > STACK_BYTES
                and not 0 <= address - own < OWN_BYTES
            ):
                self.lines[cpu].add(address // LINE_BYTES)


class Profile(Part):
    """where the module's instructions go, and which cache lines two CPUs both write"""

    guest_options = None

    def prepare(self) -> None:
        tables = {bits: routes.real(ROUTES, bits) for bits in FAMILIES}
        ROUTER.write_requests(self.folder, tables[32] + tables[128])
        for bits, table in tables.items():
            targets = sorted(route.first for route in random.Random(1).sample(table, PACKETS))
            chosen = {each: targets if each == bits else [] for each in FAMILIES}
            probes.write(self.folder / FAMILIES[bits], [ROUTER], table, chosen)

    def measure(self) -> Iterator[Row]:
        program = f"from bench.profile import *; serve(Path({str(self.folder)!r}))"
        with TemporaryDirectory() as scratch:
            self.socket = Path(scratch, "gdb")
            run = [routes.TOP / "tools/vm/run", "--timeout=1200", f"--gdb={self.socket}"]
            with subprocess.Popen(
                [*run, "--", "python3", "-c", program],
                cwd=routes.TOP / "selftests",
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            ) as self.guest:
                try:
                    for way in WAYS:
                        yield from self.profile(way)
                except BaseException:
                    self.guest.terminate()
                    raise

    def ask(self, line: str) -> None:
        print(line, file=self.guest.stdin, flush=True)

    def wait(self) -> None:
        assert self.guest.stdout and self.guest.stdout.readline() == "done\n", "the guest failed"

    def profile(self, way: str) -> Iterator[Row]:
        entry, selection = WAYS[way]
        self.ask(selection)
        self.wait()
        kallsyms = (self.folder / "kallsyms").read_text()
        module = Module(routes.TOP / "build/kmod-6.12/kmod/ipvr.ko", kallsyms)

        for family in FAMILIES.values():
            tally = Tally()
            for cpu in range(CPUS):
                stub = Stub(self.socket)
                self.ask(f"send {family} {cpu}")
                for _ in range(PACKETS):
                    tally.follow(stub, module, entry, cpu)
                stub.detach()
                self.wait()

            count = CPUS * PACKETS
            files = ", ".join(f"{f} {n / count:.0f}" for f, n in tally.by_file.most_common(12))
            progress(f"{family}, {way}: {tally.by_file.total() / count:.0f} instructions; {files}")
            shared = len(set.intersection(*tally.lines))
            limited = "rate" in selection
            yield Row(
                f"Cache lines that both CPUs write, {family}, {way}",
                f"{shared} of {len(set.union(*tally.lines))}",
                "the limit's one" if limited else "none",
                shared == limited,
            )
