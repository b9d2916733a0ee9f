#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Standby ports: moving between ports, failing over, and reloading the whole card."""

import json
import socket
from contextlib import contextmanager

from bench import flow, lan, moving
from bench.flow import Flow
from bench.router import address
from lib import card, command, ipvrctl, packet, wire
from lib.tap import DEADLINE, Suite, equal, note, wait_for

suite = Suite()
CARD, VETH = "card", "veth"
ETH_P_ARP, ETH_P_IPV6, NEIGHBOUR_ADVERTISEMENT = 0x0806, 0x86DD, 136


class Scene:
    def __init__(self, routers, hosts, plane):
        self.routers, self.hosts, self.plane = routers, hosts, plane
        self.red = routers[0]

    def flow(self, lossy=False):
        return Flow(self.routers, hosts=self.hosts, lossy=lossy)

    def link(self, name="p0"):
        (shown,) = ipvrctl.batch(f"link show {name} router {self.red.name}")
        return shown

    def set_ports(self, keys):
        """In `keys`, N stands for the number of each interface's LAN."""
        ipvrctl.batch(*(
            f"link set p{n} router {router.name} {keys.replace('N', str(n))}"
            for router in self.routers for n in lan.LANS
        ))

    def await_standby(self, *wanted):
        """By LAN, whether the interfaces are on their standby ports."""
        wanted = [*wanted] * len(self.routers)
        wait_for(lambda: lan.on_standby(self.routers) == wanted, f"on standby: {wanted}")


@contextmanager
def fixture(variant):
    plane = "hw" if variant == CARD else "sw"
    with flow.routers(2, plane) as routers, lan.lans(routers) as hosts:
        yield Scene(routers, hosts, plane)


@suite.case
def a_frame_that_the_switch_floods_is_taken_once(scene):
    shown = scene.link()
    equal((shown["port"], shown["standby"], shown["on_standby"]), ("port0", "nic0", False))
    equal(shown["standby_ifindex"], socket.if_nametoindex("nic0"))
    entries = [f"{router.mac(0).hex(':')} dev wire0 master" for router in scene.routers]
    lan.bridge(*(f"fdb del {entry}" for entry in entries), "link set dev wire0 learning off")
    with scene.flow() as stream:
        stream.forwarded_by(scene.plane)
    lan.bridge("link set dev wire0 learning on", *(f"fdb add {entry} dynamic" for entry in entries))
    assert stream.flawless, stream


@suite.case
def interfaces_move_to_a_NIC_for_good_and_back(scene):
    with scene.flow() as stream:
        scene.set_ports("port nicN")
        equal((scene.link()["port"], "standby" in scene.link()), ("nic0", False))
        stream.forwarded_by("sw")
        scene.set_ports("port portN standby nicN")
        stream.forwarded_by(scene.plane)
    note(stream)
    assert stream.flawless


@suite.case
def a_port_that_is_given_up_is_free_again(scene):
    scene.set_ports("standby none")
    # A macvlan needs the receive hook that the interfaces had.
    add = "ip", "link", "add", "probe", "link", "nic0", "type", "macvlan"
    wait_for(lambda: not command.run(*add, check=False).returncode, "the port to be free")
    refusal = ipvrctl.run(*f"link set p0 router {scene.red.name} standby nic0".split(), check=False)
    assert "busy" in refusal.stderr and "standby" not in scene.link(), refusal
    command.ip("link del probe")
    scene.set_ports("standby nicN")


def announced(tap, router):
    """Wait for a gratuitous ARP and an unsolicited NA of the router's p0."""
    ipv4, ipv6 = (packet.address(address(bits, 0, 1)) for bits in (32, 128))
    missing = {"ARP", "NA"}
    while missing:
        frame = tap.receive(DEADLINE)
        assert frame, f"no {missing} came"
        frame = packet.untagged(frame)
        kind, body = packet.ethertype(frame), frame[packet.ETH_HLEN :]
        if frame[6:12] != router.mac(0):
            continue
        if kind == ETH_P_ARP and body[14:18] == body[24:28] == ipv4:
            missing.discard("ARP")
        if kind == ETH_P_IPV6 and body[40] == NEIGHBOUR_ADVERTISEMENT and body[48:64] == ipv6:
            missing.discard("NA")


