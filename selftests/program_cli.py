#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""ipvrctl table, flow, register and program: what they print, and what they refuse."""

import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from lib import command, ipvrctl, managed
from lib.managed import MAC, Host
from lib.tap import Suite, equal, wait_for

SAMPLE = (Path(__file__).parent / "samples/every-action.prog").read_text()
NEXT_LINE = len(SAMPLE.splitlines()) + 1

suite = Suite()


class Desk:
    """Router red with p0 and p1.  In a command, @ stands for "router red"."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.text = host.enter_context(closing(command.Session(ipvrctl.PROGRAM)))
        self.json = host.enter_context(closing(ipvrctl.session()))
        self.file = Path(host.enter_context(tempfile.TemporaryDirectory()), "f.prog")
        self.do(f"link add p1 @ port {host.port} vlan 5")

    def spell(self, *commands: str) -> list[str]:
        return [line.replace("@", f"router {self.host.red}") for line in commands]

    def do(self, *commands: str) -> str:
        return self.text.run(*self.spell(*commands)).replace(self.host.red, "red")

    def see(self, line: str) -> list[Any]:
        return ipvrctl.parse(self.json.run(*self.spell(line)).replace(self.host.red, "red"))

    def program(self) -> str:
        return self.do("program show @")

    def load(self, text: str | bytes) -> None:
        self.file.write_bytes(text.encode() if isinstance(text, str) else text)
        self.do(f"program load {self.file} @")

    def refuses(self, line: str, *causes: str) -> None:
        output, error = self.text.attempt(*self.spell(line))
        assert not output and error.count("\n") == 1, (line, output, error)
        for cause in causes:
            assert cause in error, f"{line}: {cause!r} is not in {error!r}"

    def refuses_file(self, text: str, *causes: str) -> None:
        self.file.write_text(text)
        self.refuses(f"program load {self.file} @", *causes)


@contextmanager
def fixture(_variant: str) -> Iterator[Desk]:
    with managed.fixture() as host:
        yield Desk(host)


@suite.case
def commands_build_a_program_and_take_it_apart(desk: Desk) -> None:
    desk.do(
        "table add acl @ kind ternary size 100 key l3+72:8,l4+16:16",
        "flow add @ table acl match 17,53 action drop",
        "ta a first @ b acl w of.nw_proto=6 d count,goto acl",
        "f a @ t acl m 6, * p 2 a output p1",
        "flow replace @ table acl match 0x11,53 priority 9 action punt",
        "register set 0x10 @ value 02:00:00:00:00:01",
    )
    equal(desk.do("table show @"), """\
first: router red kind exact size 0 flows 0
    when ip.proto?=6
    default count, goto acl
acl: router red kind ternary size 100 flows 2 key l3+72:8,l4+16:16
""")
    equal(desk.do("flow show @"), """\
