#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Write the Verilog, C and Markdown forms of regs.yaml, or check that they are fresh."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import-untyped, unused-ignore]

TOP = Path(__file__).resolve().parent.parent
NOTICE = "Generated from rtl/regs.yaml by rtl/genregs.py. Do not edit."
SPDX = "SPDX-License-Identifier: GPL-2.0"

Spec = dict[str, Any]


def load() -> Spec:
    spec: Spec = yaml.safe_load((TOP / "rtl/regs.yaml").read_text())
    return spec


def span(bits: str) -> tuple[int, int]:
    """Return the highest and lowest bit of "7:0" or "3"."""
    high, _, low = bits.partition(":")
    return int(high), int(low or high)


def registers(block: Spec) -> Iterator[tuple[str, int, str, str, Spec]]:
    """Yield each register's full name, offset, access, meaning and fields."""
    prefix = block["array"]["name"] + "_" if "array" in block else ""
    for name, (offset, access, doc, *fields) in block["registers"].items():
        yield prefix + name, offset, access, doc, fields[0] if fields else {}


def verilog(spec: Spec) -> Iterator[str]:
    yield from (
        f"// {SPDX}",
        f"// {NOTICE}",
        "`ifndef IPVR_REGS_VH",
        "`define IPVR_REGS_VH",
        "",
    )
    for name, (value, _) in spec["constants"].items():
        yield f"`define IPVR_HW_{name} {value}"
    for block in spec["blocks"]:
        yield f"\n// {block['title']}"
        if array := block.get("array"):
            yield f"`define IPVR_REG_{array['name']}S 'h{array['base']:x}"
            yield f"`define IPVR_REG_{array['name']}_STRIDE 'h{array['stride']:x}"
        for name, offset, _, _, fields in registers(block):
            yield f"`define IPVR_REG_{name} 'h{offset:x}"
            for field, (bits, _) in fields.items():
                yield f"`define IPVR_REG_{name}_{field} {bits}"
    for name, enum in spec["enums"].items():
        yield ""
        for item, (value, _) in enum["values"].items():
            yield f"`define IPVR_HW_{name}_{item} {value}"
        if enum.get("count"):
            yield f"`define IPVR_HW_NR_{name}S {len(enum['values'])}"
    for name, layout in spec["layouts"].items():
        yield ""
        for field, (bits, _) in layout["fields"].items():
            yield f"`define IPVR_HW_{name}_{field} {bits}"
    yield "\n`endif"


def c_define(name: str, value: object) -> str:
    head = f"#define {name}"
    return head + "\t" * max(1, 6 - len(head) // 8) + str(value)


def c_fields(prefix: str, fields: Spec, suffix: str) -> Iterator[str]:
    for field, (bits, _) in fields.items():
        high, low = span(bits)
        mask = (
            f"BIT{suffix}({low})" if high == low else f"GENMASK{suffix}({high}, {low})"
        )
        yield c_define(f"{prefix}_{field}", mask)


def c_header(spec: Spec) -> Iterator[str]:
    yield from (
        f"/* {SPDX} */",
        f"/* {NOTICE}",
        " * docs/registers.md gives the meanings.",
        " */",
    )
    yield from (
        "#ifndef _IPVR_REGS_H",
        "#define _IPVR_REGS_H",
        "",
        "#include <linux/bits.h>",
        "",
    )
    for name, (value, _) in spec["constants"].items():
        yield c_define(f"IPVR_HW_{name}", hex(value) if value > 255 else value)
    for block in spec["blocks"]:
        yield f"\n/* {block['title']} */"
        for name, offset, _, _, fields in registers(block):
            if array := block.get("array"):
                where = f"({array['base'] + offset:#x} + (n) * {array['stride']:#x})"
                yield c_define(f"IPVR_REG_{name}(n)", where)
            else:
                yield c_define(f"IPVR_REG_{name}", f"{offset:#04x}")
            yield from c_fields(f"IPVR_REG_{name}", fields, "")
    for name, enum in spec["enums"].items():
        yield f"\nenum ipvr_hw_{name.lower()} {{"
        for item, (value, _) in enum["values"].items():
            yield f"\tIPVR_HW_{name}_{item} = {value},"
        if enum.get("count"):
            yield f"\tIPVR_HW_NR_{name}S"
        yield "};"
    for name, layout in spec["layouts"].items():
        yield ""
        yield from c_fields(f"IPVR_HW_{name}", layout["fields"], "_ULL")
    yield "\n#endif /* _IPVR_REGS_H */"


def row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def heading(*cells: str) -> str:
    return "\n" + row(*cells) + "\n" + "|---" * len(cells) + "|"


def markdown(spec: Spec) -> Iterator[str]:
    yield f"<!-- {NOTICE} -->\n# Registers and layouts\n"
    yield "[card.md](card.md) explains how these are used. Registers are 32 bits wide, and"
    yield "are read and written whole. Words in host memory are 64 bits, little-endian."
    yield "Unnamed registers and bits read as 0; write them as 0. In C and Verilog, names of"
    yield "registers start with `IPVR_REG_` and all others with `IPVR_HW_`."
    yield "\n## Constants\n" + heading("Name", "Value", "Meaning")
    for name, (value, doc) in spec["constants"].items():
        yield row(f"`{name}`", hex(value) if value > 255 else value, doc)
    for block in spec["blocks"]:
        yield f"\n## {block['title']}"
        if array := block.get("array"):
            yield f"\n{block['doc']}\nSet *n* starts at {array['base']:#x} + {array['stride']:#x} *n*."
        yield heading("Offset", "Name", "Access", "Bits", "Meaning")
        for name, offset, access, doc, fields in registers(block):
            yield row(f"{offset:#04x}", f"`{name}`", access, "", doc)
            for field, (bits, field_doc) in fields.items():
                yield row("", f"`.{field}`", "", bits, field_doc)
    yield "\n## Numbers"
    for name, enum in spec["enums"].items():
        yield f"\n### {name}\n\n{enum['doc']}\n" + heading("Value", "Name", "Meaning")
        for item, (value, doc) in enum["values"].items():
            yield row(value, f"`{item}`", doc)
    yield "\n## Layouts"
    for name, layout in spec["layouts"].items():
        yield f"\n### {name}\n\n{layout['doc']}\n" + heading("Bits", "Field", "Meaning")
        for field, (bits, doc) in layout["fields"].items():
            yield row(bits, f"`{field}`", doc)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="write nothing; fail if a file is stale"
    )
    check = parser.parse_args().check
    spec = load()
    status = 0
    outputs = {
        "rtl/ipvr_regs.vh": verilog,
        "driver/regs.h": c_header,
        "docs/registers.md": markdown,
    }
    for name, render in outputs.items():
        path, text = TOP / name, "\n".join(render(spec)) + "\n"
        if path.exists() and path.read_text() == text:
            continue
        if check:
            print(f"{name} is stale: run make -C rtl regs", file=sys.stderr)
            status = 1
        else:
            path.write_text(text)
    return status


if __name__ == "__main__":
    sys.exit(main())
