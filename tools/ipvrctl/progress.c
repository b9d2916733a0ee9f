// SPDX-License-Identifier: GPL-2.0
/* A request keeps its sender in the kernel until it is done, so a thread draws the line. */

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "clock.h"
#include "listen.h"
#include "progress.h"

#define QUIET_MS	300	/* shorter work shows nothing */
#define REDRAW_MS	200
#define STEP_LIFE_MS	1000	/* a step that is not heard of again has ended */

static unsigned int nesting;
static pthread_t drawer;
static int stop_fd = -1;

/* The lock of stderr guards these. */
static char title[128];
static __u64 counted, count_total;
static bool shown;

struct step {
	char text[128];
	long heard_at;
};

static long now_ms(void)
{
	return clock_now() * 1000;
}

/* The names of routers and cards are plain text. */
static void hear_step(const struct reply *reply, void *arg)
{
	const struct nlattr *const *attrs = reply->attrs;
	struct step *step = arg;

	snprintf(step->text, sizeof(step->text), ", %s %s %llu%%",
		 step_name(attr_uint(attrs[IPVR_A_STEP])),
		 attr_string(attrs[IPVR_A_ROUTER] ?: attrs[IPVR_A_CARD]),
		 100 * attr_uint(attrs[IPVR_A_DONE]) / (attr_uint(attrs[IPVR_A_TOTAL]) ?: 1));
	step->heard_at = now_ms();
}

/* A line that wrapped could not be drawn over. */
static void draw(long elapsed_ms, const char *step)
{
	char line[sizeof(title) + 256], count[64] = "";
	struct winsize size = {};

	ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
	flockfile(stderr);
	if (count_total)
		snprintf(count, sizeof(count), ", %llu of %llu", counted, count_total);
	snprintf(line, sizeof(line), "%s: %ld.%ld s%s%s", title, elapsed_ms / 1000,
		 elapsed_ms / 100 % 10, count, step);
	fprintf(stderr, "\r%.*s\033[K", (size.ws_col ?: 80) - 1, line);
	fflush(stderr);
	shown = true;
	funlockfile(stderr);
}

static void *keep_drawing(void *unused __attribute__((unused)))
{
	struct pollfd fds[] = { { stop_fd, POLLIN, 0 }, { -1, POLLIN, 0 } };
	struct mnl_socket *sock;
	long start = now_ms();
	struct step step = {};

	if (poll(fds, 1, QUIET_MS) > 0)
		return NULL;
	/* Without the kernel's reports, the time still shows. */
	sock = listen_open(IPVR_MCGRP_PROGRESS);
	if (sock)
		fds[1].fd = mnl_socket_get_fd(sock);
	do {
		if (fds[1].revents)
			listen_next(sock, hear_step, &step);
		draw(now_ms() - start, now_ms() - step.heard_at < STEP_LIFE_MS ? step.text : "");
	} while ((poll(fds, ARRAY_SIZE(fds), REDRAW_MS) >= 0 || errno == EINTR) && !fds[0].revents);
	if (sock)
		mnl_socket_close(sock);
	return NULL;
}

static bool is_watched(void)
{
	return tcgetpgrp(STDERR_FILENO) == getpgrp() && strcmp(getenv("TERM") ?: "", "dumb");
}

void progress_begin(const char *format, ...)
{
	sigset_t all, before;
	va_list ap;

	if (nesting++ || !is_watched())
		return;
	va_start(ap, format);
	vsnprintf(title, sizeof(title), format, ap);
	va_end(ap);
	count_total = 0;

	stop_fd = eventfd(0, EFD_CLOEXEC);
	if (stop_fd < 0)
		return;
	/* Signals are for the thread that does the work. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	if (pthread_create(&drawer, NULL, keep_drawing, NULL)) {
		close(stop_fd);
		stop_fd = -1;
	}
	pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void progress_count(__u64 done, __u64 total)
{
	flockfile(stderr);
	counted = done;
	count_total = total;
	funlockfile(stderr);
}

void progress_erase(void)
{
	if (shown)
		fputs("\r\033[K", stderr);
	shown = false;
}

void progress_end(void)
{
	if (--nesting || stop_fd < 0)
		return;
	eventfd_write(stop_fd, 1);
	pthread_join(drawer, NULL);
	close(stop_fd);
	stop_fd = -1;
	progress_erase();
	fflush(stderr);
}
