#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""ipvrctl: its commands, its output, its batches and its answers to bad input."""

import ipaddress
import json
import os
import shlex
import subprocess
import tempfile
from functools import partial
from typing import Any

from lib import command, ipvrctl, managed, netns
from lib.managed import MAC, NOBODY, Host
from lib.tap import DEADLINE, Skip, Suite, equal, wait_for

Result = subprocess.CompletedProcess[bytes]

suite = Suite()


def run(line: str, stdin: bytes = b"", **popen: Any) -> Result:
    argv = [ipvrctl.PROGRAM, *shlex.split(line)]
    popen = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | popen
    return subprocess.run(argv, input=stdin, timeout=6 * DEADLINE, check=False, **popen)


def text(line: str, stdin: bytes = b"", **popen: Any) -> str:
    result = run(line, stdin, **popen)
    equal((result.returncode, result.stderr), (0, b""), line)
    return result.stdout.decode()


def shown(line: str) -> Any:
    return json.loads(text(f"-j {line}"))


def check_refusal(result: Result, *causes: str) -> None:
    """One line, holding every one of `causes`, and a failing status."""
    error = result.stderr.decode()
    assert result.returncode == 1 and not result.stdout, result
    assert error.startswith("ipvrctl: ") and error.endswith("\n"), result
    assert error[:-1].isprintable(), f"not one line of text: {error!r}"
    for cause in causes:
        assert cause.lower() in error.lower(), f"{cause!r} is not in {error!r}"


def refused(host: Host, line: str, *causes: str, **popen: Any) -> None:
    fields = vars(host) | {"mac": MAC}
    with host.unchanged():
        result = run(line.format_map(fields), **popen)
    check_refusal(result, *(cause.format_map(fields) for cause in causes))


ADD = "link add p1 router {red} port {port}"

