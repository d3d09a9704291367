/* Database records. Whatever decodes must encode to the same bytes. */
#include <stdlib.h>

#include "fs/ops/acl.h"
#include "meta/chunk.h"
#include "tests/fuzz/targets.h"

static void assert_same(const uint8_t *bytes, size_t length, const uint8_t *again,
			size_t again_length)
{
	assert(length == again_length && memcmp(bytes, again, length) == 0);
}

void fuzz_key(const uint8_t *bytes, size_t length)
{
	struct key key;
	uint8_t again[KEY_BYTES];
	if (key_decode(bytes, length, &key))
		return;
	key_encode(key, again);
	assert_same(bytes, length, again, sizeof again);
}

void fuzz_inode(const uint8_t *bytes, size_t length)
{
	struct inode inode;
	uint8_t again[INODE_MAX_BYTES];
	if (inode_decode(bytes, length, &inode))
		return;
	assert_same(bytes, length, again, inode_encode(&inode, again));
}

void fuzz_entry(const uint8_t *bytes, size_t length)
{
	struct entry entry;
	uint8_t again[ENTRY_MAX_BYTES];
	if (entry_decode(bytes, length, &entry))
		return;
	assert(entry.name[0] && !strchr(entry.name, '/'));
	assert_same(bytes, length, again, entry_encode(&entry, again));
}

void fuzz_xattr(const uint8_t *bytes, size_t length)
{
	struct xattr xattr;
	if (xattr_decode(bytes, length, &xattr))
		return;
	uint8_t *again = must_realloc(NULL, xattr_encoded_bytes(&xattr));
	xattr_encode(&xattr, again);
	assert_same(bytes, length, again, xattr_encoded_bytes(&xattr));
	free(again);
}

void fuzz_usage(const uint8_t *bytes, size_t length)
{
	struct segment_usage usage;
	uint8_t again[SEGMENT_USAGE_BYTES];
	if (segment_usage_decode(bytes, length, &usage))
		return;
	segment_usage_encode(&usage, again);
	assert_same(bytes, length, again, sizeof again);
}

void fuzz_state(const uint8_t *bytes, size_t length)
{
	struct store_state state;
	uint8_t again[STORE_STATE_BYTES];
	if (store_state_decode(bytes, length, &state))
		return;
	store_state_encode(&state, again);
	/* Format 1's is read, but never written. */
	if (length == sizeof again)
		assert_same(bytes, length, again, sizeof again);
}

static uint8_t *encode_chunk(const struct chunk *chunk)
{
	uint8_t *bytes = must_realloc(NULL, chunk_encoded_bytes(chunk));
	chunk_encode(chunk, bytes);
	return bytes;
}

/* What the checkpointer does to a chunk must leave one that decodes. */
static void cut_chunk(struct chunk *chunk)
{
	const struct extent *first = &chunk->extents[0];
	uint32_t third = (first->end - first->start) / 3;
	uint32_t before = chunk_data_bytes(chunk);
	assert(before <= CHUNK_BYTES && chunk_page_mask(chunk) != 0);
	assert(extent_live_bytes(first) <= first->frame.stored_length);
	if (third == 0)
		return;
	chunk_cut(chunk, first->start + third, first->start + 2 * third);
	assert(chunk_data_bytes(chunk) == before - third);
	uint8_t *bytes = encode_chunk(chunk);
	int result = chunk_decode(bytes, chunk_encoded_bytes(chunk), chunk);
	assert(result == 0);
	free(bytes);
}

void fuzz_chunk(const uint8_t *bytes, size_t length)
{
	struct chunk chunk = {0};
	if (chunk_decode(bytes, length, &chunk) == 0) {
		uint8_t *again = encode_chunk(&chunk);
		assert_same(bytes, length, again, chunk_encoded_bytes(&chunk));
		free(again);
		if (chunk.count)
			cut_chunk(&chunk);
	}
	chunk_free(&chunk);
}

void fuzz_acl(const uint8_t *bytes, size_t length)
{
	if (!acl_is_valid(bytes, length))
		return;
	uint8_t *acl = memcpy(must_realloc(NULL, length), bytes, length);
	uint32_t mode = acl_permissions(acl, length);
	acl_set_permissions(acl, length, mode ^ ACCESSPERMS);
	assert(acl_is_valid(acl, length) && acl_permissions(acl, length) == (mode ^ ACCESSPERMS));
	assert(acl_is_minimal(acl, length) == acl_is_minimal(bytes, length));
	acl_set_permissions(acl, length, mode);
	assert_same(bytes, length, acl, length);
	free(acl);
}
