#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Fuzzes both netlink families with long series of requests that make some sense.

Their values come from small pools, so that they meet what earlier ones made:
the same name or MAC again, a port that is busy, an interface that has moved.
"""

import os
import random
import socket
from collections import Counter, defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

import machine
from lib import command, genl, rtnl
from lib.genl import NLM_F_DUMP, A, Cmd, attr, string, u16, u32, u64
from lib.netns import Namespace
from lib.tap import Suite, equal, note

SEED = int(os.environ.get("IPVR_SEED", "1"))
REQUESTS = int(os.environ.get("IPVR_REQUESTS", "800"))

SETUP = """
    link add fuzz-veth up type veth peer name fuzz-peer
    link add fuzz-vlan up link fuzz-veth type vlan id 7
    link add fuzz-bridge up type bridge
    link add fuzz-busy master fuzz-bridge type dummy
"""
PORTS = "port0", "fuzz-veth", "fuzz-vlan", "fuzz-bridge", "fuzz-busy", "lo"
NAMES = "p0", "p1", "p2"
MACS = [bytes([2, 0xAA, 0, 0, 0, n]) for n in range(4)]

BOUNDS = A.RATE_PPS, A.RATE_BPS, A.BURST, A.ROUTE_QUOTA, A.HOP_QUOTA, A.SRAM_QUOTA
PLACE = A.PORT_IFINDEX, A.ADDRESS, A.VLAN
OVERLAY = A.OVERLAY, A.OVERLAY_LEN

# What each command takes, and how often it is sent.
COMMANDS = {
    Cmd.ROUTER_ADD: (3, A.ROUTER, A.NETNS_FD),
    Cmd.ROUTER_DEL: (1, A.ROUTER),
    Cmd.ROUTER_SET: (4, A.ROUTER, A.PLANE, A.AUTO, A.DEMAND_PPS, A.DEMAND_BPS, *BOUNDS),
    Cmd.ROUTER_SYNC: (1, A.ROUTER),
    Cmd.ROUTER_GET: (1, A.ROUTER),
    Cmd.LINK_ADD: (7, A.ROUTER, A.LINK, *PLACE, A.STANDBY_IFINDEX),
    Cmd.LINK_SET: (4, A.ROUTER, A.LINK, A.PORT_IFINDEX, A.STANDBY_IFINDEX),
    Cmd.LINK_DEL: (2, A.ROUTER, A.LINK),
    Cmd.LINK_GET: (1, A.ROUTER, A.LINK),
    Cmd.ROUTE_GET: (1, A.ROUTER, A.DST, A.SRC, A.IIF),
    genl.LabelCmd.LABEL_ADD: (5, A.ROUTER, A.LABEL, A.LINK, A.LLADDR, A.CACHED),
    genl.LabelCmd.LABEL_DEL: (1, A.ROUTER, A.LABEL, A.CACHED),
    genl.LabelCmd.LABEL_GET: (1, A.ROUTER, A.LABEL),
    genl.LabelCmd.CACHE_SET: (1, A.ROUTER, A.CACHE_SIZE),
    genl.PortCmd.PORT_GET: (1, A.PORT_IFINDEX),
    genl.AuditCmd.ROUTER_AUDIT: (1, A.ROUTER, A.REPAIR),
}

suite = Suite()


class Fuzzer(ExitStack):
    def __init__(self):
        super().__init__()
        self.rng = random.Random(SEED)
        self.netlink = self.enter_context(genl.Socket())
        self.host = self.enter_context(rtnl.Socket())
        self.spaces = [self.enter_context(Namespace()) for _ in range(2)]
        self.routes = [self.host]
        for space in self.spaces:
            space.ip("link add vrf0 index 90 up type vrf table 9", "link add br0 index 91 type bridge")
            with space.entered():
                self.routes.append(self.enter_context(rtnl.Socket()))

        fds = [u32(space.fd) for space in self.spaces]
        ports = [u32(socket.if_nametoindex(port)) for port in PORTS]
        ports += ports[:2] * 2
        names = [*map(string, NAMES)]
        self.ipvr_pools = {
            A.ROUTER: [string("red"), string("blue")],
            A.NETNS_FD: fds,
            A.PLANE: [u32(0), u32(1), None],
            A.AUTO: [None, None, b""],
            A.DEMAND_PPS: [None, None, u64(5)],
            A.DEMAND_BPS: [None, None, u64(2**64 - 1)],
            A.RATE_PPS: [None] * 6 + [u64(0), u64(1), u64(2**64 - 1)],
            A.RATE_BPS: [None] * 6 + [u64(999), u64(10**12)],
            A.BURST: [None] * 9 + [u64(1), u64(2**64 - 1)],
            A.ROUTE_QUOTA: [None, None, u32(0), u32(1)],
            A.HOP_QUOTA: [None, None, u32(0), u32(1)],
            A.SRAM_QUOTA: [None, None, u64(0), u64(1), u64(2**64 - 1)],
            A.STANDBY_IFINDEX: [*ports[:3], u32(0), None, None],
            A.LINK: names,
            A.LABEL: [*map(u64, (0, 1, 2, 2**63, 2**64 - 1))],
            A.LLADDR: MACS,
            A.CACHED: [None, b""],
            A.REPAIR: [None, b""],
            A.CACHE_SIZE: [*map(u32, (0, 2, 65536, 65537))],
            A.IIF: [*names, None, None],
            A.SRC: [None, None, bytes(4), bytes(16)],
            A.PORT_IFINDEX: ports,
            A.ADDRESS: MACS,
            A.OVERLAY: [bytes([10, n, 0, 0]) for n in (0, 1, 2, 3)] + [b"\xff" * 4],
            A.OVERLAY_LEN: [bytes([n]) for n in (*[16] * 12, 0, 1, 8, 32, 33)],
            A.VLAN: [None, None, u16(1), u16(7), u16(4094)],
            A.DST: [bytes(4), bytes(16), b"\xff" * 4, b"\xff" * 16, b"\n" * 4, b" " * 16],
        }
        self.route_pools = {
            rtnl.IFNAME: names,
            rtnl.LINK: ports,
            rtnl.NET_NS_FD: fds,
            rtnl.LINKINFO: [rtnl.IPVR, rtnl.IPVR + attr(rtnl.INFO_DATA, attr(1, u16(7)))],
            rtnl.ADDRESS: [*MACS, bytes(6), b"\xff" * 6],
            rtnl.BROADCAST: [MACS[0], b"\xff" * 6],
            rtnl.MTU: [*map(u32, (0, 68, 1279, 1400, 1500, 9000, 65536))],
            rtnl.MASTER: [u32(0), u32(90), u32(91), ports[3]],
            rtnl.TXQLEN: [u32(0), u32(10)],
            rtnl.OPERSTATE: [b"\5", b"\6"],
            rtnl.LINKMODE: [b"\0", b"\1"],
            rtnl.NUM_TX_QUEUES: [u32(0), u32(2)],
            rtnl.GSO_MAX_SIZE: [u32(0), u32(1 << 20)],
        }

    def fill(self, pools, kinds):
        """Now and then an attribute is missing, foreign or damaged."""
        rng, attrs = self.rng, {}
        for kind in [*kinds, *rng.sample(sorted(pools), rng.random() < 0.03)]:
            value, fate = rng.choice(pools[kind]), rng.random()
            if value is None or fate < 0.02:
                continue
            if fate < 0.04:
                value = rng.choice([value[:-1], value + b"\0", b"", b"\xff" * len(value)])
            attrs[kind] = value
        return attrs

    def flags(self):
        bits = rtnl.IFF_UP, rtnl.IFF_UP, rtnl.IFF_PROMISC, rtnl.IFF_ALLMULTI
        change = sum(set(self.rng.sample(bits, self.rng.randrange(3))))
        return change & self.rng.choice([0, change, change]), change

    def state(self):
        routers = self.netlink.must(Cmd.ROUTER_GET, {}, NLM_F_DUMP)
        links = self.netlink.must(Cmd.LINK_GET, {}, NLM_F_DUMP)
        return {r[A.ROUTER]: (r[A.PLANE], r[A.LINKS]) for r in routers}, links

    # Each of these returns what it did, the request and the answer.

    def ipvr_command(self):
        (cmd,) = self.rng.choices([*COMMANDS], [entry[0] for entry in COMMANDS.values()])
        attrs = self.fill(self.ipvr_pools, COMMANDS[cmd][1:])
        return cmd.name, attrs, self.netlink.ask(cmd, attrs)

    def add_overlay(self):
        """Mostly at one place, so that it gets several members."""
        pools = self.ipvr_pools
        if self.rng.random() < 0.8:
            pools = pools | {kind: pools[kind][:1] for kind in PLACE}
        attrs = self.fill(pools, [A.ROUTER, A.LINK, *PLACE, *OVERLAY])
        return Cmd.LINK_ADD.name, attrs, self.netlink.ask(Cmd.LINK_ADD, attrs)

    def new_link(self):
        needed = [rtnl.IFNAME, rtnl.LINK, rtnl.LINKINFO, rtnl.NET_NS_FD]
        more = self.rng.sample(sorted(self.route_pools), self.rng.randrange(3))
        attrs = self.fill(self.route_pools, needed[: self.rng.choice([3, 4, 4, 4])] + more)
        attrs.setdefault(rtnl.IFNAME, string(NAMES[0]))
        return "new link", attrs, self.host.link(rtnl.RTM_NEWLINK, attrs, *self.flags())

    def set_link(self):
        kinds = rtnl.ADDRESS, rtnl.MTU, rtnl.MASTER, rtnl.NET_NS_FD, rtnl.OPERSTATE
        attrs = self.fill(self.route_pools, self.rng.sample(kinds, self.rng.randrange(2)))
        route, name = self.rng.choice(self.routes), self.rng.choice(NAMES)
        return "set link", attrs, route.set(name, attrs, *self.flags())

    def set_port(self):
        kind = self.rng.choice([rtnl.ADDRESS, rtnl.MTU, rtnl.MASTER])
        attrs = {kind: self.rng.choice(self.route_pools[kind])}
        flags = self.rng.choice([0, rtnl.IFF_UP, rtnl.IFF_UP])
        return "set port", attrs, self.host.set(PORTS[1], attrs, flags, rtnl.IFF_UP)

    def delete_link(self):
        name = self.rng.choice(NAMES)
        return "delete link", name, self.rng.choice(self.routes).delete(name)

    def clear(self):
        for name in self.state()[0]:
            self.netlink.must(Cmd.ROUTER_DEL, {A.ROUTER: name})
        for route in self.routes:
            for name in NAMES:
                route.delete(name)
        # A device that is down stays promiscuous for addresses that it has lost.
        self.host.set(PORTS[1], {rtnl.MASTER: u32(0)}, rtnl.IFF_UP, rtnl.IFF_UP)
        self.host.set(PORTS[2], {}, rtnl.IFF_UP, rtnl.IFF_UP)


def judge(what, attrs, answer, before, after):
    routers, links = after
    places = defaultdict(list)
    for link in links:
        places[tuple(map(link.get, PLACE))].append(link)
    for members in places.values():
        if len(members) > 1:
            prefixes = {link.get(A.OVERLAY) for link in members} - {None}
            equal(len(prefixes), len(members), "distinct overlays behind one MAC")
            equal(len({link[A.OVERLAY_LEN] for link in members}), 1, "their lengths")
    assert not any(A.OVERLAY in link and A.STANDBY in link for link in links), "overlay on standby"
    homes = [link[A.ROUTER] for link in links]
    for name, (_, count) in routers.items():
        equal(count, u32(homes.count(name)), f"interfaces of {name}")

    # Linux applies the parts of a change one by one, and stops at the first bad one.
    if (answer.errno and not what.startswith("set")) or what.endswith("GET"):
        equal(after, before, "state")
    if what.isupper() and answer.errno:
        assert answer.extack, "no cause is given"
    elif what == "LINK_ADD":
        (new,) = (link for link in links if link not in before[1])
        new = {A.STANDBY_IFINDEX: u32(0)} | new
        equal({kind: new[kind] for kind in attrs}, attrs, "the new interface")
    elif what == "LINK_DEL":
        equal(len(links), len(before[1]) - 1, "interfaces")
    elif what == "ROUTER_DEL":
        assert attrs[A.ROUTER] not in routers
    elif what == "ROUTER_SET" and A.PLANE in attrs:
        equal(routers[attrs[A.ROUTER]][0], attrs[A.PLANE], "plane")


def traces(*ports):
    """What interfaces leave on their ports while they exist."""
    found = command.run("bridge", "fdb", "show").stdout.splitlines()
    found = [line for line in found if line.startswith("02:aa") and "port0" in line]
    for port in ports:
        folder = Path("/sys/class/net", port)
        found += [path for path in folder.glob("upper_*") if "fuzz" not in path.name]
        if int((folder / "flags").read_text(), 16) & (rtnl.IFF_PROMISC | rtnl.IFF_ALLMULTI):
            found.append(f"{port} is promiscuous")
    return found


@contextmanager
def fixture(_variant):
    command.ip(SETUP)
    try:
        with Fuzzer() as fuzzer:
            try:
                yield fuzzer
            finally:
                fuzzer.clear()
    finally:
        command.ip(*(f"link del fuzz-{name}" for name in ("veth", "busy", "bridge")))


@suite.case
def seeded_series_of_requests(fuzzer):
    moves = {fuzzer.ipvr_command: 10, fuzzer.new_link: 4, fuzzer.set_link: 6}
    moves |= {fuzzer.set_port: 1, fuzzer.delete_link: 2, fuzzer.add_overlay: 2}
    idle, before = machine.card_usage(fuzzer.netlink), fuzzer.state()
    sent, accepted = Counter(), Counter()
    for number, move in enumerate(fuzzer.rng.choices([*moves], moves.values(), k=REQUESTS)):
        what, attrs, answer = move()
        after = fuzzer.state()
        try:
            judge(what, attrs, answer, before, after)
        except AssertionError as error:
            error.add_note(f"seed {SEED}, request {number}: {what} {attrs}: {answer}")
            raise
        before = after
        sent[what] += 1
        accepted[what] += not answer.errno

    note(", ".join(f"{what} {accepted[what]}/{sent[what]}" for what in sorted(sent)))
    assert REQUESTS / 5 < accepted.total() < 4 * REQUESTS / 5, "too few, or too many, succeed"
    fuzzer.clear()
    equal(traces("port0", "fuzz-vlan"), [], "what is left on the ports")
    # It makes the veth promiscuous by itself, if their addresses have come to differ.
    command.ip("link del fuzz-vlan")
    equal(traces("fuzz-veth"), [], "what is left on the veth")
    equal(machine.card_usage(fuzzer.netlink), idle, "use of the card")


machine.require()
suite.main(fixture)