# Each row is a command, and then what its error must say.
BAD_INPUT = {
    "an unknown router": [
        (line, '"nosuch"', "no such router")
        for line in (
            "-j router show nosuch",
            "router del nosuch",
            "router set nosuch plane sw",
            "router sync nosuch",
            "link add p1 router nosuch port {port}",
            "link del p0 router nosuch",
            "-j link show router nosuch",
            "route get 192.0.2.1 router nosuch",
        )
    ],
    "an unknown or unfit port": [
        ("link add p1 router {red} port nosuch", '"nosuch"', "no such port"),
        ("link add p1 router {red} port lo", '"lo"', "Ethernet"),
        ("link add p1 router {red} port lo:1", '"lo:1"', "invalid"),
    ],
    "an unknown interface": [
        ("link del p9 router {red}", '"p9"', "no such interface"),
        ("link del lo router {red}", '"lo"', "interface"),
        ("link del p0 router {blue}", '"p0"', "no such interface"),
        ("-j link show nosuch9", '"nosuch9"', "no such interface"),
    ],
    "a duplicate name": [
        ("router add {red}", '"{red}"', "already"),
        ("link add p0 router {red} port {port}", '"p0"', "name"),
        ("link add lo router {red} port {port}", '"lo"', "name"),
    ],
    "a duplicate MAC": [
        (ADD + " address {mac}", "{mac}", "address"),
        ("link add p0 router {blue} port {port} address {mac}", "{mac}", "address"),
    ],
    "an over-long name": [
        ("router add " + "r" * 64, "too long", "63"),
        ("router add " + "r" * 5000, "too long", "63"),
        ("link add " + "p" * 16 + " router {red} port {port}", "too long", "15"),
        ("link add p1 router {red} port " + "p" * 16, "too long", "15"),
    ],
    "an invalid name": [
        ("router add ''", "empty"),
        ("router add -x", '"-x"', "starts with"),
        ("router add ../x", '"../x"', "starts with"),
        ("router add a/b", '"a/b"', "letters"),
        ("router add 'a\nb\x1b[2J'", r'"a\x0ab\x1b[2J"'),
        ("router add caf\u00e9\u202e\udcff", '"caf\u00e9' + r'\xe2\x80\xae\xff"'),
        ("link add 'a b' router {red} port {port}", '"a b"', "invalid"),
    ],
    "a bad VLAN": [
        (f"{ADD} vlan '{vlan}'", f'"{vlan}"', "1 to 4094")
        for vlan in ("0", "4095", "65537", "-1", "1x", "", "18446744073709551617")
    ]
    + [(ADD + " vlan 010", '"010"', "leading zero")],
    "a bad MAC": [
        (ADD + " address 02:00:00:00:00", '"02:00:00:00:00"', "invalid"),
        (ADD + " address 02:00:00:00:00:01:02", "invalid"),
        (ADD + " address 02:00:00:00:00:100", "invalid"),
        (ADD + " address 01:00:5e:00:00:01", "unicast"),
        (ADD + " address 00:00:00:00:00:00", "zero"),
    ],
    "a bad destination": [
        (f"route get {dst} router {{red}}", f'"{dst}"', "IPv4 or IPv6")
        for dst in ("192.0.2", "192.0.2.0/24", "2001:db8:::1")
    ],
    "a bad rate": [
        *(
            (f"router set {{red}} demand '{rate}'", f'demand "{rate}"', "10mbit")
            for rate in ("", "10", "mbit", "-1pps", "1e3pps", "1,5mbit", "10 mbit", "0x10pps")
        ),
        ("router set {red} plane auto demand 10mbps", '"10mbps"', "ambiguous"),
        ("route get 10.0.0.1 router {red} from x", 'source "x"'),
        ("route get 10.0.0.1 router {red} from ::1", 'source "::1"', "family"),
        ("route get 10.0.0.1 router {red} iif p9", 'iif "p9"', "no such interface"),
        ("router set {red} rate 10mbps", 'rate "10mbps"', "ambiguous"),
        ("router set {red} rate fast", 'rate "fast"', "10mbit"),
        ("router set {red} rate 999bit", 'rate "999bit"', "1kbit"),
        ("router set {red} rate 11gpps", 'rate "11gpps"', "10gpps"),
        ("router set {red} rate 1pps burst 3601", 'burst "3601"', "hour"),
        ("router set {red} rate 1pps burst 1kb", 'burst "1kb"'),
        ("router set {red} rate 1mbit burst 1x", 'burst "1x"'),
        ("router set {red} rate none burst 5", 'burst "5"', "needs a rate"),
        ("router set {red} burst 5", '"rate" is missing'),
        ("router set {red} rate 1pps route-quota 0", 'route-quota "0"'),
        ("router set {red} route-quota 4294967296", 'route-quota "4294967296"'),
        ("router set {red} hop-quota -1", 'hop-quota "-1"'),
        ("router set {red} hop-quota 010", 'hop-quota "010"', "ambiguous"),
        ("router set {red} sram-quota 1tb", 'sram-quota "1tb"'),
        ("router set {red} sram-quota 0.1", 'sram-quota "0.1"', "out of range"),
        ("router set {red} demand 0pps", '"0pps"', "out of range"),
        ("router set {red} demand 1001tbit", '"1001tbit"', "out of range"),
    ],
    "bad settings for placement": [
        ("placement plan policy best", 'policy "best"'),
        ("placement apply software 1gbit", '"1gbit"', "packets"),
        ("placement watch interval 0", 'interval "0"', "0.1s to 3600s"),
        ("placement plan hysteresis lots", 'hysteresis "lots"'),
    ],
    "a bad standby port": [
        (ADD + " standby nosuch", 'standby "nosuch"', "no such port"),
        (ADD + " standby {port}", "its own standby"),
        (ADD + " standby lo", "not an Ethernet device"),
        ("link set p0 router {red} standby lo", "not an Ethernet device"),
        ("link set p0 router {red} standby {port}", "its own standby"),
        ("link set p0 router {red}", '"port" is missing'),
        ("link set p9 router {red} standby none", '"p9"', "no such interface"),
    ],
    "bad syntax": [
        ("", "no command"),
        ("-x router", 'option "-x"'),
        ("bridge show", 'object "bridge"'),
        ("router frob", 'verb "frob"'),
        ("router add", "name is missing"),
        ("router del {red} {blue}", 'unexpected word "{blue}"'),
        ("router set {red}", '"plane" is missing'),
        ("router set {red} plane", '"plane" needs a value'),
        ("router set {red} plane fast", 'plane "fast"'),
        ("router set {red} plane sw colour red", 'key "colour"'),
        ("link show router", '"router" needs a value'),
        ("link add p1 port {port}", '"router" is missing'),
        (ADD + " vlan 1 vlan 2", '"vlan" is given twice'),
    ],
    "a mistyped word": [
        ("ruoter show", 'did you mean "router"'),
        ("link SHWO", 'did you mean "show"'),
        (ADD + " adress {mac}", 'did you mean "address"'),
        ("bridge show", '"bridge"; try'),
    ],
    "a namespace that can't be adopted": [
        ("router add new pid 0", 'pid "0"'),
        ("router add new pid 2147483647", "/proc/2147483647", "No such file"),
        ("router add new netns /etc/passwd", "not a network namespace"),
        ("router add new pid 1 netns /x", "both"),
        ("router add {blue} netns /run/netns/{red}", "another namespace"),
        ("router add new netns /run/netns/{red}", "already"),
        ("router exec nosuch true", "no such router"),
        ("router exec {red}", "command is missing"),
    ],
    "a batch that can't be read": [
        ("-batch", "missing"),
        ("-batch /nonexistent", '"/nonexistent"', "No such file"),
        ("-batch /", "directory"),
        ("-force -batch /dev/zero", "/dev/zero:1:", "binary"),
        ("-batch - router show", 'unexpected word "router"'),
    ],
}


