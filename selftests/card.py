#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The card's driver: its ports as a plain NIC, its tables, and its going away."""

import os
import random
import threading
import zlib
from collections import Counter
from contextlib import contextmanager, suppress

from lib import command, ipvrctl, modules, packet, topology, wire
from lib.netns import Namespace
from lib.probe import fast
from lib.rig import Rig
from lib.tap import DEADLINE, Suite, equal, skip_all, wait_for
from lib.topology import V4, V6
from lib.twin import Interface

suite = Suite()

STRANGER = "02:ee:00:00:00:07"
ETH_P_TEST = 0x88B6
RX_COPY, RX_BUFFER, RING = 256, 4096, 512
MAX_CHAIN = 16


def read(path):
    with open(path) as file:
        return file.read().strip()


def write(path, value):
    with open(path, "w") as file:
        file.write(f"{value}\n")


def frame(size, seed=0, dst=STRANGER):
    body = random.Random(size << 20 | seed).randbytes(size - packet.ETH_HLEN)
    return packet.ether(dst, STRANGER, body, kind=ETH_P_TEST)


def counters(port):
    lines = command.run("ethtool", "-S", port).stdout.splitlines()[1:]
    return Counter({k.strip(): int(v) for k, v in (line.split(":") for line in lines)})


def card():
    (shown,) = ipvrctl.batch("card show")
    return shown


@contextmanager
def nic():
    """Each port's cable, with `tap` hearing all that reaches the host."""
    with wire.cables() as cables:
        for cable in cables:
            cable.tap = cable.enter_context(wire.Tap(cable.port))
        yield cables


def expect(tap, frames):
    for number, sent in enumerate(frames):
        equal(tap.receive(DEADLINE), sent, f"frame {number} on {tap.device}")


def cross(cable, frames):
    """The frames come in unchanged and in order, and go out likewise."""
    for sender, receiver in (cable.wire, cable.tap), (cable.tap, cable.wire):
        for sent in frames:
            sender.send(sent)
        expect(receiver, frames)


@suite.case
def ports_describe_themselves():
    shown = card()
    equal(shown["ports"], [port for port, _ in wire.PAIRS], "ports")
    equal(shown["failed"], False, "failed")
    for number, port in enumerate(shown["ports"]):
        equal(read(f"/sys/class/net/{port}/dev_port"), str(number), "dev_port")
    info = command.run("ethtool", "-i", "port0").stdout.splitlines()
    assert {"driver: ipvr_pci", f"bus-info: {shown['name']}"} <= set(info), info


@suite.case
def the_host_pings_through_a_port():
    with wire.cables(), Namespace() as near, Namespace() as far:
        for ns, lower, host in (near, "port1", 1), (far, "wire1", 2):
            command.ip(f"link add link {lower} name eth0 netns {ns.path} type macvlan")
            ns.ip(f"address add 192.0.2.{host}/24 dev eth0", "link set eth0 up")
        try:
            for size in 56, wire.JUMBO - 28:
                near.run(*f"ping -c1 -w{DEADLINE:.0f} -Mdo -s{size} 192.0.2.2".split())
        finally:
            for ns in near, far:
                ns.ip("link del eth0")


@suite.case
def frames_from_runts_to_jumbos_cross_unchanged():
    edges = RX_COPY, 1514, RX_BUFFER, 2 * RX_BUFFER
    sizes = [*range(packet.ETH_HLEN, 73), wire.JUMBO + packet.ETH_HLEN]
    sizes += [edge + step for edge in edges for step in (-1, 0, 1)]
    with nic() as cables:
        for cable in cables:
            cross(cable, [frame(size) for size in sizes])


@suite.case
def every_address_and_tag_is_received():
    frames = [frame(64, dst=to) for to in (packet.BROADCAST, "01:00:5e:01:02:03")]
    frames += [packet.tagged(frame(64), tci) for tci in (0, 1, 4094, 0xE064)]
    frames.append(packet.tagged(frames[-1], 7, packet.ETH_P_8021AD))
    with nic() as cables:
        # Singly, since Linux shows a tap the tagged frames of a batch first.
        for sent in frames:
            cross(cables[2], [sent])


