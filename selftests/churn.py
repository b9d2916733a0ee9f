#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Route changes under traffic disturb no other prefix, and leave nothing behind.

This is the benchmark of BGP churn at a smaller size, with seeded updates.
"""

import random
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import churn, crowd, probes, updates
from bench.router import Router, create, quiet_ports
from bench.routes import Route
from lib import ipvrctl, netns
from lib.tap import Suite, note, skip_all

HOPS, REPLAYS = 8, 4

suite = Suite()


def table():
    """Routes so close together that they nest and share nodes."""
    rng = random.Random(1)
    lines = [f"100.64.{n}.0/24" for n in rng.sample(range(256), 100)]
    lines += [f"100.64.{n}.0/20" for n in range(0, 256, 32)]
    lines += [f"2001:db8:{n:x}::/48" for n in rng.sample(range(256), 100)]
    lines += [f"2001:db8:{n:x}::/44" for n in range(0, 256, 32)]
    return [Route.parse(f"{line} {rng.randrange(HOPS)}") for line in lines]


@contextmanager
def loaded(plane):
    router, routes = Router(netns.unique("r"), 0, hops=HOPS), table()
    with quiet_ports(), TemporaryDirectory() as name:
        churn.prepare(Path(name), router, routes, updates.seeded(routes, 400, HOPS))
        try:
            create([router])
            router.load_requests(Path(name))
            ipvrctl.batch(f"router set {router.name} plane {plane}")
            yield Path(name), router, plane
        finally:
            crowd.remove([router])


@suite.case
def replays_of_updates(fixture):
    for what, measured, target, met in churn.run(*fixture, REPLAYS, note).findings():
        note(f"{what}: {measured}")
        assert met, f"want {target}"


if not probes.TRAFFIC.exists():
    skip_all("the traffic tool is not built: run make -C selftests/bench")
suite.main(loaded, ipvrctl.planes())
