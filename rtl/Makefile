# SPDX-License-Identifier: GPL-2.0

SOURCES := $(wildcard *.v)
SEED ?= 1
# Overrides of ipvr_card's parameters for `synth` and `pnr`, such as "IFACES=1024 PORTS=2"
PARAMS ?=

VERILATOR_LINT := verilator --lint-only -Wall --default-language 1364-2005 -I. --top-module ipvr_card

export PYTHONDONTWRITEBYTECODE := 1

test:
	@tb/run.py --seed $(SEED)

lint:
	@./genregs.py --check
	@$(VERILATOR_LINT) $(SOURCES)
	@$(VERILATOR_LINT) -GDATA_WIDTH=256 -GPORTS=1 -GSRAM_LATENCY=7 -GSRAM_WORD_BITS=64 \
		-GIFACES=8192 -GHOPS=128 -GIPV6=0 -GEXTRAS=0 -GSHARES=2 $(SOURCES)
	@$(VERILATOR_LINT) -GEXTRAS=252 $(SOURCES)
	@$(VERILATOR_LINT) -GEXTRAS=128 -GDATA_WIDTH=256 -GIFACES=8192 -GIPV6=0 -GSTAGES=2 \
		-GSTAGE_ROWS=16 -GINSTRUCTIONS=65536 $(SOURCES)
	@$(VERILATOR_LINT) -GEXTRAS=252 -GDATA_WIDTH=128 -GSTAGE_ROWS=1024 -GINSTRUCTIONS=64 $(SOURCES)

regs:
	./genregs.py

synth:
	@pnr/place.py --cells $(PARAMS)

pnr:
	@pnr/place.py --seed $(SEED) $(PARAMS)

.PHONY: test lint regs synth pnr
