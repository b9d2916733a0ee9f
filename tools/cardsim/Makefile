# SPDX-License-Identifier: GPL-2.0
top := $(abspath ../..)
out := $(top)/build/cardsim

rtl := $(wildcard $(top)/rtl/*.v)
sources := $(abspath $(wildcard *.cpp))
board := PORTS=4 SRAM_ADDR_BITS=19 SRAM_LATENCY=2

# The sources compile as one unit: Verilator's headers are then read once, and
# the board's models inline into the clock loop.
$(out)/cardsim: $(rtl) $(wildcard $(top)/rtl/*.vh) $(sources) $(wildcard *.h) Makefile
	mkdir -p $(out)
	printf '#include "%s"\n' $(sources) >$(out)/board.cpp
	flock $(out) verilator --cc --exe --build -j 0 --Mdir $(out) -o cardsim \
		-O3 --x-assign fast --x-initial fast --noassert \
		-I$(top)/rtl --top-module ipvr_card $(addprefix -G,$(board)) \
		-CFLAGS '-std=c++17 -Wall $(addprefix -D,$(board))' \
		-MAKEFLAGS '-s OPT_FAST=-O2 OPT_GLOBAL=-O2' $(rtl) $(out)/board.cpp
	touch $@

clean:
	rm -rf $(out)

.PHONY: clean
