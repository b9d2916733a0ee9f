/* SPDX-License-Identifier: GPL-2.0 */
/* As much of the kernel as the tables use.  Every file is compiled with this
 * one included first, and with empty stand-ins for the kernel's own headers.
 */
#ifndef _SHIM_H
#define _SHIM_H

#include <endian.h>
#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s8 s8;
typedef __s32 s32;

struct list_head {
	struct list_head *next, *prev;
};

#define noinline
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)
#define container_of(p, t, m)	((typeof(t) *)((char *)(p) - offsetof(t, m)))
#define WARN_ON_ONCE(x)		shim_warn(x)
#define prefetch(p)		__builtin_prefetch(p)
#define OPTIMIZER_HIDE_VAR(x)	({ __asm__("" : "+r"(x)); })
#define cond_resched()		((void)0)

#define SZ_1K			0x400
#define SZ_1G			0x40000000
#define BIT(n)			(1UL << (n))
#define BITS_PER_LONG		(8 * sizeof(long))
#define BITS_TO_LONGS(n)	(((n) + BITS_PER_LONG - 1) / BITS_PER_LONG)
#define DECLARE_BITMAP(name, n)	unsigned long name[BITS_TO_LONGS(n)]
#define DIV_ROUND_UP(n, d)	div_round_up(n, d)
#define min_t(type, a, b)	min(a, b)
#define hweight32(x)		((unsigned int)__builtin_popcount(x))
#define hweight_long(x)		__builtin_popcountl(x)
#define hweight16(x)		hweight32((u16)(x))
#define __ffs(x)		__builtin_ctzl(x)
#define __ffs64(x)		((unsigned int)__builtin_ctzll(x))
#define __fls(x)		(31 - __builtin_clz(x))
#define fls64(x)		(64 - __builtin_clzll(x))
#define be16_to_cpu(x)		be16toh(x)
#define be32_to_cpu(x)		be32toh(x)
#define be64_to_cpu(x)		be64toh(x)

static inline u64 mul_u64_u64_shr(u64 a, u64 b, unsigned int shift)
{
	return (__uint128_t)a * b >> shift;
}

static inline size_t div_round_up(size_t n, size_t d)
{
	return (n + d - 1) / d;
}

static inline size_t min(size_t a, size_t b)
{
	return a < b ? a : b;
}

static inline size_t max(size_t a, size_t b)
{
	return a > b ? a : b;
}

size_t roundup_pow_of_two(size_t n);

size_t find_next_bit(const unsigned long *map, size_t size, size_t start);
size_t find_next_zero_bit(const unsigned long *map, size_t size, size_t start);
size_t find_last_bit(const unsigned long *map, size_t size);
size_t bitmap_find_next_zero_area(const unsigned long *map, size_t size,
				  size_t start, size_t len, size_t align_mask);
void bitmap_set(unsigned long *map, size_t start, size_t len);
void bitmap_clear(unsigned long *map, size_t start, size_t len);
void bitmap_zero(unsigned long *map, size_t size);

#define GFP_KERNEL		0
#define __GFP_NOWARN		0
#define kvmalloc		kmalloc
#define kvzalloc		kzalloc
#define kvcalloc(n, s, f)	kzalloc((n) * (s), f)
#define kvfree			kfree
#define kmalloc_array(n, s, f)	kmalloc((n) * (s), f)

size_t kmalloc_size_roundup(size_t size);
void *kmalloc(size_t size, int flags);
void *kzalloc(size_t size, int flags);
void kfree(void *object);

struct rcu_head {
	struct rcu_head *next;
	void *object;
};

#define __rcu
#define READ_ONCE(x)		__atomic_load_n(&(x), __ATOMIC_ACQUIRE)
/* Pairs with READ_ONCE(), since C has no ordering by address dependency. */
#define smp_store_release(p, v)	__atomic_store_n(p, v, __ATOMIC_RELEASE)
#define rcu_dereference		READ_ONCE
#define rcu_access_pointer	READ_ONCE
#define rcu_replace_pointer(p, v, c) \
	((void)(c), __atomic_exchange_n(&(p), v, __ATOMIC_ACQ_REL))
#define kvfree_rcu(p, m) \
	({ __auto_type _p = (p); shim_free_rcu(_p, offsetof(typeof(*_p), m)); })

void rcu_read_lock(void);
void rcu_read_unlock(void);
void rcu_barrier(void);
void shim_free_rcu(void *object, size_t offset);
bool shim_warn(bool condition);

/**
 * struct shim - what the tests can see and steer
 * @bytes: allocated now, as the kernel's size classes would round them
 * @allocations: tried so far
 * @fail_in: if not 0, counts down to one allocation that fails
 * @fail_all: makes every allocation fail
 * @warnings: raised so far
 */
struct shim {
	size_t bytes;
	size_t allocations;
	unsigned int fail_in;
	bool fail_all;
	unsigned int warnings;
};

extern struct shim shim;

bool shim_should_fail(void);

#endif /* _SHIM_H */
