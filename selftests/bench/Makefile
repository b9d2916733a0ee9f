# SPDX-License-Identifier: GPL-2.0

OUT := ../../build/bench

CFLAGS ?= -O2 -g

all: $(OUT)/traffic

$(OUT)/traffic: traffic.c
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -D_GNU_SOURCE -Wall -Wextra $(CFLAGS) -o $@ $<

clean:
	$(RM) -r $(OUT)

.PHONY: all clean
