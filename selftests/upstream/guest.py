# SPDX-License-Identifier: GPL-2.0
"""Runs one script in a namespace of its own, and counts each case's packets."""

import os
import re
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from bench.router import quiet_ports
from lib import command, ipvrctl, netns
from lib.tap import DEADLINE, note

from .scripts import FORWARDING, Case, Job, Record

HERE = Path(__file__).resolve().parent

# Where each interface is, in the order that a script takes them: cabled in pairs.
# Every one that forwards is on a port, and so can be the card's.  For that, the
# links between two of them are VLANs on one cable, from port1 to port2.
FIRST, LAST = ["wire0", "port0"], ["port3", "wire3"]
BETWEEN = ["port1 vlan 12", "port2 vlan 12", "port2 vlan 13", "port1 vlan 13"]
PLACES = {0: [], 4: FIRST + LAST, 8: FIRST + BETWEEN + LAST}

_RESULT = re.compile(r"TEST: (.*?) *\[ ?(OK|FAIL|XFAIL|SKIP) ?\]$")
_HEADING = re.compile(r"INFO: Running (.*)")


@contextmanager
def _joined(*wires: str) -> Iterator[None]:
    """Make one cable of two, by passing on all that reaches either's far end."""
    with ExitStack() as stack:
        for here, there in wires, wires[::-1]:
            command.run("tc", "qdisc", "add", "dev", here, "clsact")
            stack.callback(command.run, "tc", "qdisc", "del", "dev", here, "clsact")
            redirect = f"ingress matchall action mirred egress redirect dev {there}"
            command.run("tc", "filter", "add", "dev", here, *redirect.split())
        yield


class Testbed(ExitStack):
    """A namespace with a script's interfaces: a router, unless they are veths."""

    def build(self, job: Job) -> None:
        places = PLACES[job.script.interfaces]
        self.interfaces = [f"p{n + 1}" for n in range(len(places))]
        self.namespace = self.enter_context(netns.Namespace("up"))
        self.host_fd = os.open(netns.CURRENT, os.O_RDONLY)
        self.callback(os.close, self.host_fd)
        self.namespace.ip("link set lo up")
        self.router = "" if job.plane == "veth" else self.namespace.name
        if not self.router:
            # The script makes the pairs that it doesn't find.
            return

        if BETWEEN[0] in places:
            self.enter_context(_joined("wire1", "wire2"))
        self._ctl = self.enter_context(closing(ipvrctl.session()))
        self.callback(self._ctl.attempt, f"router del {self.router}")
        self._ctl.run(
            f"router add {self.router}",
            *(
                f"link add {name} router {self.router} port {place}"
                for name, place in zip(self.interfaces, places)
            ),
            f"router set {self.router} plane {job.plane}",
        )

    def _forwarded_by_linux(self) -> int:
        """Punts won't do: most are packets that have reached the script's hosts."""
        names, values = map(str.split, self.namespace.proc("snmp").splitlines()[:2])
        ipv6 = self.namespace.proc("snmp6").split()
        return int(values[names.index("ForwDatagrams")]) + int(
            ipv6[ipv6.index("Ip6OutForwDatagrams") + 1]
        )

    def read(self) -> tuple[str, Counter[str], Counter[str]]:
        """Return the plane, and the totals for a case's `forwarded` and `punts`."""
        forwarded = Counter(linux=self._forwarded_by_linux())
        if not self.router:
            return "veth", forwarded, Counter()
        (shown,) = ipvrctl.parse(self._ctl.run(f"router show {self.router}"))
        for plane in "hw", "sw":
            forwarded[plane] = shown["stats"][plane]["packets"]
        return shown["plane"], forwarded, Counter(shown.get("punts", {}))


def _start(job: Job, bed: Testbed, linux: Path, programs: Path) -> subprocess.Popen[str]:
    script = job.script.file if bed.interfaces else HERE / "fib_offload.sh"
    environment = os.environ | {
        "BASH_ENV": str(HERE / "pause.sh"),
        "PATH": f"{os.environ['PATH']}:{programs}/usr/sbin",
        "TESTS": " ".join(job.tests),
        # How long a filter's count may take to come right, in milliseconds.
        "TC_HIT_TIMEOUT": str(int(DEADLINE * 1000)),
        "IPVRCTL": ipvrctl.PROGRAM,
        "HOST_FD": str(bed.host_fd),
        "ROUTER": bed.router,
        "PLANE": job.plane,
    }
    # router.sh ends its daemon by name, so it must see no processes but its own.
    confined = ["unshare", "--pid", "--kill-child", "--mount-proc"]
    return subprocess.Popen(
        ["ip", "netns", "exec", bed.namespace.name, *confined, "bash", script, *bed.interfaces],
        cwd=linux / FORWARDING,
        env=environment,
        pass_fds=[bed.host_fd],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        bufsize=1,
    )


def _follow(process: subprocess.Popen[str], bed: Testbed) -> list[Case]:
    assert process.stdin and process.stdout
    cases: list[Case] = []
    headings: list[str] = []
    heading, forwarded_before, punts_before = "", Counter[str](), Counter[str]()
    for line in process.stdout:
        note(line)
        if match := _HEADING.match(line):
            heading = match[1]
        elif match := _RESULT.match(line):
            plane, forwarded, punts = bed.read()
            # The script waits for this; see pause.sh.
            print(file=process.stdin)
            changes = dict(forwarded - forwarded_before), dict(punts - punts_before)
            forwarded_before, punts_before = forwarded, punts
            cases.append(Case(match[1], match[2], plane, *changes))
            headings.append(heading)

    # Some names are used again under each heading.
    places = Counter(name for name, _ in set(zip((c.name for c in cases), headings)))
    return [
        case._replace(name=f"{heading}: {case.name}") if places[case.name] > 1 else case
        for case, heading in zip(cases, headings)
    ]


def run(job: Job, linux: Path, programs: Path) -> Record:
    """`linux` holds the kernel's source, and `programs` the unpacked packages."""
    note(f"{job.plane}: {job.part}")
    start = time.monotonic()
    with quiet_ports(), Testbed() as bed:
        bed.build(job)
        with _start(job, bed, linux, programs) as process:
            cases = _follow(process, bed)
    record = Record(cases, process.returncode, round(time.monotonic() - start))
    note(f"status {record.status} after {record.seconds} s")
    return record