def refuses_each(rows: list[tuple[str, ...]], host: Host) -> None:
    for row in rows:
        refused(host, *row)


for _title, _rows in BAD_INPUT.items():
    suite.add(f"refuses {_title}", partial(refuses_each, _rows))


@suite.case
def refuses_plane_hw_with_no_card(host: Host) -> None:
    if shown("card show"):
        raise Skip("there is a card")
    refused(host, "router set {red} plane hw", '"{red}"', "card")
    equal(text("card show"), "")


@suite.case
def refuses_changes_without_privilege(host: Host) -> None:
    # Through its descriptor, since nobody may be able to reach its folder.
    with open(command.run("which", ipvrctl.PROGRAM).stdout.strip(), "rb") as program:
        fd = program.fileno()
        nobody = {"user": NOBODY, "executable": f"/proc/self/fd/{fd}", "pass_fds": [fd]}
        for line in (
            f"router add {host.name()}",
            "router add {red}",
            "router del {red}",
            "router set {red} plane sw",
            ADD,
            "link del p0 router {red}",
            "link set p0 router {red} standby none",
            "router set {red} plane auto",
        ):
            refused(host, line, "root", **nobody)
        assert host.red in text("router show", **nobody)


@suite.case
def refuses_a_file_that_is_no_namespace(host: Host) -> None:
    name = host.name()
    os.mknod(f"/run/netns/{name}")
    refused(host, f"router add {name}", f"/run/netns/{name}", "not a network namespace")


@suite.case
def an_add_that_fails_leaves_nothing(host: Host) -> None:
    # The kernel refuses: the router exists, though its namespace lost its name.
    name = host.name()
    text(f"router add {name}")
    with open(f"/run/netns/{name}"):
        command.ip(f"netns del {name}")
        refused(host, f"router add {name}", name, "already")
        text(f"router del {name}")
    # The kernel accepts, and then the namespace can't be named.
    os.symlink("/nonexistent", f"/run/netns/{name}")
    refused(host, f"router add {name}", name, "exists")
    os.unlink(f"/run/netns/{name}")


@suite.case
def reports_output_that_it_cannot_write(host: Host) -> None:
    with open("/dev/full", "wb") as full:
        refused(host, "router show", "No space left", stdout=full)


FORWARDING = "/proc/sys/net/ipv4/ip_forward", "/proc/sys/net/ipv6/conf/all/forwarding"


@suite.case
def add_adopts_a_containers_namespace_and_exec_enters_it(host: Host) -> None:
    argv = ["unshare", "--net", "sh", "-c", "readlink /proc/self/ns/net; read _"]
    for how in "pid {}", "netns /proc/{}/ns/net":
        with subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as container:
            namespace, name = container.stdout.readline().decode(), host.name()
            text(f"router add {name} {how.format(container.pid)}")
        equal(text(f"router exec {name} readlink /proc/self/ns/net"), namespace)
        equal(run(f"router exec {name} sh -c 'exit 7'").returncode, 7, "status")
        text(f"router del {name}")


@suite.case
def add_creates_a_namespace_that_forwards(host: Host) -> None:
    name = host.name(length=63)
    ours = command.run("cat", *FORWARDING).stdout
    equal(text(f"router add {name}"), "")
    equal(command.run("cat", *FORWARDING).stdout, ours, "the host's forwarding")
    equal(command.run("ip", "netns", "exec", name, "cat", *FORWARDING).stdout, "1\n1\n")
    (lo,) = json.loads(command.run("ip", "-n", name, "-j", "link", "show", "lo").stdout)
    assert "UP" in lo["flags"], lo
    equal(ipvrctl.router(name)["netns_inode"], os.stat(f"/run/netns/{name}").st_ino)
    text(f"router del {name}")


