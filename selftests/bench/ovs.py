# SPDX-License-Identifier: GPL-2.0
"""Open vSwitch's kernel datapath, with every flow cached as its daemon would at best.

Each destination has a flow, and all share one mask, so a packet costs one probe
of one hash table.  No daemon runs, so a packet that misses is lost.  The numbers
are those of <linux/openvswitch.h>.
"""

import socket
import struct
from collections.abc import Iterable, Sequence
from itertools import islice

from lib import genl
from lib.genl import attr, pack, string, u32

from . import rtnetlink
from .router import Router

NEW, DEL, VERSION = 1, 2, 2
DP_NAME, DP_UPCALL_PID, DP_MASKS_CACHE_SIZE = 1, 2, 7
VPORT_NUMBER, VPORT_TYPE, VPORT_NAME, VPORT_UPCALL_PID, TYPE_NETDEV = 1, 2, 3, 5, 1
FLOW_KEY, FLOW_ACTIONS, FLOW_MASK = 1, 2, 7
KEY_IN_PORT, KEY_ETHERNET, KEY_ETHERTYPE, KEY_IPV4, KEY_IPV6 = 3, 4, 6, 7, 8
KEY_UDP = 10
OUTPUT, SET, DEC_TTL, DEC_TTL_ON_EXPIRY = 1, 3, 23, 1

# The ethertype, the key, and that key's bytes after the addresses, by an address's size.
FAMILIES = {4: (b"\x08\x00", KEY_IPV4, 4), 16: (b"\x86\xdd", KEY_IPV6, 8)}
FLOWS_PER_SEND = 500


def _family(name: str) -> int:
    with genl.Socket() as kernel:
        kernel.family = genl.GENL_ID_CTRL
        (found,) = kernel.must(genl.CTRL_CMD_GETFAMILY, {genl.CTRL_ATTR_FAMILY_NAME: string(name)})
    return int(struct.unpack("H", found[genl.CTRL_ATTR_FAMILY_ID])[0])


def _match(port: bytes, mac: bytes, ethertype: bytes, destination: bytes) -> bytes:
    _, key, rest = FAMILIES[len(destination)]
    return pack({
        KEY_IN_PORT: port,
        KEY_ETHERNET: bytes(6) + mac,
        KEY_ETHERTYPE: ethertype,
        key: bytes(len(destination)) + destination + bytes(rest),
    })


def _actions(router: Router, hop: int) -> bytes:
    gateway = router.gateway(hop)
    port = router.gateway_port(gateway)
    return pack({
        DEC_TTL: attr(DEC_TTL_ON_EXPIRY, b""),
        SET: attr(KEY_ETHERNET, router.mac(port) + router.gateway_mac(gateway)),
        OUTPUT: u32(1 + port),
    })


class Datapath:
    """Its port N + 1 is `ports[N]`, since 0 is its own netdev."""

    def __init__(self, name: str, ports: Sequence[str]) -> None:
        self.families = {kind: _family(f"ovs_{kind}") for kind in ("datapath", "vport", "flow")}
        self.index = 0
        # With one mask, a cache of masks only costs.
        self._ask("datapath", NEW, {
            DP_NAME: string(name), DP_UPCALL_PID: u32(0), DP_MASKS_CACHE_SIZE: u32(0),
        })
        self.index = socket.if_nametoindex(name)
        for number, port in enumerate(ports, 1):
            self._ask("vport", NEW, {
                VPORT_NUMBER: u32(number), VPORT_TYPE: u32(TYPE_NETDEV),
                VPORT_NAME: string(port), VPORT_UPCALL_PID: u32(0),
            })

    def _request(self, kind: str, verb: int, attrs: genl.Attrs) -> bytes:
        body = struct.pack("BBxxi", verb, VERSION, self.index) + pack(attrs)
        return rtnetlink.message(self.families[kind], rtnetlink.REQUEST, body)

    def _ask(self, kind: str, verb: int, attrs: genl.Attrs) -> None:
        rtnetlink.send(self._request(kind, verb, attrs), genl.NETLINK_GENERIC)

    def set_flows(self, router: Router, hops: Iterable[tuple[bytes, int]]) -> None:
        """Do only what `router` does with these destinations, whose hops are given."""
        self._ask("flow", DEL, {})
        actions = [_actions(router, hop) for hop in range(router.hops + 1)]
        masks = {n: _match(b"\xff" * 4, b"\xff" * 6, b"\xff" * 2, b"\xff" * n) for n in FAMILIES}
        port, mac = u32(1), router.mac(0)
        requests = (
            self._request("flow", NEW, {
                FLOW_KEY: _match(port, mac, FAMILIES[len(destination)][0], destination),
                FLOW_MASK: masks[len(destination)],
                FLOW_ACTIONS: actions[hop],
            })
            for destination, hop in dict(hops).items()
        )
        while chunk := b"".join(islice(requests, FLOWS_PER_SEND)):
            rtnetlink.send(chunk, genl.NETLINK_GENERIC)

    def set_udp_flows(self, router: Router, hops: dict[tuple[int, ...], int | None]) -> None:
        """The same for five-tuples of UDP over IPv4.  One without a hop is dropped."""

        def match(port: bytes, mac: bytes, ethertype: bytes, flow: tuple[int, ...]) -> bytes:
            return pack({
                KEY_IN_PORT: port,
                KEY_ETHERNET: bytes(6) + mac,
                KEY_ETHERTYPE: ethertype,
                KEY_IPV4: struct.pack("!IIB3x", *flow[:3]),
                KEY_UDP: struct.pack("!HH", *flow[3:]),
            })

        ones = 0xFFFFFFFF, 0xFFFFFFFF, 0xFF, 0xFFFF, 0xFFFF
        mask = match(b"\xff" * 4, b"\xff" * 6, b"\xff" * 2, ones)
        actions = {None: b""} | {hop: _actions(router, hop) for hop in range(router.hops + 1)}
        requests = (
            self._request("flow", NEW, {
                FLOW_KEY: match(u32(1), router.mac(0), FAMILIES[4][0], flow),
                FLOW_MASK: mask,
                FLOW_ACTIONS: actions[hop],
            })
            for flow, hop in hops.items()
        )
        while chunk := b"".join(islice(requests, FLOWS_PER_SEND)):
            rtnetlink.send(chunk, genl.NETLINK_GENERIC)

    def delete(self) -> None:
        self._ask("datapath", DEL, {})
