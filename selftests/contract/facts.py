# SPDX-License-Identifier: GPL-2.0
"""What the uapi headers and the netlink spec promise now."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from lib import command
from lib.ipvrctl import TOP

UAPI = Path(TOP, "include/uapi")


def _struct(name: str, body: str) -> Iterator[str]:
    yield f'printf("{name}: size %zu\\n", sizeof({name}));'
    # The members of an inner struct go by their paths, and those of a nameless union as they are.
    body = re.sub(r"struct \{([^{}]*)\} (\w+);",
                  lambda inner: re.sub(r"(\w+;)", rf"{inner[2]}.\1", inner[1]), body)
    body = re.sub(r"union \{([^{}]*)\};", r"\1", body)
    for declaration in body.split(";")[:-1]:
        parsed = re.fullmatch(r"\s*([\w ]+) ([\w.]+)(\[\w+\])?", declaration)
        assert parsed, f"{name}: this test can't read the member {declaration.strip()!r}"
        kind, member = parsed[1], parsed[2]
        yield (f'printf("{name}: {member} is {kind}, offset %zu, size %zu\\n", '
               f"offsetof({name}, {member}), sizeof((({name} *)0)->{member}));")


def _header(path: Path) -> Iterator[str]:
    """The compiler works out each constant and layout, from this header alone."""
    text = re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.DOTALL)
    strings = dict(re.findall(r'^#define\s+(\w+)\s+(".*")', text, re.MULTILINE))
    yield from (f"{name} = {value}" for name, value in strings.items())

    statements = []
    for name in set(re.findall(r"\bIPVR_\w+", text)) - set(strings):
        form = "%#llx" if "_IOC_" in name else "%lld"
        # A macro that takes a length is given one that it has to round.
        name += "(61)" if f"#define {name}(" in text else ""
        # The end of an enum moves with each addition.
        if f"__{name}" not in text:
            statements.append(f'printf("{name} = {form}\\n", (long long){name});')
    for name, body in re.findall(r"(?ms)\b((?:struct|union) \w+) \{(.*?)^\}", text):
        statements += _struct(name, body)

    source = f'#include "{path}"\n#include <stddef.h>\n#include <stdio.h>\n'
    source += f"int main(void) {{ {' '.join(statements)} }}\n"
    with tempfile.TemporaryDirectory() as folder:
        command.run("cc", f"-I{UAPI}", "-o", f"{folder}/print", "-xc", "-", stdin=source)
        yield from command.run(f"{folder}/print").stdout.splitlines()


def uapi() -> Iterator[str]:
    for path in UAPI.rglob("*.h"):
        yield from (f"{path.name}: {fact}" for fact in _header(path))


def _numbered(items: list[Any], number: int) -> Iterator[tuple[int, Any]]:
    for item in items:
        item = {"name": item} if isinstance(item, str) else item
        number = item.get("value", number)
        yield number, item
        number += 1


def _traits(item: dict[str, Any], *skipped: str) -> str:
    kept = sorted(set(item) - {"name", "doc", "value", *skipped})
    return "".join(f", {key} {item[key]}".replace("'", "") for key in kept)


def netlink() -> Iterator[str]:
    spec = yaml.safe_load(Path(TOP, "docs/netlink/ipvr.yaml").read_text())
    yield f"family {spec['name']}, {spec['protocol']}"
    for group in spec.get("mcast-groups", {}).get("list", []):
        yield f"group {group['name']}{_traits(group)}"
    for item in spec["definitions"]:
        if item["type"] == "const":
            yield f"const {item['name']} = {item['value']}"
        for number, entry in _numbered(item.get("entries", []), item.get("value-start", 0)):
            yield f"{item['type']} {item['name']}.{entry['name']} = {number}"
    for space in spec["attribute-sets"]:
        for number, attr in _numbered(space["attributes"], 1):
            yield f"attribute {space['name']}.{attr['name']} = {number}{_traits(attr)}"
    for number, op in _numbered(spec["operations"]["list"], 1):
        name = f"command {op['name']}"
        yield f"{name} = {number}{_traits(op, 'do', 'dump', 'event')}"
        yield from (f"{name} event: {attr}" for attr in op.get("event", {}).get("attributes", []))
        for form in {"do", "dump"} & set(op):
            yield f"{name} {form}"
            for way in "request", "reply":
                for attr in op[form].get(way, {}).get("attributes", []):
                    yield f"{name} {form} {way}: {attr}"