@suite.case
def add_adopts_and_del_leaves_the_namespace(host: Host) -> None:
    with netns.Namespace("old") as old:
        old.sysctl("ipv4.ip_forward=0", "ipv6.conf.all.forwarding=0")
        ipvrctl.batch(f"router add {old.name}", f"link add p0 router {old.name} port {host.port}")
        equal(ipvrctl.router(old.name)["netns_inode"], os.fstat(old.fd).st_ino)
        equal(old.run("cat", *FORWARDING).stdout, "0\n0\n")
        text(f"router del {old.name}")
        refused(host, f"router show {old.name}", "no such router")
        equal(os.stat(f"/run/netns/{old.name}").st_ino, os.fstat(old.fd).st_ino)
        assert "p0" not in old.ip("link show")


@suite.case
def stock_ip_adds_and_deletes_an_interface(host: Host) -> None:
    command.ip(f"link add p5 link {host.port} netns {host.blue} type ipvr")
    (link,) = shown(f"link show router {host.blue}")
    equal((link["name"], link["port"], link.get("vlan")), ("p5", host.port, None))
    command.run("ip", "-n", host.blue, "link", "del", "p5")
    equal(shown(f"link show router {host.blue}"), [])


@suite.case
def an_interface_can_come_before_its_router(host: Host) -> None:
    with netns.Namespace("old") as old:
        with host.unchanged():
            command.ip(f"link add p5 link {host.port} netns {old.name} type ipvr")
        links = ipvrctl.batch(
            f"router add {old.name}", f"link show router {old.name}", f"router del {old.name}"
        )
        equal([link["name"] for link in links], ["p5"])


@suite.case
def router_show(host: Host) -> None:
    (plain,) = shown(f"router show {host.blue}")
    keys = {"name", "plane", "links", "netns_inode", "routes", "hops", "memory", "blocked"}
    keys |= {"backlog", "placement"} | ({"needs"} if shown("card show") else set())
    equal(set(plain), keys)
    equal([plain[key] for key in ("name", "plane", "links")], [host.blue, "sw", 0])
    equal(set(plain["routes"]), {"ipv4", "ipv6"})
    assert plain["memory"] > 0 and isinstance(plain["blocked"], list), plain

    (full,) = shown(f"-s router show {host.blue}")
    zero = {"packets": 0, "bytes": 0}
    equal(set(full), keys | {"stats", "punts", "xdp"})
    equal(full["stats"], dict.fromkeys(("hw", "sw", "punt", "drop"), zero))
    equal(full["punts"], {})

    equal(text(f"-j -p -s router show {host.blue}"), json.dumps([full], indent=4) + "\n")
    assert {host.red, host.blue} <= {router["name"] for router in shown("router list")}
    lines = text(f"-s router show {host.red}").splitlines()
    assert lines[0].startswith(f"{host.red}: plane sw links 1 "), lines
    assert "    drop packets 0 bytes 0" in lines, lines


@suite.case
def router_show_says_what_blocks_the_plane(host: Host) -> None:
    for verb, blocked in ("add", True), ("del", False):
        command.run("ip", "-n", host.red, "rule", verb, "fwmark", "1", "lookup", "7")
        (router,) = ipvrctl.batch("router sync", f"router show {host.red}")
        equal("rules" in router["blocked"], blocked, f"rules in {router['blocked']}")


@suite.case
def link_show(host: Host) -> None:
    text(f"link add p0 vlan 4094 address 02aa.0000.00FE port {host.port} router {host.blue}")
    command.run("ip", "-n", host.blue, "link", "set", "p0", "up")
    (ip,) = json.loads(command.run("ip", "-n", host.blue, "-j", "link", "show", "p0").stdout)
    want = {
        "name": "p0",
        "router": host.blue,
        "port": host.port,
        "address": "02:aa:00:00:00:fe",
        "vlan": 4094,
        "plane": "sw",
        "up": True,
        "ifindex": ip["ifindex"],
        "port_ifindex": ip["link_index"],
    }
    equal(shown(f"link show p0 router {host.blue}"), [want])
    equal(shown(f"link show router {host.blue}"), [want])
    assert {host.red, host.blue} <= {link["router"] for link in shown("link show p0")}
    equal(
        text(f"link show router {host.red}"),
        f"p0: router {host.red} port {host.port} address {MAC} plane sw down\n",
    )
    text(f"link del p0 router {host.blue}")
    equal(shown(f"link show router {host.blue}"), [])


