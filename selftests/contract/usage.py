# SPDX-License-Identifier: GPL-2.0
"""The commands and options that `ipvrctl help` lists."""

import functools
import re

from lib import ipvrctl


@functools.cache
def _help() -> str:
    return ipvrctl.run("help").stdout.replace("\n\t\t", " ")


def commands() -> dict[str, str]:
    """Each command, as "link del", with the rest of its usage."""
    found = dict(re.findall(r"^  ipvrctl ([a-z]+(?: [a-z]+)?) ?(.*)$", _help(), re.MULTILINE))
    assert "router show" in found, _help()
    return found


def objects() -> set[str]:
    return {name.split()[0] for name in commands()}


def options() -> list[str]:
    """Each option's forms, as "-b, -batch FILE"."""
    found = re.findall(r"^  (-.*?)(?:  .*)?$", _help(), re.MULTILINE)
    assert found, _help()
    return found


def keywords(usage: str) -> list[str]:
    """Keys, and the values that are written out."""
    return re.findall(r"\b[a-z][a-z0-9-]*", usage)
