#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Each fault that the simulator can inject is noticed, reported and recovered from."""

import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from bench import flow, lan
from bench.flow import Flow
from lib import card, ipvrctl, modules
from lib.card import Fault
from lib.tap import Suite, equal, note, wait_for

suite = Suite()

PCI_COMMAND, BUS_MASTER = 4, 1 << 2
GRACE_MS = 30_000
RESCAN = Path("/sys/bus/pci/rescan")


@contextmanager
def fixture(_):
    """The first router is on the card, and the second keeps its rings busy."""
    card.configure_health(grace_period=0, auto_recover=True)
    try:
        with flow.routers(2, "hw") as routers, lan.lans(routers) as hosts:
            ipvrctl.batch(f"router set {routers[1].name} plane sw")
            yield SimpleNamespace(routers=routers, hosts=hosts, red=routers[0].name)
    finally:
        card.inject()
        card.configure_health(grace_period=GRACE_MS, auto_recover=True)


def await_whole(scene, stream):
    """Everything is where it was, and forwards."""
    card.await_health()
    wait_for(lambda: not any(lan.on_standby(scene.routers)), "the interfaces to return")
    equal(flow.planes(scene.routers), ["hw", "sw"], "planes")
    stream.forwarded_by("hw", "sw")


@contextmanager
def under_traffic(scene, lossless):
    with Flow(scene.routers, hosts=scene.hosts, lossy=not lossless) as stream:
        yield stream
        await_whole(scene, stream)
    note(f"{stream}; longest silence {stream.outcome.silence_ns / 1e9:.1f} s")
    assert not stream.outcome.wrong and not (lossless and stream.outcome.lost)


def await_error(errors, reporter="card"):
    wait_for(lambda: card.health(reporter)["error"] > errors, f"a report from {reporter}")


def stop_bus_mastering():
    card.config(PCI_COMMAND, card.config(PCI_COMMAND, size=2) & ~BUS_MASTER, size=2)


def recovers_by_itself(strike, said, lossless, scene):
    before, log = card.health(), card.Log()
    with under_traffic(scene, lossless):
        start = time.monotonic()
        strike()
        wait_for(lambda: said in log, f"the words {said!r}")
        note(f"noticed after {time.monotonic() - start:.1f} s")
        wait_for(lambda: card.health()["recover"] > before["recover"], "a recovery")
    assert card.health()["error"] > before["error"]
    equal("its ports are down" in log, not lossless, "whether the ports were stopped")


# What the kernel's log must say, and whether the ports carry on.
for fault, said, lossless in (
    (Fault.ALL_ONES, "registers read as all ones", False),
    (Fault.STALLED_COMMANDS, "command ring stalled", True),
    (Fault.STALLED_RX, "receive ring stalled", False),
    (Fault.STALLED_TX, "transmit ring of the card stalled", False),
    (Fault.HUNG_DMA, "stalled", False),
    (Fault.BAD_COMMAND_INDEX, "bad command index", True),
    (Fault.BAD_TX_INDEX, "bad transmit index", False),
    (Fault.BAD_RX_LENGTH, "bad receive descriptor", False),
    (Fault.BAD_RX_PORT, "bad receive descriptor", False),
    (Fault.LOST_CONFIG, "lost its configuration space", False),
    (Fault.DEAD_INTERRUPT, "interrupt is dead", False),
):
    name = fault.name.lower().replace("_", " ")
    suite.add(name, partial(recovers_by_itself, partial(card.inject, fault), said, lossless))
suite.add("failed DMA", partial(recovers_by_itself, stop_bus_mastering, "DMA failed", False))


@suite.case
def a_lost_interrupt_costs_only_time(scene):
    """With a router on the card, the next command's interrupt would make up for it."""
    errors, lost = card.health()["error"], card.health("irq")["error"]
    ipvrctl.batch(f"router set {scene.red} plane sw")
    with under_traffic(scene, lossless=True) as stream:
        card.inject(Fault.LOST_INTERRUPT)
        await_error(lost, "irq")
        stream.advance()
        ipvrctl.batch(f"router set {scene.red} plane hw")
    equal((card.health()["error"], card.health("irq")["state"]), (errors, "healthy"))


