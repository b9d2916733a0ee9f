#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""docs/tutorial.md does what it says.  install/system.py runs the steps that need systemd."""

import functools
import os
import tempfile
from contextlib import chdir, contextmanager

from install import manual
from lib import command, ipvrctl, netns
from lib.tap import Suite, equal, skip_all

NAMESPACES = "red", "blue", "alice", "bob"

suite = Suite()


def shell(script):
    return command.run("bash", "-e", "-o", "pipefail", "-c", script).stdout


def present():
    return [name for name in NAMESPACES if os.path.lexists(f"/run/netns/{name}")]


@contextmanager
def fixture(_variant):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        try:
            yield
        finally:
            for name in present():
                ipvrctl.run("router", "del", name, check=False)
                command.ip(f"netns del {name}")


def section(heading, _fixture):
    manual.follow(shell, heading)


for title in manual.between("Wire up a lab", "Set a limit"):
    suite.add(title, functools.partial(section, title))


@suite.case
def the_plane_did_forward_the_pings(_fixture):
    """The page can't show these counts, which depend on when neighbours are resolved."""
    for name in "red", "blue":
        assert ipvrctl.router(name)["stats"]["sw"]["packets"] >= 2, f"{name} punted them"


@suite.case
def the_last_step_leaves_nothing(_fixture):
    manual.follow(shell, "Remove the routers and the lab")
    equal(present() + os.listdir(), [], "namespaces and files")


ipvrctl.require()
if present():
    skip_all(f"the tutorial's namespace {present()[0]} is taken")
os.environ["PATH"] = f"{os.path.dirname(ipvrctl.PROGRAM) or '/usr/sbin'}:{os.environ['PATH']}"
# The lab's ports then clash with none of the machine's.
netns.unshare()
suite.main(fixture)
