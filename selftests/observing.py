#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Events, rates, metrics, traces and progress tell of what a test has made happen."""

import errno
import json
import os
import pty
import re
import select
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, nullcontext
from pathlib import Path

from lib import card, command, genl, ipvrctl, netns, packet, topology
from lib.probe import fast, punt
from lib.tap import DEADLINE, Skip, Suite, equal, wait_for
from lib.topology import V4, V6, crossing
from lib.tracing import traced

suite = Suite()


class Program(ExitStack):
    """ipvrctl in the background."""

    def __init__(self, *argv):
        super().__init__()
        pipe = subprocess.PIPE
        self.process = self.enter_context(
            subprocess.Popen([ipvrctl.PROGRAM, *argv], stdout=pipe, stderr=pipe, bufsize=0)
        )
        self.callback(self.process.kill)
        self.unread = b""

    def line(self):
        while b"\n" not in self.unread:
            assert select.select([self.process.stdout], [], [], DEADLINE)[0], "nothing came"
            data = self.process.stdout.read(1 << 16)
            assert data, self.process.stderr.read()
            self.unread += data
        line, self.unread = self.unread.split(b"\n", 1)
        return line.decode()


class Monitor(Program):
    def __init__(self, *words, options=("-j",)):
        super().__init__(*options, "monitor", *words)
        wait_for(self._listens, "the monitor to listen")

    def _listens(self):
        """One of its sockets has joined the controller's group and ours."""
        process = Path(f"/proc/{self.process.pid}")
        ours = {fd.readlink().name for fd in (process / "fd").iterdir() if fd.is_symlink()}
        rows = map(str.split, (process / "net/netlink").read_text().splitlines()[1:])
        return any(f"socket:[{row[9]}]" in ours and int(row[3], 16).bit_count() == 2 for row in rows)

    def event(self):
        event = json.loads(self.line())
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", event.pop("time"))
        return event

    def hears(self, *events):
        """These come in this order, perhaps among others."""
        for want in events:
            others = []
            while (got := self.event()) != want:
                others.append(got)
                assert len(others) < 50, f"want {want}, got {others}"


def about(router, event, **fields):
    where = {"card": card.path().name} if router.plane == "hw" else {}
    return {"event": event, "router": router.name} | where | fields


def require_simulator():
    if not card.present():
        raise Skip("port0 is not a port of the simulated card")


@suite.case
def monitor_tells_why_a_router_leaves_the_fast_path_and_when_it_returns(red):
    rule = "fwmark 1 lookup 7"
    with Monitor("router", red.name) as monitor:
        # A rule is announced by the kernel, and a sysctl isn't.
        for do, undo, how, why in (
            (f"rule add {rule}", f"rule del {rule}", red.ip, "rules"),
            ("ipv4.ip_forward=0", "ipv4.ip_forward=1", red.sysctl, "forwarding-off"),
        ):
            with red.during(do, undo, how):
                equal(monitor.event(), about(red, "blocked", blocked=[why]))
            equal(monitor.event(), about(red, "blocked", blocked=[]))

        red.rig.ctl(f"router set {red.name} route-quota 1")
        equal(monitor.event(), about(red, "full", resource="route-quota"))
        equal(monitor.event(), about(red, "blocked", blocked=["quota"]))
        red.rig.ctl(f"router set {red.name} route-quota none")
        monitor.hears(about(red, "blocked", blocked=[]))


@suite.case
def a_monitor_inside_a_router_hears_of_no_other(red):
    with netns.Namespace("blue") as blue, ExitStack() as stack:
        outside = stack.enter_context(Monitor(options=()))
        with red.ns.entered():
            inside = stack.enter_context(Monitor())
        blue.sysctl("ipv6.conf.all.forwarding=1")
        red.rig.ctl(f"router add {blue.name}", f"router del {blue.name}")
        with red.during("rule add fwmark 1 lookup 7", "rule del fwmark 1 lookup 7"):
            equal(inside.event(), about(red, "blocked", blocked=["rules"]))

        lines = iter(lambda: outside.line().split(" ", 1)[1], "")
        equal(next(lines), f"added router {blue.name}")
        equal(next(lines), f"deleted router {blue.name}")
        assert re.fullmatch(rf"blocked router {red.name}( card \S+)? by rules", next(lines))


@suite.only("hw")
def monitor_tells_of_moves_loads_and_faults(red):
    require_simulator()
    name = card.path().name
    arrival = about(red, "moved", plane="hw")
    ready = {"event": "card", "card": name, "state": "ready"}

    def departure(**why):
        return {"event": "moved", "router": red.name, "plane": "sw"} | why

    with Monitor() as monitor:
        red.move("sw")
        red.move("hw")
        equal([monitor.event(), monitor.event()], [departure(), arrival])

        card.load("programmable")
        equal(
            [monitor.event() for _ in range(4)],
            [ready | {"state": "loading"}, departure(displaced="card-loading"), ready, arrival],
        )

        red.rig.ctl(f"router set {red.name} sram-quota 9")
        monitor.hears(about(red, "full", resource="sram-quota"), departure(displaced="quota"))
        red.rig.ctl(f"router set {red.name} sram-quota none")
        monitor.hears(arrival)

        card.configure_health(grace_period=0)
        card.inject(card.Fault.BAD_COMMAND_INDEX)
        monitor.hears(
            {"event": "fault", "card": name, "cause": "the card wrote a bad command index"},
            ready | {"state": "failed"}, ready, arrival,
        )  # fmt: skip
        card.await_health()
        card.configure_health(grace_period=30_000)
    red.rig.changed()
    red.rig.check(*crossing(red))


