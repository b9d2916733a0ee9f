// SPDX-License-Identifier: GPL-2.0
#include <malloc.h>
#include <pthread.h>

#define HUGE_PAGE	(2UL << 20)

struct shim shim;

/* A grace period is the time it takes to get this lock for writing. */
static pthread_rwlock_t readers =
	PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static struct rcu_head *retired;

bool shim_warn(bool condition)
{
	shim.warnings += condition;
	return condition;
}

size_t roundup_pow_of_two(size_t n)
{
	return n < 2 ? 1 : BIT(BITS_PER_LONG - __builtin_clzl(n - 1));
}

static size_t find_next(const unsigned long *map, size_t size, size_t start,
			unsigned long flip)
{
	while (start < size) {
		unsigned long word = map[start / BITS_PER_LONG] ^ flip;

		word >>= start % BITS_PER_LONG;
		if (word)
			return min(start + __ffs(word), size);
		start += BITS_PER_LONG - start % BITS_PER_LONG;
	}
	return size;
}

size_t find_next_bit(const unsigned long *map, size_t size, size_t start)
{
	return find_next(map, size, start, 0);
}

size_t find_next_zero_bit(const unsigned long *map, size_t size, size_t start)
{
	return find_next(map, size, start, ~0UL);
}

size_t find_last_bit(const unsigned long *map, size_t size)
{
	for (size_t bit = size; bit--;) {
		if (map[bit / BITS_PER_LONG] & BIT(bit % BITS_PER_LONG))
			return bit;
	}
	return size;
}

size_t bitmap_find_next_zero_area(const unsigned long *map, size_t size,
				  size_t start, size_t len, size_t align_mask)
{
	while ((start = find_next_zero_bit(map, size, start)) + len <= size) {
		size_t taken = find_next_bit(map, start + len, start);

		if (taken == start + len)
			return start;
		start = taken;
	}
	return start + len;
}

void bitmap_set(unsigned long *map, size_t start, size_t len)
{
	for (; len; len--, start++)
		map[start / BITS_PER_LONG] |= BIT(start % BITS_PER_LONG);
}

void bitmap_clear(unsigned long *map, size_t start, size_t len)
{
	for (; len; len--, start++)
		map[start / BITS_PER_LONG] &= ~BIT(start % BITS_PER_LONG);
}

void bitmap_zero(unsigned long *map, size_t size)
{
	memset(map, 0, BITS_TO_LONGS(size) * sizeof(long));
}

size_t kmalloc_size_roundup(size_t size)
{
	if (size > 64 && size <= 96)
		return 96;
	if (size > 128 && size <= 192)
		return 192;
	return roundup_pow_of_two(max(size, 8));
}

bool shim_should_fail(void)
{
	return shim.fail_all || (shim.fail_in && !--shim.fail_in);
}

void *kmalloc(size_t size, int flags)
{
	void *object;

	shim.allocations++;
	if (shim_should_fail())
		return NULL;

	/* As in the kernel, a large object may lie in huge pages. */
	if (posix_memalign(&object, size < HUGE_PAGE ? sizeof(long) : HUGE_PAGE, size))
		abort();
	shim.bytes += kmalloc_size_roundup(size);
	return memset(object, 0xa5, size);
}

void *kzalloc(size_t size, int flags)
{
	void *object = kmalloc(size, flags);

	return object ? memset(object, 0, size) : NULL;
}

void kfree(void *object)
{
	/* Under ASan the usable size is exactly what was asked for. */
	if (object)
		shim.bytes -= kmalloc_size_roundup(malloc_usable_size(object));
	free(object);
}

void rcu_read_lock(void)
{
	pthread_rwlock_rdlock(&readers);
}

void rcu_read_unlock(void)
{
	pthread_rwlock_unlock(&readers);
}

void shim_free_rcu(void *object, size_t offset)
{
	struct rcu_head *head = (struct rcu_head *)((char *)object + offset);

	head->object = object;
	head->next = retired;
	retired = head;
}

void rcu_barrier(void)
{
	if (!retired)
		return;

	pthread_rwlock_wrlock(&readers);
	pthread_rwlock_unlock(&readers);
	while (retired) {
		void *object = retired->object;

		retired = retired->next;
		kfree(object);
	}
}
