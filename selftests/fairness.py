#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Fair queues in the host: red floods, and blue must not suffer.

Nothing is timed.  A port's queue is filled while its shaper is all but shut, and shares
are read from the order in which frames then leave.  Punts are made dear by a long
firewall, and come faster than a CPU takes them because one send makes many frames.
"""

import os
import socket
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress

from lib import card, command, daemons, ipvrctl, packet, topology, wire
from lib.netns import Namespace
from lib.offloads import send_offloaded
from lib.rig import Rig
from lib.tap import DEADLINE, Skip, Suite, equal, note, wait_for
from lib.topology import V4, neighbour_mac
from lib.twin import PEER_MAC

suite = Suite()

QUANTUM, STREAK = 1514, 4
GSO_UDP, SO_SNDBUFFORCE = 3, 32
VOLLEY = 128
OTHER_MAC = "02:ee:00:00:00:02"
ARP = packet.solicit(neighbour_mac(0), V4.near(0), V4.near(0, 1))
PING = packet.ping(V4.near(0), V4.near(0, 1))

FIREWALL = f"""
    table ip dear {{
        chain rules {{ {"ip ttl 1 counter;" * 50} }}
        chain entry {{
            type filter hook prerouting priority 0
            ip protocol != udp accept
            {"jump rules;" * 100} drop
        }}
    }}
"""

HOLD_TIME = max(3, int(DEADLINE / 6))
# A session that has failed stays down.
BIRD = f"""
    router id 192.0.2.%d;
    protocol device {{}}
    protocol bgp peer {{
        local as %d;
        neighbor 192.0.2.%d external;
        hold time {HOLD_TIME};
        connect delay time 1;
        connect retry time 1;
        error wait time 3600, 3600;
        ipv4 {{ import none; export none; }};
    }}
