#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The netlink family refuses malformed requests, says why and changes nothing."""

import errno
import os
import random
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager

from lib import genl, ipvrctl, managed, netns
from lib.genl import NLM_F_DUMP, A, Attrs, Cmd, attr, pack, string, u16, u32
from lib.tap import Suite, equal

SEED = int(os.environ.get("IPVR_SEED", "1"))
MUTATIONS = 1500

MALFORMED = errno.EINVAL, errno.ERANGE
CHANGES = [cmd for cmd in Cmd if not cmd.name.endswith("_GET")]
ADDS = {  # The commands that list and that delete what each one adds.
    Cmd.ROUTER_ADD: (Cmd.ROUTER_GET, Cmd.ROUTER_DEL),
    Cmd.LINK_ADD: (Cmd.LINK_GET, Cmd.LINK_DEL),
}
OPTIONAL = {
    (Cmd.ROUTER_SET, A.PLANE),
    (Cmd.ROUTER_SYNC, A.ROUTER),
    (Cmd.LINK_ADD, A.ADDRESS),
    (Cmd.LINK_ADD, A.VLAN),
    (Cmd.LINK_SET, A.STANDBY_IFINDEX),
}

suite = Suite()


class Client:
    """Holds a sound request for each command, which the cases then spoil."""

    def __init__(self, host: managed.Host, spare: netns.Namespace) -> None:
        self.host, self.netlink = host, host.netlink
        red = {A.ROUTER: string(host.red)}
        p0 = red | {A.LINK: string("p0")}
        self.sound: dict[int, Attrs] = {
            Cmd.ROUTER_ADD: {A.ROUTER: string(host.name()), A.NETNS_FD: u32(spare.fd)},
            Cmd.ROUTER_DEL: {A.ROUTER: string(host.blue)},
            Cmd.ROUTER_SET: red | {A.PLANE: u32(0)},
            Cmd.ROUTER_SYNC: red,
            Cmd.ROUTER_GET: red,
            Cmd.LINK_ADD: red
            | {
                A.LINK: string("p1"),
                A.PORT_IFINDEX: u32(socket.if_nametoindex(host.port)),
                A.ADDRESS: bytes.fromhex("02aa00000002"),
                A.VLAN: u16(7),
            },
            Cmd.LINK_GET: p0,
            Cmd.LINK_SET: p0 | {A.STANDBY_IFINDEX: u32(0)},
            Cmd.LINK_DEL: p0,
            Cmd.ROUTE_GET: red | {A.DST: socket.inet_aton("192.0.2.1")},
        }

    def refused(self, cmd: int, request: Attrs | bytes, *errnos: int) -> genl.Answer:
        with self.host.unchanged():
            answer = self.netlink.ask(cmd, request)
        what = f"{cmd!r} with {request!r:.200}: {answer}"
        assert answer.errno in errnos and not answer.replies, what
        assert answer.extack, f"no cause given for {what}"
        return answer

    def spoil(self, kind: int, *payloads: bytes, errnos: tuple[int, ...] = MALFORMED) -> None:
        """Try each payload in every command that takes the attribute."""
        users = [cmd for cmd, request in self.sound.items() if kind in request]
        assert users
        for cmd in users:
            for payload in payloads:
                answer = self.refused(cmd, self.sound[cmd] | {kind: payload}, *errnos)
                assert answer.sentence, f"{cmd!r} with {payload!r}: no sentence"


@contextmanager
def fixture(_variant: str) -> Iterator[Client]:
    with netns.Namespace() as spare, managed.fixture() as host:
        yield Client(host, spare)


@suite.case
def the_sound_requests_succeed(_client: Client) -> None:
    """Or the other cases might be refused for some other fault than their own."""
    with fixture("") as client:
        for cmd, request in client.sound.items():
            replies = client.netlink.must(cmd, request)
            equal(len(replies), int(cmd not in CHANGES), f"replies to {cmd!r}")


@suite.case
def replies_have_the_types_of_the_spec(client: Client) -> None:
    def sizes(attrs: Attrs, *kinds: int) -> list[int]:
        return [len(attrs[kind]) for kind in kinds]

    (router,) = client.netlink.must(Cmd.ROUTER_GET, client.sound[Cmd.ROUTER_GET])
    equal(router[A.ROUTER], string(client.host.red))
    equal(sizes(router, A.PLANE, A.LINKS, A.ROUTES4, A.ROUTES6, A.HOPS), [4] * 5)
    equal(sizes(router, A.NETNS_INODE, A.MEMORY), [8, 8])
    stats = genl.unpack(router[A.STATS])
    equal([sizes(genl.unpack(stats[path]), 2, 3) for path in (1, 2, 3, 4)], [[8, 8]] * 4)

    client.netlink.must(Cmd.LINK_ADD, client.sound[Cmd.LINK_ADD])
    p1 = {A.ROUTER: string(client.host.red), A.LINK: string("p1")}
    (link,) = client.netlink.must(Cmd.LINK_GET, p1)
    client.netlink.must(Cmd.LINK_DEL, p1)
    equal({kind: link[kind] for kind in client.sound[Cmd.LINK_ADD]}, client.sound[Cmd.LINK_ADD])
    equal(sizes(link, A.IFINDEX, A.PLANE), [4, 4])


