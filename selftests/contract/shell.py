# SPDX-License-Identifier: GPL-2.0
"""An interactive bash, on a terminal, with ipvrctl's completion."""

import os
import pty
import select
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from lib import ipvrctl
from lib.tap import DEADLINE, equal

LEFT, _INSERT_ALL, _REPORT = "\x02", "\x1b*", "\x14"

# The line goes through the shell's own parser, as it would at Enter.
_RC = r"""
PS1=$'\4' HISTFILE=''
set -u
. "$COMPLETION"
report() { eval "set -- $READLINE_LINE"; printf '\1'; printf '%s\0' "$@"; printf '\3'; }
bind -x '"\C-t": report; READLINE_LINE=""'
"""


class Shell:
    def __init__(self, terminal: int, folder: Path) -> None:
        self._terminal, self.folder = terminal, folder

    def read(self, end: bytes) -> bytes:
        heard = b""
        while end not in heard:
            assert select.select([self._terminal], [], [], DEADLINE)[0], f"bash hangs: {heard!r}"
            heard += os.read(self._terminal, 1 << 16)
        return heard

    def type(self, keys: str) -> list[str]:
        """The arguments that ipvrctl would get after these keys."""
        os.write(self._terminal, f"ipvrctl {keys}{_REPORT}".encode())
        echo, _, report = self.read(b"\3").decode().partition("\1")
        assert "bash:" not in echo and "ipvrctl:" not in echo, f"{keys!r} complains: {echo!r}"
        return report.split("\0")[1:-1]

    def offers(self, line: str) -> list[str]:
        """What could take the place of the line's last word; that word if nothing could."""
        return sorted(self.type(line + _INSERT_ALL)[line.count(" ") :])

    def check(self, line: str, *offers: str) -> None:
        equal(self.offers(line), sorted(offers), repr(line))


@contextmanager
def shell(_variant: str = "", prelude: str = "") -> Iterator[Shell]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / ".rc").write_text(prelude + _RC)
        ours, theirs = pty.openpty()
        stack.callback(os.close, ours)
        environment = {
            "COMPLETION": f"{ipvrctl.TOP}/tools/ipvrctl/completion.bash",
            "INPUTRC": "/dev/null",
            "LANG": "C.UTF-8",
            "PATH": f"{os.path.dirname(ipvrctl.PROGRAM)}:{os.environ['PATH']}",
            "TERM": "dumb",
        }
        bash = subprocess.Popen(
            ["setsid", "--ctty", "bash", "--rcfile", ".rc", "-i"],
            stdin=theirs, stdout=theirs, stderr=theirs, cwd=folder, env=environment,
        )
        os.close(theirs)
        stack.callback(bash.wait)
        stack.callback(bash.kill)
        started = Shell(ours, folder)
        # Until readline prompts, the terminal itself would act on control keys.
        started.read(b"\4")
        yield started
