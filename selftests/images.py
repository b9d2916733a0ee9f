#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Loading planes: under traffic, by both routes, and with bad files."""

import json
import os
import shutil
import struct
import subprocess
import tempfile
import zlib
from contextlib import contextmanager
from pathlib import Path

from bench import crowd, flow, moving
from bench.flow import Flow
from lib import card, command, ipvrctl, netns
from lib.tap import Suite, equal, note, wait_for

suite = Suite()

FIRMWARE = Path("/lib/firmware/ipvr-test")
FIELDS = (
    "size", "kind", "idcode", "shell", "registers",
    "features", "routers", "links", "buckets", "hops",
)
HEADER = struct.Struct(">8sII10I")
IPV4_ROUTERS = 32


@contextmanager
def fixture(_):
    with flow.routers(3, "hw") as routers:
        FIRMWARE.mkdir(parents=True, exist_ok=True)
        try:
            yield routers
        finally:
            shutil.rmtree(FIRMWARE)
            card.load("dual")


def sound(name="ipv4"):
    return Path(card.image(name)).read_bytes()


def resealed(image, version=1, **changes):
    """The image with other fields in its header, and a right checksum."""
    magic, _, _, *values = HEADER.unpack_from(image)
    fields = dict(zip(FIELDS, values)) | {"size": len(image)} | changes
    rest = struct.pack(">10I", *fields.values()) + image[HEADER.size :]
    return magic + struct.pack(">II", version, zlib.crc32(rest)) + rest


def flipped(image, at):
    return image[:at] + bytes([image[at] ^ 1]) + image[at + 1 :]


def load(data):
    (FIRMWARE / "image").write_bytes(data)
    return ipvrctl.run("card", "load", str(FIRMWARE / "image"), check=False)


def flash(data):
    (FIRMWARE / "image").write_bytes(data)
    return card.devlink("dev flash", "file", f"{FIRMWARE.name}/image", check=False)


def fails(result, cause):
    assert result.returncode and cause in result.stderr, f"want {cause!r} of {result}"


@suite.case
def reloads_lose_nothing(routers):
    stream, _ = moving.reload_about(routers, ["ipv4", "dual"] * 3)
    note(stream)
    assert stream.flawless and stream.total["hw"] and stream.total["sw"]


@suite.case
def each_plane_has_its_own_capabilities(routers):
    red = routers[0]
    for name, features, slots in ("ipv4", ["ipv4"], IPV4_ROUTERS), ("dual", ["ipv4", "ipv6"], 2048):
        equal(card.load(name), "", "warnings")
        shown = card.show()
        equal((shown["image"], shown["features"]), (name, features))
        equal(shown["routers"], {"used": len(routers), "size": slots})
        (resources,) = json.loads(card.devlink("resource show").stdout)["resources"].values()
        equal(resources[0]["size"], slots, "devlink's size")

        for bits, family, prefix in (32, "ipv4", "203.0.113.0/24"), (128, "ipv6", "3fff::/20"):
            with Flow([red], families=[bits]) as stream:
                pass
            assert stream.flawless, stream
            equal(set(stream.total), {"hw" if family in features else "sw"}, family)
            flags = red.ip(f"route show {prefix}", family=family)
            assert ("rt_offload" if family in features else "rt_trap") in flags, flags


@suite.case
def only_a_plane_that_runs_programs_has_stages(_):
    stages = {
        "stages": 64,
        "stage_rows": 256,
        "rows": {"used": 0, "size": 64 * 256},
        "instructions": {"used": 0, "size": 8191},
    }
    for name, want in ("programmable", stages), ("complete", {}):
        equal(card.load(name), "", "warnings")
        shown = card.show()
        equal({key: shown[key] for key in stages if key in shown}, want, name)
        equal("programs" in shown["features"], bool(want), "the feature")
        (resources,) = json.loads(card.devlink("resource show").stdout)["resources"].values()
        sizes = {resource["name"]: resource["size"] for resource in resources[4:]}
        equal(sizes, {key: want[key]["size"] for key in ("rows", "instructions") if want}, "devlink")


@suite.case
def routers_that_do_not_fit_wait_for_a_plane_that_they_do(routers):
    names = [netns.unique("e") for _ in range(IPV4_ROUTERS + 2 - len(routers))]
    try:
        ipvrctl.batch(*(f"router {line}" for n in names for line in (f"add {n}", f"set {n} plane hw")))
        assert "2 of 34 routers found no room" in card.load("ipv4")
        left = {r["name"]: r["displaced"] for r in ipvrctl.batch("router show") if r["plane"] == "sw"}
        equal(left, dict.fromkeys(names[-2:], "card-full"), "routers in software")

        ipvrctl.batch(f"router set {names[-1]} plane sw")
        equal(card.load("dual"), "", "warnings")
        equal([ipvrctl.router(name)["plane"] for name in names[-2:]], ["hw", "sw"])
    finally:
        crowd.remove_named(names)


