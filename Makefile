# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
DOCDIR ?= $(DATADIR)/doc/ipvr
MANDIR ?= $(DATADIR)/man
UNITDIR ?= $(PREFIX)/lib/systemd/system
MAKEFLAGS += --no-print-directory

VERSION := $(shell sed -n 's/.*define IPVRCTL_VERSION.*"\(.*\)"/\1/p' tools/ipvrctl/ipvrctl.h)
RELEASE = $(shell sed -n 's/.*"\(.*\)"/\1/p' "$(KDIR)/include/generated/utsrelease.h")
MODULE_DIR := updates/ipvr
DEB_TREE := build/deb/ipvr-$(VERSION)

UNITS := $(patsubst systemd/%.in,%,$(wildcard systemd/*.in))
COMPLETION_DIR = $(DATADIR)/bash-completion/completions

# Calls the function $1 with each folder, and the files that are installed there as they are.
define each_folder
$(call $1,$(INCLUDEDIR)/linux,$(wildcard include/uapi/linux/*.h))
$(call $1,$(MANDIR)/man8,$(wildcard docs/man/*.8))
$(call $1,$(DATADIR)/ipvr,docs/netlink/ipvr.yaml)
$(call $1,$(DOCDIR)/examples,$(wildcard docs/examples/*.*))
$(call $1,$(DOCDIR)/examples/programs,$(wildcard docs/examples/programs/*.*))
$(call $1,$(DOCDIR),$(wildcard docs/*.md docs/*.svg))
endef
put = $(if $2,install -D -m 644 -t "$(DESTDIR)$1" $2)
take = rm -f $(foreach file,$(notdir $2),"$(DESTDIR)$1/$(file)")

all: modules ipvrctl

headers-present:
	@test -d "$(KDIR)" || { \
		echo "$(KDIR): no kernel headers here; install them or set KDIR" >&2; \
		exit 1; }

modules: headers-present
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" modules

ipvrctl:
	$(MAKE) -C tools/ipvrctl

images:
	$(MAKE) -C tools/cardsim images

install: install-modules install-tools

# Kbuild's own depmod is skipped where the headers have no System.map, as Debian's don't.
install-modules: modules
	$(MAKE) -C "$(KDIR)" M="$(CURDIR)" INSTALL_MOD_PATH="$(DESTDIR)" \
		INSTALL_MOD_DIR=$(MODULE_DIR) DEPMOD=true modules_install
	test -n "$(DESTDIR)" || depmod "$(RELEASE)"

install-tools: ipvrctl
	$(MAKE) -C tools/ipvrctl SBINDIR="$(SBINDIR)" install
	$(call each_folder,put)
	$(if $(wildcard tools/ipvrctl/completion.bash),install -D -m 644 \
		tools/ipvrctl/completion.bash "$(DESTDIR)$(COMPLETION_DIR)/ipvrctl")
	install -d "$(DESTDIR)$(UNITDIR)"
	set -e; for unit in $(UNITS); do \
		sed 's|@SBINDIR@|$(SBINDIR)|' systemd/$$unit.in >"$(DESTDIR)$(UNITDIR)/$$unit"; \
		chmod 644 "$(DESTDIR)$(UNITDIR)/$$unit"; \
	done

uninstall: uninstall-modules uninstall-tools

uninstall-modules: headers-present
	rm -rf "$(DESTDIR)/lib/modules/$(RELEASE)/$(MODULE_DIR)"
	test -n "$(DESTDIR)" || depmod "$(RELEASE)"

# Folders that other software may share, such as man8, stay.
uninstall-tools:
	$(MAKE) -C tools/ipvrctl SBINDIR="$(SBINDIR)" uninstall
	$(call each_folder,take)
	$(call take,$(COMPLETION_DIR),ipvrctl)
	$(call take,$(UNITDIR),$(UNITS))
	set -e; for folder in "$(DOCDIR)/examples/programs" "$(DOCDIR)/examples" "$(DOCDIR)" \
			"$(DATADIR)/ipvr"; do \
		test ! -d "$(DESTDIR)$$folder" || \
			rmdir --ignore-fail-on-non-empty "$(DESTDIR)$$folder"; \
	done

# In a copy, since dpkg-buildpackage cleans its tree and writes beside it.
deb:
	@tools/setup build-essential debhelper dh-dkms libbpf-dev libmnl-dev pkgconf
	rm -rf build/deb
	mkdir -p $(DEB_TREE)
	tar -c --exclude=./build --exclude=./.git . | tar -x --no-same-owner -C $(DEB_TREE)
	cd $(DEB_TREE) && MAKEFLAGS= dpkg-buildpackage --no-sign
	rm -rf $(DEB_TREE)

version:
	@echo $(VERSION)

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

test-install: setup
	@tools/test install

clean:
	rm -rf build tools/ipvrctl/ipvrctl
	find . -path ./.git -prune -o -type f \( -name '*.o' -o -name '*.ko' \
		-o -name '*.mod' -o -name '*.mod.c' -o -name '.*.cmd' \
		-o -name Module.symvers -o -name modules.order \) -exec rm -f {} +
	find . -path ./.git -prune -o -name __pycache__ -prune -exec rm -rf {} +

.PHONY: all headers-present modules ipvrctl images deb version clean
.PHONY: install install-modules install-tools uninstall uninstall-modules uninstall-tools
.PHONY: setup demo bench lint test test-debug test-long test-install
