# SPDX-License-Identifier: GPL-2.0
"""The card's clock and logic, from rtl/pnr."""

import json
import subprocess
from collections.abc import Iterator

from .part import Part, Row
from .routes import TOP

MIN_MHZ = 100
# The paper's design, for five routers
PAPER_LUTS = 33_161


class Clock(Part):
    """the card's clock and logic, placed and routed for an ECP5"""

    guest_options = None

    def measure(self) -> Iterator[Row]:
        command = [TOP / "rtl/pnr/place.py", "--out", self.folder, "ROUTERS=1024"]
        status = subprocess.run(command, check=False).returncode
        if status:
            yield Row("Place and route", f"ended with status {status}", "status 0", False)
            return

        figures = json.loads((self.folder / "figures.json").read_text())
        yield Row(
            "Clock after place and route",
            f"{figures['MHz']} MHz",
            f"at least {MIN_MHZ} MHz",
            figures["MHz"] >= MIN_MHZ,
        )
        yield Row(
            "Logic for 1,024 routers",
            f"{figures['LUTs']:,} LUTs, and {figures['RAM blocks']} RAM blocks",
            f"below {PAPER_LUTS:,} LUTs",
            figures["LUTs"] < PAPER_LUTS,
        )
