#include "fs/check/lose_holes.h"

#include <errno.h>

/* A record for each of more would not fit in memory: 64 GiB of holes. */
enum { MOST_LOST_CHUNKS = 1 << 20 };

static int lose_chunk(struct audit *audit, struct key key, struct chunk *chunk, struct inode *inode,
		      struct store_state *totals)
{
	int result = db_get_chunk(audit->repair->snapshot, key.ino, key.index, chunk);
	/* A malformed one is marked already. */
	if (result)
		return result == -EUCLEAN ? 0 : result;
	uint32_t bytes = chunk_data_bytes(chunk);
	uint32_t pages = chunk_page_mask(chunk);
	if (!chunk_lose_holes(chunk,
			      (uint32_t)MIN(CHUNK_BYTES, inode->size - key.index * CHUNK_BYTES)))
		return 0;
	db_batch_put_chunk(audit->repair->batch, key.ino, key.index, chunk);
	totals->data_bytes += chunk_data_bytes(chunk) - bytes;
	totals->lost_bytes += chunk_data_bytes(chunk) - bytes;
	inode->pages += (uint64_t)__builtin_popcount(chunk_page_mask(chunk) & ~pages);
	return 0;
}

int lose_holes(struct audit *audit, uint64_t ino, struct inode *inode, struct store_state *totals)
{
	uint64_t chunks = howmany(inode->size, CHUNK_BYTES);
	if (chunks > MOST_LOST_CHUNKS + inode->pages / (CHUNK_BYTES / PAGE_BYTES)) {
		inode->flags |= INODE_LOST;
		return 0;
	}
	struct chunk chunk = {0};
	int result = 0;
	for (uint64_t index = 0; index < chunks && !result; index++)
		result = lose_chunk(audit, chunk_key(ino, index), &chunk, inode, totals);
	chunk_free(&chunk);
	return result;
}