"""


@contextmanager
def fixture(plane):
    if plane == "hw":
        card.restore()
    with Rig(plane) as rig:
        for stem in "red", "blue":
            topology.populate(rig.router(stem), 2)
        yield rig


def tc(*commands):
    command.run("tc", "-batch", "-", stdin=command.script(*commands))


def counts(router):
    return Counter({fate: n["packets"] for fate, n in router.show()["stats"].items()})


def offer(link, frames):
    """Send frames in, a few at a time, so that none is lost on the way to the router."""
    cable = link.router.rig.cables[link.port]
    for number, frame in enumerate(frames, 1):
        cable.wire.send(frame)
        if number % 10 == 0 or number == len(frames):
            wire.flush([cable])


def collect(cable, wanted, count):
    """Wait for `count` frames that are `wanted`, and return them."""
    frames = []

    def complete():
        frames.extend(filter(wanted, cable.wire.take()))
        return len(frames) >= count

    with suppress(AssertionError):
        wait_for(complete, "frames")
    equal(len(frames), count, "frames that came out")
    return frames


@contextmanager
def shaped(rig):
    """Frames wait on port 1.  Yields a function that returns `count` of them as they leave."""
    cable = rig.cables[1]
    shaper = f"dev {cable.port} root handle 1: tbf burst {wire.JUMBO + 100} limit 20000 rate"

    def send_marker(size):
        cable.host.send(packet.ether(OTHER_MAC, cable.mac, bytes(size), 0, wire.ETH_P_MARKER))

    def release(count):
        tc(f"qdisc change {shaper} 4mbit")
        send_marker(46)
        return collect(cable, lambda frame: not frame[0] & 1, count)

    with ExitStack() as stack:
        stack.callback(rig.discard)
        wire.override(stack, f"/sys/class/net/{cable.port}/tx_queue_len", "400")
        stack.callback(tc, f"qdisc del dev {cable.port} root")
        tc(f"qdisc add {shaper} 8bit")
        rig.counters(sync=True)
        # These spend the burst at no tenant's cost: the rest go with the shaper's own queue.
        for _ in range(wire.JUMBO // 200 + 2):
            send_marker(200)
        tc(f"qdisc add dev {cable.port} parent 1:1 ipvr")
        # This one stands at the head of the queue.
        send_marker(300)
        yield release


def transit(router, count, size, **fields):
    """Have a router forward frames to port 1, and return how it has counted them."""
    before = counts(router)
    frame = router["p0"].frame(V4.udp(0, 1, size=size - packet.ETH_HLEN, **fields))
    offer(router["p0"], [frame] * count)
    return counts(router) - before


def own_frame(source, size):
    return packet.ether(OTHER_MAC, source, V4.udp(0, 1, size=size - packet.ETH_HLEN))


def check_shares(frames, *sizes):
    """Senders, known by the sizes of their frames, get the same bytes until one has no more."""
    end = min(max(n for n, frame in enumerate(frames) if len(frame) == size) for size in sizes)
    sent = Counter()
    for frame in frames[: end + 1]:
        sent[len(frame)] += len(frame)
    note(f"bytes sent, by size of frame: {dict(sent)}")
    shares = [sent[size] for size in sizes]
    assert max(shares) - min(shares) <= QUANTUM + max(sizes), f"unequal shares: {sent}"


@suite.case
def routers_and_the_host_get_equal_shares_of_a_port(rig):
    red, blue = rig.routers
    with shaped(rig) as release:
        flood = transit(red, 250, 1000)
        assert flood["drop"], "the flood has not filled its share"
        equal(flood["sw"] + flood["drop"], 250, "red's packets")
        equal(transit(blue, 30, 500), {"sw": 30}, "blue's counts")
        for _ in range(30):
            rig.cables[1].host.sock.send(own_frame(rig.cables[1].mac, 600))
        check_shares(release(flood["sw"] + 60), 1000, 500, 600)


@suite.only("sw")
def a_router_has_one_share_whatever_it_sends_from(rig):
    red, blue = rig.routers
    with shaped(rig) as release:
        with red.ns.entered(), wire.Tap("p1", 0) as tap:
            for number in range(30):
                tap.send(own_frame(f"02:dd:00:00:00:{number:02x}", 1000))
        transit(red, 30, 1000)
        transit(blue, 60, 300)
        check_shares(release(120), 1000, 300)


@suite.only("sw")
def vital_frames_pass_their_routers_flood_but_do_not_starve_it(rig):
    red, _ = rig.routers
    with shaped(rig) as release:
        flood = transit(red, 250, 1000)
        equal(transit(red, 3 * STREAK, 100, dport=3784), {"sw": 3 * STREAK}, "BFD's counts")
        sizes = [len(frame) for frame in release(flood["sw"] + 3 * STREAK)]
    equal(sizes[: 3 * STREAK + 3], ([100] * STREAK + [1000]) * 3, "sizes of the first frames")


@suite.case
def the_qdisc_can_be_a_ports_root_but_not_a_tenants(rig):
    red, _ = rig.routers
    port = rig.cables[1].port
    tc(f"qdisc add dev {port} root ipvr")
    try:
        rig.changed()
        rig.check(*topology.crossing(red))
    finally:
        tc(f"qdisc del dev {port} root")
    refusal = red.ns.run("tc", "qdisc", "add", "dev", "p1", "root", "ipvr", check=False).stderr
    assert "host's administrator" in refusal, refusal


def volley(link, dst=""):
    """Returns a function that sends VOLLEY fragments at once.  No router forwards them."""
    size = 64 if ipvrctl.has_card() else 504
    body = packet.udp("127.0.0.1", V4.far(1), size=20 + VOLLEY * size)
    cable = link.router.rig.cables[link.port]
    frame = link.frame(body, dst)
    return lambda: send_offloaded(cable, frame, GSO_UDP, 42, size, 34, 6)


@contextmanager
def firewall(router):
    """Afterwards, what still waits is cheap."""
    router.ns.run("nft", "-f", "-", stdin=FIREWALL)
    router.rig.counters(sync=True)
    yield
    router.ns.run("nft", "delete table ip dear")
    before = None
    while before != (before := received(router)):
        router.rig.discard()


def received(router):
    """The IPv4 packets that have reached a router's stack."""
    names, values = (line.split() for line in router.ns.proc("snmp").splitlines()[:2])
    return int(values[names.index("InReceives")])


