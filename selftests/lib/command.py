# SPDX-License-Identifier: GPL-2.0
"""Runs programs in the caller's current network namespace."""

import subprocess

from .tap import DEADLINE

Result = subprocess.CompletedProcess[str]


def run(*argv: str, stdin: str = "", check: bool = True) -> Result:
    result = subprocess.run(
        argv,
        input=stdin,
        capture_output=True,
        text=True,
        timeout=6 * DEADLINE,
        check=False,
    )
    if check and result.returncode:
        raise AssertionError(
            f"{' '.join(argv)}: status {result.returncode}\n"
            f"{result.stderr}{stdin[:2000]}"
        )
    return result


def script(*commands: str) -> str:
    """Join commands, each of which may be several indented lines."""
    lines = (line.strip() for line in "\n".join(commands).splitlines())
    return "".join(f"{line}\n" for line in lines if line)


def ip(*commands: str) -> str:
    """Run commands in one process: starting one is slow in the guest."""
    return run("ip", "-batch", "-", stdin=script(*commands)).stdout


def sysctl(*settings: str) -> None:
    """Apply settings below net., such as "ipv4.ip_forward=1"."""
    for setting in script(*settings).splitlines():
        key, value = setting.split("=")
        with open("/proc/sys/net/" + key.replace(".", "/"), "w") as file:
            file.write(value + "\n")
