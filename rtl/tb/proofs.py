# SPDX-License-Identifier: GPL-2.0
"""Prove the properties in rtl/formal for all time, by induction.

Where a proof states the lemmas that make it inductive, Yosys's own solver checks them.  For the
others, `pdr` in Yosys's ABC finds an invariant.  Each proof also has an output `witness`, a hard
case that must be reachable, so that none holds merely because nothing can happen.
"""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

RTL = Path(__file__).resolve().parent.parent
SECONDS = 300


class Proof(NamedTuple):
    name: str
    option: str = ""  # a parameter to turn on
    has_lemmas: bool = False


PROOFS = {
    "a register slice keeps every word in order": Proof("skid"),
    "a FIFO keeps whole frames in order, and never overflows": Proof("frame_fifo", "", True),
    "so does a FIFO that replays": Proof("frame_fifo", "REPLAY", True),
    "so does a FIFO that cuts through": Proof("frame_fifo", "CUT_THROUGH", True),
    "a port's queue has room for what it admits, and reports the rest": Proof("fair_queue", "", True),
    "so has the host's queue": Proof("fair_queue", "LABELLED", True),
    "the arbiter grants one queue a whole frame, and starves none": Proof("arbiter"),
    "so does the arbiter while it shares by words": Proof("arbiter", "SHARING"),
    "a DMA channel serves one client at a time, and starves none": Proof("dma_burst"),
}


def run(*command: str) -> str:
    result = subprocess.run(
        command, cwd=RTL, capture_output=True, text=True, check=False, timeout=SECONDS
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def script(proof: Proof, folder: str) -> str:
    """Write two circuits: one fails if an assertion does, and one if the witness is seen."""
    top = f"{proof.name}_proof"
    option = f"-chparam {proof.option} 1" if proof.option else ""
    induction = "sat -tempinduct -maxsteps 10 -set-assumes -prove-asserts -verify"
    return f"""
        verilog_defaults -add -I. -formal -sv
        read_verilog -defer formal/offer.v formal/order.v formal/{top}.v
        hierarchy -top {top} {option} -libdir .
        proc; memory_collect; memory_map; flatten; check -assert
        cutpoint a:arbitrary; opt -keepdc -fast
        select -assert-min 1 t:$assert
        {induction if proof.has_lemmas else ""}
        techmap; opt -keepdc -fast; setundef -undriven -anyseq; dffunmap; aigmap; opt_clean
        design -save both
        delete -output w:witness
        write_aiger -zinit {folder}/assertions.aig
        design -load both
        chformal -assert -remove
        write_aiger -zinit {folder}/witness.aig
    """


def abc(circuit: str, engine: str) -> str:
    return run("yosys-abc", "-c", f"read {circuit}; fold; strash; {engine}")


def prove(proof: Proof) -> None:
    with tempfile.TemporaryDirectory(prefix="ipvr-proof-") as folder:
        run("yosys", "-q", "-p", script(proof, folder))
        if not proof.has_lemmas:
            report = abc(f"{folder}/assertions.aig", "scorr; pdr")
            assert "Property proved" in report, report
        report = abc(f"{folder}/witness.aig", "bmc3 -F 40")
        assert "was asserted in frame" in report, f"the witness is unreachable\n{report}"


def cases() -> Iterator[tuple[str, Callable[[], None]]]:
    for title, proof in PROOFS.items():
        yield f"proof: {title}", partial(prove, proof)