@suite.case
def missing_attributes(client: Client) -> None:
    for cmd, request in client.sound.items():
        for kind in request:
            if (cmd, kind) not in OPTIONAL:
                rest = {other: request[other] for other in request if other != kind}
                answer = client.refused(cmd, rest, errno.EINVAL)
                missing = answer.extack.get(genl.NLMSGERR_ATTR_MISS_TYPE)
                assert answer.sentence or missing == u32(kind), answer


@suite.case
def unknown_attributes(client: Client) -> None:
    for cmd, request in client.sound.items():
        for kind in 0, A.PAD, A.MEMORY, max(A) + 1, genl.NLA_TYPE_MASK:
            client.refused(cmd, request | {kind: bytes(8)}, errno.EINVAL)
    for cmd in Cmd.ROUTER_GET, Cmd.LINK_GET, Cmd.CARD_GET:
        answer = client.netlink.ask(cmd, {A.MEMORY: bytes(8)}, NLM_F_DUMP)
        equal((answer.errno, answer.replies), (errno.EINVAL, []), f"dump of {cmd!r}")


@suite.case
def unknown_commands(client: Client) -> None:
    with client.host.unchanged():
        for cmd in 0, max(genl.AuditCmd) + 1, 255, Cmd.CARD_GET:
            equal(client.netlink.ask(cmd, {}).errno, errno.EOPNOTSUPP, f"command {cmd}")
        for cmd in CHANGES:
            answer = client.netlink.ask(cmd, client.sound[cmd], NLM_F_DUMP)
            equal(answer.errno, errno.EOPNOTSUPP, f"dump of {cmd!r}")


@suite.case
def truncated_messages(client: Client) -> None:
    with client.host.unchanged():
        for cmd, request in client.sound.items():
            whole = bytes([cmd, 1, 0, 0])
            cuts = [0, 1, 2, 3]
            for kind, payload in request.items():
                cuts += range(len(whole) + 1, len(whole) + 4 + len(payload))
                whole += attr(kind, payload)
            for cut in cuts:
                equal(client.netlink.raw(whole[:cut]).errno, errno.EINVAL, f"{whole[:cut]!r}")


@suite.case
def lengths_that_lie(client: Client) -> None:
    for cmd, request in client.sound.items():
        for length in 0, 3, len(pack(request)) + 4, 0xFFFF:
            client.refused(cmd, u16(length) + pack(request)[2:], errno.EINVAL)


@suite.case
def integers_of_the_wrong_width(client: Client) -> None:
    for kind in A.NETNS_FD, A.PLANE, A.PORT_IFINDEX:
        client.spoil(kind, b"", u16(1), u32(1) + bytes(4))
    client.spoil(A.VLAN, b"", b"\1", u32(1))


@suite.case
def integers_out_of_range(client: Client) -> None:
    client.spoil(A.PLANE, u32(99), u32(0xFFFFFFFF))
    client.spoil(A.VLAN, u16(0), u16(4095), u16(0xFFFF))
    client.spoil(A.PORT_IFINDEX, u32(0))
    client.spoil(A.PORT_IFINDEX, u32(0x7FFFFFFF), u32(0xFFFFFFFF), errnos=(errno.ENODEV,))


@suite.case
def oversized_and_unterminated_names(client: Client) -> None:
    client.spoil(A.ROUTER, b"", b"red", string("r" * 64), string("r" * 60000))
    client.spoil(A.LINK, b"", b"p0", string("p" * 16))


@suite.case
def invalid_names(client: Client) -> None:
    add, link = client.sound[Cmd.ROUTER_ADD], client.sound[Cmd.LINK_ADD]
    for name in "", "-a", ".a", "..", "a/b", "a b", "a\n", 'a"', "caf\u00e9", "\u00b5":
        client.refused(Cmd.ROUTER_ADD, add | {A.ROUTER: string(name)}, errno.EINVAL)
    # The kernel's isalnum() takes these for letters of Latin-1.
    for latin in b"\xe9\0", b"a\xc4\0":
        client.refused(Cmd.ROUTER_ADD, add | {A.ROUTER: latin}, errno.EINVAL)
    for name in "", ".", "a/b", "a b", "a:1":
        client.refused(Cmd.LINK_ADD, link | {A.LINK: string(name)}, errno.EINVAL)


