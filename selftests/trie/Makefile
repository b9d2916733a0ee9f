# SPDX-License-Identifier: GPL-2.0
# The tables' code from kmod/, built for user space under ASan and UBSan.
# "make test ONLY=heap SEED=7" picks tests by name, and their random sequence.

TOP := ../..
OUT := $(TOP)/build/trie

SOURCES := $(wildcard *.c) rib.c trie.c heap.c pool.c compact.c stage_map.c
OBJECTS := $(SOURCES:%.c=$(OUT)/%.o)
STUBS := $(addprefix $(OUT)/include/, asm/barrier.h $(patsubst %,linux/%.h, \
	bitmap bitops bug container_of export log2 math math64 minmax prefetch rcupdate \
	sched sizes slab string))

CFLAGS ?= -O2 -g
FLAGS := -std=gnu11 -Wall -Wextra -Wno-unused-parameter -Werror -pthread \
	-fno-strict-aliasing -fsanitize=address,undefined -fno-sanitize-recover=all
INCLUDES := -D_GNU_SOURCE -include shim.h -I$(OUT)/include -I$(TOP)/include \
	-I$(TOP)/include/uapi -I$(TOP)/kmod '-DEXPORT_SYMBOL_GPL(symbol)='

vpath %.c $(TOP)/kmod
vpath %.h $(TOP)/kmod

all: $(OUT)/test
	-@./real-table >/dev/null

test: $(OUT)/test
	@REAL_TABLE=$$(./real-table) $< '$(ONLY)'

clean:
	$(RM) -r $(OUT)

$(OUT)/test: $(OBJECTS)
	$(CC) $(FLAGS) $(CFLAGS) -o $@ $^

$(OBJECTS): $(OUT)/%.o: %.c Makefile | $(STUBS)
	$(CC) $(FLAGS) $(CFLAGS) $(INCLUDES) -MMD -MP -c -o $@ $<

# For selftests/bench, whose Python can't load the sanitizers.
packer: $(OUT)/packer.so

$(OUT)/packer.so: stage_map.c shim.c stage_map.h shim.h Makefile | $(STUBS)
	$(CC) $(FLAGS) -fno-sanitize=all $(CFLAGS) $(INCLUDES) -shared -fPIC -o $@ $(filter %.c,$^)

stubs: $(STUBS)

$(STUBS):
	@mkdir -p $(@D) && touch $@

-include $(OBJECTS:.o=.d)

.PHONY: all test packer stubs clean
