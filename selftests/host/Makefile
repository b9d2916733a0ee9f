# SPDX-License-Identifier: GPL-2.0
# Tests that need no guest, under ASan and UBSan: placement's policies, and the
# reader of images.  SEED=N picks their random sequence.

TOP := ../..
OUT := $(TOP)/build/host
SEED ?= 1

CFLAGS ?= -O2 -g
FLAGS := -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Werror -fsanitize=address,undefined \
	-fno-sanitize-recover=all -I$(TOP)/include -I$(TOP)/include/uapi -I$(TOP)/tools/ipvrctl \
	'-DEXPORT_SYMBOL_GPL(symbol)='
HEADERS := $(wildcard $(TOP)/include/ipvr/image.h $(TOP)/include/uapi/linux/*.h \
	$(TOP)/tools/ipvrctl/planner.h)

test: $(OUT)/policies $(OUT)/fuzz_image
	@$(OUT)/policies $(SEED)
	@$(OUT)/fuzz_image $(SEED) ../samples/*.img

$(OUT)/policies: policies.c $(TOP)/tools/ipvrctl/planner.c
$(OUT)/fuzz_image: fuzz_image.c $(TOP)/kmod/image.c

$(OUT)/policies $(OUT)/fuzz_image: $(HEADERS) Makefile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -o $@ $(filter %.c,$^) -lm

clean:
	$(RM) -r $(OUT)

.PHONY: test clean
