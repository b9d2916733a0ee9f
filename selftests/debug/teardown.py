#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A busy router is taken apart in random orders, and nothing of it remains.

The kernel's checkers do most of the judging, through tools/vm/run.
"""

import os
import random
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import machine
import tangle
from lib import card, command, genl, ipvrctl, modules, packet, rtnl, topology, twin
from lib.genl import NLM_F_DUMP, A, Cmd, string, u16, u32
from lib.netns import Namespace
from lib.tap import Suite, equal, note, wait_for
from lib.topology import FAMILIES, V4, V6
from lib.wire import Tap

SEED = int(os.environ.get("IPVR_SEED", "1"))
ROUNDS = int(os.environ.get("IPVR_ROUNDS", "3"))

PLANES = {"sw": 0, "hw": 1}
STATS = {"hw": 1, "sw": 2}
# Each interface's port and VLAN.  The last port is a veth that can be deleted.
LINKS = {f"p{n}": (f"port{port}", vlan) for n, (port, vlan) in enumerate(topology.LINKS)}
LINKS["p4"] = "port4", 1
# These have that veth's other end for a standby, which goes when it does.
WITH_STANDBY = "p1", "p2"
# These share a MAC.  Each has its router, and the net that is its overlay.
OVERLAYS = {"p5": ("red", 21), "p6": ("blue", 22)}
LINKS |= dict.fromkeys(OVERLAYS, ("port3", 9))

TUNNELS = f"""
    link add t0 up type ipip local {V4.near(0, 1)} remote {V4.far(1)}
    link add ext up type ipip external
    route add {V4.prefix(21)} dev t0
    route add {V4.prefix(23)} encap ip src {V4.near(0, 1)} dst {V4.far(4)} dev ext