@suite.case
def top_shows_rates_by_plane(red):
    probes = [fast(red["p0"], V4.udp(0, 1))] * 40 + [punt(red["p0"], V6.udp(0, 9), emits=None)] * 10
    red.rig.check(*crossing(red))
    with netns.Namespace("a") as idle, Program("-j", "top", "interval", "0.5") as top:
        red.rig.ctl(f"router add {idle.name}")
        top.line()
        # One interval then holds all the packets, and is as long as this takes.
        top.process.send_signal(signal.SIGSTOP)
        start = time.monotonic()
        red.rig.check(*probes)
        time.sleep(0.5)
        least = time.monotonic() - start
        top.process.send_signal(signal.SIGCONT)
        while not (rows := json.loads(top.line()))[0][red.plane]["pps"]:
            assert time.monotonic() < start + DEADLINE, rows
        most = time.monotonic() - start + 0.5 + DEADLINE / 10
        red.rig.ctl(f"router del {idle.name}")

    busy, quiet = rows[0], next(row for row in rows if row["name"] == idle.name)
    equal([busy[key] for key in ("name", "plane", "reason")], [red.name, red.plane, "no-route"])
    bits = [8 * sum(len(probe.frame) for probe in part) for part in (probes[:40], probes[40:])]
    assert bits[0] / most <= busy[red.plane]["bps"] <= bits[0] / least + 1, busy
    assert abs(busy[red.plane]["bps"] / busy["punt"]["bps"] - bits[0] / bits[1]) < 0.01, busy
    zeros = {fate: {"pps": 0, "bps": 0} for fate in ("hw", "sw", "punt", "drop")}
    equal(quiet, {"name": idle.name, "plane": "sw"} | zeros)

    lines = ipvrctl.run("top", "interval", "0.1", "count", "2").stdout.splitlines()
    equal([line.split() for line in lines].count([red.name, red.plane, *"00000"]), 2, lines)


def promtool():
    unpack = command.run(f"{ipvrctl.TOP}/tools/unpack", "--find", "prometheus", check=False)
    found = shutil.which("promtool", path=f"{unpack.stdout.strip()}/usr/bin:{os.environ['PATH']}")
    if not found:
        raise Skip("promtool is missing")
    return found


@suite.case
def metrics_agree_with_the_counters_and_pass_promtool(red):
    red.rig.check(*crossing(red), punt(red["p0"], V4.udp(0, 1, ttl=1), "ttl"))
    odd, port = 'a"\\\x01\xe9\udcff}', red.rig.cables[3].port
    ipvrctl.run("link", "add", odd, "router", red.name, "port", port)
    text, shown, cards = ipvrctl.run("metrics").stdout, red.show(), red.rig.ctl("card show")
    ipvrctl.run("link", "del", odd, "router", red.name)

    samples = dict(line.rsplit(" ", 1) for line in text.splitlines() if line[0] != "#")
    want = {
        ("router_punts_total", ',reason="ttl"'): shown["punts"]["ttl"],
        ("router_routes", ',family="ipv6"'): shown["routes"]["ipv6"],
        ("router_on_card", ""): int(red.plane == "hw"),
        ("link_up", f',link="p3",port="{port}"'): 1,
        ("link_up", rf',link="a\"\\x5c\\x01é\\xff}}",port="{port}"'): 0,
    }
    for fate, count in shown["stats"].items():
        want |= {(f"router_{unit}_total", f',fate="{fate}"'): count[unit] for unit in count}
    for (name, labels), value in want.items():
        equal(samples.get(f'ipvr_{name}{{router="{red.name}"{labels}}}'), str(value), name + labels)
    for each in cards:
        used = samples[f'ipvr_card_sram_used_bytes{{card="{each["name"]}"}}']
        equal(int(used), each["sram"]["used"], "SRAM")
        for table in "routers", "links", "hops", "rows", "instructions":
            size = samples[f'ipvr_card_slots{{card="{each["name"]}",table="{table}"}}']
            equal(int(size), each[table]["size"] if table in each else 0, table)

    checked = command.run(promtool(), "check", "metrics", stdin=text)
    equal(checked.stdout + checked.stderr, "", "promtool's remarks")


