#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""ipvrctl's JSON has the keys and types that were released, in every state that adds some."""

import json
import select
import socket
import subprocess
import tempfile
import zlib
from collections.abc import Iterator
from typing import Any

from contract import record
from lib import card, command, ipvrctl, managed, modules
from lib.managed import MAC, Host
from lib.tap import DEADLINE, Skip, Suite, wait_for

NEIGHBOUR = "02:aa:00:00:00:02"
NOT_IP = bytes.fromhex(f"{MAC}{NEIGHBOUR}88b5".replace(":", "")) + bytes(46)
TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "integer",
         float: "number", type(None): "null"}

suite = Suite()


def shape(value: Any, path: str = "") -> Iterator[str]:
    yield f"{path or '.'} {TYPES[type(value)]}"
    if isinstance(value, list):
        for item in value:
            yield from shape(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from shape(item, f"{path}.{'*' if path.endswith('.punts') else key}")


class Witness:
    """Runs commands, and gathers the shapes of what they print."""

    def __init__(self, host: Host) -> None:
        self.facts: set[str] = set()
        self.session = ipvrctl.session()
        host.callback(self.session.close)
        self.do = self.session.run

    def note(self, name: str, text: str) -> Any:
        value = json.loads(text)
        self.facts |= {f"{name}: {fact}" for fact in shape(value)}
        return value

    def see(self, name: str, rest: str = "") -> Any:
        return self.note(name, self.do(f"{name} {rest}"))


class Stream:
    """A command that never ends, and prints a value to a line."""

    def __init__(self, host: Host, witness: Witness, name: str, rest: str = "") -> None:
        argv = [ipvrctl.PROGRAM, "-j", "-s", *name.split(), *rest.split()]
        self.process = host.enter_context(subprocess.Popen(argv, stdout=subprocess.PIPE, bufsize=0))
        host.callback(self.process.kill)
        self.witness, self.name = witness, name

    def spoke(self, seconds: float) -> bool:
        return bool(select.select([self.process.stdout], [], [], seconds)[0])

    def next(self) -> Any:
        assert self.spoke(DEADLINE), f"{self.name} has stopped printing"
        return self.witness.note(self.name, self.process.stdout.readline())

    def until(self, *keys: str) -> None:
        """Take note of its lines, until each of these keys has been in one."""
        awaited = set(keys)
        while awaited:
            awaited -= set(self.next())


def monitor(host: Host, witness: Witness) -> Stream:
    """Returns once it listens."""
    stream, name = Stream(host, witness, "monitor"), host.name()
    knock = f"router add {name}", f"router del {name}"
    wait_for(lambda: witness.do(*knock) or stream.spoke(0.1), "the monitor to listen")
    return stream


def ip(router: str, *commands: str) -> None:
    command.run("ip", "-n", router, "-batch", "-", stdin=command.script(*commands))


def see_routers(host: Host, witness: Witness) -> None:
    events = monitor(host, witness)
    witness.do(
        f"router set {host.red} plane auto demand 1kpps rate 1mpps",
        f"router set {host.blue} demand 1mbit rate 1gbit route-quota 1 hop-quota 9 sram-quota 1mb",
    )
    ip(host.blue, "route add blackhole 10.1.0.0/16", "route add blackhole 10.2.0.0/16")
    witness.do("router sync")
    events.until("resource", "blocked")
    witness.see("router show", host.blue)
    witness.see("placement plan", "interval 0.1")
    witness.see("placement apply", "interval 0.1")


def see_traffic(host: Host, witness: Witness) -> None:
    rates = Stream(host, witness, "top", "interval 0.1")
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:

        def shows_a_punt() -> bool:
            sock.sendto(NOT_IP, (host.wire, 0))
            return any("reason" in row for row in rates.next())

        wait_for(shows_a_punt, "a punt")
    rates.process.kill()
    witness.see("router show", host.red)


def see_an_image(witness: Witness) -> None:
    """A vendor's tools add a date and a time, which the sample lacks."""
    image = (card.SAMPLES / "plane-v1.img").read_bytes()
    image = image.replace(b"\0e", b"\0c\0\x0b2026/01/02\0d\0\x0903:04:05\0e", 1)
    summed = len(image).to_bytes(4) + image[20:]
    with tempfile.NamedTemporaryFile(buffering=0) as file:
        file.write(image[:12] + zlib.crc32(summed).to_bytes(4) + summed)
        witness.see("card image", file.name)


def see_audits(host: Host, witness: Witness) -> None:
    witness.see("audit check", f"router {host.red}")
    witness.see("audit repair", f"router {host.red}")


def see_routes(host: Host, witness: Witness) -> None:
    ip(
        host.red,
        "link set p0 up",
        "address add 192.0.2.1/24 dev p0",
        f"neighbour add 192.0.2.2 lladdr {NEIGHBOUR} dev p0",
        "link add t0 up type ipip local 192.0.2.1 remote 192.0.2.2",
        "route add 10.1.0.0/16 via 192.0.2.2",
        "route add 10.2.0.0/16 dev t0",
    )
    witness.do("router sync")
    for address in "10.1.0.1", "10.2.0.1", "10.3.0.1":
        witness.see("route get", f"{address} router {host.red}")


def see_links(host: Host, witness: Witness) -> None:
    spare = f"{host.port}s"
    command.ip(f"link add {spare} type veth")
    host.callback(command.ip, f"link del {spare}")
    witness.do(
        f"link add p1 router {host.red} port {host.port} vlan 7 standby {spare}",
        f"link add p2 router {host.red} port {host.port} overlay 10.9.0.0/16",
    )
    witness.see("link show", f"router {host.red}")
    witness.see("port show", spare)


def see_labels(host: Host, witness: Witness) -> None:
    router, way = f"router {host.red}", f"link p0 lladdr {NEIGHBOUR}"
    witness.do(f"label add 1 {router} {way}", f"cache add 2 {router} {way}")
    witness.see("label show", router)
    witness.see("label get", f"1 {router}")
    witness.see("cache show", router)


def see_programs(host: Host, witness: Witness) -> None:
    """A value or a mask is a number or a string, by its field."""
    router, match = f"router {host.blue}", "ip.ttl=128/1,ip.dst=10.0.0.0/8"
    witness.do(
        f"link add p3 {router} port {host.port} vlan 9 promisc on",
        f"router set {host.blue} flow-quota 9000",
        f"table add a {router} kind ternary key ip.ttl,ip.dst when {match} default count",
        f"table add b {router} unless {match}",
        f"flow add {router} table a match 128/1,10.0.0.0/8 action count",
        f"register set 1 {router} value 1",
    )
    for name in "link", "table", "flow", "register", "program":
        witness.see(f"{name} show", router)
    witness.see("router show", host.blue)


@suite.only("sw")
def the_keys_are_as_released() -> None:
    with modules.ipip(), managed.fixture() as host:
        witness = Witness(host)
        for see in see_routes, see_links, see_labels, see_routers, see_traffic, see_audits:
            see(host, witness)
        see_programs(host, witness)
        see_an_image(witness)
    # A card adds keys to some of these, even for a router that isn't on it.
    extra = record.facts("json-card") if ipvrctl.has_card() else set()
    record.check("json", witness.facts - extra)


@suite.only("hw")
def the_further_keys_of_a_card_are_as_released() -> None:
    if not card.present():
        raise Skip("needs the simulated card")
    with managed.fixture() as host:
        witness, red = Witness(host), host.red
        events = monitor(host, witness)
        # The driver tries again, so this fault leaves the card as it was.
        card.inject(card.Fault.FAILED_LOAD)
        card.load("programmable")
        events.until("state", "cause")
        witness.see("card show")

        ip(red, "route add blackhole 10.1.0.0/16")
        witness.do(f"link add p1 router {red} port port0", f"router set {red} plane auto demand 1pps")
        witness.see("router show", red)
        see_audits(host, witness)
        witness.see("placement apply", "policy greedy interval 0.1")
        watch = Stream(host, witness, "placement watch", "interval 0.1")
        watch.until("plan")
        watch.process.kill()

        witness.do(f"router set {red} plane hw", f"table add a router {red} default drop", "router sync")
        witness.see("router show", red)
        witness.do(f"program flush router {red}")

        witness.do(f"router set {red} sram-quota 1")
        events.until("displaced")
        witness.see("router show", red)
    record.check("json-card", witness.facts - record.facts("json"))


suite.main(variants=ipvrctl.planes())
