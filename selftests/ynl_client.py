#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The kernel's own ynl client, unmodified, drives the family from its spec alone."""

import errno
import importlib.util
import json
import os
import socket
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from lib import command, ipvrctl, managed, netns
from lib.managed import MAC, Host
from lib.tap import Suite, equal, skip_all, wait_for

SPEC = f"{ipvrctl.TOP}/docs/netlink/ipvr.yaml"

suite = Suite()


def find_ynl() -> str:
    found = command.run(f"{ipvrctl.TOP}/tools/linux-source", "--find", check=False)
    if found.returncode:
        skip_all("needs the kernel's ynl: run make -C selftests")
    return f"{found.stdout.strip()}/tools/net/ynl"


def import_ynl() -> ModuleType:
    """Its package is called lib, as ours is."""
    spec = importlib.util.spec_from_file_location("ynl", f"{FOLDER}/lib/__init__.py")
    sys.modules["ynl"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["ynl"])
    return sys.modules["ynl"]


def refusal(request: Callable[..., Any], *arguments: Any) -> tuple[int, dict[str, Any]]:
    try:
        request(*arguments)
    except ynl.NlError as error:
        return error.error, error.nl_msg.extack
    raise AssertionError(f"{arguments} was accepted")


def check_reply(name: str, form: str, reply: dict[str, Any]) -> None:
    """The client decodes any attribute of the set; generated code, only those listed."""
    listed = family.ops[name][form]["reply"]["attributes"]
    equal(set(reply) - set(listed), set(), f"attributes of {name} that the spec leaves out")


def get(name: str, request: dict[str, Any]) -> dict[str, Any]:
    reply = family.do(name, request)
    check_reply(name, "do", reply)
    return reply


@suite.only("sw")
def the_command_line_client(host: Host) -> None:
    words = "--spec", SPEC, "--no-schema", "--output-json", "--do", "link-get"
    request = json.dumps({"router": host.red, "link": "p0"})
    result = command.run(sys.executable, f"{FOLDER}/cli.py", *words, "--json", request)
    link = json.loads(result.stdout)
    equal((link["port"], link["address"], link["plane"]), (host.port, MAC, "sw"))


@suite.only("sw")
def a_router_from_start_to_end(host: Host) -> None:
    router = {"router": host.name()}
    link = router | {"link": "p7"}
    port = {"port-ifindex": socket.if_nametoindex(host.port)}
    with netns.Namespace() as namespace:
        family.do("router-add", router | {"netns-fd": namespace.fd})
        family.do("router-set", router | {"plane": "sw", "rate-pps": 1 << 33, "route-quota": 99})
        family.do("link-add", link | port | {"vlan": 7, "address": "02aa00000007"})
        family.do("router-sync", router)

        shown = ipvrctl.router(router["router"])
        equal((shown["rate"]["pps"], shown["quota"], shown["links"]), (1 << 33, {"routes": 99}, 1))
        equal(get("router-get", router)["netns-inode"], os.fstat(namespace.fd).st_ino)
        equal(get("link-get", link)["address"], "02:aa:00:00:00:07")
        equal(get("port-get", port)["links"], 2)
        equal(get("route-get", router | {"dst": socket.inet_aton("224.0.0.5")})["reason"],
              ipvrctl.batch(f"route get 224.0.0.5 router {router['router']}")[0]["reason"])

        family.do("link-del", link)
        equal(family.dump("link-get", router), [])
        family.do("router-del", router)
        equal(refusal(family.do, "router-get", router)[0], errno.ENODEV)


@suite.case
def every_dump(host: Host) -> None:
    label = {"router": host.red, "label": 1 << 63, "link": "p0"}
    family.do("label-add", label | {"lladdr": "02aa00000002"})
    dumps = {name: family.dump(name, {}) for name, op in family.ops.items() if "dump" in op}
    for name, replies in dumps.items():
        for reply in replies:
            check_reply(name, "dump", reply)
    assert {host.red, host.blue} <= {reply["router"] for reply in dumps["router-get"]}, dumps
    assert label | {"lladdr": "02:aa:00:00:00:02"} in dumps["label-get"], dumps
    equal(
        [(card["card"], card["card-ports"], card["card-sram"]["size"]) for card in dumps["card-get"]],
        [(card["name"], card["ports"], card["sram"]["size"]) for card in ipvrctl.batch("card show")],
    )


@suite.only("sw")
def nests_and_lists_of_nests(host: Host) -> None:
    command.run("ip", "-n", host.red, "link", "set", "p0", "up")
    frame = bytes.fromhex(MAC.replace(":", "") + "02aa00000002" + "88b5") + bytes(46)
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sock:
        for _ in range(3):
            sock.sendto(frame, (host.wire, 0))
    router = {"router": host.red}
    wait_for(lambda: get("router-get", router)["stats"]["punt"]["packets"] >= 3, "the punts")
    reply = get("router-get", router)
    equal(reply["stats"]["punt"], {"packets": 3, "bytes": 3 * len(frame)})
    equal(reply["punts"], [{"reason": "not-ip", "packets": 3}])


@suite.only("sw")
def refusals_explain_themselves(host: Host) -> None:
    error, extack = refusal(family.do, "router-del", {"router": "nosuch"})
    equal((error, extack), (errno.ENODEV, {"msg": "No such router", "bad-attr": ".router"}))

    error, extack = refusal(family.do, "link-add", {"router": host.red, "vlan": 4095})
    equal((error, extack["bad-attr"], extack["policy"]["max-value"]), (errno.ERANGE, ".vlan", 4094))

    error, extack = refusal(family.do, "link-del", {"router": host.red})
    equal((error, extack["miss-type"]), (errno.EINVAL, "link"))


@suite.only("sw")
def an_audit(host: Host) -> None:
    command.run("ip", "-n", host.blue, "route", "add", "blackhole", "10.0.0.0/8")
    routes = get("router-audit", {"router": host.blue})["routes-audit"]
    assert routes["checked"] and not routes["wrong"], routes


@suite.only("sw")
def notifications(host: Host) -> None:
    # The client can subscribe only on a socket that has sent nothing.
    listener = ynl.YnlFamily(SPEC, schema="")
    host.callback(listener.sock.close)
    listener.ntf_subscribe("events")
    name = host.name()
    ipvrctl.batch(f"router add {name}", f"router del {name}")

    def heard(event: str) -> bool:
        listener.check_ntf()
        note = {"name": "event-ntf", "msg": {"event": event, "router": name}}
        return note in listener.async_msg_queue

    wait_for(lambda: heard("added") and heard("deleted"), "both events")


PLANES = ipvrctl.planes()
FOLDER = find_ynl()
ynl = import_ynl()
# tools/lint checks the spec against its schema, which is slow in a guest.
family = ynl.YnlFamily(SPEC, schema="")
suite.main(managed.fixture, PLANES)
