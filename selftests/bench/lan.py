# SPDX-License-Identifier: GPL-2.0
"""Two switched LANs, each with a port, a standby port and a host.

    portN ── wireN ─┐
                    ├─ bridge lanN ── hostN ── wireN, in a namespace of its own
    nicN ── nicwN ──┘
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lib import command, ipvrctl, wire
from lib.netns import Namespace

from .router import Router

LANS = 0, 1


def _forwarding_entries(routers: Sequence[Router]) -> Iterator[str]:
    """What the bridges would have learnt from ARP, which these routers don't need."""
    for router in routers:
        for n in LANS:
            yield f"fdb replace {router.mac(n).hex(':')} dev wire{n} master dynamic"
        for gateway in range(router.hops + 1):
            yield f"fdb replace {router.gateway_mac(gateway).hex(':')} dev host1 master static"


def bridge(*commands: str) -> str:
    return command.run("bridge", "-batch", "-", stdin=command.script(*commands)).stdout


def set_standby(routers: Sequence[Router], present: bool = True) -> None:
    ipvrctl.batch(*(
        f"link set p{n} router {router.name} standby {f'nic{n}' if present else 'none'}"
        for router in routers for n in LANS
    ))


def on_standby(routers: Sequence[Router]) -> list[bool]:
    links = ipvrctl.batch(*(f"link show router {router.name}" for router in routers))
    return [link.get("on_standby", False) for link in links]


@contextmanager
def lans(routers: Sequence[Router]) -> Iterator[Namespace]:
    """Give the routers' interfaces standby ports, and yield the hosts' namespace."""
    with Namespace() as hosts:
        hosts.sysctl("ipv6.conf.default.disable_ipv6=1")
        hosts.ip(*(f"link add wire{n} up type veth peer name idle{n}" for n in (2, 3)))
        try:
            wire.add_veths([(f"nic{n}", f"nicw{n}") for n in LANS])
            for n in LANS:
                command.ip(f"""
                    link add lan{n} type bridge mcast_snooping 0 ageing_time 360000
                    link add host{n} type veth peer name wire{n} netns {hosts.path}
                """)
                command.sysctl(*(f"ipv6.conf.{name}{n}.disable_ipv6=1" for name in ("lan", "host")))
                hosts.ip(f"link set wire{n} up")
                command.ip(
                    f"link set lan{n} up",
                    *(f"link set {name}{n} up master lan{n}" for name in ("wire", "nicw", "host")),
                )
            wire.await_up(*(f"{name}{n}" for name in ("nic", "nicw", "host") for n in LANS))
            bridge(*_forwarding_entries(routers))
            set_standby(routers)
            yield hosts
        finally:
            doomed = (f"link del {name}{n}" for name in ("lan", "nic", "host") for n in LANS)
            command.run("ip", "-force", "-batch", "-", stdin=command.script(*doomed), check=False)
