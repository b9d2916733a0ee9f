// SPDX-License-Identifier: GPL-2.0
/* Loads: of a plane, while the shell goes on as a plain NIC, and of the whole card. */
#include <linux/delay.h>
#include <linux/slab.h>
#include <net/devlink.h>

#include "card.h"

/* The configuration port may refuse a sound bitstream by mischance. */
#define IPVR_LOAD_TRIES		2

/* How long a load waits for the links that it has taken down. */
#define IPVR_LINK_WAIT_MS	10000
#define IPVR_LINK_POLL_MS	20

static const char *ipvr_image_misfit(struct ipvr_pci *pci, const struct ipvr_image *image)
{
	if ((image->idcode ^ pci->card.idcode) & IPVR_IDCODE_PART)
		return "The image is for another part than the card's FPGA";
	if (image->kind == IPVR_IMAGE_KIND_PLANE && image->shell != pci->card.shell)
		return "The image is for another build of the card's shell";
	if (image->registers != IPVR_HW_VERSION)
		return "The image is for another version of the driver";
	if (!ipvr_plane_caps_ok(pci, &image->caps))
		return "The image's plane has capabilities that the driver cannot use";
	return NULL;
}

static int ipvr_load_feed(struct ipvr_pci *pci, const struct ipvr_image *image)
{
	unsigned int tries;
	int err = -EBADMSG;

	for (tries = 0; tries < IPVR_LOAD_TRIES && err == -EBADMSG; tries++) {
		err = ipvr_fpga_decouple(pci) ?: ipvr_fpga_feed(pci, image);
		if (err == -EBADMSG)
			ipvr_health_note(pci, IPVR_MISHAP_LOAD);
	}
	return err;
}

void ipvr_load_forget(struct ipvr_pci *pci)
{
	kvfree(pci->image.bitstream);
	pci->image.bitstream = NULL;
}

/* Gives the card the plane that it should have: the last that was loaded, or else
 * what its region holds.  Returns -EIO if the card fails, and otherwise 0.
 */
int ipvr_load_again(struct ipvr_pci *pci)
{
	struct ipvr_card *card = &pci->card;
	const char *name = pci->boot_name;
	int err;

	ipvr_plane_detach(pci);
	err = ipvr_fpga_decouple(pci);
	if (!err && pci->image.bitstream) {
		err = ipvr_fpga_feed(pci, &pci->image);
		name = err ? "" : pci->image.name;
	}
	if (err != -EIO)
		err = ipvr_fpga_couple(pci);
	strscpy(card->plane_name, card->caps.features ? name : "", sizeof(card->plane_name));
	return err;
}

/* Ends a load or a recovery.  A card that has failed stays suspended. */
void ipvr_load_conclude(struct ipvr_pci *pci, struct ipvr_load_result *result)
{
	if (ipvr_failed(pci, IPVR_FAILED_PLANE))
		ipvr_card_suspend(&pci->card, true);
	else
		ipvr_card_resume(&pci->card, result);
	ipvr_devlink_resize(pci);
}

/* Takes over @image's bitstream, if the plane starts. */
static int ipvr_load_plane(struct ipvr_pci *pci, struct ipvr_image *image)
{
	int err = ipvr_load_feed(pci, image) ?: ipvr_fpga_couple(pci);

	if (err)
		return err;
	ipvr_load_forget(pci);
	pci->image = *image;
	image->bitstream = NULL;
	return 0;
}

static u32 ipvr_working_ports(struct ipvr_pci *pci)
{
	u32 ports = 0, i;

	for (i = 0; i < pci->caps.ports; i++)
		if (netif_carrier_ok(pci->ports[i]->netdev) && netif_oper_up(pci->ports[i]->netdev))
			ports |= BIT(i);
	return ports;
}

/* The bitstream is in the flash before any interface is disturbed. */
static int ipvr_load_card(struct ipvr_pci *pci, const struct ipvr_image *image,
			  struct ipvr_load_result *result)
{
	unsigned int waited;
	u32 ports;
	int err;

	err = ipvr_load_feed(pci, image);
	if (err)
		return err;
	ipvr_load_forget(pci);
	strscpy(pci->boot_name, image->name, sizeof(pci->boot_name));

	ports = ipvr_working_ports(pci);
	result->cut_off = ipvr_card_vacate_ports(&pci->card, true);
	if (ipvr_fpga_revive(pci, true)) {
		ipvr_health_report(pci, "the card did not come back from a load");
		return -EIO;
	}
	err = ipvr_plane_attach(pci);

	for (waited = 0; !err && waited < IPVR_LINK_WAIT_MS; waited += IPVR_LINK_POLL_MS) {
		if (!(ports & READ_ONCE(pci->enabled) & ~ipvr_working_ports(pci)))
			break;
		msleep(IPVR_LINK_POLL_MS);
	}
	return err;
}

/* Returns NULL, or the cause of a failure.  No router is on the card. */
static const char *ipvr_load_image(struct ipvr_pci *pci, struct ipvr_image *image,
				   struct ipvr_load_result *result)
{
	struct ipvr_card *card = &pci->card;
	int err;

	ipvr_plane_detach(pci);
	if (image->kind == IPVR_IMAGE_KIND_CARD)
		err = ipvr_load_card(pci, image, result);
	else
		err = ipvr_load_plane(pci, image);

	if (err == -EBADMSG && !ipvr_load_again(pci))
		return card->caps.features ?
		       "The FPGA refused the bitstream, and has its old plane" :
		       "The FPGA refused the bitstream, and has no plane until another load";
	if (err)
		return "The card failed during the load";

	strscpy(card->plane_name, image->name, sizeof(card->plane_name));
	if (card->shell != image->shell || memcmp(&card->caps, &image->caps, sizeof(card->caps)))
		return "The bitstream was loaded, but is not what its image describes";
	return NULL;
}

/* The caller holds the claim of ipvr_load_claim(). */
int ipvr_load(struct ipvr_pci *pci, const void *file, size_t len,
	      struct ipvr_load_result *result)
{
	struct ipvr_image image;
	u8 *bitstream;

	devl_assert_locked(pci->devlink);

	result->cause = ipvr_image_parse(&image, file, len) ?:
			ipvr_image_misfit(pci, &image);
	if (result->cause)
		return -ENOEXEC;
	if (ipvr_failed(pci, IPVR_FAILED_SHELL)) {
		result->cause = "The card has failed";
		return -EIO;
	}

	/* A plane is kept, for a card that loses it. */
	bitstream = kvmalloc(image.bitstream_len, GFP_KERNEL | __GFP_NOWARN);
	if (!bitstream)
		return -ENOMEM;
	image.bitstream = memcpy(bitstream, image.bitstream, image.bitstream_len);

	ipvr_card_suspend(&pci->card, false);
	result->cause = ipvr_load_image(pci, &image, result);
	if (result->cause)
		dev_err(pci->dev, "image %s: %s\n", image.name, result->cause);
	else
		dev_info(pci->dev, "loaded image %s\n", image.name);
	ipvr_load_conclude(pci, result);
	ipvr_health_want_plane(pci);
	kvfree(image.bitstream);
	return result->cause ? -EIO : 0;
}
