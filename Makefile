# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
MAKEFLAGS += --no-print-directory

all: modules ipvrctl

modules:
	@test -d "$(KDIR)" || { \
		echo "$(KDIR): no kernel headers here; install them or set KDIR" >&2; \
		exit 1; }
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" modules

ipvrctl:
	$(MAKE) -C tools/ipvrctl

images:
	$(MAKE) -C tools/cardsim images

install: all
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" INSTALL_MOD_PATH="$(DESTDIR)" modules_install
	test -n "$(DESTDIR)" || depmod "$$(sed -n 's/.*"\(.*\)"/\1/p' \
		"$(KDIR)/include/generated/utsrelease.h")"
	$(MAKE) -C tools/ipvrctl install

setup:
	@tools/setup

demo: setup
	@selftests/bench/demo

bench: setup
	@selftests/bench/run $(BENCH)

lint: setup
	@tools/lint

test: setup
	@tools/test $(SUITES)

test-debug: setup
	@tools/test debug debug-card debug-smp

test-long: setup
	@tools/test upstream differential

clean:
	rm -rf build tools/ipvrctl/ipvrctl
	find . -path ./.git -prune -o -type f \( -name '*.o' -o -name '*.ko' \
		-o -name '*.mod' -o -name '*.mod.c' -o -name '.*.cmd' \
		-o -name Module.symvers -o -name modules.order \) -exec rm -f {} +

.PHONY: all modules ipvrctl images install setup demo bench lint test test-debug test-long clean
