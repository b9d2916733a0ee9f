# SPDX-License-Identifier: GPL-2.0
"""Runs programs in the caller's current network namespace."""

import ctypes
import functools
import os
import re
import select
import subprocess

from .tap import DEADLINE

Result = subprocess.CompletedProcess[str]

_CPUS = os.sched_getaffinity(0)


def run(*argv: str, stdin: str = "", check: bool = True) -> Result:
    result = subprocess.run(
        argv,
        input=stdin,
        capture_output=True,
        text=True,
        timeout=15 * DEADLINE,
        check=False,
    )
    if check and result.returncode:
        raise AssertionError(
            f"{' '.join(argv)}: status {result.returncode}\n"
            f"{result.stderr}{stdin[:2000]}"
        )
    return result


def script(*commands: str) -> str:
    """Join commands, each of which may be several indented lines."""
    lines = (line.strip() for line in "\n".join(commands).splitlines())
    return "".join(f"{line}\n" for line in lines if line)


def ip(*commands: str) -> str:
    """Run commands in one process: starting one is slow in the guest."""
    return run("ip", "-batch", "-", stdin=script(*commands)).stdout


@functools.cache
def _nftables() -> ctypes.CDLL:
    library = ctypes.CDLL("libnftables.so.1")
    library.nft_ctx_new.restype = ctypes.c_void_p
    library.nft_ctx_get_error_buffer.restype = ctypes.c_char_p
    return library


def nft(rules: str) -> None:
    """What `nft -f` does, without the second that it takes to start in the guest."""
    library = _nftables()
    context = ctypes.c_void_p(library.nft_ctx_new(0))
    try:
        library.nft_ctx_buffer_error(context)
        if library.nft_run_cmd_from_buffer(context, f"{rules}\n".encode()):
            raise AssertionError(f"nft: {library.nft_ctx_get_error_buffer(context).decode()}")
    finally:
        library.nft_ctx_free(context)


def sysctl(*settings: str) -> None:
    """Apply settings below net., such as "ipv4.ip_forward=1"."""
    for setting in script(*settings).splitlines():
        key, value = setting.split("=")
        # Unbuffered: some handlers report a short write, and refuse a retry.
        with open("/proc/sys/net/" + key.replace(".", "/"), "wb", 0) as file:
            file.write(f"{value}\n".encode())


class Session:
    """A program in `-force -batch -` mode, kept running to save its start-up.

    Each script is followed by a bad command, whose refusal shows it has ended.
    """

    END = "end-of-script"

    def __init__(self, *argv: str, last_words: str = "") -> None:
        """`last_words` matches what follows the line that refuses a command."""
        self.program = argv[0]
        self._end = re.compile(f".*{self.END}.*\n{last_words}".encode())
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [*argv, "-force", "-batch", "-"], stdin=pipe, stdout=pipe, stderr=pipe
        )
        # A rig pins its own process to one CPU, which this need not share.
        os.sched_setaffinity(self._process.pid, _CPUS)
        streams = self._process.stdin, self._process.stdout, self._process.stderr
        self._in, self._out, self._err = (s.fileno() for s in streams if s)
        os.set_blocking(self._in, False)

    def close(self) -> None:
        with self._process:
            self._process.kill()

    def attempt(self, *commands: str) -> tuple[str, str]:
        """Return the commands' output, and their errors."""
        unsent = script(*commands, self.END).encode()
        heard = {self._out: b"", self._err: b""}
        while not (end := self._end.search(heard[self._err])):
            writing = [self._in] if unsent else []
            readable, writable, _ = select.select(heard, writing, [], 6 * DEADLINE)
            if not readable and not writable:
                raise AssertionError(
                    f"{self.program} hangs:\n{script(*commands)[:2000]}"
                )
            if writable:
                unsent = unsent[os.write(self._in, unsent) :]
            for fd in readable:
                data = os.read(fd, 1 << 20)
                if not data and fd == self._err:
                    raise AssertionError(f"{self.program} quit: {heard[fd].decode()}")
                heard[fd] += data
        # Output precedes the refusal, but may have come just after the select.
        if select.select([self._out], [], [], 0)[0]:
            heard[self._out] += os.read(self._out, 1 << 20)
        return heard[self._out].decode(), heard[self._err][: end.start()].decode()

    def run(self, *commands: str) -> str:
        output, errors = self.attempt(*commands)
        if errors:
            raise AssertionError(f"{self.program}: {errors}{script(*commands)[:2000]}")
        return output
