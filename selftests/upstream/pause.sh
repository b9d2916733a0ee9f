# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# As $BASH_ENV, this holds a script after each result until a line arrives on its
# standard input.  The counters that are read meanwhile are then that case's own.

printf()
{
	# shellcheck disable=SC2059 # The format is the caller's.
	builtin printf "$@" || return
	[[ $1 != TEST:* ]] || read -r _
}