@suite.case
def the_largest_mtu_carries_a_tagged_frame_and_no_more():
    with nic() as cables:
        cable = cables[3]
        shown = command.run("ip", "-d", "link", "show", cable.port).stdout.split()
        mtu = int(shown[shown.index("maxmtu") + 1])
        refused = command.run(
            "ip", "link", "set", cable.port, "mtu", str(mtu + 1), check=False
        )
        assert refused.returncode, "an MTU above the limit was accepted"

        with mtus({cable.port: mtu, cable.wire.device: mtu + 1}):
            longest = packet.tagged(frame(mtu + packet.ETH_HLEN), 5)
            before = counters(cable.port)
            cable.wire.send(longest + b"!")
            cross(cable, [longest])
            equal((counters(cable.port) - before)["rx_oversize"], 1, "rx_oversize")


@contextmanager
def mtus(wanted):
    command.ip(*(f"link set {device} mtu {mtu}" for device, mtu in wanted.items()))
    try:
        yield
    finally:
        command.ip(*(f"link set {device} mtu {wire.JUMBO}" for device in wanted))


@suite.case
def a_burst_that_laps_the_rings_loses_nothing():
    sizes = [60] * 29 + [300, 1514, 5000]
    frames = [frame(sizes[n % len(sizes)], n) for n in range(2 * RING + 50)]
    with nic() as cables:
        # All ports at once, since they share the receive ring.
        for sent in frames:
            for cable in cables:
                cable.wire.send(sent)
        for cable in cables:
            expect(cable.tap, frames)

        for sent in frames:
            cables[0].tap.send(sent)
        expect(cables[0].wire, frames)


@suite.case
def counters_count_each_frame_once():
    frames = [frame(size) for size in (14, 60, 1514, 9000)]
    totals = {"packets": len(frames), "bytes": sum(map(len, frames))}
    wanted = {f"{way}_{unit}": n for way in ("rx", "tx") for unit, n in totals.items()}

    def link_counters():
        return Counter(
            {k: int(read(f"/sys/class/net/port1/statistics/{k}")) for k in wanted}
        )

    with nic() as cables:
        wire.flush(cables)
        for cable in cables:
            cable.tap.take()
            cable.wire.take()
        before = counters("port1"), link_counters(), counters("port2")
        cross(cables[1], frames)
        equal(counters("port1") - before[0], wanted, "ethtool -S")
        equal(link_counters() - before[1], wanted, "link statistics")
        equal(counters("port2"), before[2], "another port's counters")


@suite.case
def a_port_that_is_down_discards_frames_and_spares_the_others():
    with nic() as cables:
        cable = cables[0]
        before = counters(cable.port)
        command.ip(f"link set {cable.port} down")
        try:
            assert "Link detected: no" in command.run("ethtool", cable.port).stdout
            cable.wire.send(frame(100))
            wait_for(
                lambda: (counters(cable.port) - before)["rx_disabled"], "rx_disabled"
            )
            cross(cables[1], [frame(101)])
        finally:
            command.ip(f"link set {cable.port} up")
        wait_for(
            lambda: read(f"/sys/class/net/{cable.port}/operstate") == "up", "carrier"
        )
        cable.tap.clear_error()
        cross(cable, [frame(102)])


@suite.case
def ports_count_what_the_card_forwards():
    with Rig("hw") as rig:
        red = topology.populate(rig.router(), 2)
        rig.check(*topology.crossing(red))
        before = counters("port0"), counters("port1")
        rig.check(*topology.crossing(red) * 50)
        assert (counters("port0") - before[0])["rx_packets"] >= 100
        assert (counters("port1") - before[1])["tx_packets"] >= 100


@suite.case
def a_router_gives_back_all_that_it_took():
    def occupancy():
        shown = card()
        return {
            table: shown[table]["used"]
            for table in ("routers", "links", "hops", "sram")
        }

    empty = occupancy()
    with Rig("hw") as rig:
        red = topology.populate(rig.router(), 2)
        rig.check(*topology.crossing(red))
        for table, used in occupancy().items():
            assert used > empty[table], f"the router takes none of the card's {table}"
        red.move("sw")
        equal(occupancy(), empty, "occupancy")


def colliding_macs(count):
    """Addresses that share a bucket on any card, given one port and VLAN."""
    # A CRC is linear, so two that collide differ by a mask that fits any other.
    base, rng, seen, masks = 0x02CC << 32, random.Random(1), {}, {0}
    while len(masks) < count:
        low = rng.getrandbits(32)
        other = seen.setdefault(zlib.crc32(low.to_bytes(8, "little")) & 0xFFFF, low)
        masks |= {mask ^ low ^ other for mask in masks}
    return [(base | mask).to_bytes(6).hex(":") for mask in sorted(masks)[:count]]


