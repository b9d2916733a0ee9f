// SPDX-License-Identifier: GPL-2.0
/* The XDP program: it asks the module where a frame goes, and redirects it there. */

#include <errno.h>
#include <string.h>

#include "ipvrctl.h"

#ifdef HAVE_LIBBPF

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>
#include <linux/if_link.h>
#include <stdio.h>
#include <unistd.h>

#define MODULE	"ipvr"
#define KFUNC	"ipvr_xdp_forward"
#define PROGRAM	"ipvr_xdp"

/* The program's variables, and its instructions.  SKIP_IF compares register 0 with 0. */
#define CTX		BPF_REG_6
#define VERDICT		BPF_REG_7
#define MOVE(to, from)	{ .code = BPF_ALU64 | BPF_MOV | BPF_X, .dst_reg = (to), .src_reg = (from) }
#define WITH(op, to, n)	{ .code = BPF_ALU64 | (op) | BPF_K, .dst_reg = (to), .imm = (n) }
#define SKIP_IF(op, n)	{ .code = BPF_JMP | (op) | BPF_K, .dst_reg = BPF_REG_0, .off = (n) }
#define CALL(helper)	{ .code = BPF_JMP | BPF_CALL, .imm = (helper) }
#define EXIT		{ .code = BPF_JMP | BPF_EXIT }

/* What the kernel last said about a refusal, which libbpf only logs. */
static char refusal[256];

static __printf(2, 0) int keep_refusal(enum libbpf_print_level level, const char *format,
				       va_list ap)
{
	if (level == LIBBPF_WARN && strstr(format, "Kernel error message: %s"))
		snprintf(refusal, sizeof(refusal), "%s", va_arg(ap, const char *));
	return 0;
}

static bool is_module_btf(int fd)
{
	char name[sizeof(MODULE)] = "";
	struct bpf_btf_info info = { .name = (unsigned long)name, .name_len = sizeof(name) };
	__u32 len = sizeof(info);

	/* A longer name makes the call fail. */
	return !bpf_obj_get_info_by_fd(fd, &info, &len) && info.kernel_btf && !strcmp(name, MODULE);
}

static int open_module_btf(void)
{
	__u32 id = 0;
	int err;

	while (!(err = bpf_btf_get_next_id(id, &id))) {
		int fd = bpf_btf_get_fd_by_id(id);

		if (fd < 0)
			continue;
		if (is_module_btf(fd))
			return fd;
		close(fd);
	}
	return err;
}

static int find_kfunc(void)
{
	struct btf *kernel = btf__load_vmlinux_btf();
	struct btf *module = kernel ? btf__load_module_btf(MODULE, kernel) : NULL;
	int id = module ? btf__find_by_name_kind(module, KFUNC, BTF_KIND_FUNC) : -errno;

	btf__free(module);
	btf__free(kernel);
	return id;
}

/* It is short enough to write out, which spares the build a BPF compiler. */
static int load_program(int module_btf, int kfunc)
{
	const struct bpf_insn program[] = {
		/* verdict = ipvr_xdp_forward(ctx); if (!verdict) return XDP_PASS; */
		MOVE(CTX, BPF_REG_1),
		{ .code = BPF_JMP | BPF_CALL, .src_reg = BPF_PSEUDO_KFUNC_CALL, .off = 1,
		  .imm = kfunc },
		SKIP_IF(BPF_JNE, 2),
		WITH(BPF_MOV, BPF_REG_0, XDP_PASS),
		EXIT,

		/* if (verdict >> 32) { */
		MOVE(VERDICT, BPF_REG_0),
		WITH(BPF_RSH, BPF_REG_0, 32),
		SKIP_IF(BPF_JEQ, 13),
		/* if (bpf_xdp_adjust_head(ctx, (s16)(verdict >> 32)) || */
		MOVE(BPF_REG_1, CTX),
		MOVE(BPF_REG_2, VERDICT),
		WITH(BPF_LSH, BPF_REG_2, 16),
		WITH(BPF_ARSH, BPF_REG_2, 48),
		CALL(BPF_FUNC_xdp_adjust_head),
		SKIP_IF(BPF_JNE, 5),
		/* bpf_xdp_adjust_tail(ctx, (s16)(verdict >> 48))) return XDP_ABORTED; } */
		MOVE(BPF_REG_1, CTX),
		MOVE(BPF_REG_2, VERDICT),
		WITH(BPF_ARSH, BPF_REG_2, 48),
		CALL(BPF_FUNC_xdp_adjust_tail),
		SKIP_IF(BPF_JEQ, 2),
		WITH(BPF_MOV, BPF_REG_0, XDP_ABORTED),
		EXIT,

		/* return bpf_redirect((u32)verdict, 0); */
		{ .code = BPF_ALU | BPF_MOV | BPF_X, .dst_reg = BPF_REG_1, .src_reg = VERDICT },
		WITH(BPF_MOV, BPF_REG_2, 0),
		CALL(BPF_FUNC_redirect),
		EXIT,
	};
	/* A call's offset picks its BTF from here, and 0 means the kernel's. */
	const int btfs[] = { 0, module_btf };

	LIBBPF_OPTS(bpf_prog_load_opts, opts, .fd_array = btfs,
		    .prog_flags = BPF_F_XDP_HAS_FRAGS);

	return bpf_prog_load(BPF_PROG_TYPE_XDP, PROGRAM, "GPL", program, ARRAY_SIZE(program),
			     &opts);
}

