# SPDX-License-Identifier: GPL-2.0
"""Stand in for the cores around the card, which has far more signals than an FPGA has pins.

Every input comes from a flip-flop of one long shift register, and every output goes to a
flip-flop of its own, so the paths through the card's ports are timed like any other.  They
are added to the finished netlist, where no optimiser can see them.
"""

from itertools import count
from typing import Any

Module = dict[str, Any]  # in Yosys's JSON format


def flip_flop(clock: int, d: int, q: int) -> dict[str, Any]:
    return {
        "type": "TRELLIS_FF",
        "parameters": {"CEMUX": "1 ", "GSR": "DISABLED"},
        "port_directions": {"CLK": "input", "DI": "input", "Q": "output"},
        "connections": {"CLK": [clock], "DI": [d], "Q": [q]},
    }


def enclose(module: Module) -> int:
    """Leave `module` with the pins clk and feed.  Return how many flip-flops that took."""
    ports, cells = module["ports"], module["cells"]
    wires = [net["bits"] for net in module["netnames"].values()]
    wires += [bits for cell in cells.values() for bits in cell["connections"].values()]
    fresh = count(1 + max(bit for bits in wires for bit in bits if isinstance(bit, int)))

    clk = ports.pop("clk")
    (clock,) = clk["bits"]
    feed = previous = next(fresh)
    before = len(cells)
    for name, port in ports.items():
        for n, bit in enumerate(port["bits"]):
            if port["direction"] == "input":
                cells[f"harness.{name}[{n}]"] = flip_flop(clock, previous, bit)
                previous = bit
            elif isinstance(bit, int):  # Otherwise it is a constant.
                cells[f"harness.{name}[{n}]"] = flip_flop(clock, bit, next(fresh))

    module["ports"] = {"clk": clk, "feed": {"direction": "input", "bits": [feed]}}
    module["netnames"]["feed"] = {"bits": [feed]}
    return len(cells) - before