acl: l3+72:8=17,l4+16:16=53 priority 9 action punt
acl: l3+72:8=6,l4+16:16=* priority 2 action output p1
""")
    equal(desk.do("register show @"), "16: router red value 2199023255553\n")
    equal(desk.see(f"router show {desk.host.red}")[0]["tables"], 2)
    equal(desk.see("table show acl"), desk.see("table show acl @"))

    desk.refuses("table del acl @", '"acl"', "goto")
    desk.do("flow del @ table acl match 17,53")
    equal([flow["priority"] for flow in desk.see("flow show @ table acl")], [2])
    desk.do("flow flush @ table acl", "table set first @ default none")
    equal(desk.see("flow show @"), [])
    desk.do("table del acl @", "table del first @")
    equal(desk.program(), "")
    assert "tables" not in desk.see(f"router show {desk.host.red}")[0]


@suite.case
def a_file_is_shown_as_it_was_loaded(desk: Desk) -> None:
    desk.load(SAMPLE)
    equal(desk.program(), SAMPLE)
    desk.do("program flush @")
    equal(desk.see("program show @"),
          [{"router": "red", "tables": [], "flows": [], "registers": []}])


@suite.case
def json_has_numbers_only_where_they_are_safe(desk: Desk) -> None:
    desk.load("""
        table add t kind ternary key meta.link,ip.dst,l3+0:53,l3+0:54
        flow add table t match p1,10.0.0.0/8,0x1fffffffffffff,1&3 action set ip.ttl 9, punt
        register set 1 value 5
    """)
    equal(desk.see("flow show @"), [{
        "table": "t", "router": "red", "priority": 0, "actions": ["set ip.ttl 9", "punt"],
        "match": [
            {"field": "meta.link", "value": "p1"},
            {"field": "ip.dst", "value": "10.0.0.0", "mask": "255.0.0.0", "prefix_len": 8},
            {"field": "l3+0:53", "value": 2**53 - 1},
            {"field": "l3+0:54", "value": "0x00000000000001", "mask": "0x00000000000003"},
        ],
    }])
    equal(desk.see("register show @"), [{"register": 1, "router": "red", "value": "5"}])


@suite.case
def counts_come_with_stats(desk: Desk) -> None:
    desk.load("table add t key eth.type\nflow add table t match 0x88b5 action count, drop\n")
    command.run("ip", "-n", desk.host.red, "link", "set", "p0", "up")
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:
        frame = bytes.fromhex(f"{MAC}020000000009 88b5".replace(":", "")) + bytes(50)
        sock.sendto(frame, (desk.host.wire, 0))
    wait_for(lambda: desk.see("flow show @")[0]["stats"] == {"packets": 1, "bytes": 64}, "a count")
    equal(desk.do("flow show @"), "t: eth.type=0x88b5 action count, drop\n")


@suite.case
def a_bad_command_changes_nothing(desk: Desk) -> None:
    desk.load(SAMPLE)
    for line, *causes in [
        ("table add t @ key ip.dts", '"ip.dts"', 'did you mean "ip.dst"'),
        ("table add acl @", '"acl"', "exists"),
        ("table add t @ default goto acl", "cycle"),
        ("table add t @ before acl default goto nowhere", '"nowhere"', "No such table"),
        ("table set mac @ default goto mac", "cycle"),
        ("table show nowhere @", "No such table"),
        ("table show router nowhere", "No such router"),
        ("flow add @ table mca match 1,2 action drop", 'did you mean "mac"'),
        ("flow add @ table mac match 65536,0 action drop", '"65536"', "too wide", "meta.vlan"),
        ("flow add @ table mac match 1 action drop", "1 value", "meta.vlan,eth.dst"),
        ("flow add @ table mac match 1,0 action drop", '"1,0"', "already"),
        ("flow add @ table mac match 2,0 action output p9", '"p9"', "No such interface"),
        ("flow add @ table acl match *,10.0.0.1/8,*,* action drop", "outside its mask"),
        ("flow del @ table mac match 2,0", '"2,0"', "No such flow"),
        ("register set 4096 @ value 1", '"4096"', "4095"),
        (f"register set 1 router {desk.host.blue} value 1", "no tables"),
        ("program load /nonexistent @", "cannot open"),
    ]:
        desk.refuses(line, *causes)
    equal(desk.program(), SAMPLE)


@suite.case
def a_bad_file_is_blamed_by_line_and_the_program_stays(desk: Desk) -> None:
    running = "table add old default punt\n"
    desk.load(running)
    desk.do(f"router set {desk.host.red} flow-quota 2000")
    equal(desk.see(f"router show {desk.host.red}")[0]["quota"], {"flows": 2000})
    for line, cause in [
        ("flow add table fwd match 3,* action goto mac", "cycle"),
        ("flow add table fwd match 3,* action output p9", "No such interface"),
        # Only the kernel refuses these two, when much of the draft is there.
        ("table add big size 1000 key ip.dst", "flow-quota"),
        ("flow add table fwd match 3,* action meter 1000tpps", "10gpps"),
    ]:
        desk.refuses_file(f"{SAMPLE}{line}\n", f"f.prog:{NEXT_LINE}: ", cause)
    desk.refuses_file("# nothing\n", "empty")
    equal(desk.program(), running)
    desk.do(f"router set {desk.host.red} flow-quota none")
    desk.load(f"{SAMPLE}table add big size 1000 key ip.dst\n")


@suite.case
def files_as_people_write_them(desk: Desk) -> None:
    typed = SAMPLE.replace(",", " , ").replace("flow add", "Flow\tADD").replace("eth.", "ETH.")
    typed = typed.replace(" action ", " \\\n\tactions ").replace("ff:ff:ff:ff:ff:ff", "FFFF.FFFF.FFFF")
    typed = "# Mine\n\n" + typed.replace("value 1\n", "value 0x1   # one\n").rstrip()
    for encoding, ending in ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "\r"):
        desk.do("program flush @")
        desk.load(typed.replace("\n", ending).encode(encoding))
        equal(desk.program(), SAMPLE, encoding)


@suite.case
def any_name_of_an_interface_loads_back(desk: Desk) -> None:
    names = {"7": "link:7", "back": "link:back", "a+b,c": "link:a%2bb%2cc", "ip.ttl": "link:ip.ttl"}
    desk.do(*(f"link add {name} @ port {desk.host.port}" for name in names))
    text = "table add t kind exact size 9 key meta.link\n"
    text += "".join(f"flow add table t match {w} action output {w}\n" for w in names.values())
    desk.load(text)
    equal(desk.program(), text)
    equal([flow["match"][0]["value"] for flow in desk.see("flow show @")], list(names))
    desk.do(*(f"link del {name} @" for name in names))


@suite.case
def an_interface_that_has_gone_stays_gone(desk: Desk) -> None:
    add = f"link add q @ port {desk.host.port}"
    desk.do(add)
    index = desk.see("link show q @")[0]["ifindex"]
    text = "table add t kind exact size 9 key meta.link unless meta.link={0}\n"
    text += "flow add table t match {0} action group p0+{0}\n"
    desk.load(text.format("q"))
    desk.refuses(f"flow del @ table t match gone:{index}", "has not gone", '"q"')
    desk.do("link del q @", add)
    equal(desk.do("flow show @"), f"t: meta.link=gone:{index} action group p0+gone:{index}\n")

    shown = desk.program()
    equal(shown, text.format("gone:4294967295"))
    desk.do(f"flow del @ table t match gone:{index}")
    desk.load(shown)
    equal(desk.program(), shown)
    desk.do("link del q @")


@suite.case
def a_program_is_shown_whole_while_it_is_replaced(desk: Desk) -> None:
    texts = [
        f"table add t kind exact size 500 key {field}\n"
        + "".join(f"flow add table t match {n} action {action}\n" for n in range(400))
        + f"register set 1 value {value}\n"
        for field, action, value in [("meta.a", "drop", 1), ("meta.b", "punt", 2)]
    ]
    desk.load(texts[0])
    with tempfile.NamedTemporaryFile("w+") as other, tempfile.TemporaryFile("w+") as loads:
        print(texts[1], end="", file=other, flush=True)
        lines = desk.spell(f"program load {other.name} @", f"program load {desk.file} @")
        loads.write(command.script(*lines * 8))
        loads.seek(0)
        with subprocess.Popen([ipvrctl.PROGRAM, "-batch", "-"], stdin=loads) as loader:
            seen = {desk.program()}
            while loader.poll() is None:
                seen.add(desk.program())
    equal(loader.returncode, 0, "the loads' status")
    assert seen <= set(texts), "a mixture was shown"


@suite.case
def promisc_is_shown_and_kept_from_overlays(desk: Desk) -> None:
    add = f"link add s @ port {desk.host.port} vlan 9"
    desk.refuses(f"{add} promisc yes", '"yes"', "on or off")
    desk.refuses(f"{add} promisc on overlay 10.0.0.0/8", "can't both")
    desk.do(f"{add} promisc off")
    assert "promisc" not in desk.see("link show s @")[0]
    desk.do("link del s @", f"{add} promisc on")
    assert " vlan 9 promisc plane " in desk.do("link show s @")
    equal(desk.see("link show s @")[0]["promisc"], True)
    desk.do("link del s @")


ipvrctl.require()
suite.main(fixture)
