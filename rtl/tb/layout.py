# SPDX-License-Identifier: GPL-2.0
"""The numbers and layouts of regs.yaml."""

from pathlib import Path
from types import SimpleNamespace

import yaml

_SPEC = yaml.safe_load((Path(__file__).parent.parent / "regs.yaml").read_text())
_FIELDS = {name: layout["fields"] for name, layout in _SPEC["layouts"].items()}
_OFFSETS = {}

for _block in _SPEC["blocks"]:
    _array = _block.get("array", {"name": "", "base": 0, "stride": 0})
    for _name, (_offset, _, _, *_fields) in _block["registers"].items():
        _name = f"{_array['name']}_{_name}".lstrip("_")
        _OFFSETS[_name] = _array["base"] + _offset, _array["stride"]
        if _fields:
            _FIELDS[_name] = _fields[0]


def _numbers(table):
    return SimpleNamespace(**{name: value for name, (value, _) in table.items()})


CONST = _numbers(_SPEC["constants"])
RING, STATUS, IRQ, OP, KIND, STEP, PACKET, SOURCE, COUNT, PORT_COUNTER = (
    _numbers(_SPEC["enums"][name]["values"])
    for name in (
        "RING",
        "STATUS",
        "IRQ",
        "OP",
        "KIND",
        "STEP",
        "PACKET",
        "SOURCE",
        "COUNT",
        "PORT_COUNTER",
    )
)
MEMORY, BASE, VERB, FATE = (
    _numbers(_SPEC["enums"][name]["values"]) for name in ("MEMORY", "BASE", "VERB", "FATE")
)


def reg(name, n=0):
    offset, stride = _OFFSETS[name]
    return offset + n * stride


def _span(layout, field):
    high, _, low = _FIELDS[layout][field.upper()][0].partition(":")
    return int(low or high), int(high) - int(low or high) + 1


def pack(layout, **fields):
    word = 0
    for field, value in fields.items():
        shift, width = _span(layout, field)
        assert 0 <= value < 1 << width, f"{layout}.{field} can't hold {value}"
        word |= value << shift
    return word


def unpack(layout, word):
    spans = {field.lower(): _span(layout, field) for field in _FIELDS[layout]}
    return SimpleNamespace(
        **{f: word >> at & (1 << n) - 1 for f, (at, n) in spans.items()}
    )
