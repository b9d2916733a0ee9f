#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A short run of the differential tester; compare/run makes the long ones.

$IPVR_CHANGES says how many changes to make, and $IPVR_SEED which.
"""

import os

from compare.judge import Judge
from compare.stage import stage
from lib import ipvrctl, xdp
from lib.tap import Suite, note

CHANGES = int(os.environ.get("IPVR_CHANGES", "600"))
SEED = int(os.environ.get("IPVR_SEED", "1"))

suite = Suite()


def random_changes_and_packets(plane):
    """Where the ports can have XDP they do, and what it declines tests the rest."""
    with stage(plane, xdp.available()) as routers:
        result = Judge(routers, plane, SEED).run(CHANGES)
        by_xdp = routers.by_xdp()
    note(f"seed {SEED}: {result}\n{by_xdp:,} by XDP")
    result.check(plane)
    assert by_xdp or not xdp.available(), "XDP forwarded nothing"


for name in ipvrctl.planes():
    suite.add(f"{name}: random changes and packets", lambda p=name: random_changes_and_packets(p))
suite.main()
