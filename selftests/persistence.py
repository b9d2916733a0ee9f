#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""ipvrctl save and restore.  A restore removes other routers, so the host must have none."""

import fcntl
import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from lib import card, command, genl, ipvrctl, topology, wire, xdp
from lib.rig import Rig
from lib.stream import Stream
from lib.tap import DEADLINE, Skip, Suite, equal, skip_all, wait_for

SAMPLE = (Path(__file__).parent / "samples/config-v1.conf").read_text()
PROGRAMS = (Path(__file__).parent / "samples/config-v2.conf").read_text()
NOTHING = "format 1\nend\n"
# No other namespace may have such a name.
OURS = re.compile(r"(red|blue|idle|green|many\d+)")
# The file is sound, and only the kernel refuses this line.
REFUSED = "link add bad router idle port lo\n"
LOCK = "/run/ipvrctl.lock"
# A guest with the card is slow, so it gets only the cases that a plane can affect.
CARD, NO_CARD = "card", "no card"
TABLE_GET, A_GENERATION = 24, 102

suite = Suite()


def save() -> str:
    return ipvrctl.run("save").stdout


def attempt(text: str, *keys: str) -> command.Result:
    return ipvrctl.run("restore", "-", *keys, stdin=text, check=False)


def restore(text: str) -> None:
    result = attempt(text)
    equal((result.returncode, result.stdout, result.stderr), (0, "", ""), "restore")


def start(text: str, *keys: str) -> subprocess.Popen[str]:
    with tempfile.TemporaryFile("w+") as file:
        file.write(text)
        file.seek(0)
        argv = [ipvrctl.PROGRAM, "restore", "-", *keys]
        return subprocess.Popen(argv, stdin=file, stderr=subprocess.PIPE, text=True)


def finish(process: subprocess.Popen[str]) -> tuple[int, str]:
    error = process.communicate(timeout=6 * DEADLINE)[1]
    return process.returncode, error


def edited(text: str, *changes: tuple[str, str]) -> str:
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return text


def namespaces() -> list[str]:
    names = os.listdir("/run/netns") if os.path.isdir("/run/netns") else []
    return sorted(filter(OURS.fullmatch, names))


def reboot() -> None:
    restore(NOTHING)
    command.ip(*(f"netns del {name}" for name in namespaces()))


def ip(router: str, *commands: str) -> str:
    return command.run("ip", "-n", router, "-batch", "-", stdin=command.script(*commands)).stdout


def sysctl(router: str, name: str) -> str:
    return command.run("ip", "netns", "exec", router, "cat", f"/proc/sys/net/{name}").stdout


def indexes() -> dict[tuple[str, str], int]:
    return {(x["router"], x["name"]): x["ifindex"] for x in ipvrctl.batch("link show")}


def furnish() -> None:
    """Give red what is Linux's, and what is state."""
    ip("red", """
        link set p0 up
        address replace 10.0.0.1/24 dev p0
        neigh replace 10.0.0.2 dev p0 lladdr 02:ee:00:00:00:02
        route replace 192.0.2.0/24 via 10.0.0.2
    """)
    ipvrctl.batch("cache add 7 router red link p0 lladdr 02:ee:00:00:00:02")


def routes() -> str:
    """Without the flags, which follow the plane and the carrier."""
    shown = ip("red", "route show 192.0.2.0/24", "neigh show 10.0.0.2")
    return re.sub(r" (rt_\w+|linkdown)", "", shown)


def furniture() -> str:
    return routes() + ipvrctl.run("cache", "show").stdout


@contextmanager
def unchanged() -> Iterator[None]:
    with genl.Socket() as netlink:
        before = netlink.state(), save()
        yield
        equal((netlink.state(), save()), before, "state")


def refused(text: str, *causes: str, keys: tuple[str, ...] = ()) -> None:
    result = attempt(text, *keys)
    assert result.returncode == 1 and result.stderr.count("\n") == 1, result
    for cause in causes:
        assert cause in result.stderr, f"{cause!r} is not in {result.stderr!r}"


def last_line(text: str) -> str:
    return f"(stdin):{len(text.splitlines())}:"


