#include "meta/db/private.h"

static rocksdb_writebatch_t *translate(const struct db_batch *batch)
{
	rocksdb_writebatch_t *translated = rocksdb_writebatch_create();
	struct change change;
	for (struct reader in = db_batch_reader(batch); change_take(&in, &change);) {
		uint8_t key[KEY_BYTES];
		uint8_t bound[KEY_BYTES + 1];
		key_encode(change.key, key);
		if (change.type == CHANGE_PUT) {
			rocksdb_writebatch_put(translated, (char *)key, sizeof key,
					       (const char *)change.value, change.length);
		} else if (change.type == CHANGE_DELETE) {
			rocksdb_writebatch_delete(translated, (char *)key, sizeof key);
		} else if (change.type == CHANGE_DELETE_RANGE) {
			encode_bound(change.last, bound);
			rocksdb_writebatch_delete_range(translated, (char *)key, sizeof key,
							(char *)bound, sizeof bound);
		}
	}
	return translated;
}

static int write_batch(struct db *db, const struct db_batch *batch, bool is_durable,
		       struct error *error)
{
	char *message = NULL;
	rocksdb_writebatch_t *translated = translate(batch);
	rocksdb_writeoptions_t *options = rocksdb_writeoptions_create();
	rocksdb_writeoptions_set_sync(options, is_durable);
	rocksdb_writeoptions_disable_WAL(options, !is_durable);
	db->committed_bytes += batch->count;
	rocksdb_write(db->rocks, options, translated, &message);
	rocksdb_writeoptions_destroy(options);
	rocksdb_writebatch_destroy(translated);
	return db_failure(db, message, error, "write");
}

int db_commit(struct db *db, const struct db_batch *batch, struct error *error)
{
	return write_batch(db, batch, true, error);
}

int db_load(struct db *db, const struct db_batch *batch, struct error *error)
{
	return write_batch(db, batch, false, error);
}
