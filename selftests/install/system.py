#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A new user's first day, on a clean Debian 12 with systemd.  Each case builds on the last.

Packages are installed and modules compiled in a chroot, since that takes too
long under emulation.  Modules are loaded only in a guest.
"""

import json
import os
import re
import shutil
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

import manual
from lib.tap import Suite, equal, note
from machine import Machine, Root, run
from manual import TOP

SERIES = "6.1", "6.12"
APT = "apt-get -y -q --no-install-recommends"
DEBS = "/root/ipvr-dkms_*.deb /root/ipvr-tools_*.deb"
PING = "ip netns exec alice ping -c 2 -i 0.2 203.0.113.2"

suite = Suite()
day = SimpleNamespace()


@contextmanager
def timed(what):
    start = time.monotonic()
    yield
    note(f"{what}: {time.monotonic() - start:.0f} s")


def sh(script):
    return day.guest.shell(script)


def start(machine, series, card=False):
    day.turn.enter_context(machine.turn(day.cache))
    day.guest = machine
    machine.boot(series, card)


def settle():
    """Wait for the end of the boot, in which no unit may fail."""
    sh("systemctl is-system-running --wait || { systemctl status --failed; exit 1; }")


def finish():
    day.turn.close()
    equal(day.guest.kernel_trouble(), [], "the kernel's complaints")


def routers():
    return {router["name"]: router for router in json.loads(sh("ipvrctl -j -s router show"))}


def readme_example_forwards():
    sh("""
        ip netns add far
        ip link add eth0 up type veth peer name left netns far
        ip link add eth1 up type veth peer name right netns far
    """)
    sh(manual.readme_example())
    sh("""
        ip netns add near
        ip -n far link set left netns near
        ip -n near -batch - <<< $'link set left up\naddress add 192.0.2.2/24 dev left'
        ip -n near route add default via 192.0.2.1
        ip -n far -batch - <<< 'link set right up
            link add link right name tagged up type vlan id 10
            address add 198.51.100.2/24 dev tagged
            address add 203.0.113.7/32 dev tagged
            route add default via 198.51.100.1'
        ip netns exec near ping -c 3 -i 0.5 203.0.113.7
    """)
    assert routers()["red"]["stats"]["sw"]["packets"] >= 2, "the plane forwarded nothing"
    sh("ipvrctl router del red; ip link del eth0; ip link del eth1; ip -all netns del")


@suite.case
def apt_installs_the_packages_and_dkms_builds_for_both_kernels():
    for product in TOP.glob("build/deb/ipvr*"):
        shutil.copy(product, day.root.path / "root")
    day.root.shell("apt-get -q update")
    plan = day.root.shell(f"{APT} --simulate install {DEBS}")
    with timed("installing the dependencies"):
        day.root.shell(f"{APT} install " + " ".join(re.findall(r"Inst (?!ipvr)(\S+)", plan)))
    day.before = day.root.listing()
    with timed("installing the packages, with modules for two kernels"):
        day.root.shell(f"{APT} install {DEBS}")
    for series in SERIES:
        release = day.root.release(series)
        assert "installed" in day.root.shell(f"dkms status ipvr -k {release}"), release
    day.packaged = Machine(day.root, "packages")


@suite.case
def dkms_signs_the_modules_with_the_key_that_secure_boot_must_trust():
    subject = day.root.shell("openssl x509 -inform der -in /var/lib/dkms/mok.pub -noout -subject")
    for series in SERIES:
        signers = day.root.shell(f"modinfo -k {day.root.release(series)} -F signer ipvr ipvr_pci")
        equal(signers, subject.removeprefix("subject=CN = ") * 2, f"signers on {series}")


@suite.case
def purging_leaves_nothing_but_the_key_of_dkms():
    day.root.shell(f"{APT} purge ipvr-dkms ipvr-tools")
    equal(day.root.listing() ^ day.before, {"/var/lib/dkms/mok.key", "/var/lib/dkms/mok.pub"},
          "files that differ")
    day.root.shell("! grep ipvr /lib/modules/*/modules.{alias,dep}")


@suite.case
def packaged_nothing_is_loaded_until_a_router_or_a_qdisc_needs_it():
    start(day.packaged, "6.1")
    settle()
    for demand in "ipvrctl router show", "tc qdisc add dev lo root ipvr; tc qdisc del dev lo root":
        sh(f"test ! -d /sys/module/ipvr; {demand}; test -c /dev/ipvr; rmmod ipvr")
    # No router is here to take the interface, but the kernel has to ask the module.
    sh("ip link add link lo type ipvr || true; rmmod ipvr")


@suite.case
def packaged_the_tutorials_routers_forward():
    with timed("from the first command to three pings' answers"):
        manual.follow(sh, *manual.between("Wire up a lab", "Send traffic"))
    manual.follow(sh, *manual.between("See who forwarded it", "Keep them across a reboot"))


@suite.case
def packaged_they_are_back_after_a_reboot_into_the_other_kernel_with_late_ports():
    sh("""
        mkdir /etc/systemd/system/lab.service.d
        cat >/etc/systemd/system/lab.service.d/late.conf <<< '[Service]
            ExecStartPre=sh -c "until test -d /sys/module/ipvr; do sleep 1; done; sleep 3"'
        sed -i 's/ up type veth/ type veth/' lab.sh
        printf 'link set %s up\n' west east >/etc/ipvr/ports.ip
        ipvrctl save >saved
    """)
    with timed("from `reboot` to a ping's answer"):
        day.guest.reboot("6.12")
        settle()
        manual.follow(sh, "Find them back")
    sh("ipvrctl save | cmp - saved")
    assert routers()["blue"]["rate"], "the limit is lost"


@suite.case
def packaged_a_reload_applies_the_files_and_can_attach_xdp():
    sh("""
        ipvrctl port set west xdp on
        ipvrctl save >/etc/ipvr/ipvr.conf
        ipvrctl port set west xdp off
        echo 'route replace blackhole 10.0.0.0/8' >>/etc/ipvr/routers/red.ip
        systemctl reload ipvr ipvr-router@red
        ip -n red route del blackhole 10.0.0.0/8
    """)
    equal(json.loads(sh("ipvrctl -j port show west"))[0]["xdp"], "on", "XDP")
    sh("ipvrctl port set west xdp off; cp saved /etc/ipvr/ipvr.conf")


@suite.case
def packaged_a_bad_file_fails_the_reload_and_the_journal_says_where():
    said = sh("""
        echo 'router frobnicate red' >>/etc/ipvr/ipvr.conf
        if systemctl reload ipvr; then exit 1; fi
        cp saved /etc/ipvr/ipvr.conf
        journalctl --sync
        journalctl -b -t ipvrctl
    """)
    assert re.search(r"/etc/ipvr/ipvr.conf:\d+: .*frobnicate", said), said
    sh(PING)


@suite.case
def packaged_a_missing_port_fails_the_start_and_one_more_start_brings_all_back():
    said = sh("""
        systemctl stop ipvr ipvr-router@red ipvr-router@blue
        printf 'format 1\nend\n' | ipvrctl restore -
        ip -all netns del
        while ip link show east || ip link show west; do sleep 1; done
        mkdir /run/systemd/system/ipvr.service.d
        printf '[Service]\nEnvironment=WAIT=1\n' >/run/systemd/system/ipvr.service.d/wait.conf
        systemctl daemon-reload
        if systemctl start ipvr; then exit 1; fi
        journalctl --sync
        journalctl -b -t ipvrctl -n 1
    """)
    assert re.search(r'ipvr.conf:\d+: .*port "(east|west)"', said), said
    equal(routers(), {}, "routers")
    sh("sh -e lab.sh; systemctl start ipvr")
    sh(f"until {PING}; do sleep 1; done")


@suite.case
def packaged_a_routers_unit_can_load_its_firewall_and_sysctls():
    said = sh("""
        echo 'table inet tenant {}' >/etc/ipvr/routers/red.nft
        echo net.ipv4.ip_default_ttl=99 >/etc/ipvr/routers/red.sysctl
        mkdir /run/systemd/system/ipvr-router@red.service.d
        cat >/run/systemd/system/ipvr-router@red.service.d/more.conf <<< '[Service]
            ExecStartPre=nft -f /etc/ipvr/routers/red.nft
            ExecStartPre=sysctl -p /etc/ipvr/routers/red.sysctl'
        systemctl daemon-reload
        systemctl restart ipvr-router@red
        for where in '' 'ip netns exec red'; do
            $where nft list tables
            $where sysctl -n net.ipv4.ip_default_ttl
        done
    """)
    equal(said, "64\ntable inet tenant\n99\n", "the host's settings, and then the router's")


@suite.case
def packaged_frr_and_bird_exchange_routes_each_in_its_router():
    manual.follow(sh, "Let daemons find the routes")
    for router, unit in ("red", "ipvr-frr@red"), ("blue", "ipvr-bird@blue"):
        equal(sh(f"ip netns identify $(systemctl show -P MainPID {unit})"), f"{router}\n", unit)
    assert "192.0.2.2" in sh("vtysh -N red -c 'show ip ospf neighbor'")
    assert "192.0.2.1" in sh("birdc -s /run/bird-blue/bird.ctl show ospf neighbors ospf1")
    sh("""
        echo 'protocol static { ipv4; route 10.0.0.0/8 blackhole; }' >>/etc/bird/blue.conf
        systemctl reload ipvr-bird@blue
        until ip -n blue route | grep 'blackhole 10.0.0.0/8'; do sleep 1; done
    """)


@suite.case
def packaged_the_daemons_are_back_after_a_reboot():
    day.guest.reboot("6.1")
    settle()
    sh(f"until {PING}; do sleep 1; done")
    equal(sh("ip -n red route show default"), "", "static routes")


@suite.case
def packaged_stopping_and_starting_the_service_loses_no_packet():
    before = routers()["red"]
    said = sh("""
        ip netns exec alice ping -q -i 0.1 203.0.113.2 >pings & ping=$!
        systemctl stop ipvr ipvr-router@red ipvr-router@blue
        systemctl is-active ipvr-frr@red ipvr-bird@blue
        sleep 1
        systemctl start ipvr ipvr-router@red ipvr-router@blue
        kill -INT $ping
        wait
        cat pings
    """)
    equal(said.split()[:2], ["active"] * 2, "the daemons")
    sent, answered = map(int, re.search(r"(\d+) packets transmitted, (\d+) rec", said).groups())
    # The last may have been on its way.
    assert sent >= 5 and answered >= sent - 1, said
    equal(routers()["red"]["netns_inode"], before["netns_inode"], "namespace")


@suite.case
def packaged_an_upgrade_keeps_unsaved_routers_and_running_daemons():
    daemons = "systemctl show -P MainPID ipvr-frr@red ipvr-bird@blue"
    before = sh(daemons)
    sh("ipvrctl router add unsaved; dpkg --install ipvr-tools_*.deb; ipvrctl router del unsaved")
    equal(sh(daemons), before, "processes")


@suite.case
def packaged_purging_the_tools_stops_and_forgets_their_units():
    sh("""
        systemctl enable --now ipvr-placement
        cp -a /etc/ipvr kept
        dpkg --purge ipvr-tools
    """)
    equal(sh("ip netns pids red; ip netns pids blue"), "", "daemons")
    equal(sh("systemctl list-units --no-legend --state=active 'ipvr*'"), "", "active units")
    equal(sh("find /etc /var/lib/systemd /lib/systemd -name '*ipvr*'"), "", "files")
    sh("""
        dpkg --install /root/ipvr-tools_*.deb
        cp -a kept/. /etc/ipvr
    """)


@suite.case
def packaged_the_tutorial_cleans_up_and_the_readmes_example_forwards():
    manual.follow(sh, "Remove the units", "Remove the routers and the lab")
    equal(routers(), {}, "routers")
    readme_example_forwards()


@suite.case
def packaged_the_kernel_did_not_complain():
    finish()


@suite.case
def make_install_works_from_the_source_and_uninstall_undoes_it():
    day.root.shell(f"""
        {APT} install make gcc libc6-dev pkgconf libmnl-dev libbpf-dev xz-utils
        mkdir /srv/source
        tar -xf /root/ipvr_*.tar.xz -C /srv/source --strip-components=1
    """)
    release = day.root.release("6.12")
    make = f"make -C /srv/source KDIR=/lib/modules/{release}/build"
    day.root.shell(f"{make} -j$(nproc)")

    def outside():
        return set(day.root.shell("find / -xdev ! -type d ! -path '/srv/source/*'").splitlines())

    before = outside()
    day.root.shell(f"{make} install DESTDIR=/tmp/stage")
    staged = outside() - before
    equal({name for name in staged if not name.startswith("/tmp/stage/")}, set(), "strays")
    equal(sum(".ko" in name for name in staged), 2, "staged modules")
    day.root.shell(f"{make} uninstall DESTDIR=/tmp/stage; {make} install")
    # The guest must do without the checkout.
    (day.root.path / "srv/source").rename(day.root.path.with_name("source"))
    day.built = Machine(day.root, "source")
    day.root.path.with_name("source").rename(day.root.path / "srv/source")
    day.root.shell(f"{make} uninstall; ! grep ipvr /lib/modules/*/modules.dep")
    equal(outside() ^ before, set(), "files that differ")


@suite.case
def from_source_a_card_loads_its_driver_and_the_readmes_example_forwards():
    start(day.built, "6.12", card=True)
    settle()
    sh("udevadm settle; test -d /sys/module/ipvr_pci")
    equal(sh("command -v ipvrctl"), "/usr/local/sbin/ipvrctl\n", "ipvrctl")
    readme_example_forwards()


@suite.case
def from_source_the_units_restore_a_router_and_place_it_on_the_card():
    (card,) = json.loads(sh("ipvrctl -j card show"))
    sh(f"""
        ipvrctl router add red
        ipvrctl link add p0 router red port {card["ports"][0]}
        mkdir /etc/ipvr
        ipvrctl save >/etc/ipvr/ipvr.conf
        ipvrctl router del red
        ip netns del red
        systemctl start ipvr
        ipvrctl router set red plane auto demand 2mpps
    """)
    equal(routers()["red"]["plane"], "hw", "plane")
    # greedy leaves in software what software can carry, so only the unit's settings move it.
    sh("""
        mkdir /etc/systemd/system/ipvr-placement.service.d
        cat >/etc/systemd/system/ipvr-placement.service.d/greedy.conf <<< '[Service]
            Environment="SETTINGS=policy greedy software 5mpps"'
        systemctl daemon-reload
        systemctl start ipvr-placement
        until ipvrctl -j router show red | grep -E '"plane": ?"sw"'; do sleep 1; done
        ipvrctl router set red demand 10mpps
        until ipvrctl -j router show red | grep -E '"plane": ?"hw"'; do sleep 1; done
    """)
    equal(sh("systemctl show -P NRestarts ipvr-placement"), "0\n", "restarts")


@suite.case
def from_source_the_kernel_did_not_complain():
    finish()


def main():
    os.environ.pop("MAKEFLAGS", None)
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    cache = run("tools/setup", "--cache").strip()
    # What goes into the tree and the cache is made before sudo, and so stays the user's.
    if "IPVR_BUILT" not in os.environ:
        run("tools/setup", "e2fsprogs")
        run("make", "deb")
        run("make", "-C", "tools/cardsim")
        for series in SERIES:
            run("tools/vm/kernel", series)
        Path(cache, "guest.lock").touch()
    if os.geteuid():
        os.execvp("sudo", ["sudo", "env", f"IPVR_CACHE={cache}", "IPVR_BUILT=1",
                           "PYTHONDONTWRITEBYTECODE=1", *sys.argv])

    with tempfile.TemporaryDirectory(prefix="install.", dir=cache) as folder, ExitStack() as turn:
        day.cache, day.turn, day.root = Path(cache), turn, Root(Path(folder))
        suite.main()


if __name__ == "__main__":
    main()
