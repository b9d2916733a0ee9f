#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run the cases of the kernel's fib_offload_lib.sh, from the folder that holds it,
# on the router $ROUTER, which is on $PLANE.  $TESTS picks some of them.
# $HOST_FD is an open file of the host's network namespace.
#
# shellcheck disable=SC1091,SC2034 # The libraries are fetched, and read the settings.

NUM_NETIFS=0
source lib.sh
source fib_offload_lib.sh

# The replay cases reload a device to make it read the tables afresh.
# shellcheck disable=SC2317 # The library calls it.
devlink()
{
	nsenter --net="/proc/self/fd/$HOST_FD" "$IPVRCTL" -batch - <<-END
		router del $ROUTER
		router add $ROUTER
		router set $ROUTER plane $PLANE
	END
	check_err $? "The router was not added again"
}

# Setting a flag then does the most: it allocates, and sends a message.
sysctl -qw net.ipv{4,6}.fib_notify_on_flag_change=1

for case in ${TESTS:-$(compgen -A function -X '!fib_ipv[46]_*_test')}; do
	"$case" "$ROUTER" ipvr
done
exit "$EXIT_STATUS"
