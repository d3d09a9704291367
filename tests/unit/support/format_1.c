#include "tests/unit/support/format_1.h"

#include "meta/records.h"
#include "tiers/backing/catalog.h"
#include "tiers/backing/directory.h"
#include "tiers/io/envelope.h"
#include "tiers/io/files.h"
#include "tiers/io/persist.h"
#include "tiers/store/home/backing_label.h"

enum { STATE_BYTES = 101, SUPERBLOCK_COPY_BYTES = 12288, LABEL_COPY = 40 };

static int rewrite_state(const char *store, struct error *error)
{
	char path[PATH_MAX];
	struct db *db;
	struct store_state state;
	int result = path_join(path, store, "meta", error);
	if (!result)
		result = db_open(path,
				 &(struct db_config){.access = DB_WRITE, .memory_bytes = 8 * MIB},
				 &db, error);
	if (result)
		return result;
	result = db_get_state(db, &state, error);
	if (!result) {
		uint8_t bytes[STORE_STATE_BYTES];
		struct db_batch batch = {0};
		state.dropped_early = state.history_is_damaged = false;
		store_state_encode(&state, bytes);
		store_le(bytes + MAGIC_BYTES, 1, 4);
		db_batch_put(&batch, store_key(KEY_STATE, 0), bytes, STATE_BYTES);
		result = persist_commit(db, &batch, error);
		db_batch_free(&batch);
	}
	if (!result)
		result = db_flush(db, error);
	db_close(db);
	return result;
}

static int rewrite_superblock(const char *store, struct error *error)
{
	uint8_t bytes[2 * SUPERBLOCK_COPY_BYTES] = {0};
	struct superblock superblock;
	bool worn;
	int result = superblock_read(store, &superblock, &worn, error);
	if (result)
		return result;
	struct writer out = envelope_begin(bytes, SUPERBLOCK_COPY_BYTES,
					   &(struct envelope_kind){"nvtSUPER", 1});
	superblock_put(&out, &superblock);
	out.used--;
	memcpy(bytes + SUPERBLOCK_COPY_BYTES, bytes, envelope_end(&out));
	return file_replace(store, SUPERBLOCK_NAME, bytes, sizeof bytes, error);
}

static int rewrite_backing(const char *path, struct error *error)
{
	struct counters counters = {0};
	struct catalog catalog = {0};
	struct backing *backing = directory_backing_create(path, &counters);
	int result = catalog_load(&catalog, backing, error);
	for (enum object_kind kind = OBJECT_CHANGES; kind <= OBJECT_BASE; kind++)
		for (size_t i = 0; i < catalog.of[kind].count; i++)
			backing->ops->remove(backing,
					     (struct object){kind, catalog.of[kind].items[i]});
	catalog_free(&catalog);
	backing->ops->destroy(backing);

	uint8_t bytes[2 * LABEL_COPY];
	struct backing_label label;
	bool worn;
	if (!result)
		result = backing_label_read(path, &label, &worn);
	if (result)
		return error_errno(error, result, "cannot read %s", path);
	struct writer out =
		envelope_begin(bytes, LABEL_COPY, &(struct envelope_kind){"nvtBACKG", 1});
	put_u64(&out, label.superblock.store_id);
	put_u64(&out, label.owner);
	memcpy(bytes + LABEL_COPY, bytes, envelope_end(&out));
	return file_replace(path, BACKING_LABEL, bytes, sizeof bytes, error);
}

int make_format_1(const char *store, const char *backing, struct error *error)
{
	int result = rewrite_state(store, error);
	if (!result)
		result = rewrite_superblock(store, error);
	return result ? result : rewrite_backing(backing, error);
}
