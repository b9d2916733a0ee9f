# SPDX-License-Identifier: GPL-2.0

BUILD := ../build/rtl
SOURCES := $(wildcard *.v)
SEED ?= 1
# Overrides of ipvr_card's parameters for `synth`, such as "IFACES=1024 PORTS=2"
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

regs:
	./genregs.py

synth:
	@mkdir -p $(BUILD)
	@yosys -q -l $(BUILD)/synth.log -p 'read_verilog -defer -I. $(SOURCES)' \
		-p 'hierarchy -top ipvr_card $(foreach p,$(PARAMS),-chparam $(subst =, ,$(p)))' \
		-p 'synth_ecp5 -top ipvr_card -json $(BUILD)/ipvr_card.json' \
		-p 'tee -o $(BUILD)/cells.txt stat'
	@cat $(BUILD)/cells.txt

.PHONY: test lint regs synth
