# SPDX-License-Identifier: GPL-2.0
"""Routes as ready-made netlink requests, which load several times faster than `ip`."""

import socket
import struct
from contextlib import suppress

RTM_NEWROUTE, RTM_DELROUTE = 24, 25
REQUEST, REPLACE, EXCL, CREATE = 0x001, 0x100, 0x200, 0x400
VERBS = {
    "add": (RTM_NEWROUTE, REQUEST | CREATE | EXCL),
    "replace": (RTM_NEWROUTE, REQUEST | CREATE | REPLACE),
    "del": (RTM_DELROUTE, REQUEST),
}
RT_TABLE_MAIN, RTPROT_BOOT, RTN_UNICAST = 254, 3, 1
RTA_DST, RTA_GATEWAY = 1, 5

# So many requests fit in one send with the default socket buffer.
PER_SEND = 2000


def message(kind: int, flags: int, body: bytes) -> bytes:
    return struct.pack("IHHII", 16 + len(body), kind, flags, 0, 0) + body


def route_request(verb: str, destination: bytes, length: int, gateway: str) -> bytes:
    family = socket.AF_INET if len(destination) == 4 else socket.AF_INET6
    body = struct.pack("8BI", family, length, 0, 0, RT_TABLE_MAIN, RTPROT_BOOT, 0, RTN_UNICAST, 0)
    for kind, value in (RTA_DST, destination), (RTA_GATEWAY, socket.inet_pton(family, gateway)):
        body += struct.pack("HH", 4 + len(value), kind) + value
    return message(*VERBS[verb], body)


def send(requests: bytes, protocol: int = socket.NETLINK_ROUTE) -> None:
    """The kernel handles them during the call, and answers only those that fail."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, protocol) as kernel:
        kernel.send(requests)
        with suppress(BlockingIOError):
            (error,) = struct.unpack_from("i", kernel.recv(4096, socket.MSG_DONTWAIT), 16)
            raise OSError(-error, "the kernel refused a request")
