# SPDX-License-Identifier: GPL-2.0
"""Gives a router a program, sends frames through it, and reads back what it has counted."""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from tempfile import NamedTemporaryFile

from . import command, genl, packet, wire
from .genl import NLM_F_DUMP, A, ProgramA, ProgramCmd, string
from .probe import Probe
from .rig import PATHS, Counts, Emitted, Rig
from .tap import equal, wait_for
from .twin import LINK_SYSCTLS, Interface, Router

COUNT_PACKETS, COUNT_BYTES = 2, 3


def forwarder(_router: Router) -> str:
    """Where a router with tables counts what it forwards.  No card runs programs."""
    return "sw"


def check_blocked(router: Router, has_tables: bool) -> None:
    leaves_its_plane = has_tables and forwarder(router) != router.plane
    equal("image" in router.show().get("blocked", ()), leaves_its_plane, "blocked by the image")


def add_promisc(router: Router, name: str, port: int, vlan: int = 0) -> Interface:
    """Its twin is an ordinary macvlan: Linux ignores the further frames that this receives."""
    link = router.link(name, port, vlan)
    place = f"port {router.rig.cables[port].port}" + f" vlan {vlan}" * bool(vlan)
    do(router, f"link del {name}", f"link add {name} {place} address {link.mac} promisc on")
    router.forget_links()
    router.sysctl(LINK_SYSCTLS.format(name))
    return link


def scoped(line: str, router: str) -> str:
    """The command for a line of a program's file."""
    words = line.split()
    words.insert(2 if words[0] in ("flow", "program") else 3, f"router {router}")
    return " ".join(words)


def do(router: Router, *lines: str) -> None:
    router.rig.ctl(*(scoped(line, router.name) for line in command.script(*lines).splitlines()))


@contextmanager
def written(*lines: str) -> Iterator[str]:
    with NamedTemporaryFile("w", dir="/dev/shm") as file:
        file.write(command.script(*lines))
        file.flush()
        yield file.name


def load(router: Router, *lines: str) -> None:
    with written(*lines) as path:
        router.rig.ctl(f"program load {path} router {router.name}")
    router.rig.changed()


@contextmanager
def running(router: Router, *lines: str) -> Iterator[None]:
    load(router, *lines)
    router.rig.ctl(f"router sync {router.name}")
    yield
    do(router, "program flush")
    router.rig.changed()


def dump(router: Router, cmd: int) -> list[genl.Attrs]:
    with genl.Socket() as netlink:
        return netlink.must(cmd, {A.ROUTER: string(router.name)}, NLM_F_DUMP)


def counted(router: Router, cmd: int = ProgramCmd.FLOW_GET) -> list[tuple[int, ...] | None]:
    """The packets and bytes of each flow, or of each table's default."""

    def pair(nest: genl.Attrs) -> tuple[int, ...]:
        return struct.unpack("QQ", nest[COUNT_PACKETS] + nest[COUNT_BYTES])

    nests = (each.get(ProgramA.COUNTED) for each in dump(router, cmd))
    return [None if nest is None else pair(genl.unpack(nest)) for nest in nests]


def registers(router: Router) -> dict[int, int]:
    return {
        struct.unpack("I", each[ProgramA.REGISTER])[0]: struct.unpack("Q", each[ProgramA.VALUE])[0]
        for each in dump(router, ProgramCmd.REGISTER_GET)
    }


def on_wire(link: Interface, frame: bytes) -> Emitted:
    return link.port, packet.tagged(frame, link.vlan) if link.vlan else frame


def packets(counts: Counts) -> Counter[str]:
    """The packets on each path that has any."""
    return +Counter({path: counts[path, "packets"] for path in PATHS})


def send(router: Router, frames: Sequence[Emitted], before: Counts) -> Counts:
    """Have the router receive these in order, and return what it has counted since `before`."""
    rig, start, total = router.rig, 0, 0
    counts: Counts = Counter()

    def arrived() -> bool:
        nonlocal counts
        counts = rig.counters()[router] - before
        return packets(counts).total() >= total

    # A worker delivers broadcasts, so that other frames could overtake them.
    for total, (_, frame) in enumerate(frames, 1):
        if frame[0] & 1 or total == len(frames):
            Rig._send(rig.cables, [Probe(*each) for each in frames[start:total]])
            wait_for(arrived, f"{router.name} to count {total} frames")
            start = total
    return counts


def collect(cables: Sequence[wire.Cable], least: int = 0) -> list[Emitted]:
    """What has come out, once there are so many frames, or it is clear that there won't be."""
    frames: list[Emitted] = []
    for _ in range(20):
        wire.flush(cables)
        frames += Rig._take(cables)
        if len(frames) >= least:
            break
    return frames


def expect(router: Router, frames: Sequence[Emitted], want: Sequence[Emitted], **paths: int) -> None:
    """`paths` are the router's counts of `frames`, where `plane` stands for `forwarder`."""
    counts = send(router, frames, router.rig.counters()[router])
    got = collect(router.rig.cables, len(want))
    router.rig.changed()
    shown = [sorted((port, frame.hex()) for port, frame in side) for side in (got, want)]
    equal(shown[0], shown[1], "frames")
    paths[forwarder(router)] = paths.pop("plane", 0)
    equal(packets(counts), +Counter(paths), "counts")