@contextmanager
def veth(name: str) -> Iterator[None]:
    command.run("ip", "link", "add", name, "type", "veth")
    try:
        yield
    finally:
        command.run("ip", "link", "del", name)


@contextmanager
def fixture(_variant: str) -> Iterator[None]:
    with ExitStack() as stack:
        for port in "port0", "port1", "port2", "port3":
            if not os.path.exists(f"/sys/class/net/{port}"):
                wire.add_veths([(port, port.replace("port", "wire"))])
                stack.callback(command.ip, f"link del {port}")
        stack.callback(reboot)
        yield


@suite.case
def a_restore_leaves_traffic_alone(_: None) -> None:
    for plane in ipvrctl.planes():
        with Rig(plane) as rig:
            red = topology.populate(rig.router(), 2)
            saved = save()
            equal(f"router set {red.name} plane hw\n" in saved, plane == "hw", "a line for hw")
            more = f"router add green\nlink add p0 router green port {rig.cables[0].port} vlan 9\n"
            with Stream(red["p0"], 1, 1, 0.01) as stream:
                stream.flow()
                restore(saved + more)
                refused(saved + "router add idle\n" + REFUSED, "Ethernet")
                restore(saved)
                stream.flow()
            equal(len(stream.arrived), stream.sent, "packets")
            equal(save(), saved)
            rig.check(*topology.crossing(red))


@suite.case
def the_sample_of_format_1_gives_its_bytes_back(_: None) -> None:
    restore(SAMPLE)
    equal(save(), SAMPLE)
    equal(namespaces()[-2:], ["idle", "red"])
    odd = os.fsdecode(b'q"\\\x1b\xff')
    command.run("ip", "netns", "exec", "blue", "test", "-e", f"/sys/class/net/{odd}")
    equal(sysctl("red", "ipv4/ip_forward"), "1\n")


@suite.only(NO_CARD)
def a_saved_file_is_a_batch_and_its_order_is_its_own(_: None) -> None:
    reboot()
    ipvrctl.run("-batch", "-", stdin=SAMPLE)
    equal(save(), SAMPLE)
    reboot()
    restore("\n".join(reversed(SAMPLE.splitlines()[1:-1])))
    equal(save(), SAMPLE)


@suite.only(NO_CARD)
def what_matches_is_not_touched_however_it_is_written(_: None) -> None:
    restore(SAMPLE)
    furnish()
    before = furniture()
    typed = edited(
        SAMPLE, ("format 1\n", "\ufeff"), ("end\n", "# the end"), ("link add", "LINK\tA"),
        (" address 02:00:00:00:01:02", ""), ("02:00:00:00:01:01", "0200.0000.0101"),
        ("02:00:00:00:02:01", "02-00-00-00-02-01"), ("10mbit", "0.01Gbit"), ("\n", " \r\n"),
    )
    with unchanged(), tempfile.NamedTemporaryFile() as file:
        restore(SAMPLE)
        file.write(typed.encode("utf-16-le"))
        file.flush()
        ipvrctl.run("restore", file.name)
    equal(furniture(), before)


CHANGED = edited(
    SAMPLE,
    ("router add idle\n", "router add green\n" + "link add p1 router green port port1"
     " address 02:00:00:00:01:02\n\nrouter add idle\nrouter set idle hop-quota 5\n"),
    ("router set blue rate 10mbit burst 64kb\n", ""),
    ("router set blue route-quota 1000", "router set blue route-quota 2000"),
    ('link add "#1" router blue port port2 address 02:00:00:00:02:03 vlan 4094\n', ""),
    ("port port0 address 02:00:00:00:02:01 vlan 20 standby port1",
     "port port2 address 02:00:00:00:02:01 vlan 20"),
    ("overlay 10.1.0.0/16", "overlay 10.3.0.0/16"),
    ("size 4096", "size none"),
    ("red port port1 address 02:00:00:00:01:02", "red port port1 address 02:00:00:00:01:02 vlan 7"),
    ("0x0000000000004000", "0x0000000000005000"),
    ("router set red plane auto", "router set blue plane auto"),
)


