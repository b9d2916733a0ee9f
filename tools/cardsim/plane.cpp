// SPDX-License-Identifier: GPL-2.0
#include "plane.h"

#include <random>

#include "Vplane_complete.h"
#include "Vplane_dual.h"
#include "Vplane_ipv4.h"
#include "Vplane_programmable.h"

/* The wires across the region's edge, by the plane's names for them. */
#define PLANE_INPUTS(X) \
	X(rst) X(enable) X(port_up) X(wipe) \
	X(in_valid) X(in_data) X(in_last) X(in_tail) X(in_port) X(out_lost) \
	X(table_valid) X(table_op) X(table_index) X(table_key) X(table_data)

/* But for table_counts, which is too wide for an integer. */
#define PLANE_OUTPUTS(X) \
	X(idle, 1) X(caps, 64) X(used, 24) X(wiped, 1) X(in_ready, 1) \
	X(out_start, 1) X(out_punt, 1) X(out_port, 4) X(out_len, 16) X(out_share, 17) \
	X(out_valid, 1) X(out_data, 64) X(out_last, 1) X(out_tail, 3) \
	X(table_ready, 1) X(table_used, 64) X(sram_en, 1)

template <class Model> class RtlPlane : public Plane {
public:
	void settle(Rtl &shell) override
	{
		model.clk = 0;
		listen(shell);
		do {
			model.eval();
			speak(shell);
			shell.eval();
		} while (listen(shell));
	}

	void edge(const Rtl &shell, Sram &sram, uint64_t now_ns) override
	{
		sram.sample(shell.sram_en, model.sram_we, model.sram_addr,
			    model.sram_wdata);
		model.now = now_ns & GENMASK_ULL(55, 0);
		model.clk = 1;
		model.eval();
		model.sram_rdata = sram.data();
	}

private:
	/* Returns whether any input changed. */
	bool listen(const Rtl &shell)
	{
		bool changed = false;

#define COPY(wire) \
	changed |= model.wire != shell.plane_##wire; \
	model.wire = shell.plane_##wire;
		PLANE_INPUTS(COPY)
#undef COPY
		return changed;
	}

	void speak(Rtl &shell) const
	{
#define COPY(wire, bits) shell.plane_##wire = model.wire;
		PLANE_OUTPUTS(COPY)
#undef COPY
		shell.plane_table_counts = model.table_counts;
	}

	Model model{ "plane" };
};

class NoPlane : public Plane {
public:
	void settle(Rtl &shell) override
	{
#define SCRAMBLE(wire, bits) shell.plane_##wire = rubbish() >> (64 - bits);
		PLANE_OUTPUTS(SCRAMBLE)
#undef SCRAMBLE
		shell.eval();
	}

	void edge(const Rtl &shell, Sram &sram, uint64_t) override
	{
		sram.sample(shell.sram_en, true, rubbish() >> (64 - SRAM_ADDR_BITS),
			    rubbish());
	}

private:
	std::mt19937_64 rubbish;
};

std::unique_ptr<Plane> Plane::create(const std::string &name)
{
	static int seed;

	Verilated::randReset(2);
	Verilated::randSeed(++seed);
	if (name == "programmable")
		return std::make_unique<RtlPlane<Vplane_programmable>>();
	if (name == "complete")
		return std::make_unique<RtlPlane<Vplane_complete>>();
	if (name == "dual")
		return std::make_unique<RtlPlane<Vplane_dual>>();
	if (name == "ipv4")
		return std::make_unique<RtlPlane<Vplane_ipv4>>();
	return nullptr;
}

std::unique_ptr<Plane> Plane::none()
{
	return std::make_unique<NoPlane>();
}
