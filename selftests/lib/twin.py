# SPDX-License-Identifier: GPL-2.0
"""An ipvr router beside its twin: plain Linux with the same configuration."""

import itertools
import socket
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from . import command, packet
from .netns import Namespace
from .tap import wait_for

if TYPE_CHECKING:
    from .rig import Rig

PEER_MAC = "02:ee:00:00:00:01"
IFA_F_TENTATIVE = 0x40

# IPv6's options have the same numbers.
MRT_INIT, MRT_ADD_VIF, MRT_DEL_VIF, MRT_ADD_MFC, MRT_DEL_MFC = 200, 202, 203, 204, 205
MRT_ASSERT = 207
VIFF_USE_IFINDEX, MAXVIFS = 8, 32

# Forwarding on, nothing inherited from the host, and nothing that depends on
# a clock, on chance or on a driver's buffer sizes, which no twin could match.
SYSCTLS = """
    ipv4.ip_forward=1
    ipv4.conf.all.rp_filter=0
    ipv4.conf.default.rp_filter=0
    ipv4.conf.all.send_redirects=1
    ipv4.icmp_ratemask=0
    ipv6.conf.all.forwarding=1
    ipv6.conf.default.accept_dad=0
    ipv6.conf.default.router_solicitations=0
    ipv6.conf.default.keep_addr_on_down=1
    ipv6.auto_flowlabels=0
    ipv6.icmp.ratemask=
"""
LINK_SYSCTLS = """
    ipv4.neigh.{0}.retrans_time_ms=3600000
    ipv6.neigh.{0}.retrans_time_ms=3600000
    ipv4.neigh.{0}.unres_qlen_bytes=100000000
    ipv6.neigh.{0}.unres_qlen_bytes=100000000
    ipv4.neigh.{0}.delay_first_probe_time=3600
    ipv6.neigh.{0}.delay_first_probe_time=3600
"""


class Interface:
    """An interface of a router, and the macvlan that stands for it."""

    def __init__(
        self,
        router: "Router",
        name: str,
        port: int,
        vlan: int = 0,
        mac: str = "",
        overlay: str = "",
    ) -> None:
        self.router, self.name, self.port, self.vlan = router, name, port, vlan
        self.overlay = overlay
        self.mac = mac or router.rig.new_mac()

    def frame(self, payload: bytes, dst: str = "", kind: int = 0) -> bytes:
        """The frame in which a neighbour would send `payload` here."""
        return packet.ether(dst or self.mac, PEER_MAC, payload, self.vlan, kind)

    def await_carrier(self, present: bool) -> None:
        """Wait for the kernel's link watcher, which may take a second."""

        def arrived() -> bool:
            return all(
                ("NO-CARRIER" in namespace.session().run(f"link show {self.name}")) != present
                for namespace in (self.router.ns, self.router.twin)
            )

        wait_for(arrived, f"the carrier of {self.name} to change")
        self.router.settle()


