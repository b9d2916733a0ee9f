/* SPDX-License-Identifier: GPL-2.0 */
/* A line that tells how long work is getting on, if standard error is a terminal. */
#ifndef IPVRCTL_PROGRESS_H
#define IPVRCTL_PROGRESS_H

#include "ipvrctl.h"

/* These nest, and the outermost gives the title.  It must be plain text. */
__printf(1, 2) void progress_begin(const char *format, ...);
void progress_end(void);

/* For work that the kernel does not report itself. */
void progress_count(__u64 done, __u64 total);

/* Makes room for another line.  The caller has locked stderr. */
void progress_erase(void);

#endif /* IPVRCTL_PROGRESS_H */