@suite.case
def a_card_that_is_pulled_out_is_stood_in_for_until_it_returns(scene):
    card.load("ipv4")
    errors = card.health()["error"]
    with Flow(scene.routers, hosts=scene.hosts, lossy=True, families=[32]) as stream:
        card.inject(Fault.REMOVED)
        await_error(errors)
        equal(card.diagnosis(), {"shell": "failed", "plane": "failed", "last_fault": "the card is gone"})
        equal((card.health()["state"], card.show()["failed"]), ("error", True))
        equal(lan.on_standby(scene.routers), [True] * 4, "on standby")
        equal(ipvrctl.router(scene.red)["displaced"], "card-failed")
        stream.forwarded_by("sw")
        for words in ["router", "set", scene.red, "plane", "hw"], ["card", "load", card.image("dual")]:
            assert "card has failed" in ipvrctl.run(*words, check=False).stderr

        card.inject()
        await_whole(scene, stream)
    equal(card.show()["features"], ["ipv4"], "what the plane that was loaded before forwards")
    card.load("dual")


@suite.case
def recovery_can_be_left_to_the_operator(scene):
    card.configure_health(auto_recover=False)
    errors = card.health()["error"]
    with under_traffic(scene, lossless=True) as stream:
        card.inject(Fault.BAD_COMMAND_INDEX)
        await_error(errors)
        stream.forwarded_by("sw")
        equal((card.health()["state"], card.diagnosis()["shell"]), ("error", "working"))
        card.devlink("health recover", "reporter", "card")
    card.configure_health(auto_recover=True)


@suite.case
def a_load_that_fails_halfway_is_tried_again_and_then_undone(scene):
    card.load("dual")
    errors, faults = card.health("load")["error"], card.health()["error"]
    with under_traffic(scene, lossless=True):
        card.inject(Fault.FAILED_LOAD)
        card.load("dual")
        await_error(errors, "load")

        for _ in range(2):
            card.inject(Fault.FAILED_LOAD)
        assert "has its old plane" in ipvrctl.run("card", "load", card.image("ipv4"), check=False).stderr
        equal(card.show()["features"], ["ipv4", "ipv6"])
    equal(card.health()["error"], faults, "faults that would start a grace period")


@suite.case
def a_card_with_no_plane_is_a_NIC_until_the_operator_restarts_it(scene):
    with under_traffic(scene, lossless=True) as stream:
        # After this the driver has no plane of its own to fall back on.
        card.load("card-dual")
        for _ in range(2):
            card.inject(Fault.FAILED_LOAD)
        assert "no plane" in ipvrctl.run("card", "load", card.image("ipv4"), check=False).stderr
        wait_for(lambda: card.health()["state"] == "error", "the error state")
        stream.forwarded_by("sw")
        equal(lan.on_standby(scene.routers), [False] * 4, "on standby")
        equal(card.diagnosis()["plane"], "absent")
        card.devlink("health recover", "reporter", "card")


@suite.case
def a_card_that_vanishes_in_a_load_comes_back(scene):
    with under_traffic(scene, lossless=False), card.loading("card-dual") as loader:
        wait_for(lambda: card.show()["loading"], "the load to begin")
        card.inject(Fault.REMOVED)
        # The image may still be on its way to the driver.
        complaint = loader.communicate()[1]
        assert "failed during the load" in complaint or "card has failed" in complaint, complaint
        card.inject()


def reconnect(scene):
    """Put the routers back on a card that has been probed anew."""
    modules.restore_ports(str(card.path()))
    links = (
        f"link set p{n} router {router.name} port port{n} standby nic{n}"
        for router in scene.routers for n in lan.LANS
    )
    ipvrctl.batch(*links, f"router set {scene.red} plane hw")


@suite.case
def interfaces_outlive_a_card_that_leaves_the_bus(scene):
    device = card.path()
    with Flow(scene.routers, hosts=scene.hosts, lossy=True) as stream:
        card.inject(Fault.REMOVED)
        (device / "driver/unbind").write_text(device.name)
        # Once Linux has forgotten the card, the simulator can't be told to put it back.
        card.inject()
        (device / "remove").write_text("1")
        try:
            equal(ipvrctl.router(scene.red)["displaced"], "card-removed")
            equal({link["port"] for link in ipvrctl.batch("link show")}, {"nic0", "nic1"})
            stream.forwarded_by("sw")
        finally:
            wait_for(lambda: RESCAN.write_text("1") and device.exists(), "the card to return")
            reconnect(scene)
        await_whole(scene, stream)


@suite.case
def binding_the_driver_again_rescues_a_card_that_is_stuck(scene):
    driver, device = (card.path() / "driver").resolve(), card.path()
    with Flow(scene.routers, hosts=scene.hosts, lossy=True) as stream:
        card.configure_health(auto_recover=False)
        card.inject(Fault.HUNG_DMA)
        wait_for(lambda: all(lan.on_standby(scene.routers)), "the card to be given up")
        for verb in "unbind", "bind":
            (driver / verb).write_text(device.name)
        reconnect(scene)
        await_whole(scene, stream)


card.require()
flow.require()
suite.main(fixture)
