#include "meta/batch.h"

enum { MOST_HEAD_BYTES = 1 + 2 * KEY_BYTES };

static bool has_value(enum change_type type)
{
	return type == CHANGE_PUT || type == CHANGE_EXTENTS;
}

static void put_key(struct writer *out, struct key key)
{
	uint8_t bytes[KEY_BYTES];
	key_encode(key, bytes);
	put_bytes(out, bytes, sizeof bytes);
}

void db_batch_add(struct db_batch *batch, const struct change *change)
{
	array_reserve(batch, batch->count + MOST_HEAD_BYTES + change->length);
	struct writer out = writer_of(batch->items + batch->count, batch->capacity - batch->count);
	put_u8(&out, change->type);
	put_key(&out, change->key);
	if (change->type == CHANGE_DELETE_RANGE)
		put_key(&out, change->last);
	if (has_value(change->type)) {
		put_u32(&out, change->length);
		put_bytes(&out, change->value, change->length);
	}
	batch->count += out.used;
}

void db_batch_put(struct db_batch *batch, struct key key, const void *value, size_t length)
{
	db_batch_add(batch, &(struct change){CHANGE_PUT, key, key, value, length});
}

void db_batch_delete(struct db_batch *batch, struct key key)
{
	db_batch_add(batch, &(struct change){.type = CHANGE_DELETE, .key = key});
}

void db_batch_delete_range(struct db_batch *batch, struct key first, struct key last)
{
	db_batch_add(batch,
		     &(struct change){.type = CHANGE_DELETE_RANGE, .key = first, .last = last});
}

void db_batch_free(struct db_batch *batch)
{
	array_free(batch);
}

static struct key take_key(struct reader *in)
{
	struct key key = {0};
	const uint8_t *bytes = take_bytes(in, KEY_BYTES);
	in->overrun |= !bytes || key_decode_bound(bytes, KEY_BYTES, &key);
	return key;
}

bool change_take(struct reader *in, struct change *change)
{
	if (!in->left)
		return false;
	uint8_t type = take_u8(in);
	*change = (struct change){.type = (enum change_type)type, .key = take_key(in)};
	change->last = type == CHANGE_DELETE_RANGE ? take_key(in) : change->key;
	if (has_value(change->type)) {
		change->length = take_u32(in);
		change->value = take_bytes(in, change->length);
	}
	in->overrun |= type < CHANGE_PUT || type > CHANGE_UNTOLD ||
		       change->key.index == UINT64_MAX ||
		       key_compare(change->key, change->last) > 0;
	return !in->overrun;
}
