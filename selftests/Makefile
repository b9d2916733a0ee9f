# SPDX-License-Identifier: GPL-2.0

# tools/vm/run builds this first.  A guest starts sooner if the library's
# bytecode is ready, and a source tree that is read-only does without it.
all: daemons ynl promtool
	@$(MAKE) -C bench
	@test ! -w lib || /usr/bin/python3 -m compileall -q lib bench compare contract

# A guest can't download these.  Only the tests that run them need them.
daemons:
	@test -x /usr/lib/frr/zebra -a -x /usr/sbin/bird || \
		../tools/unpack frr bird2 >/dev/null || \
		echo "selftests: without FRR and BIRD, ospf and bgp will be skipped" >&2
	@test -x /usr/sbin/smcrouted || ../tools/unpack smcroute >/dev/null || \
		echo "selftests: without smcroute, a case of multicast will be skipped" >&2

ynl:
	@../tools/linux-source >/dev/null || \
		echo "selftests: without the kernel's ynl, ynl_client will be skipped" >&2

promtool:
	@command -v promtool >/dev/null || ../tools/unpack prometheus >/dev/null || \
		echo "selftests: without promtool, a case of observing will be skipped" >&2

# In a guest: make test [VMFLAGS=--card] [TESTS="mirror punts"]
test:
	@../tools/vm/run $(VMFLAGS) -- ./run_kselftest.sh $(addprefix -t ,$(TESTS))

# On this machine, as root and with the modules loaded.
run_tests: all
	@./run_kselftest.sh $(addprefix -t ,$(TESTS))

.PHONY: all daemons ynl promtool test run_tests