"""

suite = Suite()


def devices():
    """To ask for a missing one by name would start modprobe, which is slow."""
    return {name for _, name in socket.if_nameindex()}


def mac(name):
    return f"02:aa:00:00:00:0{5 if name in OVERLAYS else name[1]}"


def frames():
    """(wire, frame): what each hop forwards, and what punts or floods."""
    flows = tangle.flows()
    for af in FAMILIES:
        flows += [("p0", af.udp(0, 8)), ("p0", af.udp(0, 9)), ("p4", af.udp(4, 1))]
        flows += [("p0", packet.udp(af.far(0), af.near(4, 77)))]
    flows += [("p0", V4.udp(0, net)) for net in (21, 23)]
    for name, net in ("p0", 4), ("p0", 23), ("p5", 21), ("p5", 22):
        flows.append((name, packet.ipip(V4.far(1), V4.near(0, 1), V4.udp(20, net))))
    # A fragment that waits for ever, and a packet for all the members.
    flows.append(("p5", packet.fragments(flows[-1][1], 8)[0]))
    flows.append(("p5", packet.advertise(twin.PEER_MAC, V4.near(5), V4.near(5, 1))))
    sent = [(name, mac(name), payload) for name, payload in flows]
    for af in FAMILIES:
        payload = packet.udp(af.far(0), af.group(1))
        sent.append(("p0", packet.group_mac(payload), payload))
    for net in 0, 4:
        request = packet.solicit(twin.PEER_MAC, f"10.0.{net}.5", f"10.0.{net}.1")
        sent.append((f"p{net}", packet.BROADCAST, request))
    return [
        (LINKS[name][0].replace("port", "wire"),
         packet.ether(to, twin.PEER_MAC, payload, LINKS[name][1]))
        for name, to, payload in sent
    ]


@contextmanager
def traffic():
    done = threading.Event()

    def send(taps, load):
        while not done.is_set():
            for wire, frame in load:
                start = time.thread_time()
                with suppress(OSError):  # The port has gone.
                    taps[wire].sock.send(frame)
                # Leave most of the CPU to the test, however slow the kernel is.
                time.sleep(max(4 * (time.thread_time() - start), 0.002))

    with ExitStack() as stack:
        load = frames()
        taps = {wire: stack.enter_context(Tap(wire, 0)) for wire in dict(load)}
        sender = threading.Thread(target=send, args=[taps, load])
        sender.start()
        stack.callback(sender.join)
        stack.callback(done.set)
        yield


class Scene(ExitStack):
    """Routers red, with the tangle, tunnels and multicast routes, and blue; and a model.

    Each namespace holds one end of a veth pair.  The other end, its canary, is
    named after it, and vanishes when the kernel really takes it apart.
    """

    def __init__(self):
        super().__init__()
        self.spaces = {}
        self.routers = {}  # The plane of each.
        self.links = {}  # The namespace of each interface.
        self.seats = {
            link: [port, *["port4"] * (link in WITH_STANDBY)] for link, (port, _) in LINKS.items()
        }
        self.ports = {port: "host" for port, _ in LINKS.values()}
        self.has_card = bool(machine.CARD)
        # In a race there is no telling which requests succeed.
        self.racing = False
        self.mrouters = ExitStack()  # Red's.
        self.lock = threading.Lock()  # Guards `spaces` and `mrouters`.
        self.netlink_lock = threading.Lock()
        self.netlink = self.enter_context(genl.Socket())
        self.callback(self.clear)

    def populate(self, plane):
        ports = ["link add port4 up type veth peer name wire4", "link set wire4 up"]
        for name in "red", "blue":
            space = self.spaces[name] = Namespace()
            space.sysctl(twin.SYSCTLS)
            ports.append(f"link add {name} type veth peer name canary netns {space.path}")
            self.netlink.must(Cmd.ROUTER_ADD, {A.ROUTER: string(name), A.NETNS_FD: u32(space.fd)})
            self.routers[name] = "sw"
            self.move_router(name, plane)
        command.ip(*ports)
        for name, (port, vlan) in LINKS.items():
            home, net = OVERLAYS.get(name, ("red", 0))
            link = {A.ROUTER: string(home), A.LINK: string(name)}
            link |= {A.PORT_IFINDEX: u32(socket.if_nametoindex(port))}
            link |= {A.ADDRESS: packet.mac(mac(name))} | ({A.VLAN: u16(vlan)} if vlan else {})
            if name in WITH_STANDBY:
                link[A.STANDBY_IFINDEX] = u32(socket.if_nametoindex("wire4"))
            if name in OVERLAYS:
                link |= {A.OVERLAY: packet.address(V4.far(net, 0)), A.OVERLAY_LEN: bytes([24])}
            self.netlink.must(Cmd.LINK_ADD, link)
            self.links[name] = home
        red = self.spaces["red"]
        red.ip(*tangle.configuration(), TUNNELS, "link set p5 up")
        with self._route("blue") as route:
            self._expect(route.set("p6", {}, rtnl.IFF_UP, rtnl.IFF_UP), True)
        for af in FAMILIES:
            mrouter = self.mrouters.enter_context(twin.Mrouter([red], af is V6, ["p0", "p1", "p4"]))
            mrouter.add(af.far(0), af.group(1), 0, {1: 1, 4: 1})
        self.netlink.must(Cmd.ROUTER_SYNC, {})

    def forwarded(self, plane):
        (red,) = self.netlink.must(Cmd.ROUTER_GET, {A.ROUTER: string("red")})
        return int.from_bytes(genl.unpack(genl.unpack(red[A.STATS])[STATS[plane]])[2], "little")

    def clear(self):
        self.racing = False
        for name in "red", "blue":
            self.lose_namespace(name)
        with rtnl.Socket() as route:
            route.delete("port4")

    def check(self):
        """The kernel has what the model has."""
        if machine.is_loaded("ipvr"):
            # This takes RTNL, and so waits for the rest of a canary's batch.
            self.netlink.must(Cmd.LINK_GET, {}, NLM_F_DUMP)
            shown = self.netlink.must(Cmd.ROUTER_GET, {}, NLM_F_DUMP)
            homes = list(self.links.values())
            equal(
                {router[A.ROUTER]: (router[A.PLANE], router[A.LINKS]) for router in shown},
                {string(name): (u32(PLANES[plane]), u32(homes.count(name)))
                 for name, plane in self.routers.items()},
                "routers, with their planes and how many interfaces they have",
            )
        found = {}
        for name, space in self.spaces.items():
            with space.entered():
                found |= dict.fromkeys(devices() & LINKS.keys(), name)
        equal(found, self.links, "interfaces")

    def _expect(self, answer, possible):
        if not self.racing:
            equal(not answer.errno, bool(possible), f"success, given {answer}")
        return not answer.errno

    def _ask(self, cmd, router, attrs, possible=True):
        with self.netlink_lock:
            answer = self.netlink.ask(cmd, {A.ROUTER: string(router)} | attrs)
        return self._expect(answer, possible and router in self.routers)

    @contextmanager
    def _route(self, name):
        """A socket in the namespace, or None if that has gone."""
        with ExitStack() as stack:
            with self.lock, ExitStack() as inside:
                if name in self.spaces:
                    inside.enter_context(self.spaces[name].entered())
                there = name == "host" or name in self.spaces
                route = stack.enter_context(rtnl.Socket()) if there else None
            yield route

    def _move(self, device, source, target):
        with self.lock:
            if target not in self.spaces:
                return False
            fd = os.dup(self.spaces[target].fd)
        with open(fd), self._route(source) as route:
            attrs = {rtnl.NET_NS_FD: u32(fd)}
            return route and self._expect(route.set(device, attrs, rtnl.IFF_UP, rtnl.IFF_UP), True)

    def _forget_links(self, doomed):
        self.links = {name: at for name, at in self.links.copy().items() if not doomed(name, at)}

    def _forget_ports(self, *ports):
        self.seats = {link: [p for p in had if p not in ports] for link, had in self.seats.items()}
        self._forget_links(lambda link, _: not self.seats[link])
        for port in ports:
            self.ports.pop(port, None)

    # The steps.  Each does nothing, or is refused, if it has nothing to act on.

    def lose_namespace(self, name):
        with self.lock:
            if name not in self.spaces:
                return
            if name == "red":
                self.mrouters.close()
            self.spaces.pop(name).close()
        wait_for(lambda: name not in devices(), f"the namespace {name} to go")
        self.routers.pop(name, None)
        self._forget_links(lambda _, at: at == name)
        if self.ports.get("port4") == name:
            self._forget_ports("port4")

    def delete_router(self, name):
        if self._ask(Cmd.ROUTER_DEL, name, {}):
            self.routers.pop(name, None)
            self._forget_links(lambda _, at: at == name)

    def move_router(self, name, plane):
        links = [link for link, at in self.links.copy().items() if at == name]
        ports = {port for link in links for port in self.seats[link][:1]}
        fits = self.has_card and (ports != {"port4"} or self.routers.get(name) == "hw")
        if self._ask(Cmd.ROUTER_SET, name, {A.PLANE: u32(PLANES[plane])}, plane == "sw" or fits):
            self.routers[name] = plane

    def delete_link(self, link):
        if self._ask(Cmd.LINK_DEL, "red", {A.LINK: string(link)}, self.links.get(link) == "red"):
            self._forget_links(lambda name, _: name == link)

    def move_link(self, link):
        if self.links.get(link) == "red" and self._move(link, "red", "blue"):
            self.links[link] = "blue"

    def delete_device(self, name):
        with self._route("red") as route:
            if route:
                self._expect(route.delete(name), True)

    def stop_multicast(self):
        with self.lock:
            self.mrouters.close()

    def delete_port(self):
        with self._route("host") as route:
            if self._expect(route.delete("wire4"), "port4" in self.ports):
                self._forget_ports("port4")

    def move_port(self, port, name):
        """A veth then dies with the namespace, and a card's port comes back."""
        if port in self.ports and self._move(port, "host", name):
            self.ports[port] = name

    def _forget_card(self):
        self.has_card = False
        self.routers = dict.fromkeys(self.routers, "sw")
        self._forget_ports(*(f"port{n}" for n in range(4)))

    def load_card(self, name):
        error = machine.load_card(card.image(name))
        equal(self.racing or bool(error) != self.has_card, True, f"success, given {error}")

    def remove_card(self):
        machine.write(f"{machine.CARD}/remove", 1)
        self._forget_card()

    def unload(self):
        # An open /dev/ipvr holds the module.
        with machine.DEVICE_LOCK:
            for module in reversed(machine.MODULES):
                machine.unload(module)
        if machine.CARD:
            self._forget_card()
        self.routers, self.links = {}, {}


