// SPDX-License-Identifier: GPL-2.0
#include "dma.h"

#include <cinttypes>
#include <err.h>

enum { AXI_OKAY = 0, AXI_DECERR = 3 };
enum { AXI_INCR = 1 };

static constexpr uint64_t AXI_BOUNDARY = 4096;

void Dma::reset()
{
	read = write = {};
	responding = false;
}

Dma::Burst Dma::start(const char *what, uint64_t addr, unsigned int len,
		      unsigned int size, unsigned int type) const
{
	unsigned int beats = len + 1, bytes = beats * BUS_BYTES;
	const char *fault = nullptr;

	if (type != AXI_INCR || 1u << size != BUS_BYTES || addr % BUS_BYTES ||
	    addr % AXI_BOUNDARY + bytes > AXI_BOUNDARY)
		fault = "is not a burst that the bridge takes";
	else if (!memory.at(addr, bytes))
		fault = "is outside the guest's memory";
	if (fault)
		warnx("a DMA %s of %u bytes at %#" PRIx64 " %s", what, bytes,
		      addr, fault);
	return { addr, beats, fault || !config.bus_master() };
}

/* Looks each beat up afresh, since QEMU may remap memory in mid-burst. */
uint64_t *Dma::next_word(Burst &burst) const
{
	uint8_t *word = nullptr;

	if (!burst.failed && config.bus_master())
		word = memory.at(burst.addr, BUS_BYTES);
	burst.addr += BUS_BYTES;
	burst.failed = !word;
	return reinterpret_cast<uint64_t *>(word);
}

void Dma::fetch()
{
	const uint64_t *word = next_word(read);

	read_data = word ? __atomic_load_n(word, __ATOMIC_ACQUIRE) : ~0ull;
}

void Dma::sample_read(const Rtl &rtl)
{
	if (read.beats) {
		if (rtl.dma_rready && --read.beats)
			fetch();
	} else if (rtl.dma_arvalid) {
		read = start("read", rtl.dma_araddr, rtl.dma_arlen,
			     rtl.dma_arsize, rtl.dma_arburst);
		fetch();
	}
}

void Dma::sample_write(const Rtl &rtl)
{
	if (responding) {
		responding = !rtl.dma_bready;
	} else if (!write.beats) {
		if (rtl.dma_awvalid)
			write = start("write", rtl.dma_awaddr, rtl.dma_awlen,
				      rtl.dma_awsize, rtl.dma_awburst);
	} else if (rtl.dma_wvalid) {
		uint64_t val = faults.garble(write.addr, rtl.dma_wdata);
		uint64_t *word = next_word(write);

		responding = !--write.beats;
		if (rtl.dma_wstrb != 0xff || rtl.dma_wlast != responding)
			errx(1, "the RTL wrote a partial word or misplaced WLAST");
		/* The guest runs meanwhile, and must see whole words in order. */
		if (word)
			__atomic_store_n(word, val, __ATOMIC_RELEASE);
	}
}

void Dma::sample(const Rtl &rtl)
{
	if (hung)
		return;
	sample_read(rtl);
	sample_write(rtl);
}

void Dma::drive(Rtl &rtl)
{
	hung = faults.has(Faults::HUNG_DMA) && !busy();

	rtl.dma_arready = !read.beats && !hung;
	rtl.dma_rvalid = read.beats != 0;
	rtl.dma_rlast = read.beats == 1;
	rtl.dma_rdata = read_data;
	rtl.dma_rresp = read.failed ? AXI_DECERR : AXI_OKAY;

	rtl.dma_awready = !write.beats && !responding && !hung;
	rtl.dma_wready = write.beats != 0;
	rtl.dma_bvalid = responding;
	rtl.dma_bresp = write.failed ? AXI_DECERR : AXI_OKAY;
}
