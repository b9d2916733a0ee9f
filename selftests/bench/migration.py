# SPDX-License-Identifier: GPL-2.0
"""The measurements of moves and reloads."""

import time
from collections.abc import Iterator

from lib import card, genl, ipvrctl
from lib.genl import A, Cmd, string
from lib.packet import address

from . import crowd, lan, moving, probes, routes
from .part import Part, Row, progress
from .router import FAMILIES, Router, create

LOSSLESS = "0 lost, 0 doubled"
# By how many accesses a move of the whole table may exceed one of a small table.
MAX_MORE_ACCESSES = 32


class Moves(Part):
    """1,000 moves under a numbered stream, with routes changing"""

    count = 1000

    def measure(self) -> Iterator[Row]:
        routers = crowd.members(2)
        crowd.start(routers, "hw")
        flow, changes = moving.move_about(routers, self.count)
        progress(f"the router that stayed counted {dict(flow.counted[1])}")
        yield Row(
            f"{self.count:,} moves, with {changes:,} route changes", str(flow), LOSSLESS,
            flow.flawless and set(flow.counted[1]) == {"hw"},
        )


class Reloads(Part):
    """100 reloads of the plane, and 20 of the whole card, with four routers under traffic"""

    def measure(self) -> Iterator[Row]:
        routers = crowd.members(4)
        crowd.start(routers, "hw")
        flow, seconds = moving.reload_about(routers, ["ipv4", "dual"] * 50)
        yield Row(f"100 plane reloads, of {seconds:.2f} s each", str(flow), LOSSLESS, flow.flawless)

        with lan.lans(routers) as hosts:
            flow, seconds = moving.reload_about(routers, ["card-ipv4", "card-dual"] * 10, hosts)
        yield Row(f"20 card reloads, of {seconds:.2f} s each", str(flow), LOSSLESS, flow.flawless)


class MoveTime(Part):
    """the time and the register accesses of a move, with ten routes and with the whole table"""

    big = Router("red", 0)
    small = Router("blue", 1, hops=2, ports=2, vlan=2)

    def prepare(self) -> None:
        table = routes.real(self.size)
        self.big.write_requests(self.folder, table)
        sample = {bits: routes.edges(table[::50], bits) for bits in FAMILIES}
        probes.write(self.folder / "probes", [self.big], table, sample)

    def measure(self) -> Iterator[Row]:
        create([self.small], routes.ten())
        with genl.Socket() as netlink:
            ten = [moving.cost_of_move(netlink, self.small, plane) for plane in ("hw", "sw") * 11]
            create([self.big])
            same_hops = self.cost_with_one_route_a_hop(netlink)
            self.big.load_requests(self.folder)
            ipvrctl.batch("router sync")
            count = sum(ipvrctl.router(self.big.name)["routes"].values())

            for way, plane in enumerate(("hw", "sw")):
                few = sorted(ten[way::2])[5]
                many = moving.cost_of_move(netlink, self.big, plane)
                yield Row(
                    f"A move to {plane}",
                    f"ten routes: {few.seconds * 1000:.1f} ms, {few.accesses} accesses;"
                    f" one for each hop: {same_hops[way]} accesses;"
                    f" {count:,} routes: {many.seconds:.1f} s, {many.accesses} accesses"
                    f" and {many.checks} of the watchdog's",
                    f"at most {MAX_MORE_ACCESSES} more accesses than with the same hops",
                    many.accesses <= same_hops[way] + MAX_MORE_ACCESSES,
                )
            yield self.bystander(netlink)

        outcome, (counts,) = probes.send_counted(self.folder / "probes", [self.big])
        yield Row(
            "That table after its move",
            f"{outcome.sent:,} probes, {outcome.faults} wrong or lost, {counts['hw']:,} by the card;"
            f" {card.show()['sram']['span']:,} bytes of SRAM",
            "0 wrong, 0 lost", not outcome.faults and counts["hw"] >= 0.999 * outcome.sent,
        )

    def cost_with_one_route_a_hop(self, netlink: genl.Socket) -> list[int]:
        """The accesses each way, with all the whole table's hops and neighbours."""
        forms = "198.18.{0}.0/24 {0}", "2001:db8:{0}::/48 {0}"
        table = [routes.Route.parse(form.format(n)) for form in forms for n in range(self.big.hops)]
        self.big.change(table, "add")
        ipvrctl.batch("router sync")
        costs = [moving.cost_of_move(netlink, self.big, plane) for plane in ("hw", "sw") * 5]
        self.big.change(table, "del")
        return [sorted(cost.accesses for cost in costs[way::2])[2] for way in (0, 1)]

    def bystander(self, netlink: genl.Socket) -> Row:
        """How long another router's changes take to reach its plane, during the move."""
        route, delays = routes.Route.parse("192.0.2.0/24 0"), []
        query = {A.ROUTER: string(self.small.name), A.DST: address("192.0.2.1")}

        def change() -> None:
            for verb, length in ("add", 24), ("del", 0):
                start = time.monotonic()
                self.small.change([route], verb)
                while other.must(Cmd.ROUTE_GET, query)[0][A.PREFIX_LEN][0] != length:
                    time.sleep(0.002)
                delays.append(time.monotonic() - start)

        moving.move(netlink, self.small, "hw")
        with genl.Socket() as other, moving.meanwhile(change, 0.05):
            seconds = moving.cost_of_move(netlink, self.big, "hw").seconds
        return Row(
            "Another router's route changes during that move",
            f"{len(delays)} in {seconds:.1f} s, taking {sorted(delays)[len(delays) // 2] * 1000:.0f} ms"
            f" at the median and {max(delays):.2f} s at most",
            "none waits for half of the move", max(delays) < seconds / 2,
        )
