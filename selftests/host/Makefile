# SPDX-License-Identifier: GPL-2.0
# Tests that need no guest, under ASan and UBSan: placement's policies, the readers
# of images, configurations and programs, and a restore's steps.  SEED=N picks their
# random sequence.

TOP := ../..
OUT := $(TOP)/build/host
SEED ?= 1

CFLAGS ?= -O2 -g
FLAGS := -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Werror -fsanitize=address,undefined \
	-fno-sanitize-recover=all -I$(TOP)/include -I$(TOP)/include/uapi -I$(TOP)/tools/ipvrctl \
	'-DEXPORT_SYMBOL_GPL(symbol)='
HEADERS := $(wildcard $(TOP)/include/ipvr/image.h $(TOP)/include/uapi/linux/*.h \
	$(TOP)/tools/ipvrctl/*.h *.h)
# All of ipvrctl, since a configuration is read by the commands' own parsers.
IPVRCTL := $(patsubst $(TOP)/tools/ipvrctl/%.c,$(OUT)/ipvrctl/%.o,$(wildcard $(TOP)/tools/ipvrctl/*.c))
PROGRAMS := $(addprefix $(OUT)/,policies fuzz_image fuzz_config fuzz_program restore_steps)

test: $(PROGRAMS)
	@$(OUT)/policies $(SEED)
	@$(OUT)/fuzz_image $(SEED) ../samples/*.img
	@$(OUT)/fuzz_config $(SEED) ../samples/config-v1.conf
	@$(OUT)/fuzz_config $(SEED) ../samples/config-v2.conf
	@$(OUT)/fuzz_program $(SEED) ../samples/every-action.prog
	@$(OUT)/restore_steps $(SEED)

$(OUT)/policies: policies.c $(TOP)/tools/ipvrctl/planner.c
$(OUT)/fuzz_image: fuzz_image.c $(TOP)/kmod/image.c
$(OUT)/fuzz_config: fuzz_config.c
$(OUT)/fuzz_program: fuzz_program.c
$(OUT)/restore_steps: restore_steps.c
$(addprefix $(OUT)/,fuzz_config fuzz_program restore_steps): configs.c $(TOP)/kmod/image.c $(IPVRCTL)

$(PROGRAMS): $(HEADERS) Makefile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -o $@ $(filter %.c %.o,$^) -lm -lmnl -pthread

$(OUT)/ipvrctl/%.o: $(TOP)/tools/ipvrctl/%.c $(HEADERS) Makefile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -O0 -Dmain=ipvrctl_main -c -o $@ $<

clean:
	$(RM) -r $(OUT)

.PHONY: test clean
