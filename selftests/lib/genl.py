# SPDX-License-Identifier: GPL-2.0
"""The netlink family "ipvr", byte by byte, without ipvrctl.

The numbers are written out rather than read from the spec: they are released,
so a change to one must fail a test.
"""

import os
import select
import socket
import struct
from enum import IntEnum
from typing import NamedTuple, Self

from .tap import DEADLINE

Cmd = IntEnum(
    "Cmd",
    """ROUTER_ADD ROUTER_DEL ROUTER_SET ROUTER_SYNC ROUTER_GET LINK_ADD LINK_DEL
    LINK_GET ROUTE_GET CARD_GET LINK_SET""",
)
LabelCmd = IntEnum("LabelCmd", "LABEL_ADD LABEL_DEL LABEL_GET CACHE_SET", start=12)
PortCmd = IntEnum("PortCmd", "PORT_GET", start=16)
AuditCmd = IntEnum("AuditCmd", "ROUTER_AUDIT CARD_AUDIT", start=17)
STEP_BUILDING, STEP_FREEING = 0, 1
A = IntEnum(
    "A",
    """PAD ROUTER NETNS_FD NETNS_INODE PLANE LINKS ROUTES4 ROUTES6 HOPS MEMORY
    BLOCKED STATS PUNTS LINK IFINDEX PORT PORT_IFINDEX ADDRESS VLAN UP DST
    PREFIX_LEN GATEWAY LLADDR REASON CARD CARD_PORTS CARD_ROUTERS CARD_LINKS
    CARD_HOPS CARD_SRAM FAILED BACKLOG BACKLOG_PEAK LOADING CARD_IDCODE CARD_SHELL
    CARD_IMAGE CARD_FEATURES AUTO DEMAND_PPS DEMAND_BPS DISPLACED NEEDS STANDBY
    STANDBY_IFINDEX ON_STANDBY RATE_PPS RATE_BPS BURST ROUTE_QUOTA HOP_QUOTA SRAM_QUOTA
    SRC IIF LABEL CACHED CACHE_SIZE LABELS LABELS_CACHED OVERLAY OVERLAY_LEN TUNNEL
    XDP XDP_RX_BAR XDP_TX_BAR EVENT RESOURCE CARD_STATE CAUSE STEP DONE TOTAL REPAIR""",
)
ProgramCmd = IntEnum(
    "ProgramCmd",
    """TABLE_ADD TABLE_SET TABLE_DEL TABLE_GET FLOW_ADD FLOW_DEL FLOW_GET REGISTER_SET
    REGISTER_GET PROGRAM_BEGIN PROGRAM_END""",
    start=21,
)
ProgramA = IntEnum(
    "ProgramA",
    """PROMISC FLOW_QUOTA TABLES TABLE_NAME TABLE_KIND TABLE_SIZE FLOWS BEFORE KEY CONDITION
    UNLESS MATCH MASK PRIORITY ACTIONS REPLACE COUNTED REGISTER VALUE DRAFT COMMIT GENERATION""",
    start=81,
)

NETLINK_GENERIC, SOL_NETLINK, NETLINK_CAP_ACK, NETLINK_EXT_ACK = 16, 270, 10, 11
NLMSG_ERROR, NLMSG_DONE, NLMSGERR_ATTR_MSG, NLMSGERR_ATTR_MISS_TYPE = 2, 3, 1, 5
NLM_F_REQUEST, NLM_F_ACK, NLM_F_DUMP, NLA_TYPE_MASK = 1, 4, 0x300, 0x3FFF
GENL_ID_CTRL, CTRL_CMD_GETFAMILY, CTRL_ATTR_FAMILY_ID, CTRL_ATTR_FAMILY_NAME = 16, 3, 1, 2
CTRL_ATTR_MCAST_GROUPS, MCAST_GRP_NAME, MCAST_GRP_ID, NETLINK_ADD_MEMBERSHIP = 7, 1, 2, 1

_HEADER = struct.Struct("IHHII")

Attrs = dict[int, bytes]


def attr(kind: int, payload: bytes) -> bytes:
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def pack(attrs: Attrs) -> bytes:
    return b"".join(attr(kind, payload) for kind, payload in attrs.items())


