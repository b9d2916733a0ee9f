# SPDX-License-Identifier: GPL-2.0
"""Requests about links and rules, byte by byte: no process to start, and no sanity check."""

import socket
import struct

from . import genl
from .genl import attr, pack, string
from .tap import DEADLINE

RTM_NEWLINK, RTM_DELLINK, RTM_SETLINK, RTM_NEWRULE = 16, 17, 19, 32
NLM_F_EXCL, NLM_F_CREATE = 0x200, 0x400
IFF_UP, IFF_PROMISC, IFF_ALLMULTI = 1, 0x100, 0x200
ADDRESS, BROADCAST, IFNAME, MTU, LINK, MASTER, TXQLEN = 1, 2, 3, 4, 5, 10, 13
OPERSTATE, LINKMODE, LINKINFO, NET_NS_FD, NUM_TX_QUEUES = 16, 17, 18, 28, 31
LINK_NETNSID, GSO_MAX_SIZE = 37, 41
INFO_KIND, INFO_DATA = 1, 2
FRA_PRIORITY, FRA_DSCP = 6, 25

IPVR = attr(INFO_KIND, string("ipvr"))


class Socket(genl.Socket):
    """It belongs to the current namespace, and keeps that alive until closed."""

    def __init__(self):
        self.sock = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self.sock.settimeout(6 * DEADLINE)
        for option in genl.NETLINK_CAP_ACK, genl.NETLINK_EXT_ACK:
            self.sock.setsockopt(genl.SOL_NETLINK, option, 1)

    def link(self, kind, attrs, flags=0, change=0):
        """Of the link's flags, those in `change` become as in `flags`."""
        self.family = kind
        header = struct.pack("8xII", flags, change)
        create = NLM_F_CREATE | NLM_F_EXCL if kind == RTM_NEWLINK else 0
        return self.raw(header + pack(attrs), create)

    def add_rule(self, table, attrs):
        """An IPv4 rule that leads to `table`."""
        self.family = RTM_NEWRULE
        header = struct.pack("B3xB2xB4x", socket.AF_INET, table, 1)
        return self.raw(header + pack(attrs), NLM_F_CREATE)

    def set(self, name, attrs, flags=0, change=0):
        return self.link(RTM_SETLINK, {IFNAME: string(name)} | attrs, flags, change)

    def delete(self, name):
        return self.link(RTM_DELLINK, {IFNAME: string(name)})
