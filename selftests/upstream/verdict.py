# SPDX-License-Identifier: GPL-2.0
"""Judges what a script did: its own results, and who forwarded its packets."""

import re
from functools import partial

from lib.tap import KSFT_PASS, KSFT_SKIP, Skip, Suite, equal, note

from .scripts import Case, Job, Record

# A plane may leave this many of a case's packets to others: the first to each
# neighbour, and on multipath routes the hosts' rate-limited ICMP errors.
SPARE_PACKETS, SPARE_SHARE = 8, 0.005

# A family's first flood resolves the group's last member.  Until the card has heard of that, it
# hands packets to the host, whose receive ring may by then be full.
FIRST_FLOOD, RING_PACKETS = ".*ECMP", 512


def _listing(counts: dict[str, int]) -> str:
    return ", ".join(f"{key} {counts[key]}" for key in sorted(counts)) or "none"


def _share(plane: str, cases: list[Case]) -> str:
    own = sum(case.forwarded.get(plane, 0) for case in cases)
    total = sum(sum(case.forwarded.values()) for case in cases)
    return f"{plane} forwarded {own} of {total} packets, {own / max(total, 1):.2%}"


def _check_forwarder(job: Job, case: Case) -> None:
    total = sum(case.forwarded.values())
    if job.plane == "veth":
        note(f"Linux forwarded {total} packets")
        return
    note(f"{_share(job.plane, [case])}; by: {_listing(case.forwarded)}")
    note(f"punts: {_listing(case.punts)}")

    own = case.forwarded.get(job.plane, 0)
    if job.plane == "hw" and re.match(job.script.unresolved, case.name):
        own += case.forwarded.get("sw", 0)
    elif job.plane == "hw" and re.match(FIRST_FLOOD, case.name):
        own += min(case.forwarded.get("sw", 0), RING_PACKETS)
    if re.match(job.script.punted, case.name):
        equal(list(case.forwarded), ["linux"], "forwarders")
    elif not own or total - own > SPARE_PACKETS + SPARE_SHARE * total:
        raise AssertionError(f"the plane forwarded only {own} of {total} packets")


def _check_case(job: Job, case: Case, baseline: Record | None) -> None:
    if case.result == "SKIP":
        if not baseline:
            raise Skip("the script skips it")
        results = {other.result for other in baseline.cases if other.name == case.name}
        equal(results, {"SKIP"}, "results on veth of a case that is skipped")
        raise Skip("the script skips it on veth")
    equal(case.result, "OK", "result")
    equal(case.plane, job.plane, "plane")
    if job.script.interfaces:
        _check_forwarder(job, case)


def _check_whole(job: Job, record: Record | None, baseline: Record | None) -> None:
    assert record, "the script did not finish"
    assert record.status in (KSFT_PASS, KSFT_SKIP), f"status {record.status}"
    assert any(case.result == "OK" for case in record.cases), "no case passed"
    if baseline:
        ours, theirs = ([case.name for case in r.cases] for r in (record, baseline))
        equal(ours, theirs, "cases, against those on veth")
    if job.script.interfaces and job.plane != "veth":
        note(f"in all, {_share(job.plane, record.cases)}")


def add(suite: Suite, job: Job, record: Record | None, baseline: Record | None) -> None:
    """`baseline` is the same part's record on veth, if there is one."""
    title = f"{job.plane}: {job.name}"
    for case in record.cases if record else []:
        suite.add(f"{title}: {case.name}", partial(_check_case, job, case, baseline))
    suite.add(f"{title}: the whole script", partial(_check_whole, job, record, baseline))
