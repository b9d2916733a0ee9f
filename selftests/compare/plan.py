# SPDX-License-Identifier: GPL-2.0
"""The addresses that the changes and the packets choose among.

There are so few that changes often collide, and packets often meet them.
"""

from dataclasses import dataclass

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
