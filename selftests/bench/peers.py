# SPDX-License-Identifier: GPL-2.0
"""The contenders: ipvr, the other ways to route in Linux, and the baselines.

Each has two veth pairs of its own, all made alike, so that they can take turns
without reloading their tables.  Only macvlan and ipvr share their ports.  The
others are spared that work, and own theirs.
"""

import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Self

from lib import command, ipvrctl, wire

from . import ovs, probes
from .router import create, create_plain, inside
from .routes import TOP
from .workload import MODEL

# Of the frames that a contender sends, so many may be its own, such as MLD's.
STRAYS = 20


def build() -> None:
    subprocess.run([TOP / "tools/setup", "clang", "libbpf-dev"], check=True)
    subprocess.run(["make", "-s", "-C", TOP / "selftests/bench", "bpf"], check=True)


def _attach(program: str, ingress: str, egress: str) -> None:
    built = probes.TRAFFIC.parent
    command.run(str(built / "attach"), str(built / "peers.bpf.o"), program, ingress, egress)


class Peer:
    key: ClassVar[str]
    name: ClassVar[str]
    # Whether it routes, and so whether its frames can be checked.
    routes = True
    xdp = False
    # User-Mode Linux interprets BPF, and so can't call a module from it.
    needs_jit = False

    def __init__(self) -> None:
        self.router = replace(MODEL, name=self.key)
        self.ports = [f"{self.key}-p{n}" for n in range(MODEL.ports)]
        self.wires = [f"{self.key}-w{n}" for n in range(MODEL.ports)]

    def __enter__(self) -> Self:
        wire.add_veths(list(zip(self.ports, self.wires)))
        command.ip(*(f"link set {device} mtu 1500" for device in self.ports + self.wires))
        if self.xdp:
            # A veth takes XDP's frames only while it polls, which GRO makes it do.
            command.run("ethtool", "-K", self.wires[1], "gro", "on")
            # XDP can't see a checksum or a tag that the sender leaves to its device.
            offloads = "tx off txvlan off tx-vlan-stag-hw-insert off"
            command.run("ethtool", "-K", self.wires[0], *offloads.split())
        self.start()
        wire.await_up(*self.wires)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        command.ip(*(f"link del {device}" for device in self.wires))

    def start(self) -> None:
        """Take the ports, with no routes but the defaults."""

    def stop(self) -> None:
        """Undo what deleting the ports would not."""

    def load(self, requests: Iterable[bytes]) -> None:
        """Add routes."""

    def learn(self, file: Path) -> None:
        """Fill any cache of flows, before these probes are sent."""

    def forwarded(self) -> int:
        """Packets so far that went by the path being measured."""
        return int(Path(f"/sys/class/net/{self.wires[1]}/statistics/rx_packets").read_text())

    def options(self, length: int) -> Sequence[str]:
        return "-w", f"{self.key}-w", "-n", str(len(self.wires)), "-l", str(length)

    def check(self, file: Path, length: int) -> None:
        if self.routes and probes.send(file, "check", self.options(length)).faults:
            raise AssertionError(f"{self.name} forwarded probes wrongly")

    @contextmanager
    def forwarding(self, packets: int) -> Iterator[None]:
        """Fail unless the path being measured takes so many packets in the block."""
        before = self.forwarded()
        yield
        forwarded = self.forwarded() - before
        if not packets <= forwarded <= packets + STRAYS:
            raise AssertionError(f"{self.name} forwarded {forwarded:,} of {packets:,} packets")


class Generator(Peer):
    """Nothing takes the frames, so the port drops them as the far wire otherwise would."""

    key, name, routes = "generator", "the generator alone", False

    def forwarded(self) -> int:
        return int(Path(f"/sys/class/net/{self.ports[0]}/statistics/rx_packets").read_text())


class Redirect(Peer):
    key, name, routes = "redirect", "a bare tc redirect", False

    def start(self) -> None:
        ingress, egress = self.ports
        command.run("tc", "-batch", "-", stdin=command.script(f"""
            qdisc add dev {ingress} ingress
            filter add dev {ingress} ingress matchall action mirred egress redirect dev {egress}
        """))


class XdpRedirect(Peer):
    key, name, routes, xdp = "xdp-redirect", "a bare XDP redirect", False, True

    def start(self) -> None:
        _attach("xdp_redirect", *self.ports)


