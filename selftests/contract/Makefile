# SPDX-License-Identifier: GPL-2.0
# The tests of the ABI, the man pages and completion that need no guest.

test:
	@$(MAKE) -s -C ../../tools/ipvrctl
	@./run

.PHONY: test
