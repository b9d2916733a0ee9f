# SPDX-License-Identifier: GPL-2.0
subdir-ccflags-y := -I$(src)/include -I$(src)/include/uapi

obj-m := kmod/ driver/
obj-$(IPVR_TESTS) += selftests/saboteur/
