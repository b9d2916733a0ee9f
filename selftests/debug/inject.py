# SPDX-License-Identifier: GPL-2.0
"""Makes one allocation fail: the nth that ipvr's code makes or calls for."""

import os
import random
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from lib import genl
from lib.genl import A, Cmd
from lib.tap import note, skip_all, wait_for
from machine import write

SLAB, PAGES = "/sys/kernel/debug/failslab", "/sys/kernel/debug/fail_page_alloc"

SEED = int(os.environ.get("IPVR_SEED", "1"))
# Set, it replaces each sweep's own stride; 1 leaves no allocation out.
STRIDE = int(os.environ.get("IPVR_STRIDE", "0"))
# Stack frames within which ipvr must appear.  The kernel allows 32, which brings
# in the hundreds of allocations that sysfs and sysctl make for each netdev.
DEPTH = int(os.environ.get("IPVR_DEPTH", "10"))

# x86-64 has its modules from here on, and the guest loads none but ipvr's.
MODULES_START = 0xFFFFFFFFA0000000

# The kernel counts the allocations that it considers, and neither shows that
# count nor resets it.  So it is followed here, from one program to the next.
_COUNT = Path("/run/ipvr-failslab-count")


def _kmemleak_text():
    """kmemleak makes an allocation for each allocation, and copes without it."""
    symbols = Path(f"/lib/modules/{os.uname().release}/build/System.map").read_bytes()
    at = symbols.index(b" T kmemleak_alloc\n")
    after = symbols.index(b"\n", at) + 1
    return int(symbols[at - 16 : at], 16), int(symbols[after : after + 16], 16)


def require():
    if not os.path.exists(f"{SLAB}/require-start"):
        skip_all("the kernel has no fault injection")
    start, end = _kmemleak_text()
    for folder in SLAB, PAGES:
        write(f"{folder}/verbose", 0)
        write(f"{folder}/stacktrace-depth", DEPTH)
        write(f"{folder}/require-start", MODULES_START)
        write(f"{folder}/reject-start", start)
        write(f"{folder}/reject-end", end)
        write(f"{folder}/ignore-gfp-wait", "N")
    write(f"{PAGES}/ignore-gfp-highmem", "N")
    write(f"{PAGES}/min-order", 99)


@contextmanager
def pages_too():
    """Not always, since it is chance which allocation makes a slab grow."""
    write(f"{PAGES}/min-order", 0)
    try:
        yield
    finally:
        write(f"{PAGES}/min-order", 99)


@contextmanager
def within(frames):
    """Only allocations that have ipvr so few stack frames above them."""
    for folder in SLAB, PAGES:
        write(f"{folder}/stacktrace-depth", min(frames, DEPTH))
    try:
        yield
    finally:
        for folder in SLAB, PAGES:
            write(f"{folder}/stacktrace-depth", DEPTH)


@contextmanager
def here(n):
    """In this thread.  Afterwards `failed` tells whether there were that many."""
    fault = SimpleNamespace()
    with open("/proc/thread-self/fail-nth", "r+b", 0) as file:
        file.write(b"%d" % n)
        try:
            yield fault
        finally:
            fault.failed = not int(os.pread(file.fileno(), 20, 0))
            file.write(b"0")


def has_struck():
    """Whether the failure that `anywhere` is waiting for has happened."""
    return not int(Path(f"{SLAB}/times").read_text())


def _use_up(netlink, router):
    netlink.ask(Cmd.ROUTER_GET, {A.ROUTER: genl.string(router)})
    return has_struck()


@contextmanager
def anywhere(n, router):
    """The same in any context: workers, notifiers and softirqs too."""
    fault = SimpleNamespace()
    # An interval of 1 would not be counted.
    count = max((int(_COUNT.read_text()) if _COUNT.exists() else 0) + n, 2)
    _COUNT.write_text(str(count))
    write(f"{SLAB}/interval", count)
    write(f"{SLAB}/times", 1)
    write(f"{SLAB}/probability", 100)
    try:
        yield fault
    finally:
        fault.failed = has_struck()
        if not fault.failed:
            with genl.Socket() as netlink:
                wait_for(lambda: _use_up(netlink, router), "the count to be reached")
        write(f"{SLAB}/probability", 0)


def sweep(what, attempt, stride=1):
    """Call `attempt(n)` for rising n, until it returns that nothing failed.

    The steps are of `stride` on average, and differ with the seed.
    """
    stride = STRIDE or stride
    rng = random.Random(f"{SEED} {what}")
    n, failures = 1, 0
    try:
        while attempt(n):
            failures += 1
            if failures % 50 == 0:
                note(f"{what}: at allocation {n}")
            n += rng.randint(1, 2 * stride - 1)
    except Exception as error:
        error.add_note(f"{what}: with allocation {n} failing")
        raise
    note(f"{what}: {failures} failures injected, among fewer than {n} allocations")
    assert failures, f"{what} allocates nothing"
