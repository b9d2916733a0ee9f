# SPDX-License-Identifier: GPL-2.0
"""How the cost of save, restore and -batch grows with the number of routers.

The host grows only once.  A total is linear if the last routers cost what the first did.
Linux itself is slower to add an address or a device the more there are, so the cost of
adding a router is judged beside that of a plain namespace with lo up and a VLAN device.
"""

import fcntl
import resource
import socket
import struct
import subprocess
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from lib import command, ipvrctl, netns

from .part import Part, Row, progress, ratio_row
from .route_cost import cpu_ns

ROUTERS = 10_000
BLOCK = ROUTERS // 20
PORTS = 4
ROUNDS = 5
MAX_GROWTH = 2
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


def stanza(n: int) -> str:
    mac = f"02:00:00:00:{n >> 8:02x}:{n & 255:02x}"
    return (
        f"router add r{n:05}\n"
        f"router set r{n:05} rate 10mbit burst 64kb\n"
        f"link add p0 router r{n:05} port port{n % PORTS} address {mac} vlan {n // PORTS + 1}\n"
    )


def spent_ns() -> int:
    """By the kernel with all its workers, and by the commands themselves."""
    return cpu_ns() + int(resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime * 1e9)


def cost(*words: str, routers: range = range(0), rounds: int = 1) -> int:
    """The least for a command whose input is `routers`."""
    costs = []
    with TemporaryDirectory(dir="/dev/shm") as scratch:
        file = Path(scratch, "in")
        file.write_text("".join(map(stanza, routers)))
        # For the work that the last command has left behind.
        time.sleep(2)
        for _ in range(rounds):
            with open(file) as stdin, open(Path(scratch, "out"), "w") as stdout:
                start = spent_ns()
                subprocess.run([ipvrctl.PROGRAM, *words], stdin=stdin, stdout=stdout, check=True)
                costs.append(spent_ns() - start)
    return min(costs)


def plain_cost(first_vlan: int) -> float:
    """Linux's own, for each of a block of namespaces.  They stay until the guest ends."""
    marks = [spent_ns()]
    spaces = [netns.Namespace() for _ in range(BLOCK)]
    marks.append(spent_ns())
    for space in spaces:
        with space.entered(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            fcntl.ioctl(sock, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    marks.append(spent_ns())
    command.ip(*(
        f"link add p0 link port{n % PORTS} netns {space.path}"
        f" type vlan id {first_vlan + n // PORTS}"
        for n, space in enumerate(spaces)
    ))
    marks.append(spent_ns())
    parts = [(end - start) / BLOCK / 1e3 for start, end in pairwise(marks)]
    progress("Linux alone: a namespace {:,.0f}; lo up {:,.0f}; a device {:,.0f}".format(*parts))
    return sum(parts)


def per_router(size: int, start_up: int) -> dict[str, float]:
    """Add the last two blocks of `size` routers, one in each way.  Gives microseconds."""
    middle = size - BLOCK
    batch = cost("-batch", "-", routers=range(middle - BLOCK, middle))
    idle = cost("restore", "-", routers=range(middle), rounds=ROUNDS)
    grown = cost("restore", "-", routers=range(size))
    costs = {
        "-batch, to add one": (batch - start_up) / BLOCK,
        "restore, to add one": (grown - idle) / BLOCK,
        "restore, to find one in place": (idle - start_up) / middle,
        "save": (cost("save", rounds=ROUNDS) - start_up) / size,
    }
    progress(f"{size:,} routers: " + "; ".join(f"{k} {v / 1e3:,.1f}" for k, v in costs.items()))
    return {what: ns / 1e3 for what, ns in costs.items()}


class Saving(Part):
    """time per router to save, restore and batch 10,000, against 1,000"""

    guest_options = ()
    native = True

    def measure(self) -> Iterator[Row]:
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        start_up = cost("save", rounds=ROUNDS)
        few = per_router(2 * BLOCK, start_up)
        plain_few = plain_cost(3000)
        cost("restore", "-", routers=range(ROUTERS - 2 * BLOCK))
        many = per_router(ROUTERS, start_up)
        plain_many = plain_cost(3500)

        saved = [line for line in ipvrctl.run("save").stdout.splitlines() if " r0" in line]
        assert saved == "".join(map(stanza, range(ROUTERS))).splitlines(), "save differs"
        for what, microseconds in many.items():
            if "to add" in what:
                yield ratio_row(
                    f"Microseconds more with {ROUTERS:,} routers than with {2 * BLOCK:,}: {what}",
                    microseconds - few[what], plain_many - plain_few, MAX_GROWTH, "Linux's own",
                )
            else:
                yield ratio_row(f"Microseconds per router with {ROUTERS:,}: {what}", microseconds,
                                few[what], MAX_GROWTH, f"those with {2 * BLOCK:,}")