@suite.case
def punts_and_drops_are_traced_with_their_reasons(red):
    expired = punt(red["p2"], V4.udp(2, 1, ttl=1), "ttl")
    with traced() as events:
        red.rig.check(*crossing(red), expired)
    size = len(packet.untagged(expired.frame))
    equal(events, [f"ipvr_punt: router={red.name} link=p2 reason=ttl bytes={size}"])

    probe, before = fast(red["p0"], V4.udp(0, 1)), red.show()["stats"]["drop"]
    with traced() as events:
        red.rig.ctl(f"router set {red.name} rate 1pps burst 1")
        for _ in range(20):
            red.rig.cables[0].wire.send(probe.frame)
        red.rig.discard()
        after = red.show()["stats"]["drop"]
    red.rig.ctl(f"router set {red.name} rate none")

    reason = "card" if red.plane == "hw" else "rate"
    form = rf"ipvr_drop: router={red.name} reason={reason} packets=(\d+) bytes=(\d+)"
    counts = [list(map(int, re.fullmatch(form, event).groups())) for event in events]
    equal(list(map(sum, zip(*counts))), [after[unit] - before[unit] for unit in after], "drops")


@suite.case
def route_get_names_the_route_and_the_plane_that_forwards(red):
    def explained(words):
        (route,) = red.rig.ctl("router sync", f"route get {words} router {red.name}")
        return [route.get(key) for key in ("route", "table", "forwarder", "reason")]

    equal(explained(V4.far(1)), [V4.prefix(1), 254, red.plane, None])
    equal(explained(V6.far(1)), ["2001:db8:16:1::/64", 254, red.plane, None])
    equal(explained(V4.near(1, 1)), [f"{V4.near(1, 1)}/32", 255, None, "local"])
    equal(explained(V4.far(9)), [None, None, None, "no-route"])

    spare = topology.spare_link(red, 5)
    equal(explained(V4.far(5))[2], "sw", "out of a port that is not the card's")
    equal(explained(f"{V4.far(1)} iif p5")[2], "sw", "in by one")
    red.rig.remove_port(spare.port)
    text = ipvrctl.run("-s", "route", "get", V4.far(9), "router", red.name).stdout
    assert text.endswith("reason no-route\n    No route covers the destination.\n"), text


def on_a_terminal(*argv, until=b"", then=nullcontext):
    """Returns what ipvrctl shows.  `then` is called once it has shown `until`."""
    pid, terminal = pty.fork()
    if not pid:
        os.execvpe(ipvrctl.PROGRAM, ["ipvrctl", *argv], os.environ | {"TERM": "xterm"})
    shown = b""
    try:
        while select.select([terminal], [], [], DEADLINE)[0]:
            shown += os.read(terminal, 4096)
            if then and until in shown:
                then, _ = None, then()
        os.kill(pid, signal.SIGKILL)
    except OSError as error:
        equal(error.errno, errno.EIO, "the end of the terminal")
    finally:
        os.close(terminal)
    equal(os.waitpid(pid, 0)[1], 0, f"the status, after {shown}")
    return shown.decode()


@suite.case
def colour_is_as_ip_has_it(red):
    words = "link", "show", "p0", "router", red.name
    plain = ipvrctl.run(*words).stdout
    coloured = ipvrctl.run("-c", *words).stdout
    theirs = red.ns.run("ip", "-c", "link", "show", "p0").stdout
    for value in "p0", red["p0"].mac, "up":
        code = re.search(rf"\033\[[\d;]+m(?={value})", theirs, re.IGNORECASE)[0]
        assert f"{code}{value}\033[0m" in coloured, (value, coloured)
    equal(re.sub(r"\033\[[\d;]+m", "", coloured), plain)

    for option in "-color=auto", "-c=never":
        equal(ipvrctl.run(option, *words).stdout, plain, option)
    equal(on_a_terminal("-c=auto", *words), coloured.replace("\n", "\r\n"))
    assert "\033" not in ipvrctl.run("-c", "-j", *words).stdout


@suite.only("hw")
def a_load_shows_its_progress_on_a_terminal_alone(red):
    require_simulator()
    with tempfile.TemporaryDirectory() as folder:
        # The image comes only once the wait for it has been shown.
        os.mkfifo(f"{folder}/image")
        with open(f"{folder}/image", "r+b", buffering=0) as pipe:

            def feed():
                pipe.write(Path(card.image("programmable")).read_bytes())
                pipe.close()

            shown = on_a_terminal("card", "load", pipe.name, until=b" s", then=feed)
    assert re.search(rf"\rloading the card: [\d.]+ s, configuring {card.path().name} \d+%", shown), shown
    assert shown.endswith("\r\033[K") and "\n" not in shown, shown
    equal(card.load("programmable"), "", "what a pipe is shown")
    red.rig.changed()


@suite.only("hw")
def a_move_reports_its_steps(red):
    with genl.Socket() as listener:
        listener.join("progress")
        for plane in "sw", "hw":
            time.sleep(0.2)  # Reports are at least a tenth of a second apart.
            red.move(plane)
        reports = listener.notifications()
    ours = [report for report in reports if report[genl.A.ROUTER] == genl.string(red.name)]
    steps = [int.from_bytes(report[genl.A.STEP], "little") for report in ours]
    assert {genl.STEP_FREEING, genl.STEP_BUILDING} <= set(steps), steps


suite.main(topology.standard, ipvrctl.planes())
