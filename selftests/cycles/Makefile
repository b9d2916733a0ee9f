# SPDX-License-Identifier: GPL-2.0
# The card's RTL, built by Verilator into a bench that counts cycles: one program
# for each profile.  docs/performance.md has the method.

TOP := $(abspath ../..)
# O0 is quicker in all for a few short trials.
LEVEL ?= O1
OUT := $(TOP)/build/cycles

profiles := narrow wide stages
profile_narrow := DATA_WIDTH=64 SRAMS=1 SRAM_LATENCY=2
profile_wide := DATA_WIDTH=256 SRAMS=3 SRAM_LATENCY=8 LOOKUPS=16
profile_stages := $(profile_narrow) EXTRAS=252
board := PORTS=4 SRAM_ADDR_BITS=19 SRAM_WORD_BITS=72

rtl := $(wildcard $(TOP)/rtl/*.v)
sources := $(abspath $(wildcard *.cpp))
builder := $(patsubst %,$(OUT)/%.o,builder shim rib trie pool)
stubs := $(addprefix $(OUT)/include/, asm/barrier.h $(patsubst %,linux/%.h, \
	bitmap bitops bits bug container_of export log2 math minmax rcupdate sched \
	sizes slab string))

vpath %.c $(TOP)/kmod $(TOP)/selftests/trie

all: $(profiles)

$(profiles): %: $(OUT)/%-$(LEVEL)/cycles

# The sources compile as one unit, so that Verilator's headers are read once.
$(OUT)/%-$(LEVEL)/cycles: $(rtl) $(wildcard $(TOP)/rtl/*.vh *.h) $(sources) $(builder) Makefile
	mkdir -p $(@D) && $(RM) $@
	printf '#include "%s"\n' $(sources) >$(@D)/bench.cpp
	verilator --cc --exe --build --Mdir $(@D) -o cycles -O3 --x-assign fast --noassert \
		--top-module ipvr_card -I$(TOP)/rtl $(addprefix -G,$(board) $(profile_$*)) \
		-MAKEFLAGS '-s VM_PARALLEL_BUILDS=0 OPT_FAST=-$(LEVEL) OPT_GLOBAL=-O0' \
		-CFLAGS '-std=c++17 -Wall -I$(TOP)/driver -I$(OUT)/include' \
		-CFLAGS '$(addprefix -DCARD_,$(board) $(profile_$*))' \
		$(rtl) $(@D)/bench.cpp $(builder) >$(@D)/build.log

$(builder): $(OUT)/%.o: %.c Makefile | $(stubs)
	$(CC) -std=gnu11 -O2 -Wall -fno-strict-aliasing -D_GNU_SOURCE -include ../trie/shim.h \
		-I$(OUT)/include -I$(TOP)/include -I$(TOP)/include/uapi -I$(TOP)/kmod \
		'-DEXPORT_SYMBOL_GPL(symbol)=' -MMD -MP -c -o $@ $<

$(stubs):
	@mkdir -p $(@D) && touch $@

clean:
	$(RM) -r $(OUT)

-include $(builder:.o=.d)

.PHONY: all $(profiles) clean
