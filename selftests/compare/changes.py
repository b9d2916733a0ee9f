# SPDX-License-Identifier: GPL-2.0
"""An operator who changes a router at random, and soon repairs what hurts."""

import random
from collections.abc import Callable
from typing import NamedTuple

from lib import packet
from lib.topology import FAMILIES, V4, Family

from .plan import FREE_NETS, HOSTS, NETS, POLICY_TABLES, VRF, VRF_NETS, VRF_TABLE, Link
from .routes import Routes, restore
from .services import Multicast, Tunnels
from .stage import SPARE, Step

SETTLE = "settle", ""

HINDRANCES = "ip", "ip -6", "nft", "plane", "sysctl", "tc", "xfrm"

# Each setting's values, the usual ones several times.  {} is an interface.
SYSCTLS = {
    "ipv4.conf.{}.rp_filter": "00012",
    "ipv4.conf.all.rp_filter": "0000012",
    "ipv4.conf.{}.accept_local": "001",
    "ipv4.conf.{}.send_redirects": "01",
    "ipv4.conf.all.send_redirects": "01",
    "ipv4.conf.{}.route_localnet": "001",
    "ipv4.conf.{}.ignore_routes_with_linkdown": "01",
    "ipv6.conf.{}.ignore_routes_with_linkdown": "01",
    "ipv4.fib_multipath_hash_policy": "000011123",
    "ipv6.fib_multipath_hash_policy": "000011123",
    "ipv4.fib_multipath_hash_fields": ["7", "55", "1", "3520", "4095"],
    "ipv6.fib_multipath_hash_fields": ["7", "63", "2", "4032", "4095"],
    "ipv4.fib_multipath_use_neigh": "01",
    "ipv4.ip_forward_use_pmtu": "01",
    "ipv4.route.flush": "1",
    "ipv6.conf.{}.mtu": ["1280"],
}


class Repair(NamedTuple):
    """It is due `after` so many changes, and then frees the link or tool it `holds`."""

    after: int
    steps: Callable[[], list[Step]]
    holds: Link | str