def flood(link, full, probes=(), dst=""):
    """Send volleys, and the probes after every few, until a queue has long been `full`.

    Returns how many frames the volleys had, and how often the probes were sent.  Too few
    frames are on their way at once to overflow any queue but ipvr's.
    """
    send, cable = volley(link, dst), link.router.rig.cables[link.port]
    rounds, left = 0, 5
    while left:
        assert rounds < 100, "the flood has not filled its share"
        for _ in range(5):
            send()
        for probe in probes:
            cable.wire.send(probe)
        wire.flush([cable])
        rounds += 1
        left -= bool(full())
    return rounds * 5 * VOLLEY, rounds


def answers(rig, links, count):
    """Wait for `count` unicast frames from each of the links."""
    macs = [packet.mac(link.mac) for link in links]
    frames = collect(rig.cables[0], lambda f: f[6:12] in macs and not f[0] & 1, count * len(macs))
    equal(Counter(frame[6:12] for frame in frames), dict.fromkeys(macs, count), "answers")
    return frames


def flood_with_punts(red, probes=()):
    dropped = counts(red)["drop"]
    return flood(red["p0"], lambda: counts(red)["drop"] > dropped, probes)


@suite.only("sw")
def other_routers_punts_and_vital_ones_survive_a_flood_of_punts(rig):
    red, blue = rig.routers
    with firewall(red):
        before, start = [counts(red), counts(blue)], received(red)
        frames, rounds = flood_with_punts(red, [red["p0"].frame(ARP), blue["p0"].frame(PING)])
        answers(rig, [red["p0"], blue["p0"]], rounds)
        served, fates = received(red) - start, counts(red) - before[0]
        note(f"of {frames} frames {fates['drop']} were dropped, and {served} served so far")
        assert served < fates["punt"] - rounds, "the answers have waited for the flood"
        equal(fates["punt"] + fates["drop"], frames + rounds, "red's packets")
        equal(counts(blue) - before[1], {"punt": rounds}, "blue's counts")
    wait_for(lambda: received(red) - start == fates["punt"] - rounds, "every punt to arrive")


@suite.only("sw")
def a_lone_routers_burst_of_punts_arrives_whole_and_in_order(rig):
    red, _ = rig.routers
    send, before = volley(red["p0"]), counts(red)
    with firewall(red), ExitStack() as stack:
        with red.ns.entered():
            tap = stack.enter_context(wire.Tap("p0", packet.ETH_P_IP))
        for _ in range(4):
            for _ in range(4):
                send()
            wire.flush(rig.cables[:1])
        equal(counts(red) - before, {"punt": 16 * VOLLEY}, "counts")
        heard = []
        wait_for(lambda: heard.extend(tap.take()) or len(heard) >= 16 * VOLLEY, "the punts")
    offsets = [int.from_bytes(frame[20:22]) & ~packet.IP_MF for frame in heard]
    equal(offsets, sorted(set(offsets)) * 16, "the fragments' offsets")


def flood_with_broadcasts(red, probes=()):
    def dropped():
        with open(f"/sys/class/net/{red.rig.cables[0].port}/statistics/rx_dropped") as file:
            return int(file.read())

    before = dropped()
    return flood(red["p0"], lambda: dropped() > before, probes, packet.BROADCAST)


@suite.only("sw")
def a_flood_of_broadcasts_spares_other_VLANs_other_senders_and_ARP(rig):
    """Red answers ARP from the flood's sender, and blue the pings."""
    red, blue = rig.routers
    tagged = blue.link("p4", *topology.LINKS[4])
    blue.ip(topology.configuration(4))
    blue.sysctl("ipv4.icmp_echo_ignore_broadcasts=0")
    red.ip(f"address add {V4.near(0, 4)}/24 dev p0")
    probes = (
        red["p0"].frame(packet.solicit(PEER_MAC, V4.near(0, 9), V4.near(0, 4)), packet.BROADCAST),
        packet.ether(packet.BROADCAST, OTHER_MAC, packet.ping(V4.near(0), V4.near(0, 255))),
        tagged.frame(packet.ping(V4.near(4), V4.near(4, 255)), packet.BROADCAST),
    )
    with firewall(red):
        _, rounds = flood_with_broadcasts(red, probes)
        answers(rig, [red["p0"], blue["p0"], tagged], rounds)


