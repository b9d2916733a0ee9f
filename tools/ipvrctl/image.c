// SPDX-License-Identifier: GPL-2.0
/* ipvrctl card load, and card image */

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <linux/ipvr_dev.h>
#include <ipvr/image.h>

#include "ipvrctl.h"
#include "progress.h"

#define CHUNK		(64 << 10)

void print_idcode(const char *label, __u32 idcode)
{
	char text[sizeof("0x12345678")];

	snprintf(text, sizeof(text), "0x%08x", idcode);
	print_string("idcode", label, text);
}

void print_features(__u32 features)
{
	static const struct {
		__u32 bit;
		const char *name;
	} names[] = {
		{ IPVR_IMAGE_F_IPV4, "ipv4" },
		{ IPVR_IMAGE_F_IPV6, "ipv6" },
		{ IPVR_IMAGE_F_RULES, "rules" },
		{ IPVR_IMAGE_F_TUNNELS, "tunnels" },
		{ IPVR_IMAGE_F_LABELS, "labels" },
		{ IPVR_IMAGE_F_MULTICAST, "multicast" },
		{ IPVR_IMAGE_F_LIMITS, "limits" },
		{ IPVR_IMAGE_F_PROGRAMS, "programs" },
	};
	size_t i;

	print_text(features ? " forwards" : " forwards nothing");
	print_open_array("features");
	for (i = 0; i < ARRAY_SIZE(names); i++)
		if (features & names[i].bit)
			print_string(NULL, " ", names[i].name);
	print_close_array();
}

static int fail_file(const char *path, const char *cause)
{
	return fail("file \"%s\": %s", path, cause);
}

static void print_image(const struct ipvr_image *image)
{
	print_open_array(NULL);
	print_open_object(NULL, "");
	print_string("name", "", image->name);
	print_string("kind", ": kind ", image->kind == IPVR_IMAGE_KIND_CARD ? "card" : "plane");
	print_uint("version", " version ", image->version);
	print_uint("bitstream", " bitstream ", image->bitstream_len);
	print_uint("checksum", " checksum ", image->crc);
	if (*image->date)
		print_string("date", " date ", image->date);
	if (*image->time)
		print_string("time", " time ", image->time);
	print_string("part", "\n    part ", image->part);
	print_idcode(" idcode ", image->idcode);
	print_uint("shell", " shell ", image->shell);
	print_uint("registers", " registers ", image->registers);
	print_features(image->caps.features);
	print_uint("routers", "\n    routers ", image->caps.routers);
	print_uint("links", " links ", image->caps.ifaces);
	print_uint("buckets", " buckets ", image->caps.buckets);
	print_uint("hops", " hops ", image->caps.hops);
	print_text("\n");
	print_close_object();
	print_close_array();
}

int image_show(struct args *args)
{
	/* The parser must see one byte too many to call a file too large. */
	const size_t room = IPVR_IMAGE_MAX_SIZE + 1;
	const char *cause, *path = args_need(args, "the file");
	struct ipvr_image image;
	char *bytes;
	FILE *file;
	size_t len;

	if (!path || args_end(args))
		return -1;
	file = fopen(path, "re");
	if (!file)
		return fail_file(path, strerror(errno));

	bytes = malloc(room);
	len = bytes ? fread(bytes, 1, room, file) : 0;
	cause = !bytes || ferror(file) ? strerror(errno) : ipvr_image_parse(&image, bytes, len);
	if (!cause)
		print_image(&image);
	free(bytes);
	fclose(file);
	return cause ? fail_file(path, cause) : 0;
}

static const char *load_error(void)
{
	if (errno == EPERM || errno == EACCES)
		return NEEDS_ROOT;
	if (errno == EFBIG)
		return "The file is too large: an image has at most 64 MiB";
	return strerror(errno);
}

/* Returns NULL, or the cause of a failure. */
static const char *stream(int file, int device, struct ipvr_load *load)
{
	static char chunk[CHUNK];
	ssize_t len;

	if (ioctl(device, IPVR_IOC_LOAD_START, load))
		return *load->cause ? load->cause : load_error();
	while ((len = read(file, chunk, sizeof(chunk))) > 0)
		if (write(device, chunk, len) != len)
			return load_error();
	if (len < 0)
		return strerror(errno);
	if (ioctl(device, IPVR_IOC_LOAD_FINISH, load))
		return *load->cause ? load->cause : load_error();
	return NULL;
}

int image_load(struct args *args)
{
	const char *cause, *card = NULL, *path = args_need(args, "the file");
	const struct key keys[] = { { "card", &card, false } };
	struct ipvr_load load = {};
	int file, device;

	if (!path || args_keys(args, keys, ARRAY_SIZE(keys)))
		return -1;
	if (card && (!*card || strlen(card) >= sizeof(load.card)))
		return fail("card \"%s\" is invalid: \"ipvrctl card show\" gives the names", card);
	snprintf(load.card, sizeof(load.card), "%s", card ?: "");

	/* This loads the module, which makes the device. */
	if (netlink_open())
		return -1;
	file = open(path, O_RDONLY | O_CLOEXEC);
	if (file < 0)
		return fail_file(path, strerror(errno));
	device = open(DEVICE, O_WRONLY | O_CLOEXEC);
	if (device < 0) {
		fail(DEVICE ": %s", load_error());
		close(file);
		return -1;
	}

	progress_begin("loading the card");
	cause = stream(file, device, &load);
	progress_end();
	close(device);
	close(file);
	if (cause && card)
		return fail("file \"%s\", card \"%s\": %s", path, card, cause);
	if (cause)
		return fail_file(path, cause);
	if (load.left)
		fail("warning: %u of %u routers found no room on the card, and stay in software",
		     load.left, load.left + load.moved);
	if (load.cut_off)
		fail("warning: %u interfaces had no standby port to use, and lost their link",
		     load.cut_off);
	return 0;
}