@suite.case
def devlink_flashes_a_plane(routers):
    with Flow(routers) as stream:
        for name in "ipv4", "dual":
            equal(flash(sound(name)).returncode, 0, "status")
            (info,) = json.loads(card.devlink("dev info").stdout)["info"].values()
            equal((info["driver"], info["versions"]["running"]["fw.app"]), ("ipvr_pci", name))
        stream.forwarded_by("hw")
    assert stream.flawless, stream


@suite.case
def images_of_format_1_still_load(routers):
    for sample, kind, name in ("plane-v1.img", "plane", "ipv4"), ("card-v1.img", "card", "dual"):
        (shown,) = ipvrctl.batch(f"card image {card.SAMPLES / sample}")
        equal([shown[key] for key in ("version", "kind", "name", "part")], [1, kind, name, "ipvrsim1"])
        ipvrctl.run("card", "load", str(card.SAMPLES / sample))
        equal((card.show()["image"], card.show()["hops"]["size"]), (name, shown["hops"] - 2))
        equal(flow.planes(routers), ["hw"] * len(routers), "planes")


def bad_files():
    image = sound()
    idcode = struct.pack(">I", 0x01F0A001)
    yield b"router add red\n" * 9, "not a card image"
    yield image[:20], "truncated"
    yield image[:-1], "truncated"
    yield image + b"\n", "longer than its image"
    yield flipped(image, len(image) // 2), "checksum is wrong"
    yield image[HEADER.size :], "bare .bit file"
    yield resealed(image, version=2), "unknown version"
    yield resealed(image[:-400]), "cut short"
    yield resealed(image, kind=1), "not of the kind"
    yield resealed(image.replace(idcode, b"\x03\x62\xd0\x93")), "another part than the card's"
    yield resealed(image, idcode=0x0362D093), "another part than its header"
    yield resealed(image, shell=2), "another build of the card's shell"
    yield resealed(image, registers=3), "another version of the driver"
    yield resealed(image, hops=1 << 20), "capabilities"


@suite.case
def bad_files_touch_neither_the_card_nor_a_router(routers):
    before = card.show(), card.health()
    with Flow(routers) as stream, tempfile.NamedTemporaryFile() as huge:
        for data, cause in bad_files():
            fails(load(data), cause)
        for data, cause in list(bad_files())[::4]:
            fails(flash(data), cause)
        fails(load(b""), "empty")
        huge.truncate((64 << 20) + 1)
        for words, cause in (
            ([huge.name], "too large"),
            (["/nonexistent"], "No such file"),
            (["/"], "directory"),
            ([card.image("ipv4"), "card", "0000:99:00.0"], "No such card"),
        ):
            fails(ipvrctl.run("card", "load", *words, check=False), cause)
    assert stream.flawless and set(stream.total) == {"hw"}, stream
    equal((card.show(), card.health()), before, "the card")


@suite.case
def a_bitstream_that_the_FPGA_refuses_leaves_the_old_plane(routers):
    card.load("dual")
    with Flow(routers) as stream:
        for name in "ipv4", "card-ipv4":
            fails(load(resealed(flipped(sound(name), 5000))), "has its old plane")
            equal((card.show()["image"], card.show()["features"]), ("dual", ["ipv4", "ipv6"]))
        stream.forwarded_by("hw")
    assert stream.flawless, stream
    card.await_health()


@suite.case
def a_plane_that_is_not_what_its_image_says_is_reported(routers):
    fails(load(resealed(sound(), routers=64)), "not what its image describes")
    equal(card.show()["routers"], {"used": len(routers), "size": IPV4_ROUTERS})
    card.load("dual")


@suite.case
def a_second_load_is_refused_and_a_killed_one_changes_nothing(routers):
    argv = ipvrctl.PROGRAM, "card", "load", "/dev/stdin"
    with Flow(routers) as stream, subprocess.Popen(argv, stdin=subprocess.PIPE) as first:
        # More than a pipe holds, so the load has begun when this returns.
        first.stdin.write(sound()[:100_000])
        first.stdin.flush()
        fails(load(sound()), "Another load is in progress")
        fails(flash(sound()), "Another load is in progress")
        first.kill()
    assert stream.flawless and set(stream.total) == {"hw"}, stream
    equal(card.show()["image"], "dual")


@suite.case
def a_load_that_is_killed_at_work_goes_on_to_its_end(routers):
    with Flow(routers, lossy=True) as stream:
        with card.loading("card-ipv4") as loader:
            wait_for(lambda: card.show()["loading"], "the load to begin")
            shown = ipvrctl.router(routers[0].name)
            equal((shown["plane"], shown["displaced"]), ("sw", "card-loading"))
            loader.kill()
        equal(card.show()["image"], "ipv4")
        card.load("card-dual")
        stream.forwarded_by("hw")


@suite.case
def a_load_needs_privilege(_routers):
    with open(command.run("which", ipvrctl.PROGRAM).stdout.strip(), "rb") as program:
        fd = program.fileno()
        result = subprocess.run(
            ["ipvrctl", "card", "load", os.devnull], executable=f"/proc/self/fd/{fd}",
            pass_fds=[fd], user=65534, capture_output=True, text=True, check=False,
        )
    fails(result, "needs root")


card.require()
flow.require()
suite.main(fixture)
