# SPDX-License-Identifier: GPL-2.0
"""Sends frames whose segments and checksums are still to be made."""

import struct

from . import packet, wire
from .topology import V4, Family

PACKET_VNET_HDR = 15
NEEDS_CSUM, GSO_TCPV4, GSO_TCPV6 = 1, 1, 4


def send_offloaded(cable: wire.Cable, frame: bytes, *fields: int) -> None:
    """`fields` are those of a virtio-net header, from the kind of GSO on."""
    cable.wire.sock.setsockopt(wire.SOL_PACKET, PACKET_VNET_HDR, 1)
    cable.wire.send(struct.pack("BBHHHH", NEEDS_CSUM, *fields) + frame)
    cable.wire.sock.setsockopt(wire.SOL_PACKET, PACKET_VNET_HDR, 0)


def send_gso(cable: wire.Cable, frame: bytes, af: Family, mss: int) -> None:
    """Send a long segment as a local TCP stack would hand it to a device."""
    start = packet.ETH_HLEN + len(frame) - len(packet.untagged(frame)) + (20 if af is V4 else 40)
    ends = frame[start - af.bits // 4 : start]
    pseudo = packet.checksum(ends + struct.pack("!HH", packet.TCP, len(frame) - start))
    frame = packet.patch(frame, start + 16, bytes(byte ^ 0xFF for byte in pseudo))
    kind = GSO_TCPV4 if af is V4 else GSO_TCPV6
    send_offloaded(cable, frame, kind, start + 20, mss, start, 16)
