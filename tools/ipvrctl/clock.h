/* SPDX-License-Identifier: GPL-2.0 */
/* Time in seconds, by a clock that nobody sets. */
#ifndef IPVRCTL_CLOCK_H
#define IPVRCTL_CLOCK_H

#include <time.h>

static inline double clock_now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

static inline void clock_pause(double seconds)
{
	struct timespec time = { .tv_sec = seconds };

	time.tv_nsec = (seconds - time.tv_sec) * 1e9;
	nanosleep(&time, NULL);
}

#endif /* IPVRCTL_CLOCK_H */
