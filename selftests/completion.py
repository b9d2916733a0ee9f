#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Bash completes the names of what exists, and never runs one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from contract.shell import LEFT, Shell, shell
from lib import ipvrctl, managed
from lib.managed import Host
from lib.tap import Suite, equal

# Two of these would make a file if a shell expanded them.
ODD = ["$(>ran)", "`>ran`", "a'b", 'c"d\\e!f', "g=h;i", "j@k", "*", "~", "café"]
UNSEEN = "x\x1b[2J"

Stage = tuple[Host, Shell]

suite = Suite()


@contextmanager
def stage(_variant: str) -> Iterator[Stage]:
    with managed.fixture() as host, shell() as bash:
        quoted = [f'"{name}"' if "'" in name else f"'{name}'" for name in [*ODD, UNSEEN]]
        ipvrctl.batch(*(f"link add {name} router {host.blue} port {host.port}" for name in quoted))
        yield host, bash


@suite.only("sw")
def routers(staged: Stage) -> None:
    host, bash = staged
    assert {host.red, host.blue} <= set(bash.offers("router del "))
    bash.check(f"route get 192.0.2.1 r {host.red[:-1]}", host.red)


@suite.only("sw")
def interfaces_of_the_router_on_the_line(staged: Stage) -> None:
    host, bash = staged
    bash.check(f"label add 1 router {host.red} link ", "p0")
    tail = f" router {host.red}"
    equal(bash.type(f"link del {tail}{LEFT * len(tail)}\t"), ["link", "del", "p0", *tail.split()])
    assert {"p0", "a'b", "router"} <= set(bash.offers("link show "))


@suite.only("sw")
def tables_and_what_actions_name(staged: Stage) -> None:
    host, bash = staged
    ipvrctl.batch(f"table add acl router {host.red}", f"table add out router {host.blue}")
    bash.check(f"flow add router {host.red} table ", "acl")
    bash.check(f"flow add router {host.blue} action count, goto ", "out")
    bash.check(f"table set acl router {host.red} default output ", "back", "p0")


@suite.only("sw")
def ports_and_devices_that_could_be(staged: Stage) -> None:
    host, bash = staged
    ports = bash.offers("port set ")
    assert host.port in ports and host.wire not in ports, ports
    devices = bash.offers("link set p0 standby ")
    assert {host.port, host.wire, "none"} <= set(devices) and "lo" not in devices, devices


@suite.only("sw")
def odd_names_stay_text(staged: Stage) -> None:
    host, bash = staged
    line = f"route get ::1 router {host.blue} iif "
    bash.check(line, *ODD)
    for typed, name in [
        ("\\$", ODD[0]), ('"\\`', ODD[1]), ("'a", ODD[2]), ('"c\\"', ODD[3]),
        ("g=", ODD[4]), ("j@", ODD[5]),
    ]:
        equal(bash.type(f"{line}{typed}\t")[-1], name, typed)
    bash.check("label add 1 router '$(>ran)' link ")
    equal(os.listdir(bash.folder), [".rc"], "files")


@suite.only("hw")
def a_card_despite_its_colons(staged: Stage) -> None:
    _, bash = staged
    name = ipvrctl.batch("card show")[0]["name"]
    equal(bash.type(f"card load x card {name[:-1]}\t")[-1], name)


suite.main(stage, ipvrctl.planes())
