# SPDX-License-Identifier: GPL-2.0
"""The routers under load, and plain namespaces that are configured the same.

Interface pN is on portN.  Packets come in by p0, and the gateways are spread
over the others.  All routers have the same IP addresses, while each MAC holds
its router's number, so a frame shows whose tables it went through.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from lib import command, ipvrctl, netns, wire

from . import rtnetlink
from .routes import REAL_HOPS, Route

FAMILIES = {32: "IPv4", 128: "IPv6"}

# `ip -batch` slows down on longer files.
BATCH_LINES = 20_000


def address(bits: int, port: int, host: int) -> str:
    if bits == 32:
        return f"10.{port + 1}.{host >> 8}.{host & 255}"
    return f"fd00:{port + 1}::{host:x}"


@contextmanager
def inside(name: str) -> Iterator[None]:
    """Cheaper than `ip -n`, which copies the mount of every other namespace."""
    with open(f"/run/netns/{name}") as namespace, netns.inside(namespace.fileno()):
        yield


@dataclass(frozen=True)
class Router:
    """Hops run from 0 to `hops`, which is the default route's."""

    name: str
    number: int
    hops: int = REAL_HOPS
    ports: int = wire.PORTS
    vlan: int = 0

    def mac(self, port: int) -> bytes:
        return b"\x02\xaa" + self.number.to_bytes(2) + port.to_bytes(2)

    def gateway(self, hop: int) -> int:
        """Which gateway serves a hop: a different one in the next router."""
        return (hop + self.number) % (self.hops + 1)

    def gateway_port(self, gateway: int) -> int:
        return 1 + gateway % (self.ports - 1)

    def gateway_mac(self, gateway: int) -> bytes:
        return b"\x02\xee" + self.number.to_bytes(2) + gateway.to_bytes(2)

    def gateway_address(self, bits: int, gateway: int) -> str:
        return address(bits, self.gateway_port(gateway), 256 + gateway)

    def route_command(self, route: Route) -> str:
        gateway = self.gateway_address(route.bits, self.gateway(route.hop))
        return f"route add {route.prefix} via {gateway}"

    def ipvrctl_commands(self, lower: str = "port") -> Iterator[str]:
        yield f"router add {self.name}"
        for port in range(self.ports):
            yield (
                f"link add p{port} router {self.name} port {lower}{port}"
                f" address {self.mac(port).hex(':')}"
                + (f" vlan {self.vlan}" if self.vlan else "")
            )

    def ip_commands(self) -> Iterator[str]:
        """Addresses, permanent neighbours and default routes."""
        for port in range(self.ports):
            yield f"link set p{port} addrgenmode none"
            yield f"link set p{port} mtu 1500 up"
            yield f"address add {address(32, port, 1)}/16 dev p{port}"
            yield f"address add {address(128, port, 1)}/64 dev p{port} nodad"
        for bits, default in (32, "0.0.0.0/0"), (128, "::/0"):
            for gateway in range(self.hops + 1):
                yield (
                    f"neigh add {self.gateway_address(bits, gateway)}"
                    f" lladdr {self.gateway_mac(gateway).hex(':')}"
                    f" dev p{self.gateway_port(gateway)} nud permanent"
                )
            yield self.route_command(Route(default, bits, 0, 0, self.hops))

    def configure(self, routes: Sequence[Route] = ()) -> None:
        with inside(self.name):
            command.ip(*self.ip_commands(), *map(self.route_command, routes))

    def write_batches(self, folder: Path, routes: Sequence[Route]) -> None:
        for start in range(0, len(routes), BATCH_LINES):
            lines = map(self.route_command, routes[start : start + BATCH_LINES])
            (folder / f"{self.name}.{start:08}.ip").write_text("\n".join(lines) + "\n")

    def batches(self, folder: Path) -> Iterator[Path]:
        return iter(sorted(folder.glob(f"{self.name}.*.ip")))

    def load(self, batch: Path) -> None:
        with inside(self.name):
            command.run("ip", "-batch", str(batch))

    def route_request(self, route: Route, verb: str = "add") -> bytes:
        gateway = self.gateway_address(route.bits, self.gateway(route.hop))
        first = route.first.to_bytes(route.bits // 8)
        return rtnetlink.route_request(verb, first, route.length, gateway)

    def write_requests(self, folder: Path, routes: Sequence[Route], verb: str = "add") -> None:
        size = rtnetlink.PER_SEND
        for start in range(0, len(routes), size):
            requests = (self.route_request(route, verb) for route in routes[start : start + size])
            (folder / f"{self.name}.{start:08}.nl").write_bytes(b"".join(requests))

    def load_requests(self, folder: Path) -> None:
        self.send(file.read_bytes() for file in sorted(folder.glob(f"{self.name}.*.nl")))

    def change(self, routes: Sequence[Route], verb: str = "add") -> None:
        size = rtnetlink.PER_SEND
        self.send(
            b"".join(self.route_request(route, verb) for route in routes[start : start + size])
            for start in range(0, len(routes), size)
        )

    def ip(self, line: str, family: str = "ipv4") -> str:
        with inside(self.name):
            return command.run("ip", f"-{family[-1]}", *line.split()).stdout

    def send(self, chunks: Iterable[bytes]) -> None:
        with inside(self.name):
            for requests in chunks:
                rtnetlink.send(requests)


def create(routers: Sequence[Router], routes: Sequence[Route] = (), lower: str = "port") -> None:
    ipvrctl.batch(*(line for router in routers for line in router.ipvrctl_commands(lower)))
    for router in routers:
        router.configure(routes)


def add_spare_ports() -> None:
    """A port takes macvlans or ipvr's interfaces, but not both at once."""
    wire.add_veths([(f"spare{n}", f"stub{n}") for n in range(wire.PORTS)])


def create_plain(
    routers: Sequence[Router], routes: Sequence[Route] = (), lower: str = "spare"
) -> None:
    """Make untagged namespaces on macvlan, of which ipvr knows nothing."""
    command.ip(*(f"netns add {router.name}" for router in routers))
    command.ip(
        *(
            f"link add link {lower}{port} name p{port} address {router.mac(port).hex(':')}"
            f" netns {router.name} type macvlan mode private"
            for router in routers
            for port in range(router.ports)
        )
    )
    for router in routers:
        with inside(router.name):
            command.sysctl("ipv4.ip_forward=1", "ipv6.conf.all.forwarding=1")
            command.ip("link set lo up")
        router.configure(routes)


@contextmanager
def quiet_ports() -> Iterator[None]:
    """The test ports, with no socket listening on them."""
    with wire.cables() as cables:
        for cable in cables:
            cable.close()
        yield