@contextmanager
def bird(namespace, own, other):
    with daemons.Bird(namespace) as daemon:
        config = daemon.folder / "peer.conf"
        config.write_text(BIRD % (own, 64500 + own, other))
        daemon.start(os.path.relpath(config, daemons.EXAMPLES))
        yield daemon


def unbridle(stack, *cables):
    """A sender is held back by its socket's buffer, and by receiving on its own CPU."""
    for cable in cables:
        cable.wire.sock.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, 64 << 20)
        path = f"/sys/class/net/{cable.port}/queues/rx-0/rps_cpus"
        if os.sched_getaffinity(0) != {0} and os.path.exists(path):
            wire.override(stack, path, "1")


@suite.case
def a_BGP_session_stays_up_while_another_router_floods_the_host(rig):
    """This flood waits for nothing, and would overflow the CPU's queue of received frames."""
    red, blue = rig.routers
    link = blue.link("bgp", 3)
    blue.ip("link set bgp mtu 1500 up", "address add 192.0.2.1/30 dev bgp")
    with Namespace() as peer, ExitStack() as stack:
        device = rig.cables[link.port].wire.device
        command.ip(f"link add link {device} name bgp netns {peer.path} type macvlan")
        stack.callback(peer.ip, "link del bgp")
        peer.ip("link set bgp mtu 1500 up", "address add 192.0.2.2/30 dev bgp")
        ends = [stack.enter_context(bird(*end)) for end in ((blue.ns, 1, 2), (peer, 2, 1))]

        def established():
            return all("Established" in end.birdc("show protocols peer") for end in ends)

        wait_for(established, "the session")
        unbridle(stack, rig.cables[0], rig.cables[link.port])
        with firewall(red):
            send, before, start = volley(red["p0"]), [counts(red), counts(blue)], received(red)
            until, frames = time.monotonic() + 2.5 * HOLD_TIME, 0
            while time.monotonic() < until:
                send()
                frames += VOLLEY
                time.sleep(0.01)
            served, fates = received(red) - start, counts(red) - before[0]
            note(f"of {frames} frames red has served {served}, and counted {dict(fates)}")
            assert established(), "".join(end.logs() for end in ends)
        assert served < frames / 2, "the flood was no more than the host could take"
        equal(list(counts(blue) - before[1]), ["punt"], "the fates of blue's frames")


def fill_queues(red):
    """Leave punts and broadcasts waiting."""
    red.ns.run("nft", "-f", "-", stdin=FIREWALL)
    for send in volley(red["p0"]), volley(red["p0"], packet.BROADCAST):
        for _ in range(6):
            for _ in range(5):
                send()
            wire.flush(red.rig.cables[:1])


@suite.only("sw")
def a_namespace_goes_while_its_frames_wait(rig):
    grey = topology.populate(rig.router("grey"), 2)
    with shaped(rig) as release:
        with grey.ns.entered(), wire.Tap("p1", 0) as tap:
            tap.send(own_frame(grey["p1"].mac, 100))
        transit(grey, 9, 100)
        fill_queues(grey)
        grey.ns.close()
        rig.routers.remove(grey)
        wait_for(lambda: grey.name not in str(rig.ctl("router show")), "the router to go")
        release(10)


@suite.only("sw")
def the_module_is_unloaded_while_frames_wait(rig):
    if len(rig.ctl("router show")) > len(rig.routers) or ipvrctl.has_card():
        raise Skip("the module has other users")
    if command.run("modprobe", "-n", "ipvr", check=False).returncode:
        raise Skip("modprobe could not load the module again")
    fill_queues(rig.routers[0])
    try:
        command.run("rmmod", "ipvr")
    finally:
        command.run("modprobe", "ipvr")


planes = ipvrctl.planes()
daemons.require()
suite.main(fixture, planes)
