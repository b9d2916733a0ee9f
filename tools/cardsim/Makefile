# SPDX-License-Identifier: GPL-2.0
top := $(abspath ../..)
out := $(top)/build/cardsim
images := $(top)/build/images

# Stored images name these two numbers and a plane, so none may change its meaning.
idcode := 0x01f0a001
shell_id := 1

planes := programmable complete dual ipv4
plane_programmable := IPV6=1 EXTRAS=252 ROUTERS=2048 IFACES=4096 BUCKETS=8192 HOPS=32768
plane_complete := IPV6=1 EXTRAS=124 ROUTERS=2048 IFACES=4096 BUCKETS=8192 HOPS=32768
plane_dual := IPV6=1 EXTRAS=0 ROUTERS=2048 IFACES=4096 BUCKETS=8192 HOPS=32768
plane_ipv4 := IPV6=0 EXTRAS=0 ROUTERS=32 IFACES=128 BUCKETS=256 HOPS=4096

board := PORTS=4 SRAM_ADDR_BITS=19 SRAM_LATENCY=2
identity := IDCODE=$(idcode) SHELL_ID=$(shell_id)

rtl := $(wildcard $(top)/rtl/*.v)
design := $(rtl) $(wildcard $(top)/rtl/*.vh) Makefile
sources := $(abspath $(wildcard *.cpp))
libraries := $(planes:%=$(out)/Vplane_%__ALL.a)

verilate := flock $(out) verilator --cc --Mdir $(out) -O3 --x-assign fast --noassert \
	-I$(top)/rtl $(addprefix -G,$(board)) $(rtl)
optimize := -s OPT_FAST=-O2 OPT_GLOBAL=-O2

all: $(out)/cardsim images

images: $(planes:%=$(images)/%.img) $(planes:%=$(images)/card-%.img)

# The sources compile as one unit: Verilator's headers are then read once, and
# the board's models inline into the clock loop.
$(out)/cardsim: $(design) $(sources) $(wildcard *.h) $(top)/driver/regs.h $(libraries)
	mkdir -p $(out)/linux && touch $(out)/linux/bits.h
	printf '#include "%s"\n' $(sources) >$(out)/board.cpp
	$(verilate) --top-module ipvr_shell $(addprefix -G,$(identity)) --x-initial fast \
		--exe --build -j 0 -o cardsim -MAKEFLAGS '$(optimize)' \
		-CFLAGS '-std=c++17 -Wall -I$(top)/driver $(addprefix -D,$(board) $(identity))' \
		$(out)/board.cpp $(libraries)
	touch $@

$(out)/Vplane_%__ALL.a: $(design)
	mkdir -p $(out)
	$(verilate) --top-module ipvr_plane $(addprefix -G,$(plane_$*)) --x-initial unique \
		--prefix Vplane_$*
	flock $(out) $(MAKE) -C $(out) -f Vplane_$*.mk $(optimize) VM_PARALLEL_BUILDS=0 $(@F)
	touch $@

$(images)/card-%.img: mkbit ../mkimage Makefile
	mkdir -p $(images)
	./mkbit --idcode $(idcode) --whole --frames 1000 $* $(images)/card-$*.bit
	../mkimage $(images)/card-$*.bit $@ $(identity) $(plane_$*)

$(images)/%.img: mkbit ../mkimage Makefile
	mkdir -p $(images)
	./mkbit --idcode $(idcode) $* $(images)/$*.bit
	../mkimage $(images)/$*.bit $@ $(identity) $(plane_$*)

clean:
	rm -rf $(out) $(images)

.PHONY: all images clean