class Namespace(Peer):
    key, name = "namespace", "a namespace that owns its ports"

    def start(self) -> None:
        self.create()
        with inside(self.key):
            # Looking for a local socket first only slows a router down.
            command.sysctl("ipv4.ip_early_demux=0")
            self.equip()

    def create(self) -> None:
        command.ip(f"netns add {self.key}", *(
            f"link set {port} netns {self.key} name p{n} address {self.router.mac(n).hex(':')}"
            for n, port in enumerate(self.ports)
        ))
        with inside(self.key):
            command.sysctl("ipv4.ip_forward=1", "ipv6.conf.all.forwarding=1")
            command.ip("link set lo up")
        self.router.configure()

    def equip(self) -> None:
        """Add to the namespace, from inside it."""

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        command.ip(f"netns del {self.key}")

    def load(self, requests: Iterable[bytes]) -> None:
        self.router.send(requests)

    def by_linux(self) -> int:
        with inside(self.key):
            names, values, *_ = Path("/proc/thread-self/net/snmp").read_text().splitlines()
            words6 = Path("/proc/thread-self/net/snmp6").read_text().split()
        ipv4 = values.split()[names.split().index("ForwDatagrams")]
        return int(ipv4) + int(words6[words6.index("Ip6OutForwDatagrams") + 1])


class Macvlan(Namespace):
    key, name = "macvlan", "a namespace on macvlan"

    def create(self) -> None:
        create_plain([self.router], lower=f"{self.key}-p")


class Shortcut(Namespace):
    """What it misses, Linux forwards."""

    def forwarded(self) -> int:
        return super().forwarded() - self.by_linux()


class Flowtable(Shortcut):
    key, name = "flowtable", "an nftables flowtable"

    def start(self) -> None:
        super().start()
        command.sysctl(f"netfilter.nf_conntrack_max={1 << 20}")

    def equip(self) -> None:
        command.nft("""
            table inet bench {
                flowtable flows { hook ingress priority 0; devices = { p0, p1 }; }
                chain forward {
                    type filter hook forward priority 0
                    meta l4proto udp flow add @flows
                }
            }
        """)
        command.sysctl(*(f"netfilter.nf_{n}_udp_timeout=86400" for n in ("conntrack", "flowtable")))

    def learn(self, file: Path) -> None:
        """A flow's first packet makes a connection, and its second offloads that."""
        for _ in range(2):
            probes.send(file, "time", self.options(64))


class TcBpf(Shortcut):
    key, name = "tc-bpf", "tc-BPF with bpf_fib_lookup"

    def equip(self) -> None:
        _attach("tc_route", "p0", "p1")


class XdpBpf(Shortcut):
    key, name, xdp = "xdp-bpf", "XDP with bpf_fib_lookup", True

    def equip(self) -> None:
        _attach("xdp_route", "p0", "p1")


class OpenVswitch(Peer):
    key, name = "ovs", "Open vSwitch's datapath"

    def start(self) -> None:
        self.datapath = ovs.Datapath(self.key, self.ports)

    def stop(self) -> None:
        self.datapath.delete()

    def learn(self, file: Path) -> None:
        self.datapath.set_flows(self.router, probes.read(file))


class Ipvr(Peer):
    key, name = "ipvr", "ipvr"

    def start(self) -> None:
        create([self.router], lower=f"{self.key}-p")

    def stop(self) -> None:
        ipvrctl.batch(f"router del {self.key}")
        command.ip(f"netns del {self.key}")

    def load(self, requests: Iterable[bytes]) -> None:
        self.router.send(requests)
        ipvrctl.batch(f"router sync {self.key}")

    def counted(self) -> int:
        return int(ipvrctl.router(self.key)["stats"]["sw"]["packets"])

    @contextmanager
    def forwarding(self, packets: int) -> Iterator[None]:
        before = self.counted()
        with super().forwarding(packets):
            yield
        if (counted := self.counted() - before) != packets:
            raise AssertionError(f"{self.name} counted {counted:,} of {packets:,} packets")


class IpvrXdp(Ipvr):
    key, name, xdp, needs_jit = "ipvr-xdp", "ipvr with XDP", True, True

    def start(self) -> None:
        super().start()
        ipvrctl.batch(f"port set {self.ports[0]} xdp on")

    def stop(self) -> None:
        ipvrctl.batch(f"port set {self.ports[0]} xdp off")
        super().stop()

    def counted(self) -> int:
        return int(ipvrctl.router(self.key)["xdp"]["packets"])


PEERS: dict[str, type[Peer]] = {
    peer.key: peer
    for peer in (
        Generator, Redirect, XdpRedirect, Macvlan, Namespace, Flowtable, OpenVswitch, TcBpf,
        XdpBpf, Ipvr, IpvrXdp,
    )
}


def chosen(keys: Sequence[str]) -> list[type[Peer]]:
    """The baselines, then the contenders with these keys, or else all."""
    return [peer for key, peer in PEERS.items() if not keys or key in keys or not peer.routes]
