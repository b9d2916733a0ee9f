// SPDX-License-Identifier: GPL-2.0
/* The BPF peers: routers that ask Linux's tables, and a bare XDP redirect.
 * They check no more than they must, and leave the rest to Linux.
 */

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define AF_INET		2
#define AF_INET6	10

/* The egress port, at its own index and at 0.  A map is XDP's fastest redirect. */
struct {
	__uint(type, BPF_MAP_TYPE_DEVMAP);
	__type(key, __u32);
	__type(value, __u32);
} ports SEC(".maps");

/* DIRECT skips the routing rules, of which these routers have none. */
static __always_inline long look_up(void *ctx, struct bpf_fib_lookup *fib)
{
	return bpf_fib_lookup(ctx, fib, sizeof(*fib), BPF_FIB_LOOKUP_DIRECT);
}

/* Rewrites the frame and returns its egress port's index, or returns 0. */
static __always_inline __u32 route(void *ctx, void *data, void *end, __u32 ingress)
{
	struct bpf_fib_lookup fib = { .ifindex = ingress };
	struct ethhdr *eth = data;
	struct ipv6hdr *ip6 = (void *)&eth[1];
	struct iphdr *ip = (void *)&eth[1];
	__u32 sum;

	if ((void *)&ip[1] > end)
		return 0;

	if (eth->h_proto == bpf_htons(ETH_P_IP)) {
		fib.family = AF_INET;
		fib.tot_len = bpf_ntohs(ip->tot_len);
		fib.ipv4_src = ip->saddr;
		fib.ipv4_dst = ip->daddr;
		if (ip->ttl <= 1 || look_up(ctx, &fib))
			return 0;
		ip->ttl--;
		sum = ip->check + bpf_htons(0x0100);
		ip->check = sum + (sum >= 0xffff);
	} else if (eth->h_proto == bpf_htons(ETH_P_IPV6) && (void *)&ip6[1] <= end) {
		fib.family = AF_INET6;
		fib.tot_len = sizeof(*ip6) + bpf_ntohs(ip6->payload_len);
		*(struct in6_addr *)fib.ipv6_src = ip6->saddr;
		*(struct in6_addr *)fib.ipv6_dst = ip6->daddr;
		if (ip6->hop_limit <= 1 || look_up(ctx, &fib))
			return 0;
		ip6->hop_limit--;
	} else {
		return 0;
	}

	/* In halves, since clang would copy these byte by byte. */
	for (int i = 0; i < ETH_ALEN / 2; i++) {
		((__u16 *)eth->h_dest)[i] = ((__u16 *)fib.dmac)[i];
		((__u16 *)eth->h_source)[i] = ((__u16 *)fib.smac)[i];
	}
	return fib.ifindex;
}

SEC("tc")
int tc_route(struct __sk_buff *skb)
{
	__u32 egress = route(skb, (void *)(long)skb->data, (void *)(long)skb->data_end,
			     skb->ingress_ifindex);

	return egress ? bpf_redirect(egress, 0) : TC_ACT_OK;
}

SEC("xdp")
int xdp_route(struct xdp_md *xdp)
{
	__u32 egress = route(xdp, (void *)(long)xdp->data, (void *)(long)xdp->data_end,
			     xdp->ingress_ifindex);

	return egress ? bpf_redirect_map(&ports, egress, XDP_PASS) : XDP_PASS;
}

SEC("xdp")
int xdp_redirect(struct xdp_md *xdp)
{
	return bpf_redirect_map(&ports, 0, XDP_PASS);
}

char _license[] SEC("license") = "GPL";
