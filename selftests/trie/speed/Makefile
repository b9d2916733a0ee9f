# SPDX-License-Identifier: GPL-2.0
# The race against DPDK.  DPDK names the folder that libdpdk-dev is unpacked in.
# The tables' code gets what it has in the module: -O2 and popcnt, but no vectors.

TOP := ../../..
OUT := $(TOP)/build/trie/speed
ARCH := $(shell $(CC) -dumpmachine)

TABLES := $(patsubst %,$(OUT)/%.o,ipvr shim rib trie heap pool)
OBJECTS := $(TABLES) $(OUT)/main.o $(OUT)/dpdk.o
LIBRARIES := fib rib mempool_ring mempool ring eal kvargs telemetry

CFLAGS ?= -O2 -g
FLAGS := -std=gnu11 -Wall -Wextra -Wno-unused-parameter -pthread -fno-strict-aliasing \
	-D_GNU_SOURCE $(if $(filter x86_64-%,$(ARCH)),-mpopcnt)

$(TABLES): FLAGS += -fno-tree-vectorize -include ../shim.h -I$(OUT)/../include \
	-I$(TOP)/include -I$(TOP)/include/uapi -I$(TOP)/kmod '-DEXPORT_SYMBOL_GPL(symbol)='
$(OUT)/dpdk.o: FLAGS += -march=native -isystem $(DPDK)/usr/include/dpdk \
	-isystem $(DPDK)/usr/include/$(ARCH)/dpdk -include rte_config.h

vpath %.c .. $(TOP)/kmod

$(OUT)/speed: $(OBJECTS)
	$(CC) $(FLAGS) $(CFLAGS) -o $@ $^ -Wl,--whole-archive \
		$(LIBRARIES:%=$(DPDK)/usr/lib/$(ARCH)/librte_%.a) -Wl,--no-whole-archive \
		-lbsd -lnuma -lm

$(OBJECTS): $(OUT)/%.o: %.c Makefile | stubs
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

stubs:
	@$(MAKE) -C .. stubs

-include $(OBJECTS:.o=.d)

.PHONY: stubs
