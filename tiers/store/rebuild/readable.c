#include "tiers/store/rebuild/readable.h"

#include <errno.h>

/* Keys as numbers, so that they can be halved. Inode numbers stay far below 2^56. */
__extension__ typedef unsigned __int128 ordinal;
#define LAST_ORDINAL (~(ordinal)0)

enum { COPY_BYTES = 1024 * 1024, FOUND = 1 };

static ordinal ordinal_of(struct key key)
{
	return (ordinal)key.ino << 72 | (ordinal)key.kind << 64 | key.index;
}

static struct key key_at(ordinal number)
{
	return (struct key){(uint64_t)(number >> 72), (enum key_kind)(uint8_t)(number >> 64),
			    (uint64_t)number};
}

static int pass_record(void *context, struct key key, UNUSED const uint8_t *value,
		       UNUSED size_t length)
{
	*(ordinal *)context = ordinal_of(key) + 1;
	return 0;
}

static int stop_at_once(UNUSED void *context, UNUSED struct key key, UNUSED const uint8_t *value,
			UNUSED size_t length)
{
	return FOUND;
}

static bool can_scan_from(const struct db_snapshot *snapshot, ordinal first)
{
	return db_scan(snapshot, key_at(first), LAST_KEY, stop_at_once, NULL) >= 0;
}

/* Takes ever longer steps until one lands on good ground, then halves the last. */
static ordinal last_unreadable(const struct db_snapshot *snapshot, ordinal bad)
{
	ordinal step = 1;
	for (; step <= LAST_ORDINAL - bad && !can_scan_from(snapshot, bad + step); step *= 2) {
		bad += step;
		if (step > LAST_ORDINAL / 2)
			return LAST_ORDINAL;
	}
	if (step > LAST_ORDINAL - bad)
		return LAST_ORDINAL;
	while (step /= 2)
		bad += can_scan_from(snapshot, bad + step) ? 0 : step;
	return bad;
}

int find_unreadable(struct db *db, struct key_ranges *ranges)
{
	struct db_snapshot *snapshot = db_snapshot_take(db);
	int result;
	for (ordinal next = ordinal_of(FIRST_KEY);
	     (result = db_scan(snapshot, key_at(next), LAST_KEY, pass_record, &next)) ==
	     -EUCLEAN;) {
		ordinal last = last_unreadable(snapshot, next);
		array_add(ranges, (struct key_range){key_at(next), key_at(last)});
		next = last + 1;
		if (last == LAST_ORDINAL) {
			result = 0;
			break;
		}
	}
	db_snapshot_release(snapshot);
	return result;
}

struct copying {
	struct db *to;
	struct db_batch batch;
	struct error *error;
};

static int copy_record(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct copying *copying = context;
	db_batch_put(&copying->batch, key, value, length);
	if (copying->batch.count < COPY_BYTES)
		return 0;
	int result = db_load(copying->to, &copying->batch, copying->error);
	copying->batch.count = 0;
	return result;
}

struct stretch {
	struct copying *copying;
	struct key last;
};

/* A scan looks past its last record, where the damage is, so it is ended here. */
static int copy_stretch(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct stretch *stretch = context;
	int result = copy_record(stretch->copying, key, value, length);
	return result ? result : key_compare(key, stretch->last) == 0;
}

int copy_readable(struct db *from, const struct key_ranges *unreadable, struct db *to,
		  struct error *error)
{
	struct db_snapshot *snapshot = db_snapshot_take(from);
	struct copying copying = {.to = to, .error = error};
	ordinal next = ordinal_of(FIRST_KEY);
	int result = 0;
	error_format(error, "cannot read the metadata database a second time");
	for (size_t i = 0; i <= unreadable->count && result >= 0 && next; i++) {
		bool is_last = i == unreadable->count;
		ordinal end = is_last ? LAST_ORDINAL : ordinal_of(unreadable->items[i].first);
		struct stretch stretch = {&copying, key_at(end - 1)};
		if (next < end)
			result = db_scan(snapshot, key_at(next), stretch.last, copy_stretch,
					 &stretch);
		next = is_last ? 0 : ordinal_of(unreadable->items[i].last) + 1;
	}
	if (result >= 0)
		result = db_load(to, &copying.batch, error);
	db_batch_free(&copying.batch);
	db_snapshot_release(snapshot);
	return result;
}
