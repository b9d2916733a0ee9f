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

# A card notices a new filter only after some milliseconds, and the scripts send at once.
tc()
{
	command tc "$@" || return
	[[ $PLANE != hw || "$1 $2" != "filter add" ]] || "$IPVRCTL" router sync
}
