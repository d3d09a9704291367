#include "fs/check/census.h"

static int compare_census(const void *ino, const void *member)
{
	uint64_t a = *(const uint64_t *)ino;
	uint64_t b = ((const struct census *)member)->ino;
	return (a > b) - (a < b);
}

struct census *census_of(const struct audit *audit, uint64_t ino)
{
	return bsearch(&ino, audit->inodes.items, audit->inodes.count, sizeof(struct census),
		       compare_census);
}