@suite.case
def odd_names_stay_text(host: Host) -> None:
    name = 'a"\\\x1b\u00e9\udcff'
    text(f"link add '{name}' router {host.blue} port {host.port}")
    equal(shown(f"link show router {host.blue}")[0]["name"], name[:-1] + "\ufffd")
    assert text(f"link show router {host.blue}").startswith('a"\\\\x1b\u00e9\\xff: ')
    text(f"link del '{name}' router {host.blue}")


@suite.case
def route_get(host: Host) -> None:
    name, lladdr = host.name(), "02:ee:00:00:00:02"
    ipvrctl.batch(f"router add {name}", f"link add p0 router {name} port {host.port}")
    setup = f"""
        link set p0 up
        address add 10.0.0.1/24 dev p0
        address add 2001:db8::1/64 dev p0 nodad
        neigh add 10.0.0.2 dev p0 lladdr {lladdr}
        neigh add 2001:db8::2 dev p0 lladdr {lladdr}
        route add 192.0.2.0/25 via 10.0.0.2
        route add 2001:db8:1::/48 via 2001:db8::2
    """
    command.run("ip", "-n", name, "-batch", "-", stdin=command.script(setup))

    def get(dst: str) -> Any:
        (route,) = ipvrctl.batch(f"router sync {name}", f"route get {dst} router {name}")
        return route

    common = {"router": name, "plane": "sw", "link": "p0", "lladdr": lladdr, "action": "forward"}
    for dst, length, gateway in ("192.0.2.1", 25, "10.0.0.2"), ("2001:db8:1::1", 48, "2001:db8::2"):
        prefix = str(ipaddress.ip_network((dst, length), strict=False))
        want = {"dst": dst, "prefix_len": length, "gateway": gateway, "route": prefix}
        equal(get(dst), common | want | {"table": 254, "forwarder": "sw"})
    for dst, reason in ("192.0.2.128", "no-route"), ("10.0.0.1", "local"):
        route = get(dst)
        equal((route["action"], route["reason"]), ("punt", reason), dst)
    line = text(f"route get 192.0.2.128 router {name}")
    equal(line, f"192.0.2.128: router {name} plane sw action punt reason no-route\n")
    text(f"router del {name}")


@suite.case
def card_show(_host: Host) -> None:
    if not ipvrctl.has_card():
        raise Skip("there is no card")
    name = os.path.basename(os.path.realpath("/sys/class/net/port0/device"))
    (card,) = (card for card in shown("card show") if card["name"] == name)
    equal((card["ports"], card["failed"]), ([f"port{n}" for n in range(4)], False))
    for table in "routers", "links", "hops":
        assert 0 <= card[table]["used"] < card[table]["size"], card
    assert card["sram"]["used"] <= card["sram"]["span"] < card["sram"]["size"], card
    assert text("card show").startswith(f"{name}: ports port0 port1 port2 port3\n")


@suite.case
def help_at_each_level(_host: Host) -> None:
    everything = text("help")
    equal(text("--help"), everything)
    verbs = {
        "router": "show add del set sync exec",
        "link": "show add del set",
        "route": "get",
        "card": "show load image",
        "placement": "plan apply watch",
        "label": "show add del get",
        "cache": "show add del flush set",
        "audit": "check repair",
    }
    for noun, names in verbs.items():
        page = text(f"{noun} help").splitlines()
        equal([line.split()[2] for line in page if "ipvrctl" in line], names.split(), noun)
        assert "\n".join(page[1:]) in everything, page
    equal(text("link add help").count("ipvrctl link "), 1)
    assert text("-V").startswith("ipvrctl ")


@suite.case
def abbreviations(host: Host) -> None:
    with host.unchanged():
        text(f"l a p1 r {host.blue} p {host.port} a 2:0:0:0:0:9 v 9")
        equal(shown(f"li sh p1 ro {host.blue}")[0]["address"], "02:00:00:00:00:09")
        text(f"LINK Delete p1 Router {host.blue}")
        text(f"r se {host.red} p sw")
        text(f"r sy {host.red}")
    equal(json.loads(text(f"-js -st r s {host.blue}"))[0]["name"], host.blue)
    equal(text("link"), text("link show"))


