// SPDX-License-Identifier: GPL-2.0

/* sparse can't parse what the tracepoints expand to. */
#ifndef __CHECKER__
#define CREATE_TRACE_POINTS
#include "trace.h"
#endif
