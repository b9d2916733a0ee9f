# SPDX-License-Identifier: GPL-2.0
"""The few things in which two identical Linux routers differ."""

from . import packet

IPOPT_NOOP, IPOPT_TIMESTAMP = 1, 68


def _last_timestamp(ip: bytes) -> int:
    """Where a router has written the time into IPv4's options, or 0."""
    at, end = 20, min((ip[0] & 15) * 4, len(ip))
    while at + 2 < end and ip[at]:
        kind, length, pointer = ip[at : at + 3]
        if kind == IPOPT_TIMESTAMP and 9 <= pointer <= length + 1:
            return at + pointer - 5
        at += 1 if kind == IPOPT_NOOP else max(length, 1)
    return 0


def _is_own_outer(ip: bytes) -> bool:
    """Routers, and no hosts, have addresses 10.x.y.1."""
    sound = len(ip) >= 20 and ip[0] == 0x45 and packet.reseal(ip[:20]) == ip[:20]
    return sound and ip[9] == packet.IPIP and (ip[12], ip[15]) == (10, 1)


def _without_ID(header: bytes) -> bytes:
    return packet.reseal(packet.patch(header, 4, bytes(2)))


def _blanked(ip: bytes) -> bytes:
    """The same for an IPv4 packet, and for what a router has tunnelled in it."""
    if len(ip) < 20 or packet.reseal(ip)[:20] != ip[:20]:
        return ip
    if ip[8:10] == b"\x40\x01":  # The router's own ICMP, which may quote its outer header
        if _is_own_outer(ip[28:]):
            ip = packet.patch(ip, 28, _without_ID(ip[28:48]))
        return _without_ID(ip)
    if _is_own_outer(ip):
        later_fragment = int.from_bytes(ip[6:8]) & packet.IP_OFFSET
        inner = ip[20:] if later_fragment else _blanked(ip[20:])
        return _without_ID(ip[:20]) + inner
    if stamp := _last_timestamp(ip):
        return packet.reseal(packet.patch(ip, stamp, bytes(4)))
    return ip


def comparable(frame: bytes) -> bytes | None:
    """Blank what chance or the clock decides; None for what is sent on a timer."""
    body = packet.untagged(frame)
    kind, start = packet.ethertype(body), len(frame) - len(body) + packet.ETH_HLEN
    header = frame[start:]
    if kind == packet.ETH_P_IP and len(header) >= 20:
        if header[8:10] == b"\x01\x02" and frame[0] & 1:  # IGMP
            return None
        return frame[:start] + _blanked(header)
    if kind == packet.ETH_P_IPV6 and header[6:8] == b"\x00\x01" and frame[0] & 1:  # MLD
        return None
    return frame
