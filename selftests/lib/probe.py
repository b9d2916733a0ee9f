# SPDX-License-Identifier: GPL-2.0
"""A frame to send, with what must become of it."""

from collections.abc import Sequence
from typing import NamedTuple

from . import packet
from .twin import Interface, Router

# Where a router must count a frame, besides "sw", "hw", "punt" and "drop".
PLANE = "plane"  # under the plane that the router is on
ANYWHERE = "anywhere"  # under exactly one of the four


class Probe(NamedTuple):
    """`emits` is how many frames must come out; None leaves that to the twin.

    `counts` lists each time that a router must count the frame.  `why` is the
    reason that it must give for a punt, if the test cares.  `length` is the
    bytes that count, if they aren't the frame's without its outer 802.1Q tag.
    """

    port: int
    frame: bytes
    counts: Sequence[tuple[Router, str]] = ()
    emits: int | None = 0
    why: str = ""
    length: int = 0


def fast(link: Interface, payload: bytes) -> Probe:
    """The router's plane forwards the packet."""
    return Probe(link.port, link.frame(payload), [(link.router, PLANE)], 1)


def soft(link: Interface, payload: bytes) -> Probe:
    """The card cannot forward the packet, so the software plane always does."""
    return Probe(link.port, link.frame(payload), [(link.router, "sw")], 1)


def punt(
    link: Interface, payload: bytes, why: str = "", emits: int | None = 1
) -> Probe:
    """The router's Linux stack gets the packet."""
    return Probe(link.port, link.frame(payload), [(link.router, "punt")], emits, why)


def either(link: Interface, payload: bytes, emits: int | None = None) -> Probe:
    """A plane or Linux may take the packet, so long as the twin agrees."""
    return Probe(link.port, link.frame(payload), [(link.router, ANYWHERE)], emits)


def raw(
    link: Interface, frame: bytes, where: str = ANYWHERE, emits: int | None = None
) -> Probe:
    """A whole frame that reaches the interface."""
    return Probe(link.port, frame, [(link.router, where)], emits)


def is_plain(frame: bytes, mtu: int) -> bool:
    """Whether a frame holds sound unicast IP that any plane can forward."""
    body = packet.untagged(frame)
    kind, ip = packet.ethertype(body), body[packet.ETH_HLEN :]
    room = min(len(ip), mtu)
    if frame[0] & 1:
        return False
    if kind == packet.ETH_P_IP and len(ip) >= 20:
        return (
            ip[0] == 0x45
            and packet.checksum(ip[:20]) == bytes(2)
            and 20 <= int.from_bytes(ip[2:4]) <= room
            and ip[8] > 1
            and all(0 < first < 224 and first != 127 for first in (ip[12], ip[16]))
        )
    if kind == packet.ETH_P_IPV6 and len(ip) >= 40:
        return (
            ip[0] >> 4 == 6
            and 0 < int.from_bytes(ip[4:6]) <= room - 40
            and ip[6] != packet.HOP_BY_HOP
            and ip[7] > 1
            and all(0 < int.from_bytes(ip[at : at + 2]) < 0xFE80 for at in (8, 24))
        )
    return False
