# SPDX-License-Identifier: GPL-2.0

OUT := ../../build/bench

CFLAGS ?= -O2 -g

WARNINGS := -Wall -Wextra

all: $(OUT)/traffic

# These need clang and libbpf-dev, which the parts that use them install.
bpf: $(OUT)/attach $(OUT)/peers.bpf.o

$(OUT)/traffic: traffic.c injector/injector.h
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -D_GNU_SOURCE $(WARNINGS) $(CFLAGS) -o $@ $<

$(OUT)/attach: attach.c
	@mkdir -p $(@D)
	$(CC) -std=gnu11 $(WARNINGS) $(CFLAGS) -o $@ $< -lbpf

$(OUT)/peers.bpf.o: peers.bpf.c
	@mkdir -p $(@D)
	clang -target bpf -mcpu=v3 -O2 -g -Wall -I/usr/include/$$($(CC) -dumpmachine) -c -o $@ $<

# For User-Mode Linux, which puts a module's objects beside its sources.
injector:
	@mkdir -p $(OUT)/injector
	ln -sf $(abspath $(wildcard injector/*)) $(OUT)/injector
	$(MAKE) -C "$$(../../tools/vm/uml-kernel)" ARCH=um M=$(abspath $(OUT))/injector modules

clean:
	$(RM) -r $(OUT)

.PHONY: all bpf injector clean