def unpack(data: bytes) -> Attrs:
    attrs = {}
    while data:
        length, kind = struct.unpack_from("HH", data)
        assert 4 <= length <= len(data), f"attribute {kind} has length {length}"
        attrs[kind & NLA_TYPE_MASK] = data[4:length]
        data = data[length + -length % 4 :]
    return attrs


def string(text: str) -> bytes:
    return text.encode() + b"\0"


def u16(value: int) -> bytes:
    return struct.pack("H", value)


def u32(value: int) -> bytes:
    return struct.pack("I", value)


def u64(value: int) -> bytes:
    return struct.pack("Q", value)


class Answer(NamedTuple):
    errno: int
    extack: Attrs
    replies: list[Attrs]

    @property
    def sentence(self) -> str:
        return self.extack.get(NLMSGERR_ATTR_MSG, b"").rstrip(b"\0").decode()


class Socket:
    def __init__(self) -> None:
        self.sock = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC)
        self.sock.settimeout(DEADLINE)
        for option in NETLINK_CAP_ACK, NETLINK_EXT_ACK:
            self.sock.setsockopt(SOL_NETLINK, option, 1)
        self.family = GENL_ID_CTRL
        (found,) = self.must(CTRL_CMD_GETFAMILY, {CTRL_ATTR_FAMILY_NAME: string("ipvr")})
        (self.family,) = struct.unpack("H", found[CTRL_ATTR_FAMILY_ID])
        self._groups = found[CTRL_ATTR_MCAST_GROUPS]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.sock.close()

    def raw(self, payload: bytes, flags: int = 0) -> Answer:
        """Send whatever is to follow the netlink header, and await the end."""
        flags |= NLM_F_REQUEST | NLM_F_ACK
        self.sock.send(_HEADER.pack(16 + len(payload), self.family, flags, 0, 0) + payload)
        replies: list[Attrs] = []
        while True:
            data = self.sock.recv(1 << 16)
            while data:
                length, kind = _HEADER.unpack_from(data)[:2]
                body, data = data[16:length], data[length + -length % 4 :]
                if kind in (NLMSG_ERROR, NLMSG_DONE):
                    extack = unpack(body[20 if kind == NLMSG_ERROR else 4 :])
                    return Answer(-struct.unpack_from("i", body)[0], extack, replies)
                replies.append(unpack(body[4:]))

    def ask(self, cmd: int, attrs: Attrs | bytes, flags: int = 0) -> Answer:
        body = attrs if isinstance(attrs, bytes) else pack(attrs)
        return self.raw(bytes([cmd, 1, 0, 0]) + body, flags)

    def must(self, cmd: int, attrs: Attrs, flags: int = 0) -> list[Attrs]:
        answer = self.ask(cmd, attrs, flags)
        assert not answer.errno, f"{cmd!r}: {os.strerror(answer.errno)}: {answer.sentence}"
        return answer.replies

    def join(self, name: str) -> None:
        groups = map(unpack, unpack(self._groups).values())
        (number,) = (g[MCAST_GRP_ID] for g in groups if g[MCAST_GRP_NAME] == string(name))
        self.sock.setsockopt(SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, number)

    def notifications(self) -> list[Attrs]:
        """Those that have come so far."""
        found = []
        while select.select([self.sock], [], [], 0)[0]:
            found.append(unpack(self.sock.recv(1 << 16)[_HEADER.size + 4 :]))
        return found

    def state(self) -> object:
        """All that a command can change, and nothing that traffic can."""
        stable = A.ROUTER, A.PLANE, A.NETNS_INODE, A.LINKS, A.AUTO, A.DEMAND_PPS, A.DEMAND_BPS
        stable += A.RATE_PPS, A.RATE_BPS, A.BURST, A.ROUTE_QUOTA, A.HOP_QUOTA, A.SRAM_QUOTA
        routers = self.must(Cmd.ROUTER_GET, {}, NLM_F_DUMP)
        links = self.must(Cmd.LINK_GET, {}, NLM_F_DUMP)
        return (
            [[router.get(key) for key in stable] for router in routers],
            [{key: link[key] for key in link if key != A.PLANE} for link in links],
            sorted(os.listdir("/run/netns")),
            socket.if_nameindex(),
        )
