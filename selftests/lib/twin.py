# SPDX-License-Identifier: GPL-2.0
"""An ipvr router beside its twin: plain Linux with the same configuration."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from . import command, packet
from .netns import Namespace
from .tap import wait_for

if TYPE_CHECKING:
    from .rig import Rig

PEER_MAC = "02:ee:00:00:00:01"
IFA_F_TENTATIVE = 0x40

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
        self, router: "Router", name: str, port: int, vlan: int = 0, mac: str = ""
    ) -> None:
        self.router, self.name, self.port, self.vlan = router, name, port, vlan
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
            )
            lower = self.rig.twin_lower(link.port, link.vlan, theirs)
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

    def tc(self, *commands: str) -> None:
        self.run("tc", "-batch", "-", stdin=command.script(*commands))

    def nft(self, rules: str) -> None:
        self.run("nft", "-f", "-", stdin=rules + "\n")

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
