# SPDX-License-Identifier: GPL-2.0
"""Routers that are linked to each other, and whose routes come from daemons.

Frames between two routers leave by one port and arrive by another, as between
two hosts, because their wires are joined.  Each router also has an interface
`lan`, where the test plays the hosts.
"""

import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NamedTuple, Self, TypeVar

from . import command, ipvrctl, wire
from .daemons import Daemon
from .netns import Namespace
from .tap import wait_for

# Each is a port and a VLAN.  Every `lan` is on the second link's ports, so that
# those of the first can go down.
LINKS = ((0, 0), (1, 0)), ((2, 20), (3, 20))
LANS = (2, 100), (3, 200)

HOST, HOST_MAC = 10, "02:ee:00:00:00:0a"

RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP = 7, 11, 32
SOL_NETLINK, NETLINK_ADD_MEMBERSHIP = 270, 1

# Nothing inherited from the host, and no wait for addresses.
SYSCTLS = """
    ipv4.ip_forward=1
    ipv4.conf.all.rp_filter=0
    ipv4.conf.default.rp_filter=0
    ipv6.conf.all.forwarding=1
    ipv6.conf.default.accept_dad=0
"""

AnyDaemon = TypeVar("AnyDaemon", bound=Daemon)


class End(NamedTuple):
    """An interface of a router."""

    node: "Node"
    name: str
    port: int
    vlan: int
    mac: str


class Node:
    """A router.  `subnets` are those of its `lan`, with {} for a host's number."""

    def __init__(self, net: "Network", stem: str) -> None:
        self.net = net
        self.ns = net.enter_context(Namespace(stem))
        self.name = self.ns.name
        self.ends: dict[str, End] = {}
        self.subnets: Sequence[str] = ()
        self.daemon: Any = None
        self.ns.sysctl(SYSCTLS)
        net.callback(net.session.attempt, f"router del {self.name}")
        net.ctl(f"router add {self.name}", f"router set {self.name} plane {net.plane}")
        with self.ns.entered():
            session = command.Session("ip", "-j", last_words="Command failed.*\n")
            self.ip = net.enter_context(closing(session))
            self._news = net.enter_context(
                socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
            )
        self._news.bind((0, 0))
        self._news.setblocking(False)
        for group in RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP:
            self._news.setsockopt(SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, group)
        self.ip.run("link set lo up")

    def attach(self, name: str, place: tuple[int, int], *addresses: str) -> End:
        """Add an interface on a port and a VLAN."""
        port, vlan = place
        mac = f"02:aa:00:00:{self.net.nodes.index(self):02x}:{len(self.ends):02x}"
        self.net.ctl(
            f"link add {name} router {self.name} port port{port} address {mac}"
            + (f" vlan {vlan}" if vlan else "")
        )
        self.ip.run(
            f"link set {name} mtu 1500 up",
            *(f"address add {address} dev {name}" for address in addresses),
        )
        self.ends[name] = End(self, name, port, vlan, mac)
        return self.ends[name]

    def attach_lan(self, place: tuple[int, int], host: int, v4: str, v6: str) -> None:
        """Add `lan`, on which the router is `host` and knows the neighbour HOST."""
        self.subnets = v4, v6
        self.attach("lan", place, f"{v4.format(host)}/24", f"{v6.format(host)}/64")
        for subnet in self.subnets:
            self.ip.run(f"neigh add {subnet.format(HOST)} dev lan lladdr {HOST_MAC}")

    def run(self, kind: type[AnyDaemon]) -> AnyDaemon:
        """Give the router a daemon, which the caller then starts."""
        self.daemon = daemon = self.net.enter_context(kind(self.ns))
        return daemon

    def route(self, address: str) -> Any:
        """Linux's route to an address, as `ip -j` shows it; {} if there is none."""
        shown, _ = self.ip.attempt(f"route get {address} fibmatch")
        return (ipvrctl.parse(shown) or [{}])[0]

    def unused_groups(self) -> set[int]:
        groups = ipvrctl.parse(self.ip.run("nexthop show groups"))
        routes = ipvrctl.parse(self.ip.run("route show table all"))
        return {group["id"] for group in groups} - {route.get("nhid") for route in routes}

    def routes_changed(self) -> bool:
        """Whether Linux has announced a route or a nexthop since the last call."""
        changed = False
        while True:
            try:
                self._news.recv(1)
            except BlockingIOError:
                return changed
            changed = True

    def describe(self) -> str:
        state = self.ns.ip("route show table all", "nexthop show", "neigh show")
        lines = (line for line in state.splitlines() if "table local" not in line)
        shown = ipvrctl.router(self.name)
        return "\n".join([f"== {shown}", *lines, self.daemon.logs()])


class Network(ExitStack):
    """The ports, with their wires joined as LINKS says, and routers on `plane`."""

    def __init__(self, plane: str) -> None:
        super().__init__()
        self.plane = plane
        self.nodes: list[Node] = []
        self.peers: dict[End, End] = {}

    def __enter__(self) -> Self:
        try:
            self.cables = self.enter_context(wire.cables())
            self.session = self.enter_context(closing(ipvrctl.session()))
            devices = [cable.wire.device for cable in self.cables]
            self._tc(*(f"qdisc add dev {device} ingress" for device in devices))
            self.callback(self._tc, *(f"qdisc del dev {d} ingress" for d in devices))
        except BaseException:
            self.close()
            raise
        return self

    @staticmethod
    def _tc(*commands: str) -> None:
        command.run("tc", "-batch", "-", stdin=command.script(*commands))

    def ctl(self, *commands: str) -> list[Any]:
        return ipvrctl.parse(self.session.run(*commands))

    def node(self, stem: str) -> Node:
        self.nodes.append(Node(self, stem))
        return self.nodes[-1]

    def join(self, one: End, other: End) -> None:
        """Pass the frames of each interface's VLAN to the other's wire."""
        self.peers |= {one: other, other: one}
        match = f"802.1q flower vlan_id {one.vlan}" if one.vlan else "all flower"
        self._tc(
            *(
                f"filter add dev wire{end.port} ingress protocol {match}"
                f" action mirred egress redirect dev wire{self.peers[end].port}"
                for end in (one, other)
            )
        )

    @contextmanager
    def cut(self, end: End) -> Iterator[None]:
        """A link loses every frame, and both of its ends keep their carrier."""
        ends = end, self.peers[end]
        self._tc(*(f"filter del dev wire{each.port} ingress" for each in ends))
        yield
        self.join(*ends)

    @contextmanager
    def unplugged(self, end: End) -> Iterator[None]:
        """Both ends of a link lose their carrier."""
        ports = [f"port{each.port}" for each in (end, self.peers[end])]
        try:
            command.ip(*(f"link set {port} down" for port in ports))
            yield
            # zebra would go back to a group that has lost a member; see docs/routing.md.
            wait_for(lambda: not any(map(Node.unused_groups, self.nodes)), "old groups to go")
        finally:
            command.ip(*(f"link set {port} up" for port in ports))
