// SPDX-License-Identifier: GPL-2.0
/* Loads a table into the card, and runs a trial for each line of input.  Each
 * answer is a line of JSON, and the first describes the table.
 */
#include <cstdio>
#include <cstdlib>
#include <err.h>

#include "trial.h"

static constexpr unsigned int MIN_SIZE = 64, MAX_SIZE = 9604;

static bool read_load(Load &load)
{
	char line[200];

	if (!fgets(line, sizeof(line), stdin))
		return false;
	if (sscanf(line, "%u %u %u %u %u %u %u %u %u %u %u %lf", &load.family, &load.size, &load.frames,
		   &load.min_len, &load.hosts, &load.alone, &load.updating, &load.dma_latency,
		   &load.passes, &load.rules, &load.every, &load.byte_time) != 12 || !load.every ||
	    (load.family != 4 && load.family != 6) || load.size < MIN_SIZE || load.size > MAX_SIZE ||
	    !load.frames || load.frames % PORTS || !(load.byte_time >= 0))
		errx(2, "not a load: %s", line);
	return true;
}

int main(int argc, char **argv)
{
	double share = argc == 4 ? atof(argv[2]) : 0;

	if (!(share > 0 && share <= 1))
		errx(2, "usage: cycles TABLE SHARE SEED <LOADS");

	std::mt19937_64 random(strtoull(argv[3], nullptr, 0));
	Routes v4(argv[1], false, share), v6(argv[1], true, share);
	Host host(v4, v6, random);
	Load load;

	setlinebuf(stdout);
	printf("{\"routes\": %zu, \"words\": %u}\n", v4.first.size() + v6.first.size(),
	       host.sram_span());
	while (read_load(load)) {
		Trial trial(host, load, random);

		trial.run();
		trial.print();
	}
	return 0;
}
