# SPDX-License-Identifier: GPL-2.0
"""A handler's end of /dev/ipvr.  The numbers are released, and so are written out."""

import fcntl
import os
import select
import struct
from contextlib import suppress
from typing import Self

from .program_model import Record

ATTACH, HOLD = 0x4048BE02, 0xBE03
LINUX, OUTPUT, FLOOD = range(3)
HEAD = struct.Struct("IIIHHII")
ROOM = 2 << 20


def record(frame: bytes, link: int, verdict: int = OUTPUT, vlan: int = 0) -> bytes:
    return HEAD.pack(len(frame), link, 0, 0, vlan, verdict, 0) + frame + bytes(-len(frame) % 8)


def records(data: bytes) -> list[Record]:
    found, at = [], 0
    while at < len(data):
        size, link, b, a, vlan, _, reserved = HEAD.unpack_from(data, at)
        at += HEAD.size
        assert not reserved and not any(data[at + size : at + size + -size % 8]), "stray bytes"
        found.append(Record(data[at : at + size], link, vlan, a, b))
        at += size + -size % 8
    assert at == len(data), "a record is cut short"
    return found


class Handler:
    """Without a `router`, it is of the one that the caller is in."""

    def __init__(self, number: int, router: str = "", flags: int = 0) -> None:
        self.fd = os.open("/dev/ipvr", os.O_RDWR | os.O_NONBLOCK)
        try:
            self.attach(number, router, flags)
        except OSError:
            os.close(self.fd)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self.fd)

    def attach(self, number: int, router: str = "", flags: int = 0) -> None:
        fcntl.ioctl(self.fd, ATTACH, struct.pack("64sII", router.encode(), number, flags))

    def events(self, seconds: float = 0) -> int:
        """What `poll` says, but for POLLOUT."""
        poller = select.poll()
        poller.register(self.fd, select.POLLIN)
        return sum(events for _, events in poller.poll(seconds * 1000))

    def read(self, size: int = 1 << 17) -> list[Record]:
        return records(os.read(self.fd, size))

    def take(self) -> list[Record]:
        """All that waits."""
        found: list[Record] = []
        with suppress(BlockingIOError):
            while more := self.read():
                found += more
        return found

    def write(self, *written: bytes) -> int:
        return os.write(self.fd, b"".join(written))
