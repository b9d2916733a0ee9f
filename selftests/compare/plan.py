# SPDX-License-Identifier: GPL-2.0
"""The addresses that the changes and the packets choose among.

There are so few that changes often collide, and packets often meet them.
"""

from dataclasses import dataclass
from typing import NamedTuple

from lib import packet, topology
from lib.topology import V4, Family
from lib.twin import PEER_MAC

# Interface pN leads to far(N), whose route changes only with the interface.
NETS = range(len(topology.LINKS) + 1)
HOSTS = 2, 3, 4
STRANGERS = range(10, 250)

# The routes to these come and go.  A card has a hash of its own, so there only
# the last four nets get routes with several paths.
FREE_NETS = range(8, 16)
SPREAD_NETS = range(12, 16)

POLICY_TABLES = 20, 21

# Routes that the planes may leave to Linux have this protocol, to be found by.
ODD_PROTO = 99

# Only these nets are routed into tunnels, and no tunnel ends in them, so none loops.
TUNNEL_NETS = range(16, 20)
EXTERNAL, EXTERNAL_HOST = "ext", 5

GROUPS, SENDER = range(1, 4), 9

# A broadcast of this type follows multicast frames through the kernel's workers.
ETH_P_BARRIER = 0x88B6

VRF, VRF_TABLE, VRF_NETS = "vrf0", 9, (2, 3)


@dataclass
class Link:
    """What is known of interface p`net`.  While `busy`, changes leave it alone."""

    net: int
    port: int
    vlan: int
    mac: str
    in_vrf: bool = False
    busy: bool = False

    @property
    def name(self) -> str:
        return f"p{self.net}"

    def frame(self, payload: bytes, af: Family) -> bytes:
        kind = packet.ETH_P_IP if af is V4 else packet.ETH_P_IPV6
        return packet.ether(self.mac, PEER_MAC, payload, self.vlan, kind)

    def multicast(self, payload: bytes, af: Family, group: str) -> bytes:
        mac = packet.group_mac(packet.udp(group, group))
        return packet.mac(mac) + self.frame(payload, af)[6:]

    def barrier(self) -> bytes:
        return packet.ether(packet.BROADCAST, PEER_MAC, bytes(46), self.vlan, ETH_P_BARRIER)


@dataclass
class Tunnel:
    """An ipip device.  The external one has no ends of its own."""

    name: str
    net: int
    local: str = ""
    remote: str = ""


class Mroute(NamedTuple):
    """`outputs` has a TTL threshold for each net that gets a copy."""

    iif: int
    outputs: dict[int, int]
