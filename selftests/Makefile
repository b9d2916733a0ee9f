# SPDX-License-Identifier: GPL-2.0

# tools/vm/run builds this first.  A guest starts sooner if the library's
# bytecode is ready, and a source tree that is read-only does without it.
all:
	@$(MAKE) -C bench
	@test ! -w lib || /usr/bin/python3 -m compileall -q lib

# In a guest: make test [VMFLAGS=--card] [TESTS="mirror punts"]
test:
	@../tools/vm/run $(VMFLAGS) -- ./run_kselftest.sh $(addprefix -t ,$(TESTS))

# On this machine, as root and with the modules loaded.
run_tests: all
	@./run_kselftest.sh $(addprefix -t ,$(TESTS))

.PHONY: all test run_tests