@suite.case
def batches_as_people_save_them(host: Host) -> None:
    clean = f"link show p0 router {host.red}\nroute get 192.0.2.1 router {host.blue}\n"
    want = text("-j -batch -", clean.encode())
    equal([len(json.loads(line)) for line in want.splitlines()], [1, 1])
    for variant in (
        "\ufeff" + clean.replace("\n", "\r\n"),
        clean.replace("\n", "\r"),
        clean.rstrip(),
        "# a comment \\\n" + clean.replace("\n", " # it's another\n\n \t\n"),
        clean.replace(" ", " \t").replace("p0", '"p0"'),
        clean.replace(" router", " \\\r\n  router"),
        "#" * 4096 + "\n" + clean,
    ):
        equal(text("-j -batch -", variant.encode()), want, repr(variant[:200]))
    for encoding in "utf-16-le", "utf-16-be":
        for variant in clean, "\ufeff" + clean.replace("\n", "\r\n"), "\n" + clean:
            equal(text("-j -batch -", variant.encode(encoding)), want, encoding)


@suite.case
def a_batch_names_the_line_at_fault(host: Host) -> None:
    for content, *causes in (
        (b"\n# comment\r\nrouter \\\nsync\nrouter del nosuch", "(stdin):5:", "no such router"),
        (b"\n" + b"#" * 4097, ":2:", "4096 bytes"),
        (b"x " * 129, ":1:", "128 words"),
        (b"router add 'red", ":1:", "quote"),
        ("\nrouter show\n".encode("utf-16")[:-1], ":2:", "UTF-16"),
        ("router show \ud800x".encode("utf-16", "surrogatepass"), ":1:", "UTF-16"),
        ("router show\n".encode("utf-32"), ":1:", "binary"),
        ("router del \xe9\u20ac\U0001f600".encode("utf-16"), '"\xe9\u20ac\U0001f600"'),
        (f"router exec {host.red} true".encode(), ":1:", "can't run"),
    ):
        refused(host, "-batch -", *causes, stdin=content)


@suite.case
def a_batch_stops_at_a_failure_unless_forced(host: Host) -> None:
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(f"router del nosuch\nlink add p7 router {host.blue} port {host.port}\n")
        file.flush()
        refused(host, f"-batch {file.name}", f"{file.name}:1:", "nosuch")
        check_refusal(run(f"-force -batch {file.name}"), f"{file.name}:1:")
    text(f"link del p7 router {host.blue}")


@suite.case
def long_lists_are_complete(host: Host) -> None:
    """Long enough that the kernel must send them in several parts."""
    routers = [host.name("many", 63) for _ in range(30)]
    links = [(router, f"p{n}") for router in routers for n in range(3)]
    ipvrctl.batch(
        *(f"router add {router}" for router in routers),
        *(f"link add {name} router {router} port {host.port}" for router, name in links),
    )
    names = [router["name"] for router in shown("router show")]
    equal(sorted(name for name in names if name in routers), sorted(routers))
    found = [(link["router"], link["name"]) for link in shown("link show")]
    equal(sorted(link for link in found if link[0] in routers), sorted(links))
    ipvrctl.batch(*(f"router del {router}" for router in routers))


@suite.case
def refuses_everything_without_the_module(host: Host) -> None:
    """The last case, since it takes the fixture down."""
    host.close()
    if os.listdir("/sys/module/ipvr/holders") or shown("router show"):
        raise Skip("the module is in use")
    if command.run("modprobe", "--dry-run", "ipvr", check=False).returncode:
        raise Skip("modprobe could not load the module again")
    if not command.run("modprobe", "-R", "net-pf-16-proto-16-family-ipvr", check=False).returncode:
        raise Skip("the module is installed, and would load on demand")

    name = netns.unique("new")
    wait_for(lambda: not command.run("rmmod", "ipvr", check=False).returncode, "rmmod")
    try:
        for line in f"router add {name}", "-j router show", "card show":
            check_refusal(run(line), "module is not loaded")
        assert not os.path.lexists(f"/run/netns/{name}")
    finally:
        command.run("modprobe", "ipvr")


if __name__ == "__main__":
    ipvrctl.require()
    suite.main(managed.fixture)