@suite.case
def an_interface_follows_its_link_and_announces_itself(scene):
    with scene.flow(lossy=True) as stream, wire.Tap("nicw0") as there, wire.Tap("wire0") as back:
        command.ip("link set port0 down")
        scene.await_standby(True, False)
        announced(there, scene.red)
        stream.forwarded_by("sw")
        assert "LOWER_UP" in scene.red.ip("link show p0")

        back.take()
        command.ip("link set port0 up")
        scene.await_standby(False, False)
        announced(back, scene.red)
        stream.forwarded_by(scene.plane)
    assert not stream.outcome.wrong, stream


@suite.case
def both_ports_follow_the_interfaces_address_and_limit_its_MTU(scene):
    def filters():
        return [lan.bridge(f"fdb show dev {port} self") for port in ("port0", "nic0")]

    old, new = scene.red.mac(0).hex(":"), "02:bb:00:00:00:01"
    scene.red.ip(f"link set p0 address {new}")
    for table in filters():
        assert new in table and old not in table and "33:33:ff:00:00:01" in table, table
    scene.red.ip(f"link set p0 address {old}")

    command.ip("link set nic0 mtu 1400")
    assert "mtu 1400" in scene.red.ip("link show p0")
    scene.set_ports("standby none")
    wait_for(lambda: old not in filters()[1], "the standby's filter to be emptied")
    scene.red.ip("link set p0 mtu 1500")
    refusal = ipvrctl.run(*f"link set p0 router {scene.red.name} standby nic0".split(), check=False)
    assert "MTU" in refusal.stderr, refusal
    command.ip(f"link set nic0 mtu {wire.JUMBO}")
    scene.routers[1].ip("link set p0 mtu 1500")
    scene.set_ports("standby nicN")


@suite.case
def interfaces_that_share_a_standby_each_hold_their_groups_there(scene):
    def joined():
        return ["01:00:5e:01:02:03" in lan.bridge(f"fdb show dev {p} self") for p in ("port0", "nic0")]

    red, blue = scene.routers
    for router in red, blue:
        router.ip("maddress add 01:00:5e:01:02:03 dev p0")
    red.ip("maddress del 01:00:5e:01:02:03 dev p0")
    ipvrctl.batch(f"link set p0 router {red.name} standby none")
    equal(joined(), [True, True], "membership")
    blue.ip("maddress del 01:00:5e:01:02:03 dev p0")
    equal(joined(), [False, False], "membership")
    scene.set_ports("standby nicN")


def port_settings():
    links = json.loads(command.run("ip", "-j", "-s", "address", "show", "port1").stdout)
    return links[0].pop("stats64")["tx"]["packets"], links, card.config(0x10), card.config(0x54)


@suite.only(CARD)
def reloads_of_the_whole_card_lose_nothing(scene):
    command.ip("link set port1 alias uplink", "address add 192.0.2.9/24 dev port1")
    sent, *before = port_settings()
    stream, _ = moving.reload_about(scene.routers, ["card-ipv4", "card-dual"], scene.hosts)
    note(stream)
    assert stream.flawless and stream.total["hw"] and stream.total["sw"]

    scene.await_standby(False, False)
    sent_now, *after = port_settings()
    equal(after, before, "the port's settings, its BAR and its MSI address")
    assert sent_now >= sent + stream.total["hw"], "the port's counters started again"
    command.ip("address del 192.0.2.9/24 dev port1")


@suite.only(CARD)
def without_a_standby_the_reload_loses_packets_and_says_so(scene):
    """A standby on the same card is as good as none."""
    scene.set_ports("standby none")
    ipvrctl.batch(f"link set p0 router {scene.red.name} standby port3")
    with scene.flow(lossy=True) as stream:
        assert "4 interfaces had no standby port" in card.load("card-dual")
        stream.forwarded_by("hw")
    scene.set_ports("standby nicN")
    assert stream.outcome.lost and not stream.outcome.wrong, stream


@suite.case
def an_interface_outlives_either_of_its_ports(scene):
    wire.add_veths([("extra", "extraw")])
    for keys in "port port0 standby extra", "port extra standby port0":
        ipvrctl.batch(f"link set p0 router {scene.red.name} {keys}")
        command.ip("link del extra")
        equal((scene.link()["port"], "standby" in scene.link()), ("port0", False))
        wire.add_veths([("extra", "extraw")])
    with scene.flow() as stream:
        stream.forwarded_by(scene.plane)
    assert stream.flawless, stream

    ipvrctl.batch(f"link set p0 router {scene.red.name} port extra standby extraw")
    command.ip("link del extra")
    equal(ipvrctl.router(scene.red.name)["links"], 1, "interfaces after both ports went at once")


ipvrctl.require()
flow.require()
suite.main(fixture, [CARD if card.present() else VETH])