@suite.case
def a_restore_adds_changes_and_removes(_: None) -> None:
    restore(SAMPLE)
    furnish()
    before, had = indexes(), routes()
    restore(CHANGED)
    equal(save(), CHANGED)
    after = indexes()
    remade = {key for key in before if key in after and after[key] != before[key]}
    equal(remade, {("red", "p1"), ("red", "wan")}, "interfaces that were made anew")
    equal(routes(), had)
    restore(SAMPLE)
    equal(save(), SAMPLE)
    assert "green" in namespaces()


@suite.case
def interfaces_swap_macs_and_ports_and_stay(_: None) -> None:
    def pair(*seats: str) -> str:
        return SAMPLE + "".join(
            f"link add s{n} router idle port port{seat[0]} address 02:00:00:00:03:0{seat[1]}\n"
            for n, seat in enumerate(seats)
        )

    restore(pair("01", "02"))
    ip("idle", "address add 10.0.0.1/24 dev s0", "link set s0 up")
    before = indexes()
    for seats in ("02", "01"), ("03", "13"), ("13", "03"):
        with wire.Tap(f"wire{seats[0][0]}") as tap:
            restore(pair(*seats))
            arp = bytes.fromhex(f"02000000030{seats[0][1]} 0806")
            wait_for(lambda t=tap, a=arp: a in (f[6:14] for f in t.take()), "an announcement")
        links = sorted(ipvrctl.batch("link show router idle"), key=lambda link: link["name"])
        equal(tuple(link["port"][-1] + link["address"][-1] for link in links), seats)
    equal(indexes(), before)
    assert "10.0.0.1/24" in ip("idle", "address show s0")
    equal(sysctl("idle", "ipv4/conf/s0/arp_notify"), "0\n")


@suite.case
def a_refusal_by_the_kernel_undoes_everything(_: None) -> None:
    restore(SAMPLE)
    command.ip(*(f"netns del {name}" for name in namespaces() if name == "green"))
    furnish()
    before = furniture()
    new_mac = edited(CHANGED, ("02:00:00:00:01:01", "02:00:00:00:01:99"))
    new_vlan = edited(CHANGED, ("vlan 10", "vlan 11"))
    own_mac = Path("/sys/class/net/port2/address").read_text().strip()
    for text, cause in (
        (new_mac + REFUSED, "Ethernet"),
        (new_vlan + "router set green rate 999bit\n", "1kbit"),
        # Each of these must wait for a name or a MAC, which only a deletion can free.
        (new_vlan + 'link add "#1" router blue port lo\n', "Ethernet"),
        (new_vlan + "link add lo router idle port port0 vlan 10 address 2:0:0:0:1:1\n", "name"),
        (new_vlan + f'link add "#1" router blue port port2 address {own_mac}\n', "in use"),
    ):
        with unchanged():
            refused(text, last_line(text), cause)
    equal(furniture(), before)


@suite.only(NO_CARD)
def a_port_that_is_too_small_is_found_in_time(_: None) -> None:
    restore(SAMPLE)
    with veth("small0"):
        command.ip("link set small0 mtu 1300")
        for mac in "01:01", "01:99":
            text = edited(CHANGED, ("port0 address 02:00:00:00:01:01",
                                    f"small0 address 02:00:00:00:{mac}"))
            with unchanged():
                refused(text, "MTU")


@suite.only(NO_CARD)
def a_bad_file_is_refused_whole(_: None) -> None:
    restore(SAMPLE)
    with unchanged():
        for line, cause in (
            ("link add p9 router red port nosuch", "No such port"),
            ("link add p9 router nosuch port port0", "no such router"),
            ("router del red", "no place"),
            ("link add p9 router red port port0 vlan 10 address 2:0:0:0:1:1", "in use on line"),
        ):
            refused(f"{CHANGED}{line}\n", last_line(CHANGED + line), cause)
        refused("", "empty")
        refused(SAMPLE[: SAMPLE.index("router add red")], ":1:", "cut short")
        refused(edited(SAMPLE, ("format 1", "format 3")), ":1:", "newer")
        for text, cause in ("format 3\nrouter del red\n", "newer"), ("restore -\n", "can't"):
            result = ipvrctl.run("-force", "-batch", "-", stdin=text, check=False)
            assert result.returncode == 1 and cause in result.stderr, result
        with tempfile.NamedTemporaryFile() as file:
            file.truncate((256 << 20) + 1)
            for way in "restore", "-batch":
                assert "256 MiB" in ipvrctl.run(way, file.name, check=False).stderr


