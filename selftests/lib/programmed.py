# SPDX-License-Identifier: GPL-2.0
"""Gives a router a program, sends frames through it, and reads back what it has counted."""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from tempfile import NamedTemporaryFile

from . import card, command, genl, ipvrctl, packet, wire
from .genl import NLM_F_DUMP, A, ProgramA, ProgramCmd, string
from .probe import Probe
from .rig import PATHS, Counts, Emitted, Rig, listing
from .tap import equal, wait_for
from .twin import LINK_SYSCTLS, Interface, Router

COUNT_PACKETS, COUNT_BYTES = 2, 3


@contextmanager
def rigged(plane: str) -> Iterator[Rig]:
    """A rig whose card runs programs, and whose ports keep a TCP frame in its place."""
    if plane == "hw":
        card.restore()
    with Rig(plane) as rig:
        for cable in rig.cables:
            wire.stop_gro(rig, cable.port)
        # Or the twin's TCP resets would differ.
        if ipvrctl.has_card():
            with rig.twin_host.entered():
                for cable in rig.twin_cables:
                    wire.fill_checksums(cable.port)
        yield rig


def footprint(router: Router, blocked: str = "") -> dict[str, int]:
    """It is empty in software.  `blocked` is the reason that must keep the program off the card."""
    shown = router.show()
    equal({"image", "program"} & {*shown.get("blocked", ())}, {blocked} - {""}, "blocked")
    on_card = router.plane == "hw" and "tables" in shown and not blocked
    equal("footprint" in shown, on_card, "whether it has a footprint")
    return dict(shown.get("footprint", {}))


def card_usage(rig: Rig, what: str = "used") -> dict[str, int]:
    (shown,) = rig.ctl("card show")
    return {memory: shown[memory][what] for memory in ("rows", "instructions")}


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


def send_and_watch(
    router: Router, frames: Sequence[Emitted], before: Counts
) -> tuple[Counts, list[bool]]:
    """Like `send`, and say of each frame whether a card has finished it.

    The counters can't tell that of a drop.  So this listens for what the host gets, which must
    be frames as they were sent.
    """
    if router.plane != "hw":
        return send(router, frames, before), [False] * len(frames)
    taps = {port: router.rig.cables[port].handed_up for port, _ in frames}
    for tap in taps.values():
        tap.take()
    counts = send(router, frames, before)
    heard = Counter((port, frame) for port, tap in taps.items() for frame in tap.take())
    finished = []
    for frame in frames:
        finished.append(heard[frame] <= 0)
        heard[frame] -= 1
    assert not +heard, listing("the host got, but nobody sent", +heard)
    return counts, finished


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
    """`paths` are the router's counts of `frames`.

    Its own plane must forward those of `plane` and drop those of `drop`.  A card must leave
    those of `sw`, `punt` and `host_drop` to the host.
    """
    counts, finished = send_and_watch(router, frames, router.rig.counters()[router])
    got = collect(router.rig.cables, len(want))
    router.rig.changed()
    shown = [sorted((port, frame.hex()) for port, frame in side) for side in (got, want)]
    equal(shown[0], shown[1], "frames")
    wanted: Counter[str] = Counter()
    for path, number in paths.items():
        wanted[{"plane": router.plane, "host_drop": "drop"}.get(path, path)] += number
    equal(packets(counts), +wanted, "counts")
    if router.plane == "hw":
        equal(sum(finished), wanted["hw"] + paths.get("drop", 0), "frames that the card finished")
