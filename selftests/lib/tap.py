# SPDX-License-Identifier: GPL-2.0
"""Runs cases, prints TAP and exits as a kselftest does."""

import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any, NoReturn

KSFT_PASS, KSFT_FAIL, KSFT_SKIP = 0, 1, 4

# Seconds before something that must happen is given up on.  Only a failing
# test waits this long, so it can be generous towards a loaded machine.
DEADLINE = float(os.environ.get("IPVR_DEADLINE", "20"))

Case = Callable[..., None]
Fixture = Callable[[str], AbstractContextManager[Any]]


class Skip(Exception):
    """The case cannot run here, for the reason given."""


def note(text: object) -> None:
    for line in str(text).splitlines():
        print("#", line, flush=True)


def skip_all(reason: str) -> NoReturn:
    print(f"TAP version 13\n1..0 # SKIP {reason}")
    sys.exit(KSFT_SKIP)


def equal(got: object, want: object, what: str = "value") -> None:
    if got != want:
        raise AssertionError(f"{what}: got {got!r}, want {want!r}")


def wait_for(condition: Callable[[], object], what: str) -> None:
    end = time.monotonic() + DEADLINE
    while not condition():
        if time.monotonic() > end:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.02)


def _note_failure() -> None:
    import traceback  # Slow to load in an emulated guest, and seldom needed.

    note(traceback.format_exc())


class Suite:
    """The cases of one test program, in the order of their definition."""

    def __init__(self) -> None:
        self.cases: list[tuple[str, Case, str | None]] = []

    def add(self, name: str, case: Case, only: str | None = None) -> None:
        """Add a case, for every variant or for the one named by `only`."""
        self.cases.append((name, case, only))

    def case(self, case: Case) -> Case:
        """Decorator: add a case that is named after its function."""
        self.add(case.__name__.replace("_", " "), case)
        return case

    def only(self, variant: str) -> Callable[[Case], Case]:
        """Decorator: like `case`, for one variant."""

        def add(case: Case) -> Case:
            self.add(case.__name__.replace("_", " "), case, variant)
            return case

        return add

    def main(
        self, fixture: Fixture | None = None, variants: Sequence[str] = ("",)
    ) -> NoReturn:
        """Run each case once per variant, and exit.

        Cases are passed what `fixture(variant)` yields.  They share it until
        one fails; it is then made afresh, so that one fault fails one case.
        Command-line arguments select the cases whose names contain them.
        """
        # Unwind on a time-out too, so that fixtures clean up.
        for number in signal.SIGTERM, signal.SIGHUP:
            signal.signal(number, lambda *_: sys.exit(KSFT_FAIL))

        plan = {variant: self._select(variant) for variant in variants}
        total = sum(map(len, plan.values()))
        if not total:
            sys.exit(f"no case matches {' '.join(sys.argv[1:])}")
        print(f"TAP version 13\n1..{total}", flush=True)

        results: list[int] = []
        for variant, cases in plan.items():
            with ExitStack() as stack:
                args: list[Any] = []
                for name, case in cases:
                    result, line = KSFT_PASS, f"ok {len(results) + 1} {name}"
                    try:
                        if fixture and not args:
                            args.append(stack.enter_context(fixture(variant)))
                        case(*args)
                    except Skip as reason:
                        result, line = KSFT_SKIP, f"{line} # SKIP {reason}"
                    except Exception:  # noqa: BLE001
                        _note_failure()
                        result, line = KSFT_FAIL, f"not {line}"
                    print(line, flush=True)
                    results.append(result)
                    if result == KSFT_FAIL:
                        args.clear()
                        stack.close()

        passed, failed, skipped = map(results.count, (KSFT_PASS, KSFT_FAIL, KSFT_SKIP))
        note(f"Totals: pass:{passed} fail:{failed} skip:{skipped}")
        sys.exit(KSFT_FAIL if failed else KSFT_PASS if passed else KSFT_SKIP)

    def _select(self, variant: str) -> list[tuple[str, Case]]:
        chosen = []
        for name, case, only in self.cases:
            title = f"{variant}: {name}" if variant else name
            wanted = any(word in title for word in sys.argv[1:] or [""])
            if wanted and only in (None, variant):
                chosen.append((title, case))
        return chosen
