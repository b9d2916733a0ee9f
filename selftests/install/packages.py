#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The packages and `make install`, as far as they can be checked without a guest."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

from lib.tap import Suite, equal
from manual import TOP

DEBS = TOP / "build/deb"
UNITS = sorted(path.stem for path in TOP.glob("systemd/*.in"))

suite = Suite()


def run(*argv, status=0, cwd=TOP):
    result = subprocess.run(argv, cwd=cwd, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True, timeout=900, check=False)
    assert status in (None, result.returncode), (
        f"{argv}: status {result.returncode}\n{result.stdout[-4000:]}"
    )
    return result.stdout


def files(folder):
    return {str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file()}


def expected_tools(doc):
    """What is installed below a prefix, apart from the units."""
    return {
        "sbin/ipvrctl",
        "share/ipvr/ipvr.yaml",
        f"share/doc/{doc}/tutorial.md",
        f"share/doc/{doc}/examples/ospf-bird.conf",
        f"share/doc/{doc}/examples/programs/learn.py",
        *(f"include/linux/{path.name}" for path in TOP.glob("include/uapi/linux/*.h")),
    }


def unpack(package, folder):
    (deb,) = DEBS.glob(f"{package}_*.deb")
    run("dpkg-deb", "--extract", deb, folder)
    return run("dpkg-deb", "--field", deb, "Version").strip()


@suite.case
def the_packages_build():
    run("make", "deb")
    equal(sorted(deb.name.split("_")[0] for deb in DEBS.glob("*.deb")),
          ["ipvr-dkms", "ipvr-tools", "ipvr-tools-dbgsym"], "packages")


@suite.case
def lintian_has_no_error_or_warning():
    (changes,) = DEBS.glob("*.changes")
    run("lintian", "--fail-on", "error,warning", changes)


@suite.case
def the_tools_package_is_whole_and_has_the_version_of_its_ipvrctl():
    with tempfile.TemporaryDirectory() as root:
        version = unpack("ipvr-tools", root)
        equal(expected_tools("ipvr-tools") - files(f"{root}/usr"), set(), "missing files")
        equal(sorted(files(f"{root}/lib/systemd/system")), UNITS, "units")
        equal(run(f"{root}/usr/sbin/ipvrctl", "-V"), f"ipvrctl {version}\n", "version")


@suite.case
def the_dkms_package_has_the_sources_and_nothing_that_was_built():
    sources = {"Kbuild", "dkms.conf"} | {
        f"{folder}/{name}"
        for folder in ("kmod", "driver", "include")
        for name in files(TOP / folder)
        if re.search(r"(Kbuild|(?<!\.mod)\.[ch])$", name)
    }
    with tempfile.TemporaryDirectory() as root:
        version = unpack("ipvr-dkms", root)
        tree = Path(root, f"usr/src/ipvr-{version}")
        equal(files(tree) ^ sources, set(), "files that differ")
        assert f'PACKAGE_VERSION="{version}"' in (tree / "dkms.conf").read_text()


@suite.case
def a_changelog_of_another_version_is_refused():
    said = run("make", "-f", "debian/rules", "DEB_VERSION=99", "override_dh_auto_configure",
               status=2)
    assert "add an entry for version" in said, said


@suite.case
def install_honours_destdir_and_prefix_and_uninstall_undoes_it():
    with tempfile.TemporaryDirectory(suffix=" with spaces") as root:
        where = f"DESTDIR={root}", "PREFIX=/opt/net"
        prefix = Path(root, "opt/net")
        foreign = prefix / "include/linux/other.h"
        foreign.parent.mkdir(parents=True)
        foreign.touch()

        run("make", "install-tools", *where)
        equal([name for name in files(root) if not name.startswith("opt/net/")], [], "strays")
        equal(expected_tools("ipvr") - files(prefix), set(), "missing files")
        units = "".join((prefix / "lib/systemd/system" / unit).read_text() for unit in UNITS)
        equal(set(re.findall(r"=(\S*/ipvrctl) ", units)), {"/opt/net/sbin/ipvrctl"}, "programs")

        run("make", "uninstall-tools", *where)
        equal(files(prefix), {"include/linux/other.h"}, "files left")
        equal(list(prefix.rglob("*ipvr*")), [], "folders left")


@suite.case
def the_headers_compile_alone_where_they_are_installed():
    with tempfile.TemporaryDirectory() as prefix:
        run("make", "install-tools", f"PREFIX={prefix}")
        run("cc", "-fsyntax-only", "-Wall", "-Werror", f"-I{prefix}/include", "-xc",
            *Path(prefix).glob("include/linux/*.h"))


@suite.case
def systemd_accepts_the_units():
    with tempfile.TemporaryDirectory() as prefix:
        run("make", "install-tools", f"PREFIX={prefix}")
        folder = f"{prefix}/lib/systemd/system"
        said = run("systemd-analyze", "verify", "--man=no", "--recursive-errors=no",
                   *(f"{folder}/{unit.replace('@', '@red')}" for unit in UNITS), status=None)
    # An unknown setting doesn't change the status, and this machine need not have the daemons.
    absent = r"Command /usr/(sbin/birdc?|lib/frr/frrinit.sh) is not executable: No such file"
    equal([line for line in said.splitlines() if not re.search(absent, line)], [], "findings")


os.environ.pop("MAKEFLAGS", None)
suite.main()
