#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Handlers on /dev/ipvr, and what a tenant may do with programs.

`blue` has VLAN 300 of ports 0 and 1.  `grey` is in a user namespace, with VLAN 9 of port 0.
"""

import ctypes
import errno
import fcntl
import os
import select
import socket
import struct
import subprocess
import threading
from contextlib import contextmanager

from lib import command, genl, handler, ipvrctl, netns, packet, programmed, topology
from lib.genl import A, ProgramA, ProgramCmd, string
from lib.handler import FLOOD, LINUX, Handler, record
from lib.program_model import Record
from lib.programmed import collect, expect, on_wire, running
from lib.tap import DEADLINE, Suite, equal, wait_for
from lib.topology import V4, crossing, neighbour_mac
from lib.twin import PEER_MAC

suite = Suite()

ETH_P_TEST, GREY_VLAN, NOBODY = 0x9000, 9, 65534
TO_HANDLER = "table add t default handler 0"


def add_grey(rig):
    rig.grey, rig.grey_mac = netns.unique("grey"), rig.new_mac()
    holder = rig.enter_context(subprocess.Popen(["unshare", "-Urn", "cat"], stdin=subprocess.PIPE))
    wait_for(lambda: os.readlink(f"/proc/{holder.pid}/exe").endswith("/cat"), "the namespaces")
    rig.grey_spaces = [f"/proc/{holder.pid}/ns/{kind}" for kind in ("user", "net")]
    command.ip(f"netns attach {rig.grey} {holder.pid}")
    rig.callback(command.ip, f"netns del {rig.grey}")
    rig.ctl(f"router add {rig.grey}", f"router set {rig.grey} plane {rig.plane}")
    rig.callback(rig.ctl, f"router del {rig.grey}")
    place = f"port {rig.cables[0].port} vlan {GREY_VLAN} address {rig.grey_mac}"
    rig.ctl(f"link add p0 router {rig.grey} {place}")
    command.run("ip", "-n", rig.grey, "-batch", "-", stdin="link set p0 addrgenmode none\nlink set p0 up\n")


@contextmanager
def fixture(plane):
    with programmed.rigged(plane) as rig:
        red, rig.blue = topology.populate(rig.router("red"), 3), rig.router("blue")
        rig.blue.link("p0", 0, 300)
        rig.blue.link("p1", 1, 300)
        rig.blue.ip(*map(topology.configuration, (0, 1)))
        add_grey(rig)
        rig.counters(sync=True)
        rig.discard()
        yield red


def frame(dst, size=60, src=PEER_MAC):
    return packet.ether(dst, src, bytes(n % 251 for n in range(size - 14)), kind=ETH_P_TEST)


def deliver(link, *sizes, **paths):
    """Return the records that frames of these sizes should make."""
    frames = [frame(link.mac, size) for size in sizes]
    expect(link.router, [on_wire(link, each) for each in frames], [], **paths)
    return [Record(each, link.router.ns.index(link.name), link.vlan) for each in frames]


def failure(call, *arguments):
    try:
        call(*arguments)
    except OSError as error:
        return errno.errorcode[error.errno]
    raise AssertionError(f"not refused: {arguments}"[:200])


def attach_in(spaces, *arguments, user=0):
    """Return a handler that a process in these namespaces has made, or raise its error."""
    near, far = socket.socketpair()
    with near, far:
        if not (child := os.fork()):
            status = errno.EIO
            try:
                fds = [os.open(path, os.O_RDONLY) for path in spaces]
                assert not any(ctypes.CDLL(None).setns(fd, 0) for fd in fds)
                os.setuid(user)
                socket.send_fds(far, [b"."], [Handler(*arguments).fd])
                status = 0
            except OSError as error:
                status = error.errno
            finally:
                os._exit(status)
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            raise OSError(status, os.strerror(status))
        made = Handler.__new__(Handler)
        (made.fd,) = socket.recv_fds(near, 1, 1)[1]
        return made


@suite.case
def one_read_takes_a_batch_and_poll_tells_of_it(red):
    program = "table add t default set meta.a 7, set meta.b 0x89abcdef, handler 15"
    with running(red, program), Handler(15, red.name) as ours:
        equal((ours.events(), failure(ours.read)), (0, "EAGAIN"), "an idle handler")
        want = deliver(red["p2"], *range(57, 67), 1514, 9000, punt=12)
        equal(ours.events(), select.POLLIN, "events")
        equal(ours.read(), [each._replace(a=7, b=0x89ABCDEF) for each in want], "records")
        equal(ours.events(), 0, "events")


@suite.case
def a_blocking_read_waits_for_a_frame(red):
    with running(red, TO_HANDLER), Handler(0, red.name) as ours:
        os.set_blocking(ours.fd, True)
        got = []
        reader = threading.Thread(target=lambda: got.extend(ours.read()), daemon=True)
        reader.start()
        want = deliver(red["p0"], 60, punt=1)
        reader.join(DEADLINE)
        equal(got, want, "records")


@suite.case
def epoll_may_come_before_the_attach(red):
    late = Handler.__new__(Handler)
    late.fd = os.open("/dev/ipvr", os.O_RDWR | os.O_NONBLOCK)
    with late, select.epoll() as poller, running(red, TO_HANDLER):
        poller.register(late.fd, select.EPOLLIN)
        late.attach(0, red.name)
        equal(poller.poll(0), [], "events before a frame")
        records = deliver(red["p0"], 60, punt=1)
        equal(poller.poll(DEADLINE), [(late.fd, select.EPOLLIN)], "events")
        equal(late.take(), records, "records")


@suite.case
def a_short_buffer_gets_whole_records_and_loses_none(red):
    size = handler.HEAD.size + 64
    with running(red, TO_HANDLER), Handler(0, red.name) as ours:
        want = deliver(red["p0"], 60, 61, 62, 63, punt=4)
        equal([failure(ours.read, n) for n in (1, size - 1)], ["EMSGSIZE"] * 2, "errors")
        equal([ours.read(n) for n in (size, 3 * size - 1, 999)], [want[:1], want[1:3], want[3:]])


@suite.case
def written_frames_meet_no_table_and_are_not_counted(red):
    p0, p2 = red["p0"], red["p2"]
    ping = packet.ping(V4.near(0), V4.near(0, 1))
    with running(red, "table add t default drop"), Handler(0, red.name) as ours:
        before = red.rig.counters()[red]
        batch = [
            record(frame(PEER_MAC, 61), red.ns.index("p2")),
            record(frame(PEER_MAC, 16), red.ns.index("p1"), FLOOD),
            record(p0.frame(ping), red.ns.index("p0"), LINUX),
            record(frame(PEER_MAC, 1515), red.ns.index("p1")),
            record(packet.tagged(frame(PEER_MAC), 300), red.ns.index("p1")),
        ]
        equal(ours.write(*batch), sum(map(len, batch)), "bytes written")
        got = collect(red.rig.cables, 4)
        equal(red.rig.counters()[red], before, "counters")
    (reply,) = (each for each in got if packet.ethertype(each[1]) == packet.ETH_P_IP)
    equal((reply[0], reply[1][:6].hex(":"), reply[1][38:]), (0, neighbour_mac(0), ping[24:]), "the reply")
    want = [on_wire(i, frame(PEER_MAC, size, i.mac)) for i, size in ((p2, 61), (p0, 16), (p2, 16))]
    equal(sorted(got), sorted([*want, reply]), "frames")


@suite.case
def a_write_stops_before_a_faulty_record(red):
    index, body = red.ns.index("p1"), frame(PEER_MAC)
    good = record(body, index)
    invalid = [
        good[:10], good[:40], record(body[:13], index), record(body, index, 3),
        record(bytes(65536), index), packet.patch(good, 0, b"\xff" * 4),
        packet.patch(good, handler.HEAD.size - 4, struct.pack("I", 1)),
    ]
    strange = [record(body, other) for other in (0, red.ns.index("lo"), 999, 2**32 - 1)]
    with Handler(0, red.name) as ours:
        for bad in invalid:
            assert failure(ours.write, bad) in ("EINVAL", "EMSGSIZE"), bad[:24]
        equal({failure(ours.write, bad) for bad in strange}, {"ENODEV"}, "errors")
        for bad in invalid + strange:
            equal(ours.write(good, bad), len(good), "bytes written")
    want = [(1, frame(PEER_MAC, src=red["p1"].mac))] * len(invalid + strange)
    equal(collect(red.rig.cables, len(want)), want, "frames")


@suite.case
def bad_attachments_are_refused(red):
    with Handler(0, red.name) as ours:
        equal(failure(Handler, 0, red.name), "EBUSY", "a number that is taken")
        failure(ours.attach, 1, red.name)
    for arguments in (16, red.name), (0, red.name, 1), (0, "missing"), (0, "x" * 64), (0, ""):
        failure(Handler, *arguments)
    with open("/dev/ipvr", "rb", 0) as unattached:
        failure(unattached.read, 999)
    with Handler(0, red.name), Handler(1, red.name):
        pass


@suite.case
def a_handler_hears_its_own_router_alone(red):
    blue = red.rig.blue
    with running(red, TO_HANDLER), running(blue, TO_HANDLER), Handler(0, red.name) as ours:
        deliver(blue["p0"], 70, host_drop=1)
        with blue.ns.entered():
            theirs = Handler(0)
        with theirs:
            want = deliver(red["p0"], 71, punt=1), deliver(blue["p0"], 72, punt=1)
            equal((ours.take(), theirs.take()), want, "records")


@suite.case
def a_slow_or_dead_handler_harms_nobody(red):
    rig, size, count = red.rig, 9000, 250
    program = f"""
        table add t key eth.type,meta.len
        flow add table t match {ETH_P_TEST},{size} action handler 0
        flow add table t match {ETH_P_TEST},60 action copy 0, handler 1
    """

    def others_work():
        equal(deliver(red["p0"], 60, punt=1), second.take(), "the other handler's records")
        rig.check(*crossing(rig.blue), *crossing(red))

    with running(red, program), Handler(1, red.name) as second:
        with Handler(0, red.name) as slow:
            flood = [on_wire(red["p0"], frame(red["p0"].mac, size))] * count
            counts = programmed.packets(programmed.send(red, flood, rig.counters()[red]))
            assert handler.ROOM / 4 < counts["punt"] * size <= handler.ROOM + size, counts
            equal(counts["drop"], count - counts["punt"], "drops")
            others_work()
            equal(sum(len(each.frame) == size for each in slow.take()), counts["punt"], "records")
            deliver(red["p0"], size, punt=1)
        deliver(red["p0"], size, host_drop=1)
        others_work()
        with Handler(0, red.name) as heir:
            equal(heir.take(), [], "what the dead one has left")


@suite.case
def a_router_may_go_under_its_handlers(red):
    pink = red.rig.router("pink")
    link = pink.link("p0", 1, 500)
    pink.ip("link set p0 up")
    programmed.load(pink, TO_HANDLER)
    with Handler(0, pink.name) as busy, Handler(1, pink.name) as waiting:
        red.rig.counters(sync=True)
        (pending,) = deliver(link, 60, punt=1)
        os.set_blocking(waiting.fd, True)
        errors = []
        reader = threading.Thread(target=lambda: errors.append(failure(waiting.read)), daemon=True)
        reader.start()
        pink.delete()
        reader.join(DEADLINE)
        assert busy.events() & select.POLLHUP
        errors += failure(busy.read), failure(busy.write, record(pending.frame, pending.link))
        equal(errors, ["ENODEV"] * 3, "errors")
        red.rig.ctl(f"router add {pink.name}")
        with Handler(0, pink.name):
            equal(failure(busy.read), "ENODEV", "the old handler, beside a new router")
    red.rig.discard()


@suite.case
def a_tenant_in_a_user_namespace_has_its_own_handlers(red):
    rig = red.rig
    rig.ctl(programmed.scoped(TO_HANDLER, rig.grey), f"router sync {rig.grey}")
    with attach_in(rig.grey_spaces, 0) as tenant:
        rig.cables[0].wire.send(packet.tagged(frame(rig.grey_mac), GREY_VLAN))
        equal(tenant.events(DEADLINE), select.POLLIN, "events")
        (got,) = tenant.take()
        equal((got.frame, got.vlan), (frame(rig.grey_mac), GREY_VLAN), "the record")
        tenant.write(record(frame(PEER_MAC, src=red["p0"].mac), got.link))
        want = packet.tagged(frame(PEER_MAC, src=rig.grey_mac), GREY_VLAN)
        equal(collect(rig.cables, 1), [(0, want)], "frames")
    rig.ctl(f"program flush router {rig.grey}")


@suite.case
def nobody_else_attaches_to_a_router(red):
    rig = red.rig
    user, net = rig.grey_spaces
    for spaces, name in (
        ([user, net], red.name), ([rig.blue.ns.path], red.name), ([user], red.name),
        ([red.ns.path, user], ""),
    ):
        assert failure(attach_in, spaces, 0, name) in ("EPERM", "ENODEV", "ENOENT"), (spaces, name)
    for spaces, name in ([], red.name), ([red.ns.path], ""):
        error = failure(lambda s=spaces, n=name: attach_in(s, 0, n, user=NOBODY))
        assert error in ("EPERM", "EACCES"), error


@suite.case
def a_tenant_changes_its_own_program_alone(red):
    rig = red.rig
    user, net = rig.grey_spaces
    tenants = {
        red.name: [f"--net={red.ns.path}"],
        rig.grey: [f"--user={user}", f"--net={net}", "--preserve-credentials"],
    }

    def attempt(enter, router, lines):
        script = command.script(*(line.format(router) for line in lines))
        argv = *enter, ipvrctl.PROGRAM, "-j", "-force", "-batch", "-"
        return command.run("nsenter", *argv, stdin=script, check=False)

    program = "table add t key ip.ttl", "flow add table t match 1 action drop", "register set 1 value 2"
    with programmed.written(*program) as path, running(rig.blue, *program):
        os.chmod(path, 0o644)
        changes = [
            f"program load {path} router {{}}", "table add u router {}",
            "table set t router {} default output p0", "flow add router {} table t match 2 action drop",
            "flow del router {} table t match 1", "flow flush router {} table t",
            "register set 3 router {} value 4", "table del t router {}", "program flush router {}",
        ]
        looks = [f"{noun} show router {{}}" for noun in ("table", "flow", "register", "program")]
        for name, enter in tenants.items():
            equal(attempt(enter, name, changes).stderr, "", "errors")
            result = attempt(enter, rig.blue.name, [*changes, *looks, "table show"])
            equal(len(result.stderr.splitlines()), len(changes + looks), result.stderr)
            equal(ipvrctl.parse(result.stdout), [], "what a tenant sees of others")

            rig.ctl(f"router set {name} flow-quota 10")
            lines = "router set {} flow-quota none", "table add t router {} key ip.ttl size 11"
            equal(len(attempt(enter, name, lines).stderr.splitlines()), 2, "refusals")
            rig.ctl(f"router set {name} flow-quota none")

        unprivileged = *tenants[red.name], "setpriv", "--bounding-set=-net_admin"
        programmed.load(red, *program)
        equal(len(attempt(unprivileged, red.name, changes).stderr.splitlines()), len(changes), "refusals")
        for router in red, rig.blue:
            equal((programmed.counted(router), programmed.registers(router)), ([None], {1: 2}), "state")
        programmed.do(red, "program flush")


@suite.case
def a_tenants_draft_meets_a_quota_that_is_newer(red):
    router = {A.ROUTER: string(red.name)}
    with red.ns.entered():
        netlink = genl.Socket()
    with netlink:
        for quota, error in (1, errno.EDQUOT), (2, 0):
            (reply,) = netlink.must(ProgramCmd.PROGRAM_BEGIN, router)
            draft = router | {ProgramA.DRAFT: reply[ProgramA.DRAFT]}
            for name in "ab":
                netlink.must(ProgramCmd.TABLE_ADD, draft | {ProgramA.TABLE_NAME: string(name)})
            red.rig.ctl(f"router set {red.name} flow-quota {quota}")
            answer = netlink.ask(ProgramCmd.PROGRAM_END, draft | {ProgramA.COMMIT: b""})
            red.rig.ctl(f"router set {red.name} flow-quota none")
            equal((answer.errno, red.show().get("tables", 0)), (error, 0 if error else 2), "the commit")
    programmed.do(red, "program flush")


@contextmanager
def as_tenant(red, *lines):
    """Yields an ipvrctl inside the router, which runs these lines."""
    with programmed.written(*lines) as path:
        argv = "nsenter", f"--net={red.ns.path}", ipvrctl.PROGRAM, "-batch", path
        with subprocess.Popen(argv) as process:
            try:
                yield process
            finally:
                process.kill()


def is_held(process):
    with open(f"/proc/{process.pid}/wchan") as file:
        return process.poll() is not None or file.read() == "ipvr_hold_wait_and_lock"


@suite.case
def a_hold_keeps_a_tenants_tables_but_not_its_flows(red):
    with running(red, "table add t key ip.ttl"), open("/dev/ipvr", "rb") as device:
        with red.ns.entered():
            equal(failure(fcntl.ioctl, device, handler.HOLD), "EPERM", "a tenant's hold")
        for _ in range(2):
            fcntl.ioctl(device, handler.HOLD)
        lines = f"flow add router {red.name} table t match 1 action drop", f"table add u router {red.name}"
        with as_tenant(red, *lines) as tenant, as_tenant(red, f"program flush router {red.name}") as other:
            wait_for(lambda: is_held(tenant) and is_held(other), "the tenants to wait")
            other.kill()
            other.wait(DEADLINE)
            programmed.do(red, "table add mine")
            equal((red.show()["tables"], programmed.counted(red)), (2, [None]), "tables and flows")
            device.close()
            equal((tenant.wait(DEADLINE), red.show()["tables"]), (0, 3), "after the hold")


@suite.only("sw")
def a_tenant_cannot_keep_a_save_from_ending(red):
    flows = [f"flow add table t match {n} action drop" for n in range(10000)]
    changes = [f"table {verb} u router {red.name}" for verb in ("add", "del")] * 100000
    with running(red, "table add t key ip.len size 10000", *flows):
        (start,) = programmed.dump(red, ProgramCmd.TABLE_GET)
        with as_tenant(red, *changes) as tenant:
            wait_for(lambda: programmed.dump(red, ProgramCmd.TABLE_GET) != [start], "a change")
            saved = command.run(ipvrctl.PROGRAM, "save").stdout
            equal(tenant.poll(), None, "the tenant's status")
        equal(saved.count("flow add"), len(flows), "saved flows")


suite.main(fixture, ipvrctl.planes())