@suite.case
def invalid_addresses(client: Client) -> None:
    client.spoil(A.ADDRESS, b"", b"\2" * 5, b"\2" * 7)
    client.spoil(A.ADDRESS, bytes(6), b"\1" * 6, errnos=(errno.EINVAL, errno.EADDRNOTAVAIL))
    client.spoil(A.DST, *(bytes(length) for length in (0, 3, 5, 15, 17)))


@suite.case
def files_that_are_no_network_namespace(client: Client) -> None:
    with open("/dev/null") as null, open("/proc/self/ns/uts") as uts:
        files = null.fileno(), uts.fileno(), client.netlink.sock.fileno()
        client.spoil(A.NETNS_FD, *map(u32, files), errnos=(errno.EINVAL,))
    client.spoil(A.NETNS_FD, u32(999999), u32(0xFFFFFFFF), errnos=(errno.EBADF,))


@suite.case
def a_namespace_that_is_a_router_already(client: Client) -> None:
    with open(f"/run/netns/{client.host.red}") as red:
        client.spoil(A.NETNS_FD, u32(red.fileno()), errnos=(errno.EEXIST, errno.EBUSY))


@suite.case
def only_changes_need_privilege(client: Client) -> None:
    with client.host.unchanged():
        os.seteuid(managed.NOBODY)
        try:
            with genl.Socket() as sock:
                got = {cmd: sock.ask(cmd, attrs).errno for cmd, attrs in client.sound.items()}
        finally:
            os.seteuid(0)
    equal(got, {cmd: errno.EPERM if cmd in CHANGES else 0 for cmd in client.sound})


def mutate(rng: random.Random, request: Attrs, donors: list[tuple[int, bytes]]) -> bytes:
    attrs = list(request.items())
    rng.shuffle(attrs)
    if rng.random() < 0.3:
        attrs.insert(rng.randrange(len(attrs) + 1), rng.choice(donors))
    if rng.random() < 0.2:
        attrs.pop()
    data = bytearray(b"".join(attr(*item) for item in attrs))
    for _ in range(rng.choice([0, 1, 1, 2, 4]) if data else 0):
        at = rng.randrange(len(data))
        data[at] = rng.choice([0, 0xFF, rng.randrange(256), data[at] ^ 1 << rng.randrange(8)])
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def reaches_beyond(client: Client, cmd: int, data: bytes) -> bool:
    """Whether a mutant is well formed, and would change what is not the test's."""
    try:
        attrs = genl.unpack(data)
    except (AssertionError, struct.error):
        return False
    own = client.sound[cmd]
    present = {string(name) for name in os.listdir("/run/netns")}
    port = attrs.get(A.PORT_IFINDEX)
    return (attrs.get(A.ROUTER) in present and attrs[A.ROUTER] != own[A.ROUTER]) or (
        port != own.get(A.PORT_IFINDEX) and port in {u32(i) for i, _ in socket.if_nameindex()}
    )


def listing(client: Client, cmd: int) -> list[Attrs]:
    """For each object of the kind that `cmd` adds, the request to delete it."""
    dump = client.netlink.must(ADDS[cmd][0], {}, NLM_F_DUMP)
    return [{key: item[key] for key in (A.ROUTER, A.LINK) if key in item} for item in dump]


@suite.case
def seeded_mutations(client: Client) -> None:
    """Each mutant gets an answer; only an accepted add leaves a trace."""
    rng = random.Random(SEED)
    donors = [item for request in client.sound.values() for item in request.items()]
    cmds = [cmd for cmd in client.sound if cmd not in (Cmd.ROUTER_DEL, Cmd.LINK_DEL)]
    known = {cmd: listing(client, cmd) for cmd in ADDS}
    accepted = 0
    with client.host.unchanged():
        for _ in range(MUTATIONS):
            cmd = rng.choice(cmds)
            data = mutate(rng, client.sound[cmd], donors)
            if cmd in CHANGES and reaches_beyond(client, cmd, data):
                continue
            answer = client.netlink.ask(cmd, data)
            assert answer.extack or not answer.errno, f"seed {SEED}: {cmd!r} {data!r}: {answer}"
            accepted += not answer.errno
            if not answer.errno and cmd in ADDS:
                (new,) = (item for item in listing(client, cmd) if item not in known[cmd])
                client.netlink.must(ADDS[cmd][1], new)
    assert MUTATIONS / 20 < accepted < MUTATIONS / 2, f"{accepted} mutants were accepted"


if __name__ == "__main__":
    ipvrctl.require()
    suite.main(fixture)
