#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Routers with the same prefixes keep their packets apart.

This is the benchmark of 1,024 routers at a smaller size; $IPVR_ROUTERS sets it.
"""

import os
from contextlib import contextmanager

from bench import crowd, probes
from bench.router import quiet_ports
from lib import ipvrctl
from lib.tap import Suite, equal, skip_all

suite = Suite()


@contextmanager
def started(plane):
    routers = crowd.members(int(os.environ.get("IPVR_ROUTERS", "24")))
    with crowd.room_for_neighbours(), quiet_ports():
        try:
            crowd.start(routers, plane)
            yield routers, plane
        finally:
            crowd.remove(routers)


@suite.case
def each_router_forwards_only_its_own_packets(fixture):
    routers, plane = fixture
    outcome, served = crowd.exercise(routers, plane)
    equal(outcome.faults, 0, "wrong or lost packets")
    equal(outcome.right, outcome.sent, "right packets")
    equal(served, len(routers), f"routers whose packets all took plane {plane}")


if not probes.TRAFFIC.exists():
    skip_all("the traffic tool is not built: run make -C selftests/bench")
suite.main(started, ipvrctl.planes())
