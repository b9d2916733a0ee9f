# SPDX-License-Identifier: GPL-2.0
"""Steps an x86-64 guest through one call, by QEMU's gdb stub, and says what the module did."""

import bisect
import re
import socket
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# In the order of the stub's reply.
_NAMES = "rax rbx rcx rdx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip"
REGISTERS = _NAMES.split()
MAX_STEPS = 20_000

_MEMORY = re.compile(r"(%\w+:)?(-?0x\w+)?\((?:%(\w+))?(?:,%(\w+),(\d))?\)$")
_ONLY_READS = re.compile(r"(cmp|test|bt|i?mul|i?div|push|call|jmp|nop)[bwlq]?$|prefetch")
_PREFIXES = re.compile(r"^((lock|rep\w*|cs|ds|data16|notrack) +)*")

Registers = dict[str, int]


class Stub:
    """The guest stands still from the moment this connects until `detach`."""

    def __init__(self, path: Path) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(120)
        self._socket.connect(str(path))
        self._pending = b""
        self._reply()

    def _reply(self) -> str:
        while not (found := re.search(rb"\$([^#]*)#..", self._pending)):
            data = self._socket.recv(65536)
            if not data:
                raise ConnectionError("the guest has gone")
            self._pending += data
        self._pending = self._pending[found.end() :]
        self._socket.sendall(b"+")
        return found[1].decode()

    def _ask(self, text: str) -> str:
        self._socket.sendall(b"$%s#%02x" % (text.encode(), sum(text.encode()) & 255))
        return self._reply()

    def word(self, address: int) -> int:
        return int.from_bytes(bytes.fromhex(self._ask(f"m{address:x},8")), "little")

    def call(self, entry: int) -> Iterator[Registers]:
        """Run until `entry` is called, and yield the registers before each instruction of it."""
        self._ask(f"Z1,{entry:x},1")
        (thread,) = re.findall(r"thread:(\w+)", self._ask("c"))
        self._ask(f"z1,{entry:x},1")
        self._ask(f"Hg{thread}")
        top = 0
        for _ in range(MAX_STEPS):
            values = struct.unpack_from(f"<{len(REGISTERS)}Q", bytes.fromhex(self._ask("g")))
            registers = dict(zip(REGISTERS, values))
            top = top or registers["rsp"]
            # Other stacks, such as that for soft interrupts, lie further off.
            if 0 < registers["rsp"] - top < 4096:
                return
            yield registers
            self._ask(f"vCont;s:{thread}")
        raise AssertionError(f"no return within {MAX_STEPS} instructions")

    def detach(self) -> None:
        self._ask("D")
        self._socket.close()


class Instruction(NamedTuple):
    file: str
    mnemonic: str
    operands: str

    def store(self, registers: Registers) -> int | None:
        """The address that it writes, unless by a segment, as per-CPU variables are."""
        found = _MEMORY.search(self.operands)
        if not found or _ONLY_READS.match(self.mnemonic) or found[1] == "%gs:":
            return None
        # A global's offset is filled in at load time, so the instruction stands for it.
        _, offset, base, index, scale = found.groups()
        address = int(offset or "0", 16) + registers.get(base, 0)
        return (address + registers.get(index, 0) * int(scale or 0)) % 2**64


class Module:
    """A module's instructions, at the addresses that the guest's kallsyms gives."""

    def __init__(self, file: Path, kallsyms: str) -> None:
        rows = [row for row in map(str.split, kallsyms.splitlines()) if row[1] in "tT"]
        self._symbols = sorted((int(row[0], 16), row[2], row[3:]) for row in rows)
        self._tag = [f"[{file.stem}]"]
        self._file = file
        self._functions: dict[str, dict[int, Instruction]] = {}

    def address(self, function: str) -> int:
        return next(address for address, name, _ in self._symbols if name == function)

    def at(self, address: int) -> Instruction | None:
        """None if the address is not the module's."""
        start, name, tag = self._symbols[bisect.bisect(self._symbols, (address + 1,)) - 1]
        if tag != self._tag:
            return None
        if name not in self._functions:
            self._functions[name] = dict(self._disassemble(name))
        # The kernel patches some instructions into several.
        return self._functions[name].get(address - start, Instruction("patched", "nop", ""))

    def _disassemble(self, name: str) -> Iterator[tuple[int, Instruction]]:
        command = ["objdump", "-dl", "--no-show-raw-insn", f"--disassemble={name}", self._file]
        start, file = 0, ""
        for line in subprocess.check_output(command, text=True).splitlines():
            if line.endswith(f"<{name}>:"):
                start = int(line.split()[0], 16)
            elif found := re.match(r"/.*/(\S+):\d+", line):
                file = found[1]
            elif found := re.match(r" +(\w+):\t([^#<]*)", line):
                mnemonic, _, operands = _PREFIXES.sub("", found[2]).strip().partition(" ")
                yield int(found[1], 16) - start, Instruction(file, mnemonic, operands.strip())