def choose_steps(rng, scene, number):
    """Most of the small steps, and each of the great ones in its turn."""
    steps = [
        *(partial(scene.delete_router, name) for name in ("red", "blue")),
        *(partial(scene.delete_link, link) for link in rng.sample(sorted(LINKS), 2)),
        *(partial(scene.move_link, link) for link in rng.sample(sorted(LINKS), 3)),
        *(partial(scene.delete_device, name) for name in ("vrf0", "t0", "ext")),
        partial(scene.stop_multicast),
        partial(scene.delete_port),
        partial(scene.move_port, "port4", rng.choice(["red", "blue"])),
    ]
    if machine.CARD:
        steps += [partial(scene.move_router, "red", plane) for plane in PLANES]
        steps.append(partial(scene.load_card, rng.choice(["dual", "card-dual"])))
        steps.append(partial(scene.move_port, "port1", rng.choice(["red", "blue"])))
    steps = rng.sample(steps, 2 * len(steps) // 3)

    ends = [partial(scene.lose_namespace, name) for name in ("red", "blue")]
    if number % 3 == 1:
        ends.append(partial(scene.unload))
    if number % 3 == 2 and machine.CARD:
        ends.append(partial(scene.remove_card))
    for end in ends:
        steps.insert(rng.randint(0, len(steps)), end)
    return steps


def restore():
    for module in machine.MODULES:
        if not machine.is_loaded(module):
            equal(machine.load(module), 0, f"errno of loading {module}")
    if machine.CARD:
        if not os.path.exists(machine.CARD):
            machine.write("/sys/bus/pci/rescan", 1)
        modules.restore_ports(machine.CARD)


def one_by_one(scene, steps):
    for step in steps:
        step()
        scene.check()


def all_at_once(scene, steps):
    scene.racing = True
    with ThreadPoolExecutor(len(steps)) as threads:
        for result in [threads.submit(step) for step in steps]:
            result.result()


def rounds(plane, take_apart):
    with genl.Socket() as netlink:
        idle = machine.card_usage(netlink)
    for number in range(ROUNDS):
        rng = random.Random(f"{SEED} {take_apart.__name__} {plane} {number}")
        try:
            with Scene() as scene:
                steps = choose_steps(rng, scene, number)
                note(", ".join(" ".join([s.func.__name__, *s.args]) for s in steps))
                scene.populate(plane)
                with traffic():
                    wait_for(lambda s=scene: s.forwarded(plane) >= 10, "traffic on the plane")
                    take_apart(scene, steps)
        finally:
            restore()
        with genl.Socket() as netlink:
            equal(netlink.must(Cmd.ROUTER_GET, {}, NLM_F_DUMP), [], "routers left")
            equal(machine.card_usage(netlink), idle, "use of the card")


@suite.case
def in_random_orders(plane):
    rounds(plane, one_by_one)


@suite.case
def from_many_threads_at_once(plane):
    rounds(plane, all_at_once)


@contextmanager
def fixture(plane):
    with modules.ipip():
        yield plane


machine.require()
suite.main(fixture, ipvrctl.planes())