def many(count: int) -> str:
    return "".join(f"router add many{n:03}\n" for n in range(count))


@suite.only(NO_CARD)
def a_signal_undoes_everything(_: None) -> None:
    restore(SAMPLE)
    for number in signal.SIGINT, signal.SIGTERM:
        # A shell's background job starts with SIGINT ignored, and so would its children.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with unchanged():
            process = start(many(999))
            wait_for(lambda: os.path.exists("/run/netns/many001"), "the first routers")
            process.send_signal(number)
            status, error = finish(process)
            assert status == 1 and "interrupted" in error, error


@suite.only(NO_CARD)
def restores_take_turns(_: None) -> None:
    def waiting() -> int:
        return len(re.findall(rf"->.*:{os.stat(LOCK).st_ino} ", Path("/proc/locks").read_text()))

    restore(SAMPLE)
    with open(LOCK) as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)
        with unchanged():
            processes = start(CHANGED), start(SAMPLE)
            wait_for(lambda: waiting() == 2, "both to wait")
    equal([finish(process) for process in processes], [(0, "")] * 2)
    assert save() in (CHANGED, SAMPLE)


@suite.only(NO_CARD)
def it_waits_for_a_port_of_any_name(_: None) -> None:
    line = 'link add p0 router idle port "#\'\\x22\\x01\\xe9"x address 02:00:00:00:04:01\n'
    text = edited(SAMPLE, ("router add idle\n", "router add idle\n" + line))
    restore(SAMPLE)
    with unchanged():
        refused(text, "No such port", keys=("wait", "0.2"))
        process = start(text, "wait", "600")
        wait_for(lambda: "nanosleep" in Path(f"/proc/{process.pid}/wchan").read_text(), "a pause")
    port = os.fsdecode(b"#'\"\x01\xe9")
    with veth(port):
        equal(finish(process), (0, ""))
        equal(save(), text)
        command.run("ip", "link", "property", "add", "dev", port, "altname", "alias0")
        with unchanged():
            restore(SAMPLE + "link add p0 router idle port alias0\n")


@suite.only(NO_CARD)
def an_adopted_namespace_keeps_its_settings_and_outlasts_a_failure(_: None) -> None:
    restore(SAMPLE)
    command.ip(*["netns del green"] * ("green" in namespaces()), "netns add green")
    command.run("ip", "netns", "exec", "green", "sh", "-c", "echo 0 >/proc/sys/net/ipv4/ip_forward")
    with unchanged():
        refused(CHANGED + REFUSED, "Ethernet")
    assert "p1" not in ip("green", "link show")

    command.ip("link add old link port0 netns green type ipvr")
    result = attempt(CHANGED + REFUSED)
    assert result.returncode == 1 and '"green" stays' in result.stderr, result
    assert "old" in ip("green", "link show")
    restore(CHANGED)
    equal(save(), CHANGED)
    equal(sysctl("green", "ipv4/ip_forward"), "0\n")


@suite.only(NO_CARD)
def xdp_is_saved_and_restored(_: None) -> None:
    if not xdp.available():
        raise Skip("the ports can't have XDP")
    text = edited(SAMPLE, ("router set red plane", "port set port2 xdp on\nrouter set red plane"))
    restore(SAMPLE)
    with unchanged():
        equal(attempt(text + "router set idle plane hw\n").returncode, 1, "status")
    equal(attempt(text).returncode, 0, "status")
    equal(save(), text)
    with unchanged():
        restore(text)
    restore("router add idle\n")
    assert "xdp" not in command.ip("link show port2")


@suite.only(NO_CARD)
def with_no_card_only_a_boot_goes_on_in_software(_: None) -> None:
    restore(SAMPLE)
    text = CHANGED + "router set green plane hw\n"
    with unchanged():
        refused(text, last_line(text), "No card")
    result = attempt(text, "wait", "0")
    assert not result.returncode and "warning" in result.stderr, result
    equal(save(), CHANGED)