class Operator:
    """`made` counts the changes.  One may take several commands."""

    def __init__(self, rng: random.Random, links: list[Link], plane: str) -> None:
        self.rng, self.links, self.plane = rng, links, plane
        self.routes = Routes(rng, links, plane)
        self.tunnels, self.multicast = Tunnels(rng), Multicast(rng, links)
        self.made = 0
        self.uses_path_mtus = self.uses_neighbours = False
        self._repairs: list[Repair] = []
        self.policies: dict[Family, list[str]] = {af: [] for af in FAMILIES}
        self._local_pref = dict.fromkeys(FAMILIES, 0)

        def ip(command: Callable[[Family, Link], str]) -> Callable[[Family, Link], list[Step]]:
            return lambda af, link: [("ip", command(af, link))]

        # In a thousand.  The rare ones are slow, or stop all traffic for a while.
        self._weights = {
            ip(self.routes.add): 310,
            ip(self.routes.add_multipath): 80,
            ip(self.routes.delete): 210,
            ip(self.routes.delete_by_tos): 8,
            ip(self.routes.default): 15,
            ip(self.routes.nexthop): 60,
            ip(self.routes.group): 40,
            ip(self.routes.neighbour): 170,
            ip(self.tunnels.route): 30,
            ip(self.tunnels.change): 15,
            ip(self.tunnels.renew): 1,
            self.tunnel_down: 2,
            self.tunnel_sysctl: 5,
            self.multicast.route: 40,
            self.vif: 2,
            self.sysctl: 45,
            self.address: 20,
            self.path_mtu: 8,
            self.link_mtu: 12,
            self.mac: 4,
            self.link_down: 5,
            self.last_address: 3,
            self.vrf: 3,
            self.local_rule: 3,
            self.forwarding_off: 3,
            self.policy: 25,
            self.rule: 2,
            self.tc: 2,
            self.ipsec: 1,
            self.carrier: 1,
            self.firewall: 0.5,
            self.move: 2 * (plane == "hw"),
        }

    def begin(self) -> list[Step]:
        script = [f"link add {VRF} address 02:bb:00:00:00:09 up type vrf table {VRF_TABLE}"]
        for net in VRF_NETS:
            self.links[net].in_vrf = True
            script.append(f"link set p{net} master {VRF}")
        return [
            ("ip", "\n".join(script)),
            SETTLE,
            *(("ip", restore(link)) for link in self.links),
            *(("ip", self.tunnels.create(tunnel)) for tunnel in self.tunnels.all),
            *(self.multicast.add(af, link) for af in FAMILIES for link in self.links),
        ]

    def hinders(self) -> bool:
        """Whether a brief change is in force that may keep a whole family off the plane."""
        return any(repair.holds in HINDRANCES for repair in self._repairs)

    def change(self) -> list[Step]:
        steps = self._repair()
        while not steps:
            (kind,) = self.rng.choices(list(self._weights), list(self._weights.values()))
            link = self.rng.choice([link for link in self.links if not link.busy])
            steps = kind(self.rng.choice(FAMILIES), link)
        self.made += 1
        return steps

    def _repair(self) -> list[Step]:
        for repair in self._repairs:
            if repair.after <= self.made:
                self._repairs.remove(repair)
                if isinstance(repair.holds, Link):
                    repair.holds.busy = False
                return repair.steps()
        return []

    def _briefly(
        self, holds: Link | str, do: list[Step], undo: Callable[[], list[Step]]
    ) -> list[Step]:
        """Returns no steps if that would leave too little of the router working."""
        if len(self._repairs) == 3 or any(r.holds is holds for r in self._repairs):
            return []
        if isinstance(holds, Link):
            holds.busy = True
        self._repairs.append(Repair(self.made + self.rng.randint(5, 25), undo, holds))
        return do

    def _toggle(self, tool: str, do: str, undo: str) -> list[Step]:
        return self._briefly(tool, [(tool, do)], lambda: [(tool, undo)])

    def sysctl(self, _: Family, link: Link) -> list[Step]:
        name, values = self.rng.choice(list(SYSCTLS.items()))
        value = self.rng.choice(values)
        steps = [("sysctl", f"{name.format(link.name)}={value}")]
        if name == "ipv4.ip_forward_use_pmtu":
            self.uses_path_mtus = value == "1"
            steps += [("ip", self.tunnels.forget_path_mtus())] * self.uses_path_mtus
        if name == "ipv4.fib_multipath_use_neigh":
            self.uses_neighbours = value == "1"
        return steps

    def tunnel_sysctl(self, *_: object) -> list[Step]:
        name = self.rng.choice([name for name in SYSCTLS if name.startswith("ipv4.conf.{}")])
        device = self.rng.choice(self.tunnels.all).name
        return [("sysctl", f"{name.format(device)}={self.rng.choice(SYSCTLS[name])}")]

    def tunnel_down(self, *_: object) -> list[Step]:
        tunnel = self.rng.choice(self.tunnels.all)
        return self._briefly(
            "tunnel",
            [("ip", f"link set {tunnel.name} down")],
            lambda: [("ip", self.tunnels.restore(tunnel))],
        )

    def vif(self, af: Family, link: Link) -> list[Step]:
        which = f"{af.key} {link.net}"
        return self._toggle("mroute", f"del-vif {which}", f"add-vif {which}")

    def address(self, af: Family, link: Link) -> list[Step]:
        address = f"{af.far(self.rng.choice(FREE_NETS[::4]), HOSTS[0])}/{af.bits}"
        verb = self.rng.choice(["add", "del", "del", "del"])
        return [("ip", f"address {verb} {address} dev {link.name}"), SETTLE]

    def path_mtu(self, _: Family, link: Link) -> list[Step]:
        """IPv6 is left out: a timer throws some of its path MTUs away."""
        own, host = V4.near(link.net, 1), V4.far(self.rng.choice(FREE_NETS), HOSTS[1])
        error = packet.too_big(V4.far(link.net), own, host, self.rng.choice([300, 1300]))
        return [("frame", f"{link.port} {link.frame(error, V4).hex()}")]

    def link_mtu(self, _: Family, link: Link) -> list[Step]:
        mtu = self.rng.choice([1280, 1400, 1500, 1500, 2000])
        return [("ip", f"link set {link.name} mtu {mtu}")]

    def mac(self, _: Family, link: Link) -> list[Step]:
        link.mac = f"02:cc:{self.rng.randbytes(3).hex(':')}:{link.net:02x}"
        return [("ip", f"link set {link.name} address {link.mac}\n{restore(link)}")]

    def link_down(self, _: Family, link: Link) -> list[Step]:
        return self._briefly(
            link,
            [("ip", f"link set {link.name} down")],
            lambda: [("ip", f"link set {link.name} up"), SETTLE, ("ip", restore(link))],
        )

    def last_address(self, af: Family, link: Link) -> list[Step]:
        address = f"{af.near(link.net, 1)}/{af.subnet_bits} dev {link.name}"
        return self._briefly(
            link,
            [("ip", f"address del {address}")],
            lambda: [("ip", f"address add {address}"), SETTLE, ("ip", restore(link))],
        )

    def vrf(self, _: Family, link: Link) -> list[Step]:
        if sum(peer.in_vrf == link.in_vrf for peer in self.links) <= 2:
            return []
        link.in_vrf = not link.in_vrf
        master = f"master {VRF}" if link.in_vrf else "nomaster"
        return [("ip", f"link set {link.name} {master}"), SETTLE, ("ip", restore(link))]

    def local_rule(self, af: Family, _: Link) -> list[Step]:
        old = self._local_pref[af]
        new = self._local_pref[af] = 32765 - old
        end = f"rule {'add' if new else 'del'} pref 2000 l3mdev unreachable"
        moved = f"rule add pref {new} table local\nrule del pref {old}"
        return [("ip" if af is V4 else "ip -6", f"{moved}\n{end}")]

    def forwarding_off(self, _: Family, link: Link) -> list[Step]:
        setting = f"ipv4.conf.{link.name}.forwarding="
        return self._toggle("sysctl", f"{setting}0", f"{setting}1")

    def policy(self, af: Family, link: Link) -> list[Step]:
        """Add or delete a rule that the planes model.  A family often has none."""
        pick, held = self.rng.choice, self.policies[af]
        tool = "ip" if af is V4 else "ip -6"
        if not held and self.rng.random() < 0.7:
            return []
        if self.rng.random() < (0, 0.6, 0.6, 0.7, 1)[len(held)]:
            return [(tool, f"rule del {held.pop(self.rng.randrange(len(held)))}")]

        # No single host, since the judge looks for a flow's other paths from other hosts.
        source = f"{af.far(pick([*NETS, *FREE_NETS]), 0)}/{af.subnet_bits - pick([0, 1, 2])}"
        selectors = f"from {source}", f"to {self.routes.prefix(af, FREE_NETS)}", f"iif {link.name}"
        words = self.rng.sample(selectors, self.rng.randint(1, 2))
        action = pick([f"table {n}" for n in POLICY_TABLES * 4] + ["table main", "prohibit"])
        taken = {int(rule.split()[1]) for rule in held}
        pref = pick([n for n in (600, 601, 602, 1500, 3000, 33000) if n not in taken])
        held.append(f"pref {pref} {' '.join(words)} {action}")
        return [(tool, f"rule add {held[-1]}")]

    def rule(self, af: Family, link: Link) -> list[Step]:
        net = self.rng.choice(FREE_NETS)
        match = [f"iif {link.name}", f"to {af.prefix(net)}", "tos 0x10", "ipproto udp"]
        action = [f"table {VRF_TABLE}", "table main", "prohibit"]
        rule = f"pref 500 {self.rng.choice(match)} {self.rng.choice(action)}"
        return self._toggle("ip" if af is V4 else "ip -6", f"rule add {rule}", f"rule del {rule}")

    def tc(self, _: Family, link: Link) -> list[Step]:
        device = f"dev {link.name}"
        if self.rng.random() < 0.3:
            return self._toggle("tc", f"qdisc add {device} root pfifo", f"qdisc del {device} root")
        way = self.rng.choice(["ingress", "egress"])
        return self._toggle(
            "tc",
            f"qdisc replace {device} clsact\n"
            f"filter add {device} {way} protocol ip u32 match ip protocol 6 0xff action drop",
            f"filter del {device} {way}",
        )

    def ipsec(self, af: Family, _: Link) -> list[Step]:
        policy = f"dst {af.prefix(self.rng.choice(FREE_NETS))} dir fwd"
        return self._briefly(
            "xfrm",
            [("ip", f"xfrm policy add {policy} action block")],
            lambda: [("ip", f"xfrm policy delete {policy}")],
        )

    def firewall(self, *_: object) -> list[Step]:
        hook = self.rng.choice(["prerouting", "forward", "postrouting", "input"])
        return self._toggle(
            "nft",
            f"table inet t {{ chain {hook}_chain {{ type filter hook {hook} priority 0;"
            " meta l4proto tcp drop; }; }",
            "flush table inet t",
        )

    def carrier(self, *_: object) -> list[Step]:
        link = self.links[SPARE]
        return self._briefly(
            link, [("carrier", "off")], lambda: [("carrier", "on"), ("ip", restore(link))]
        )

    def move(self, *_: object) -> list[Step]:
        return self._toggle("plane", "sw", "hw")