class Router:
    """Two namespaces, `ns` and `twin`; each method changes both alike."""

    def __init__(self, rig: "Rig", stem: str) -> None:
        self.rig = rig
        self.ns = rig.enter_context(Namespace(stem))
        self.twin = rig.enter_context(Namespace())
        self.name = self.ns.name
        self.plane = rig.plane
        self.links: dict[str, Interface] = {}
        self.sysctl(SYSCTLS)

    def __getitem__(self, name: str) -> Interface:
        return self.links[name]

    def adopt(self) -> None:
        """Make the namespace an ipvr router."""
        self.rig.routers.append(self)
        self.rig.ctl(
            f"router add {self.name}", f"router set {self.name} plane {self.plane}"
        )
        self.rig.changed()

    def delete(self) -> None:
        """Undo `adopt`, and remove the twin's interfaces to match."""
        self.rig.ctl(f"router del {self.name}")
        self.twin.session().run(*(f"link del {name}" for name in self.links))
        self.links.clear()
        self.rig.routers.remove(self)

    def move(self, plane: str) -> None:
        self.rig.ctl(f"router set {self.name} plane {plane}")
        self.plane = plane

    def show(self) -> Any:
        return self.rig.ctl(f"router show {self.name}")[0]

    def add_links(self, *links: Interface) -> None:
        """Create interfaces, which start down."""
        ours: list[str] = []
        theirs: list[str] = []
        for link in links:
            ours.append(
                f"link add {link.name} router {self.name} address {link.mac}"
                f" port {self.rig.cables[link.port].port}"
                + (f" vlan {link.vlan}" if link.vlan else "")
                + (f" overlay {link.overlay}" if link.overlay else "")
            )
            lower = self.rig.twin_lower(link, theirs)
            theirs.append(
                f"link add link {lower} name {link.name} address {link.mac}"
                f" netns {self.twin.path} type macvlan mode bridge"
            )
            self.links[link.name] = link
        self.rig.ctl(*ours)
        self.rig.twin_host.session().run(*theirs)
        self.forget_links()
        self.sysctl(*(LINK_SYSCTLS.format(link.name) for link in links))

    def link(self, name: str, port: int, vlan: int = 0, mac: str = "") -> Interface:
        self.add_links(Interface(self, name, port, vlan, mac))
        return self[name]

    def ip(self, *commands: str) -> None:
        self.rig.changed()
        for namespace in self.twin, self.ns:
            namespace.session().run(*commands)
        if any(word in text for text in commands for word in ("link ", "address ")):
            self.settle()

    def forget_links(self) -> None:
        """Call this when a name may now stand for another link than before."""
        self.twin.forget_links()
        self.ns.forget_links()

    def mrouter(self, ipv6: bool) -> "Mrouter":
        return Mrouter((self.ns, self.twin), ipv6, self.links, self.rig.changed)

    def tc(self, *commands: str) -> None:
        self.run("tc", "-batch", "-", stdin=command.script(*commands))

    def nft(self, rules: str) -> None:
        self.rig.changed()
        for namespace in self.twin, self.ns:
            with namespace.entered():
                command.nft(rules)

    def run(self, *argv: str, stdin: str = "") -> None:
        self.rig.changed()
        for namespace in self.twin, self.ns:
            namespace.run(*argv, stdin=stdin)

    def sysctl(self, *settings: str) -> None:
        self.rig.changed()
        for namespace in self.twin, self.ns:
            namespace.sysctl(*settings)

    @contextmanager
    def during(
        self, do: str, undo: str, how: Callable[[str], None] | None = None
    ) -> Iterator[None]:
        """Hold a change for a block.  `how` is `self.ip` unless given."""
        (how or self.ip)(do)
        yield
        (how or self.ip)(undo)

    def settle(self) -> None:
        """Wait for IPv6 addresses, which a kernel worker brings into use."""

        def addresses(namespace: Namespace) -> set[tuple[str, str, int]]:
            rows = map(str.split, namespace.proc("if_inet6").splitlines())
            return {
                (row[5], row[0], int(row[4], 16) & IFA_F_TENTATIVE)
                for row in rows
                if row[5] in self.links
            }

        def settled() -> bool:
            ours = addresses(self.ns)
            # A link that is down keeps its addresses, but no link-local one.
            running = {name for name, text, _ in ours if text.startswith("fe80")}
            waiting = {name for name, _, tentative in ours if tentative}
            return not running & waiting and ours == addresses(self.twin)

        wait_for(settled, "IPv6 addresses")
        # The worker goes on to add their routes, under the lock that this takes.
        for namespace in self.ns, self.twin:
            namespace.session().run("link set lo promisc off")


class Mrouter(ExitStack):
    """One family's multicast routing sockets, one in each namespace.

    Closing them removes the routes.  Virtual interface N starts as pN.
    """

    def __init__(
        self,
        namespaces: Sequence[Namespace],
        ipv6: bool,
        links: Iterable[str],
        changed: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__()
        self.namespaces, self.ipv6, self._changed = namespaces, ipv6, changed
        self.sockets: list[socket.socket] = []
        family = socket.AF_INET6 if ipv6 else socket.AF_INET
        protocol = socket.IPPROTO_ICMPV6 if ipv6 else socket.IPPROTO_IGMP
        self.callback(changed)
        for namespace in namespaces:
            with namespace.entered():
                sock = socket.socket(family, socket.SOCK_RAW, protocol)
            self.sockets.append(self.enter_context(sock))
        self.set(MRT_INIT, struct.pack("i", 1))
        for name in links:
            self.add_vif(int(name[1:]))

    def set(self, option: int, *values: bytes) -> None:
        """Give all the sockets one value, or each its own."""
        self._changed()
        level = socket.IPPROTO_IPV6 if self.ipv6 else socket.IPPROTO_IP
        for sock, value in zip(self.sockets, itertools.cycle(values)):
            sock.setsockopt(level, option, value)

    def _vif(self, vif: int, index: int) -> bytes:
        if self.ipv6:
            return struct.pack("HBBH6x", vif, 0, 1, index)
        return struct.pack("HBB4xi4x", vif, VIFF_USE_IFINDEX, 1, index)

    def add_vif(self, vif: int, name: str = "") -> None:
        indexes = (namespace.index(name or f"p{vif}") for namespace in self.namespaces)
        self.set(MRT_ADD_VIF, *(self._vif(vif, index) for index in indexes))

    def del_vif(self, vif: int) -> None:
        self.set(MRT_DEL_VIF, self._vif(vif, 0))

    def _route(self, source: str, group: str, iif: int, outputs: dict[int, int]) -> bytes:
        ends = packet.address(source), packet.address(group)
        if self.ipv6:
            head = b"".join(struct.pack("H6x16s4x", socket.AF_INET6, end) for end in ends)
            return head + struct.pack("HI28x", iif, sum(1 << vif for vif in outputs))
        ttls = bytes(outputs.get(vif, 0) for vif in range(MAXVIFS))
        return struct.pack("4s4sH32s18x", *ends, iif, ttls)

    def add(self, source: str, group: str, iif: int, outputs: dict[int, int]) -> None:
        """Add or replace a route.  Each output has a TTL threshold, which IPv6 takes as 1."""
        self.set(MRT_ADD_MFC, self._route(source, group, iif, outputs))

    def delete(self, source: str, group: str) -> None:
        self.set(MRT_DEL_MFC, self._route(source, group, 0, {}))
