#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A short run of the differential tester; compare/run makes the long ones.

$IPVR_CHANGES says how many changes to make, and $IPVR_SEED which.
"""

import os

from compare.judge import Judge
from compare.stage import stage
from lib import ipvrctl
from lib.tap import Suite, note

CHANGES = int(os.environ.get("IPVR_CHANGES", "600"))
SEED = int(os.environ.get("IPVR_SEED", "1"))

suite = Suite()


def random_changes_and_packets(plane):
    with stage(plane) as routers:
        result = Judge(routers, plane, SEED).run(CHANGES)
    note(f"seed {SEED}: {result}")
    result.check(plane)


for name in ipvrctl.planes():
    suite.add(f"{name}: random changes and packets", lambda p=name: random_changes_and_packets(p))
suite.main()
