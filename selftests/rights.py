#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Each line of docs/security.md.

The router `red` belongs to the host's user namespace, and `grey` to one of its own.
Both have p0, untagged on port0.  `blue` has that too, p1 on port1, and VLAN 1 on port0.
"""

import os
import subprocess
from contextlib import contextmanager
from functools import partial

from lib import command, genl, ipvrctl, netns, packet, topology, wire
from lib.probe import fast
from lib.rig import Rig
from lib.tap import Suite, equal, wait_for
from lib.topology import V4, crossing
from lib.twin import PEER_MAC

suite = Suite()

IMAGE = f"{os.path.dirname(os.path.realpath(__file__))}/samples/plane-v1.img"
STRANGER = "02:cc:00:00:00:01"
ETH_P_8021AD = 0x88A8


class Tenant:
    """Root inside a router."""

    def __init__(self, rig, name, mac, *enter):
        self.rig, self.name, self.mac, self.enter = rig, name, mac, enter
        self.fd = os.open(f"/run/netns/{name}", os.O_RDONLY)
        rig.callback(os.close, self.fd)

    def run(self, *argv, stdin=""):
        return command.run("nsenter", *self.enter, *argv, stdin=stdin, check=False)

    def attempt(self, program, *commands):
        return self.run(program, "-j", "-force", "-batch", "-", stdin=command.script(*commands))

    def must(self, program, *commands):
        result = self.attempt(program, *commands)
        equal(result.stderr, "", "errors")
        return ipvrctl.parse(result.stdout)

    def tap(self, device="p0"):
        with netns.inside(self.fd):
            return wire.Tap(device)

    def gets_out(self, *frames):
        """Whether each frame that is sent on p0 reaches the wire."""
        self.rig.discard()
        with self.tap() as tap:
            for frame in frames:
                tap.sock.send(frame)
        wire.flush(self.rig.cables)
        seen = self.rig.cables[0].wire.take()
        return [frame in seen for frame in frames]


def add_grey(rig):
    name, mac = netns.unique("grey"), rig.new_mac()
    holder = rig.enter_context(subprocess.Popen(["unshare", "-Urn", "cat"], stdin=subprocess.PIPE))
    wait_for(lambda: os.readlink(f"/proc/{holder.pid}/exe").endswith("/cat"), "the namespaces")
    command.ip(f"netns attach {name} {holder.pid}")
    rig.callback(command.ip, f"netns del {name}")
    rig.ctl(f"router add {name}", f"router set {name} plane {rig.plane}")
    rig.callback(rig.ctl, f"router del {name}")
    rig.ctl(f"link add p0 router {name} port {rig.cables[0].port} address {mac}")
    grey = Tenant(rig, name, mac, f"--target={holder.pid}", "-U", "-n", "--preserve-credentials")
    grey.must("ip", "link set p0 addrgenmode none", "link set p0 up")
    return grey


@contextmanager
def fixture(plane):
    with Rig(plane) as rig:
        red, rig.blue = topology.populate(rig.router("red"), 1), rig.router("blue")
        topology.populate(rig.blue, 2).link("p4", 0, 1)
        rig.blue.ip(topology.configuration(4))
        rig.tenants = {
            "root": Tenant(rig, red.name, red["p0"].mac, f"--net={red.ns.path}"),
            "user namespace": add_grey(rig),
        }
        rig.netlink = rig.enter_context(genl.Socket())
        yield rig


def per_tenant(case):
    def run(rig, kind):
        case(rig.tenants[kind], rig.blue)

    for kind in "root", "user namespace":
        suite.add(f"{kind}: {case.__name__.replace('_', ' ')}", partial(run, kind=kind))


def frame(source, *tags):
    """`tags` are (VLAN, TPID), the outermost first."""
    made = packet.ether(PEER_MAC, source, V4.udp(0, 1))
    for tag in reversed(tags):
        made = packet.tagged(made, *tag)
    return made


@per_tenant
def sees_its_own_router_alone(tenant, blue):
    router, link = tenant.must(ipvrctl.PROGRAM, "router show", "link show", "card show")
    equal((router["name"], link["router"]), (tenant.name, tenant.name), "routers")
    asked = "router show {}", "link show router {}", "route get 10.0.0.1 router {}", "router sync {}"
    asked += "label show router {}", "label add 1 router {}", "cache flush router {}"
    errors = tenant.attempt(ipvrctl.PROGRAM, *(line.format(blue.name) for line in asked)).stderr
    equal(errors.lower().count("no such"), len(asked), errors)


@per_tenant
def configures_and_syncs_its_own_router(tenant, _blue):
    tenant.must("ip", "route add 192.0.2.0/24 dev p0")
    (route,) = tenant.must(
        ipvrctl.PROGRAM, "router sync", f"router sync {tenant.name}",
        f"route get 192.0.2.1 router {tenant.name}",
        *(f"label {verb} 1 router {tenant.name}" for verb in ("add", "del")),
    )
    tenant.must("ip", "route del 192.0.2.0/24 dev p0")
    equal(route["prefix_len"], 24, "the prefix that the plane has")


@per_tenant
def does_nothing_that_is_the_hosts(tenant, blue):
    settings = "plane sw", "plane auto", "demand 1pps", "rate none", "rate 1pps", "route-quota 9"
    lines = [
        f"router add {tenant.name}",
        *(f"router del {name}" for name in (tenant.name, blue.name)),
        *(f"router set {name} {words}" for name in (tenant.name, blue.name) for words in settings),
        f"link add p9 router {tenant.name} port own0",
        f"link set p0 router {tenant.name} standby own0",
        f"link del p0 router {blue.name}",
        f"card load {IMAGE}",
        f"audit repair router {tenant.name}",
    ]
    tenant.must("ip", "link add own0 type veth peer name own1")
    before = tenant.rig.netlink.state()
    errors = tenant.attempt(ipvrctl.PROGRAM, *lines).stderr.splitlines()
    equal([error for error in errors if "host" not in error], [], "errors with another cause")
    equal(len(errors), len(lines), "errors")
    assert "administrator" in tenant.attempt("ip", "link add p9 link own0 type ipvr").stderr
    equal(tenant.rig.netlink.state(), before, "state")
    tenant.must("ip", "link del own0")


@per_tenant
def cannot_take_the_MAC_of_another_on_any_port(tenant, blue):
    for mac in *(link.mac for link in blue.links.values()), tenant.rig.cables[0].mac:
        assert "in use" in tenant.attempt("ip", f"link set p0 address {mac}").stderr, mac

    p1, old = blue["p1"], blue["p1"].mac
    blue.ip(f"link set p1 address {STRANGER}")
    assert "in use" in tenant.attempt("ip", f"link set p0 address {STRANGER}").stderr
    tenant.must("ip", f"link set p0 address {old}", f"link set p0 address {tenant.mac}")
    blue.ip(f"link set p1 address {p1.mac}", topology.routes(1))
    tenant.rig.discard()
    tenant.rig.ctl("router sync")


@per_tenant
def cannot_send_as_another(tenant, blue):
    foreign = *(link.mac for link in blue.links.values()), tenant.rig.cables[0].mac
    equal(tenant.gets_out(*map(frame, foreign)), [False] * 4, "frames with the MACs of others")
    equal(tenant.gets_out(frame(tenant.mac), frame(STRANGER)), [True] * 2, "frames with free MACs")


@per_tenant
def cannot_send_in_the_VLAN_of_another(tenant, _blue):
    def frames(vlan):
        stacks = [(vlan,)], [(vlan, ETH_P_8021AD)], [(0,), (vlan,)], [(0xE000 | vlan,), (9,)]
        return [frame(tenant.mac, *tags) for tags in stacks]

    equal(tenant.gets_out(*frames(1)), [False] * 4, "frames in blue's VLAN")
    equal(tenant.gets_out(*frames(7)), [True] * 4, "frames in a free VLAN")
    equal(tenant.gets_out(frame(tenant.mac, *[(0,)] * 9, (7,))), [False], "too many tags")
    command.ip(f"link add link {tenant.rig.cables[0].port} name hosts7 type vlan id 7")
    try:
        equal(tenant.gets_out(*frames(7)), [False] * 4, "frames in the host's VLAN")
    finally:
        command.ip("link del hosts7")


@per_tenant
def cannot_trunk_the_VLAN_of_another(tenant, blue):
    rig = tenant.rig
    assert "has this VLAN" in tenant.attempt("ip", "link add link p0 name v1 type vlan id 1").stderr

    def hears(tap):
        sent = [packet.ether(to, PEER_MAC, V4.udp(0, 1)) for to in (tenant.mac, packet.BROADCAST)]
        last = packet.ether(packet.BROADCAST, STRANGER, V4.udp(0, 2))
        with tenant.tap() as untagged:
            for each in *(packet.tagged(each, 7) for each in sent), last:
                rig.cables[0].wire.send(each)
            untagged.await_marker(last)
        heard = tap.take()
        return [each in heard for each in sent]

    tenant.must("ip", "link add link p0 name v7 type vlan id 7", "link set v7 addrgenmode none up")
    with tenant.tap("v7") as tap:
        equal(hears(tap), [True, True], "frames of a free VLAN")
        rig.ctl(f"link add p7 router {blue.name} port {rig.cables[0].port} vlan 7")
        equal(hears(tap), [False, False], "frames of the VLAN, once it is blue's")
    rig.ctl(f"link del p7 router {blue.name}")
    tenant.must("ip", "link del v7")


@per_tenant
def captures_nothing_of_another(tenant, blue):
    tenant.rig.discard()
    with tenant.tap() as tap:
        with netns.inside(tenant.fd):
            tap.promiscuous()
        tenant.rig.check(*crossing(blue), fast(blue["p4"], V4.udp(4, 1)), *crossing(blue, 1, 0))
        equal(tap.take(), [], "frames")


@suite.case
def the_host_may_give_two_routers_one_MAC_on_different_links(rig):
    grey, mac = rig.tenants["user namespace"], rig.blue["p1"].mac
    rig.ctl(f"link add p5 router {grey.name} port {rig.cables[1].port} vlan 5 address {mac}")
    with rig.blue.ns.entered(), wire.Tap("p1") as tap:
        rig.discard()
        tap.send(frame(mac))
    wire.flush(rig.cables)
    assert frame(mac) in rig.cables[1].wire.take()
    equal(grey.gets_out(frame(mac)), [False], "a frame with that MAC, from its other interface")
    rig.ctl(f"link del p5 router {grey.name}")


@suite.case
def a_user_namespace_that_is_no_router_sees_and_makes_nothing(rig):
    script = f"""{ipvrctl.PROGRAM} -j router show
        ip link add own0 type veth peer name own1; ip link add p0 link own0 type ipvr"""
    result = command.run("unshare", "-Urn", "sh", "-c", script, check=False)
    equal(ipvrctl.parse(result.stdout), [], "routers")
    assert "administrator" in result.stderr, result.stderr


suite.main(fixture, ipvrctl.planes())
