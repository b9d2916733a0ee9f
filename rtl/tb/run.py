#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Run the card's benches and its synthesis check, and print TAP."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import traceback
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import fair_cases
import label_cases
import limit_cases
import multicast_cases
import plane_cases
import program_cases
import proofs
import region_cases
import rule_cases
import shared_mac_cases
import shell_cases
import speed_cases
import tunnel_cases
from board import Board
from story import Story

RTL = Path(__file__).resolve().parent.parent
SOURCES = sorted(map(str, RTL.glob("*.v")))

DEFAULT = {
    "PORTS": 4, "DATA_WIDTH": 64, "MAX_FRAME": 9600, "BUFFER_BYTES": 16384, "QUEUE_BYTES": 65536,
    "ROUTERS": 2048, "IFACES": 4096, "BUCKETS": 8192, "HOPS": 32768, "LOOKUPS": 8,
    "SRAM_ADDR_BITS": 19, "SRAM_WORD_BITS": 72, "SRAM_LATENCY": 2, "SRAMS": 1,
    "IDCODE": 0x1234_5093, "SHELL_ID": 0x7654_3210, "IPV6": 1, "EXTRAS": 0x7C, "SHARES": 2048,
}  # fmt: skip
SMALL = DEFAULT | {
    "PORTS": 3, "DATA_WIDTH": 128, "MAX_FRAME": 1518, "BUFFER_BYTES": 2048, "QUEUE_BYTES": 8192,
    "ROUTERS": 4, "IFACES": 32, "BUCKETS": 16, "HOPS": 128, "LOOKUPS": 4,
    "SRAM_ADDR_BITS": 17, "SRAM_WORD_BITS": 64, "SRAM_LATENCY": 1, "SHARES": 16,
}  # fmt: skip
WIDE = SMALL | {
    "PORTS": 5, "DATA_WIDTH": 256, "MAX_FRAME": 2001, "BUFFER_BYTES": 4096, "QUEUE_BYTES": 32768,
    "HOPS": 256, "LOOKUPS": 16, "SRAM_LATENCY": 7, "SRAMS": 3,
}  # fmt: skip
NARROW = SMALL | {
    "PORTS": 4, "DATA_WIDTH": 64, "QUEUE_BYTES": 16384, "HOPS": 512, "SRAM_LATENCY": 2,
}  # fmt: skip
PLAIN = SMALL | {"EXTRAS": 0}
STAGED = {"EXTRAS": 0xFC, "STAGES": 4, "STAGE_ROWS": 32, "INSTRUCTIONS": 64}
PROFILES = {
    "default": DEFAULT,
    "small": SMALL,
    "wide": WIDE,
    "narrow": NARROW,
    "narrow stages": NARROW | STAGED,
    "wide stages": WIDE | STAGED | {"STAGES": 8, "STAGE_ROWS": 16},
    "plain": PLAIN,
    "ipv4": PLAIN | {"IPV6": 0},
    "ecp5": DEFAULT | json.loads((RTL / "pnr/profile.json").read_text()),
}
# The first word of a case's name says where it runs.  Filling the default queues is slow.
SCOPES = {
    "case": ["default", "small", "wide", "plain"],
    "quick": ["small", "wide", "plain"],
    "extra": ["narrow", "wide"],
    "widths": ["narrow", "small", "wide"],
    "narrow": ["narrow"],
    "staged": ["narrow stages", "wide stages"],
    "ring": ["narrow stages"],
    "plain": ["plain"],
    "default": ["default", "ecp5"],
    "ipv4": ["ipv4"],
}
MODULES = (
    shell_cases, plane_cases, region_cases, fair_cases, limit_cases, rule_cases, label_cases,
    tunnel_cases, shared_mac_cases, multicast_cases, program_cases,
)  # fmt: skip

BAD_PARAMETERS = {
    "PORTS": 17, "DATA_WIDTH": 96, "MAX_FRAME": 63, "BUFFER_BYTES": 8192, "QUEUE_BYTES": 32768,
    "ROUTERS": 1000, "IFACES": 16384, "BUCKETS": 3, "HOPS": 200, "LOOKUPS": 3,
    "SRAM_ADDR_BITS": 14, "SRAM_WORD_BITS": 36, "SRAM_LATENCY": 0, "IPV6": 2,
    "EXTRAS": 0x100, "SHARES": 3, "SRAMS": 5, "STAGES": 3, "STAGE_ROWS": 8, "INSTRUCTIONS": 32,
}  # fmt: skip


def compile_bench(image, parameters):
    options = [f"-Pbench.{name}={value}" for name, value in parameters.items()]
    command = ["iverilog", "-g2005", f"-I{RTL}", "-s", "bench", "-o", image, *options]
    return subprocess.run(
        [*command, RTL / "tb/bench.v", *SOURCES],
        capture_output=True,
        text=True,
        check=False,
    )


def run_case(case, profile, seed, folder):
    """Each case has a simulator to itself, so that it repeats alone as it ran among others."""
    image, parameters = f"{folder}/{profile}.vvp", PROFILES[profile]
    rng = random.Random(f"{seed} {profile} {case.__name__}")
    board = Board(image, parameters["PORTS"], parameters["DATA_WIDTH"] // 8, rng)
    try:
        return case(Story(board, parameters))
    finally:
        board.close()


def refuse_bad_parameters(folder):
    for name, value in BAD_PARAMETERS.items():
        result = compile_bench(f"{folder}/bad.vvp", {name: value})
        assert result.returncode and f"{name}_must" in result.stderr, (
            f"{name}={value} was taken"
        )


def synthesize():
    result = subprocess.run(
        ["yosys", "-q", "-s", "check.ys"],
        cwd=RTL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def plan(seed, folder):
    yield "synthesis finds no latch, and RAM for every table", synthesize
    for title, profile in speed_cases.CASES.items():
        yield title, partial(speed_cases.keeps_up, profile, seed)
    yield from proofs.cases()
    for profile in PROFILES:
        for module in MODULES:
            for name, case in vars(module).items():
                scope, _, title = name.partition("_")
                if profile in SCOPES.get(scope, []):
                    title = title.replace("_", " ")
                    yield (
                        f"{profile}: {title}",
                        partial(run_case, case, profile, seed, folder),
                    )
    yield "bad parameters are refused", partial(refuse_bad_parameters, folder)


def attempt(case):
    """Return whether a case passed, and what it has to say."""
    try:
        return True, case() or ""
    except Exception:  # noqa: BLE001
        return False, traceback.format_exc()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2, help="cases to run at once")
    parser.add_argument(
        "words", nargs="*", help="run only the cases whose names hold one of these"
    )
    args = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)

    failed = False
    with tempfile.TemporaryDirectory(prefix="ipvr-rtl-") as folder:
        cases = [
            c
            for c in plan(args.seed, folder)
            if any(w in c[0] for w in args.words or [""])
        ]
        if not cases:
            parser.error("no case has such a name")
        for profile, parameters in PROFILES.items():
            result = compile_bench(f"{folder}/{profile}.vvp", parameters)
            if result.returncode:
                sys.exit(f"Bail out! The bench doesn't compile.\n{result.stderr}")

        print(f"TAP version 13\n1..{len(cases)}")
        titles, calls = zip(*cases, strict=True)
        with ProcessPoolExecutor(args.jobs) as pool:
            for number, (passed, notes) in enumerate(pool.map(attempt, calls)):
                for line in notes.splitlines():
                    print("#", line)
                print("ok" if passed else "not ok", number + 1, titles[number])
                failed |= not passed
    return failed


if __name__ == "__main__":
    sys.exit(main())