/* Sets @fd to the port's program if that is ours, and to -1 otherwise. */
static int open_program(int ifindex, enum xdp_state *state, int *fd)
{
	LIBBPF_OPTS(bpf_xdp_query_opts, query);
	struct bpf_prog_info info = {};
	__u32 len = sizeof(info);
	int err;

	libbpf_set_print(NULL);
	*fd = -1;
	err = bpf_xdp_query(ifindex, 0, &query);
	if (err)
		return err;
	*state = query.attach_mode == XDP_ATTACHED_NONE ? XDP_OFF : XDP_FOREIGN;
	if (!query.drv_prog_id)
		return 0;

	err = bpf_prog_get_fd_by_id(query.drv_prog_id);
	if (err < 0)
		return err;
	if (bpf_obj_get_info_by_fd(err, &info, &len) || strcmp(info.name, PROGRAM)) {
		close(err);
		return 0;
	}
	*state = XDP_ON;
	*fd = err;
	return 0;
}

int xdp_query(int ifindex, enum xdp_state *state)
{
	int fd, err = open_program(ifindex, state, &fd);

	if (fd >= 0)
		close(fd);
	return err;
}

int xdp_attach(int ifindex, const char **lack)
{
	int btf, kfunc, fd, err;

	libbpf_set_print(keep_refusal);
	btf = open_module_btf();
	if (btf < 0) {
		*lack = btf == -ENOENT ? "the module was built without BTF" : NULL;
		return btf;
	}
	kfunc = find_kfunc();
	fd = kfunc < 0 ? kfunc : load_program(btf, kfunc);
	close(btf);
	if (fd < 0)
		return fd;

	*refusal = '\0';
	err = bpf_xdp_attach(ifindex, fd, XDP_FLAGS_DRV_MODE | XDP_FLAGS_UPDATE_IF_NOEXIST, NULL);
	close(fd);
	if (err == -EOPNOTSUPP || err == -EINVAL || err == -ERANGE || err == -ENOSPC)
		*lack = *refusal ? refusal : "the port's driver refuses native XDP";
	return err;
}

int xdp_detach(int ifindex, const char **lack)
{
	LIBBPF_OPTS(bpf_xdp_attach_opts, opts);
	enum xdp_state state;
	int err;

	*lack = NULL;
	err = open_program(ifindex, &state, &opts.old_prog_fd);
	if (opts.old_prog_fd < 0)
		return err;
	err = bpf_xdp_detach(ifindex, XDP_FLAGS_DRV_MODE, &opts);
	close(opts.old_prog_fd);
	return err;
}

#else

int xdp_query(int ifindex, enum xdp_state *state)
{
	(void)ifindex;
	(void)state;
	return -EOPNOTSUPP;
}

int xdp_attach(int ifindex, const char **lack)
{
	(void)ifindex;
	*lack = "ipvrctl was built without libbpf";
	return -EOPNOTSUPP;
}

int xdp_detach(int ifindex, const char **lack)
{
	(void)ifindex;
	*lack = "ipvrctl was built without libbpf";
	return -EOPNOTSUPP;
}

#endif /* HAVE_LIBBPF */
