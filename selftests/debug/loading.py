#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Each allocation fails in turn while ipvr.ko loads, and while the card is probed."""

import errno
import os
import socket

import inject
import machine
from lib import genl, ipvrctl, modules, topology
from lib.rig import Rig
from lib.tap import Skip, Suite, equal

suite = Suite()

DRIVER = "/sys/bus/pci/drivers/ipvr_pci"
SHORTAGE = errno.ENOMEM, errno.ENOBUFS
# What the PCI core makes of a shortage while it claims or maps a BAR, or sets up an interrupt.
DISGUISED = errno.EBUSY, errno.EINVAL, errno.ENODEV, errno.ENOSPC


def forwards():
    if machine.CARD:
        modules.restore_ports(machine.CARD)
    with Rig(ipvrctl.planes()[-1]) as rig:
        red = topology.populate(rig.router(), 2)
        rig.discard()
        rig.check(*topology.crossing(red))


@suite.case
def the_module_is_loaded():
    def attempt(n):
        with inject.here(n) as fault:
            error = machine.load("ipvr")
        assert not error or (fault.failed and error in SHORTAGE), os.strerror(error)
        equal(machine.is_loaded("ipvr"), not error, "presence of the module")
        if not error:
            machine.unload("ipvr")
        return fault.failed

    for module in reversed(machine.MODULES):
        machine.unload(module)
    try:
        inject.sweep("insmod", attempt)
    finally:
        for module in machine.MODULES:
            equal(machine.load(module), 0, f"errno of loading {module}")
    forwards()


def sweep_probe(what, stride):
    device = os.path.basename(machine.CARD)

    def attempt(n):
        error = 0
        with inject.here(n) as fault:
            try:
                machine.write(f"{DRIVER}/bind", device)
            except OSError as refusal:
                error = refusal.errno
        assert not error or (fault.failed and error in SHORTAGE + DISGUISED), os.strerror(error)
        equal(len(machine.card_usage(netlink)), int(not error), "cards")
        if not error:
            machine.write(f"{DRIVER}/unbind", device)
        equal(socket.if_nameindex(), netdevs, "netdevs")
        return fault.failed

    machine.write(f"{DRIVER}/unbind", device)
    netdevs = socket.if_nameindex()
    try:
        with genl.Socket() as netlink:
            inject.sweep(what, attempt, stride)
    finally:
        machine.write(f"{DRIVER}/bind", device)
        modules.restore_ports(machine.CARD)


@suite.case
def the_card_is_probed():
    if not machine.CARD:
        raise Skip("there is no card")
    # Deeper, the kernel makes an interrupt's files in /proc.  It overlooks a failure
    # there, and then warns that they are missing when it frees the interrupt.
    with inject.within(8):
        sweep_probe("probe", stride=1)
        with inject.pages_too():
            sweep_probe("probe, with pages", stride=100)
    forwards()


machine.require()
inject.require()
suite.main()
