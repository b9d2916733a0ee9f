// SPDX-License-Identifier: GPL-2.0
/* Attaches a program of peers.bpf.c to a port, for as long as the port lasts.
 *
 *   attach OBJECT PROGRAM INGRESS EGRESS
 *
 * XDP runs in the driver.  tc-BPF goes on tcx, which spares it a qdisc, and
 * which Debian 12's tc and bpftool don't know.
 */

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <err.h>
#include <linux/if_link.h>
#include <net/if.h>
#include <stdlib.h>

#define TCX_INGRESS	46	/* of enum bpf_attach_type, since Linux 6.6 */

static __u32 index_of(const char *name)
{
	__u32 index = if_nametoindex(name);

	if (!index)
		err(EXIT_FAILURE, "%s", name);
	return index;
}

int main(int argc, char **argv)
{
	__u32 ingress, egress, zero = 0;
	struct bpf_program *program;
	struct bpf_object *object;
	struct bpf_map *ports;
	int fd, failed;

	if (argc != 5)
		errx(EXIT_FAILURE, "usage: attach OBJECT PROGRAM INGRESS EGRESS");
	ingress = index_of(argv[3]);
	egress = index_of(argv[4]);

	object = bpf_object__open(argv[1]);
	if (!object)
		err(EXIT_FAILURE, "%s", argv[1]);
	program = bpf_object__find_program_by_name(object, argv[2]);
	ports = bpf_object__find_map_by_name(object, "ports");
	if (!program || !ports)
		errx(EXIT_FAILURE, "%s lacks %s, or the map of ports", argv[1], argv[2]);
	if (bpf_map__set_max_entries(ports, egress + 1) || bpf_object__load(object))
		err(EXIT_FAILURE, "loading %s", argv[1]);

	fd = bpf_program__fd(program);
	if (bpf_program__type(program) == BPF_PROG_TYPE_XDP)
		failed = bpf_map_update_elem(bpf_map__fd(ports), &zero, &egress, BPF_ANY) ||
			 bpf_map_update_elem(bpf_map__fd(ports), &egress, &egress, BPF_ANY) ||
			 bpf_xdp_attach(ingress, fd, XDP_FLAGS_DRV_MODE, NULL);
	else
		failed = bpf_prog_attach(fd, ingress, TCX_INGRESS, 0);
	if (failed)
		err(EXIT_FAILURE, "attaching %s to %s", argv[2], argv[3]);
	return EXIT_SUCCESS;
}