@suite.case
def interfaces_share_a_bucket_until_it_is_full():
    with Rig("hw") as rig:
        red = topology.populate(rig.router(), 2)
        links = [
            Interface(red, f"c{number}", 2, mac=mac)
            for number, mac in enumerate(colliding_macs(MAX_CHAIN + 1))
        ]

        def add(some):
            red.add_links(*some)
            red.ip(
                *(f"link set {link.name} addrgenmode none" for link in some),
                *(f"link set {link.name} up" for link in some),
            )

        def delete(*indices):
            gone = [red.links.pop(links.pop(index).name) for index in indices]
            red.ip(*(f"link del {link.name}" for link in gone))

        def check(some):
            rig.check(*(fast(link, V4.udp(0, 1)) for link in some))

        add(links[:MAX_CHAIN])
        check(links[:MAX_CHAIN])

        add(links[MAX_CHAIN:])
        red.plane = "sw"
        check(links)

        delete(MAX_CHAIN)
        red.move("hw")
        # Both ends of the chain, and its middle.
        delete(MAX_CHAIN - 1, 7, 0)
        check(links)


@suite.case
def a_table_that_laps_the_command_ring_forwards():
    rng = random.Random(2)
    hosts = [f"2001:db8:{rng.randrange(1 << 16):x}:{n:x}::{n:x}" for n in range(1, 600)]

    def check(red, net):
        emitted = red.rig.check(
            *(fast(red["p0"], packet.udp(V6.far(0), host)) for host in hosts)
        )
        equal({port for port, _ in emitted}, {net}, "ports")

    with Rig("hw") as rig:
        red = topology.populate(rig.router(), 3)
        # Each host route is a long chain of nodes, and the second pass frees them.
        for net in 1, 2:
            red.ip(*(f"route replace {host} via {V6.near(net)}" for host in hosts))
            check(red, net)
            red.ip(*(f"route del {host}" for host in hosts))


@contextmanager
def traffic(tap, frames):
    stop = threading.Event()

    def send():
        while not stop.wait(0.002):
            for sent in frames:
                with suppress(OSError):
                    tap.sock.send(sent)

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield
    finally:
        stop.set()
        sender.join()


def forwards_again():
    with Rig("hw") as rig:
        red = topology.populate(rig.router(), 2)
        rig.discard()
        rig.check(*topology.crossing(red))


def lose_and_regain_the_card(lose, regain):
    device = os.path.realpath("/sys/class/net/port0/device")
    with Rig("hw") as rig:
        red = topology.populate(rig.router(), 2)
        rig.check(*topology.crossing(red))
        # One frame for the card to forward, and one for the host to answer.
        frames = [red["p0"].frame(V4.udp(0, 1, ttl=ttl)) for ttl in (9, 1)]
        with traffic(rig.cables[0].wire, frames):
            # The router's own MLD reports come out here too, and prove nothing.
            arrivals = iter(lambda: rig.cables[1].wire.receive(DEADLINE), None)
            assert packet.ETH_P_IP in map(packet.ethertype, arrivals), "no traffic flows"
            lose(device)
            try:
                equal(ipvrctl.batch("card show"), [], "cards")
                shown = red.show()
                equal((shown["plane"], shown["links"]), ("sw", 0), "plane and links")
                assert shown["stats"]["hw"]["packets"] > 2, (
                    "the card's counts were lost"
                )
            finally:
                regain()
                modules.restore_ports(device)
    forwards_again()


@suite.case
def remove_and_rescan_under_traffic():
    lose_and_regain_the_card(
        lambda device: write(f"{device}/remove", 1),
        lambda: write("/sys/bus/pci/rescan", 1),
    )


@suite.case
def module_reload_under_traffic():
    lose_and_regain_the_card(
        lambda _: command.run("rmmod", "ipvr_pci"),
        lambda: command.run("modprobe", "ipvr_pci"),
    )


if __name__ == "__main__":
    ipvrctl.require()
    if not ipvrctl.has_card():
        skip_all("port0 is not a port of an ipvr card")
    suite.main()