@suite.only(CARD)
def a_full_card_is_shared_out_as_the_file_says(_: None) -> None:
    def placed(hw: range, auto: range) -> str:
        planes = [(n, "hw") for n in hw] + [(n, "auto") for n in auto]
        return many(34) + "".join(f"router set many{n:03} plane {to}\n" for n, to in planes)

    def on_card() -> list[int]:
        return [int(r["name"][4:]) for r in ipvrctl.batch("router show") if r["plane"] == "hw"]

    restore(NOTHING)
    # This image has room for 32.
    card.load("ipv4")
    try:
        restore(placed(range(30), range(30, 33)))
        equal(on_card(), [*range(32)])
        with unchanged():
            text = placed(range(1, 34), range(0))
            refused(text, last_line(text), "no room")
        restore(placed(range(2, 34), range(1)))
        equal(on_card(), [*range(2, 34)])
        equal(save().count("plane auto"), 1, "auto routers")

        restore(placed(range(2, 33), range(0)))
        with tempfile.NamedTemporaryFile("w") as file:
            file.write("router set many001 demand 1mpps\n")
            file.writelines(f"router set many{n:03} plane auto\n" for n in (0, 33, 1))
            file.flush()
            ipvrctl.run("-batch", file.name)
        equal(on_card(), [*range(1, 33)], "on the card after a batch")
    finally:
        reboot()
        card.load("dual")


def generations() -> dict[bytes, bytes]:
    """A router's differs once its program has been replaced."""
    with genl.Socket() as netlink:
        tables = netlink.must(TABLE_GET, {}, genl.NLM_F_DUMP)
    return {table[genl.A.ROUTER]: table[A_GENERATION] for table in tables}


@suite.case
def the_sample_of_format_2_gives_its_bytes_back(_: None) -> None:
    reboot()
    ipvrctl.run("-batch", "-", stdin=PROGRAMS)
    equal(save(), PROGRAMS, "after a batch")
    reboot()
    restore(PROGRAMS)
    equal(save(), PROGRAMS)
    before = generations()
    equal(len(before), 2, "programs")
    restore(PROGRAMS)
    equal(generations(), before, "programs after a second restore")


@suite.case
def a_failed_restore_leaves_programs_running(_: None) -> None:
    restore(PROGRAMS)
    changed = edited(PROGRAMS, ("default flood", "default drop"), ("quota 10", "quota 20"))
    bad = "flow add router red table way match 10.0.0.0/8 action meter 1000tpps\n"
    # The second has red's program wait for an interface that is made anew.
    for text in changed + bad, edited(changed, ("vlan 10", "vlan 11")) + bad:
        before = generations()
        with unchanged():
            refused(text, last_line(text), "10gpps")
        equal(generations(), before, "programs")


@suite.case
def programs_follow_interfaces_that_are_made_anew(_: None) -> None:
    restore(PROGRAMS)
    before = indexes()
    swapped = edited(
        PROGRAMS,
        ("01:01 vlan 10", "01:01 vlan 20"),
        ("02:01 vlan 20", "02:01 vlan 10"),
        ("01:02\n", "01:02 promisc on\n"),
    )
    restore(swapped)
    equal(save(), swapped)
    remade = {link for link, index in indexes().items() if index != before[link]}
    equal(remade, {("red", "p0"), ("red", "p1"), ("blue", "p0")}, "new interfaces")

    ipvrctl.batch("link del p0 router red")
    saved, running = save(), generations()
    assert "match gone:4294967295,10.0.0.0/8,53" in saved, saved
    restore(saved)
    equal(generations(), running, "programs")
    restore(SAMPLE)
    equal(save(), SAMPLE, "format 1, once nothing needs more")


if __name__ == "__main__":
    ipvrctl.require()
    if ipvrctl.batch("router show") or namespaces():
        skip_all("the host has routers, which a restore would remove, or namespaces of our names")
    suite.main(fixture, [CARD if ipvrctl.has_card() else NO_CARD])
