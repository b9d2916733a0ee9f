# SPDX-License-Identifier: GPL-2.0
"""The commands that the manual gives, and the output that it shows for them."""

import re
from collections.abc import Callable
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]

# Runs a script under `bash -e`, and returns its standard output.
Shell = Callable[[str], str]
# An `sh` block, and the `text` block that follows it at once, if one does.
Step = tuple[str, str | None]

_STEP = re.compile(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


def _sections(page: str) -> dict[str, list[Step]]:
    _, *parts = re.split(r"^## (.*)\n", (TOP / page).read_text(), flags=re.MULTILINE)
    return {
        heading: [(step[1], step[2]) for step in _STEP.finditer(text)]
        for heading, text in zip(parts[::2], parts[1::2])
    }


TUTORIAL = _sections("docs/tutorial.md")


def between(first: str, last: str) -> list[str]:
    """These two of the tutorial's headings, and those in between."""
    headings = list(TUTORIAL)
    return headings[headings.index(first) : headings.index(last) + 1]


def matches(shown: str, output: str) -> bool:
    """`...` is any text within a line; as a line of its own, any lines."""
    pattern = "".join(
        r"(?:.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r" *\n"
        for line in shown.splitlines()
    )
    return bool(re.fullmatch(pattern, output))


def follow(shell: Shell, *headings: str) -> None:
    """Do what these sections of the tutorial say."""
    for heading in headings:
        assert TUTORIAL[heading], f'"{heading}" has no commands'
        for script, shown in TUTORIAL[heading]:
            output = shell(script)
            assert shown is None or matches(shown, output), (
                f"{script}printed:\n{output}but the tutorial shows:\n{shown}"
            )


def readme_example() -> str:
    """The README's first router, without the commands that install or load ipvr."""
    script = next(
        step[1]
        for step in _STEP.finditer((TOP / "README.md").read_text())
        if "ipvrctl router add red" in step[1]
    )
    return re.sub(r"^(make|apt|modprobe)\b.*\n", "", script, flags=re.MULTILINE)
