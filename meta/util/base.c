#include "meta/util/base.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

static void *present(void *memory)
{
	if (!memory)
		abort();
	return memory;
}

void *must_calloc(size_t count, size_t size)
{
	return present(calloc(MAX(count, 1), size));
}

void *must_realloc(void *memory, size_t size)
{
	return present(realloc(memory, MAX(size, 1)));
}

void *must_alloc_aligned(size_t alignment, size_t size)
{
	return present(aligned_alloc(alignment, align_up(size, alignment)));
}

void prefer_huge_pages(void *memory, size_t size)
{
	size_t page = (size_t)getpagesize();
	size_t skip = -(uintptr_t)memory % page;
	if (memory && size >= 2 * MIB)
		madvise((char *)memory + skip, align_down(size - skip, page), MADV_HUGEPAGE);
}

uint64_t random_u64(void)
{
	uint64_t value = 0;
	while (getrandom(&value, sizeof value, 0) != sizeof value)
		if (errno != EINTR)
			abort();
	return value;
}
