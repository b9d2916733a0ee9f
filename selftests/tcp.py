#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Traffic as real stacks send it: TCP connections, GSO and partial checksums."""

import random
import socket
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager

from lib import command, ipvrctl, packet, topology, wire
from lib.mask import comparable
from lib.netns import Namespace
from lib.offloads import send_gso, send_offloaded
from lib.rig import Rig
from lib.tap import DEADLINE, Suite, equal
from lib.topology import FAMILIES, V4, neighbour_mac

suite = Suite()


@contextmanager
def host(red, net):
    """The neighbour on p`net`, as a namespace on that interface's wire."""
    link = red[f"p{net}"]
    kind = f"vlan id {link.vlan}" if link.vlan else "macvlan"
    with Namespace() as ns:
        ns.sysctl("ipv6.conf.default.accept_dad=0")
        ns.sysctl("ipv6.conf.default.router_solicitations=0")
        command.ip(
            f"link add link {red.rig.cables[link.port].wire.device} name eth0"
            f" address {neighbour_mac(net)} mtu 1500 netns {ns.path} type {kind}"
        )
        try:
            ns.ip(
                "link set eth0 up",
                f"address add {V4.near(net)}/24 dev eth0",
                f"address add {topology.V6.near(net)}/64 dev eth0 nodad",
                *(
                    f"neigh add {af.near(net, 1)} dev eth0 lladdr {link.mac}\n"
                    f"route add {af.default} via {af.near(net, 1)}"
                    for af in FAMILIES
                ),
            )
            yield ns
        finally:
            ns.ip("link del eth0")


def echo(listener):
    with listener.accept()[0] as peer:
        peer.settimeout(DEADLINE)
        peer.sendall(b"".join(iter(lambda: peer.recv(1 << 16), b"")))


def round_trip(client, server, address, data):
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with server.entered():
        listener = socket.create_server((address, 0), family=family)
    with client.entered():
        sock = socket.socket(family)
    with listener, sock:
        listener.settimeout(DEADLINE)
        sock.settimeout(DEADLINE)
        thread = threading.Thread(target=echo, args=[listener], daemon=True)
        thread.start()
        sock.connect(listener.getsockname())
        sock.sendall(data)
        sock.shutdown(socket.SHUT_WR)
        answer = b"".join(iter(lambda: sock.recv(1 << 16), b""))
        thread.join()
    return answer


@suite.case
def TCP_between_two_hosts(red):
    data = random.Random(1).randbytes(128 << 10)
    with host(red, 0) as client, host(red, 2) as server:
        for af in FAMILIES:
            before = red.rig.counters(sync=True)[red]
            answer = round_trip(client, server, af.near(2), data)
            assert answer == data, f"{af.name}: the data came back changed"

            counted = red.rig.counters()[red] - before
            assert counted[red.plane, "bytes"] > 2 * len(data), counted
            # Nothing else but the hosts' own multicast.
            equal(counted["punt", "packets"], counted["why", "multicast"], "punts")
            equal(counted["sw" if red.plane == "hw" else "hw", "packets"], 0, "strays")
    red.rig.discard()


def gso(red, af, mss):
    frame = red["p5"].frame(packet.tcp(af.far(5), af.far(6), 10000))
    return effect(red, lambda cable: send_gso(cable, frame, af, mss))


def effect(red, send):
    """Have `send` feed p5; return how many frames came out, and the counts."""
    rig = red.rig
    before = rig.counters(sync=True)[red]
    sides = []
    for cables in rig.cables, rig.twin_cables:
        send(cables[red["p5"].port])
        wire.flush(cables)
        sides.append(Counter(comparable(f) for c in cables for f in c.wire.take()))
        del sides[-1][None]
    equal(*sides, "frames from ipvr, against those from Linux")
    return sides[0].total(), rig.counters()[red] - before


def add_veth_links(red):
    if "p5" in red.links:
        return
    topology.spare_link(red, 5)
    egress = red.rig.cables[topology.spare_link(red, 6).port].port
    # So that the port cuts the segments and completes their checksums.
    for run in command.run, red.rig.twin_host.run:
        run("ethtool", "-K", egress, "tx", "off")


@suite.only("sw")
def GSO_packets_are_judged_by_their_segments(red):
    add_veth_links(red)
    for af in FAMILIES:
        fitting = 1460 if af is V4 else 1440
        frames, counted = gso(red, af, fitting)
        equal(frames, 7, "segments")
        assert counted["sw", "packets"] and not counted["punt", "packets"], counted

        frames, counted = gso(red, af, fitting + 1)
        equal(frames, 1, "ICMP errors")
        assert counted["why", "mtu"] and not counted["sw", "packets"], counted


@suite.only("sw")
def packets_that_the_port_has_merged_come_apart_again(red):
    """The wire cuts the segments, and they arrive together, so GRO merges them."""
    add_veth_links(red)
    cable = red.rig.cables[red["p5"].port]
    with ExitStack() as stack:
        for device, settings in (cable.port, "gro on"), (cable.wire.device, "tso off"):
            command.run("ethtool", "-K", device, *settings.split())
        stack.callback(command.run, "ethtool", "-K", cable.port, "gro", "off")
        stack.callback(command.run, "ethtool", "-K", cable.wire.device, "tso", "on")
        for af in FAMILIES:
            frame = red["p5"].frame(packet.tcp(af.far(5), af.far(6), 10000))
            frames, counted = effect(red, lambda c, f=frame, a=af: send_gso(c, f, a, 1000))
            equal((frames, counted["punt", "packets"]), (10, 0), "segments, and punts")
            assert 0 < counted["sw", "packets"] < 10, counted


@suite.only("sw")
def a_partial_checksum_in_the_padding_is_left_to_Linux(red):
    add_veth_links(red)
    for af in FAMILIES:
        frame = red["p5"].frame(af.udp(5, 6))
        fields = 0, 0, 0, len(frame), 6
        _, counted = effect(red, lambda c, f=frame, h=fields: send_offloaded(c, f + bytes(8), *h))
        equal((counted["why", "header"], counted["sw", "packets"]), (1, 0), "punts, and sw")


@contextmanager
def fixture(plane):
    with Rig(plane) as rig:
        yield topology.populate(rig.router(), 3)


suite.main(fixture, ipvrctl.planes())
