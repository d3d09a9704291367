#include "meta/db.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <rocksdb/c.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LONGEST_COMPACTION_WAIT (3 * SECOND)

struct db {
	rocksdb_t *rocks;
	rocksdb_writeoptions_t *synced;
	uint64_t committed_bytes; /* since it was opened; one thread commits at a time */
};

struct db_snapshot {
	struct db *db;
	const rocksdb_snapshot_t *snapshot;
	rocksdb_readoptions_t *reading;
};

/* Consumes RocksDB's message, which is all that the C API says about a failure. */
static int failure(char *message, struct error *error, const char *doing)
{
	if (!message)
		return 0;
	int code = -EIO;
	if (strstr(message, strerror(ENOSPC)) || strstr(message, strerror(EDQUOT)))
		code = -ENOSPC;
	else if (strncmp(message, "Corruption", strlen("Corruption")) == 0 ||
		 strstr(message, strerror(ENOENT)))
		code = -EUCLEAN;
	if (error)
		error_format(error, "cannot %s the metadata database: %s", doing, message);
	rocksdb_free(message);
	return code;
}

static void set_table_options(rocksdb_options_t *options, const struct db_config *config)
{
	rocksdb_block_based_table_options_t *table = rocksdb_block_based_options_create();
	rocksdb_cache_t *cache = rocksdb_cache_create_lru(config->memory_bytes / 4 * 3);
	rocksdb_block_based_options_set_block_cache(table, cache);
	rocksdb_block_based_options_set_filter_policy(table,
						      rocksdb_filterpolicy_create_bloom_full(10));
	/* Partitioned and charged to the cache, indexes and filters cannot outgrow the budget. */
	rocksdb_block_based_options_set_index_type(
		table, rocksdb_block_based_table_index_type_two_level_index_search);
	rocksdb_block_based_options_set_partition_filters(table, 1);
	rocksdb_block_based_options_set_cache_index_and_filter_blocks(table, 1);
	rocksdb_block_based_options_set_cache_index_and_filter_blocks_with_high_priority(table, 1);
	rocksdb_block_based_options_set_pin_top_level_index_and_filter(table, 1);
	rocksdb_block_based_options_set_pin_l0_filter_and_index_blocks_in_cache(table, 1);
	/* Fixed, so that a newer RocksDB does not change what a store holds. */
	rocksdb_block_based_options_set_format_version(table, 5);
	rocksdb_options_set_block_based_table_factory(options, table);
	rocksdb_block_based_options_destroy(table);
	rocksdb_cache_destroy(cache);
}

static rocksdb_options_t *create_options(const struct db_config *config, char **message)
{
	rocksdb_options_t *defaults = rocksdb_options_create();
	rocksdb_options_t *options = rocksdb_options_create();
	/* These two have no setter. After a failure the caller reopens; RocksDB must not resume. */
	rocksdb_get_options_from_string(
		defaults, "allow_fallocate=false;max_bgerror_resume_count=0", options, message);
	rocksdb_options_destroy(defaults);

	set_table_options(options, config);
	rocksdb_options_set_create_if_missing(options, config->access == DB_CREATE);
	rocksdb_options_set_write_buffer_size(options, config->memory_bytes / 8);
	rocksdb_options_set_max_write_buffer_number(options, 2);
	rocksdb_options_set_memtable_whole_key_filtering(options, 1);
	rocksdb_options_set_memtable_prefix_bloom_size_ratio(options, 0.02);
	rocksdb_options_set_level_compaction_dynamic_level_bytes(options, 1);
	rocksdb_options_set_max_bytes_for_level_base(options, config->memory_bytes);
	rocksdb_options_set_target_file_size_base(options, 32 * MIB);
	rocksdb_options_set_max_open_files(options, 512);
	rocksdb_options_set_max_file_opening_threads(options, 1);
	rocksdb_options_set_skip_stats_update_on_db_open(options, 1);
	rocksdb_options_set_max_manifest_file_size(options, 16 * MIB);
	rocksdb_options_set_allow_mmap_reads(options, config->in_place);
	rocksdb_options_set_compression(options, config->in_place ? rocksdb_no_compression
								  : rocksdb_lz4_compression);
	/* Tables full of deletions slow every listing that crosses them. */
	rocksdb_options_add_compact_on_deletion_collector_factory(options, 16384, 8192);
	rocksdb_options_set_stats_dump_period_sec(options, 0);
	rocksdb_options_set_stats_persist_period_sec(options, 0);
	rocksdb_options_set_info_log_level(options, 2 /* warnings */);
	rocksdb_options_set_max_log_file_size(options, MIB);
	rocksdb_options_set_keep_log_file_num(options, 2);
	return options;
}

int db_open(const char *path, const struct db_config *config, struct db **db, struct error *error)
{
	char *message = NULL;
	rocksdb_options_t *options = create_options(config, &message);
	rocksdb_t *rocks = NULL;
	if (!message && config->access == DB_CREATE)
		rocksdb_destroy_db(options, path, &message);
	if (!message)
		rocks = config->access == DB_READ
				? rocksdb_open_for_read_only(options, path, 0, &message)
				: rocksdb_open(options, path, &message);
	rocksdb_options_destroy(options);
	if (message)
		return failure(message, error, "open");

	*db = must_calloc(1, sizeof **db);
	(*db)->rocks = rocks;
	(*db)->synced = rocksdb_writeoptions_create();
	rocksdb_writeoptions_set_sync((*db)->synced, 1);
	return 0;
}

void db_close(struct db *db)
{
	if (!db)
		return;
	rocksdb_close(db->rocks);
	rocksdb_writeoptions_destroy(db->synced);
	free(db);
}

int db_salvage(const char *path, struct error *error)
{
	char *message = NULL;
	rocksdb_options_t *options =
		create_options(&(struct db_config){.memory_bytes = 64 * MIB}, &message);
	if (!message)
		rocksdb_repair_db(options, path, &message);
	rocksdb_options_destroy(options);
	return failure(message, error, "salvage");
}

int db_clone(struct db *db, const char *path, struct error *error)
{
	char *message = NULL;
	rocksdb_checkpoint_t *checkpoint = rocksdb_checkpoint_object_create(db->rocks, &message);
	if (!message) {
		rocksdb_checkpoint_create(checkpoint, path, 0, &message);
		rocksdb_checkpoint_object_destroy(checkpoint);
	}
	return failure(message, error, "copy");
}

static bool is_compacting(struct db *db)
{
	uint64_t pending = 0;
	uint64_t running = 0;
	rocksdb_property_int(db->rocks, "rocksdb.compaction-pending", &pending);
	rocksdb_property_int(db->rocks, "rocksdb.num-running-compactions", &running);
	return pending || running;
}

int db_flush(struct db *db, struct error *error)
{
	char *message = NULL;
	rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
	rocksdb_flush(db->rocks, options, &message);
	rocksdb_flushoptions_destroy(options);
	for (uint64_t end = monotonic_ns() + LONGEST_COMPACTION_WAIT;
	     !message && is_compacting(db) && monotonic_ns() < end;)
		nanosleep(&(struct timespec){.tv_nsec = 2 * MILLISECOND}, NULL);
	return failure(message, error, "flush");
}

void db_compact(struct db *db)
{
	rocksdb_compact_range(db->rocks, NULL, 0, NULL, 0);
}

void db_prefetch(const char *path, uint64_t bytes)
{
	enum { STEP_BYTES = 128 * 1024 }; /* the kernel may cut a longer request short */
	DIR *directory = opendir(path);
	if (!directory)
		return;
	for (const struct dirent *entry; bytes && (entry = readdir(directory));) {
		if (fnmatch("*.sst", entry->d_name, 0))
			continue;
		int fd = openat(dirfd(directory), entry->d_name, O_RDONLY | O_CLOEXEC);
		if (fd < 0)
			continue;
		for (off_t at = 0, end = lseek(fd, 0, SEEK_END); bytes && at < end;
		     at += STEP_BYTES) {
			posix_fadvise(fd, at, STEP_BYTES, POSIX_FADV_WILLNEED);
			bytes -= MIN(bytes, STEP_BYTES);
		}
		close(fd);
	}
	closedir(directory);
}

uint64_t db_stored_bytes(struct db *db)
{
	uint64_t tables = 0;
	uint64_t memtables = 0; /* stand for the write-ahead log, which holds the same records */
	rocksdb_property_int(db->rocks, "rocksdb.live-sst-files-size", &tables);
	rocksdb_property_int(db->rocks, "rocksdb.cur-size-all-mem-tables", &memtables);
	/* An empty memtable reports its first block of memory. */
	return tables + MIN(memtables, db->committed_bytes);
}

struct db_snapshot *db_snapshot_take(struct db *db)
{
	struct db_snapshot *snapshot = must_calloc(1, sizeof *snapshot);
	snapshot->db = db;
	snapshot->snapshot = rocksdb_create_snapshot(db->rocks);
	snapshot->reading = rocksdb_readoptions_create();
	rocksdb_readoptions_set_snapshot(snapshot->reading, snapshot->snapshot);
	return snapshot;
}

void db_snapshot_release(struct db_snapshot *snapshot)
{
	if (!snapshot)
		return;
	rocksdb_readoptions_destroy(snapshot->reading);
	rocksdb_release_snapshot(snapshot->db->rocks, snapshot->snapshot);
	free(snapshot);
}

int db_get(const struct db_snapshot *snapshot, struct key key, record_visitor *visit, void *context)
{
	if (!snapshot)
		return -EIO;
	uint8_t bytes[KEY_BYTES];
	key_encode(key, bytes);
	char *message = NULL;
	rocksdb_pinnableslice_t *slice = rocksdb_get_pinned(snapshot->db->rocks, snapshot->reading,
							    (char *)bytes, KEY_BYTES, &message);
	if (!slice)
		return message ? failure(message, NULL, "read") : -ENOENT;
	size_t length;
	const char *value = rocksdb_pinnableslice_value(slice, &length);
	int result = visit(context, key, (const uint8_t *)value, length);
	rocksdb_pinnableslice_destroy(slice);
	return result;
}

/* The first byte string after a key. */
static void encode_bound(struct key last, uint8_t bytes[KEY_BYTES + 1])
{
	key_encode(last, bytes);
	bytes[KEY_BYTES] = 0;
}

int db_scan(const struct db_snapshot *snapshot, struct key first, struct key last,
	    record_visitor *visit, void *context)
{
	if (!snapshot)
		return -EIO;
	uint8_t from[KEY_BYTES];
	uint8_t bound[KEY_BYTES + 1];
	key_encode(first, from);
	encode_bound(last, bound);
	rocksdb_readoptions_t *reading = rocksdb_readoptions_create();
	rocksdb_readoptions_set_snapshot(reading, snapshot->snapshot);
	rocksdb_readoptions_set_iterate_upper_bound(reading, (char *)bound, sizeof bound);
	rocksdb_iterator_t *iterator = rocksdb_create_iterator(snapshot->db->rocks, reading);

	int result = 0;
	rocksdb_iter_seek(iterator, (char *)from, sizeof from);
	while (!result && rocksdb_iter_valid(iterator)) {
		size_t key_length;
		size_t length;
		const char *key_bytes = rocksdb_iter_key(iterator, &key_length);
		const char *value = rocksdb_iter_value(iterator, &length);
		struct key key;
		result = key_decode((const uint8_t *)key_bytes, key_length, &key);
		if (!result)
			result = visit(context, key, (const uint8_t *)value, length);
		if (!result)
			rocksdb_iter_next(iterator);
	}
	if (!result) {
		char *message = NULL;
		rocksdb_iter_get_error(iterator, &message);
		result = failure(message, NULL, "read");
	}
	rocksdb_iter_destroy(iterator);
	rocksdb_readoptions_destroy(reading);
	return result;
}

static rocksdb_writebatch_t *unwrap(struct db_batch *batch)
{
	return (rocksdb_writebatch_t *)batch;
}

struct db_batch *db_batch_create(void)
{
	return (struct db_batch *)rocksdb_writebatch_create();
}

void db_batch_destroy(struct db_batch *batch)
{
	rocksdb_writebatch_destroy(unwrap(batch));
}

void db_batch_put(struct db_batch *batch, struct key key, const void *value, size_t length)
{
	uint8_t bytes[KEY_BYTES];
	key_encode(key, bytes);
	rocksdb_writebatch_put(unwrap(batch), (char *)bytes, KEY_BYTES, length ? value : "",
			       length);
}

void db_batch_delete(struct db_batch *batch, struct key key)
{
	uint8_t bytes[KEY_BYTES];
	key_encode(key, bytes);
	rocksdb_writebatch_delete(unwrap(batch), (char *)bytes, KEY_BYTES);
}

void db_batch_delete_range(struct db_batch *batch, struct key first, struct key last)
{
	uint8_t from[KEY_BYTES];
	uint8_t bound[KEY_BYTES + 1];
	key_encode(first, from);
	encode_bound(last, bound);
	rocksdb_writebatch_delete_range(unwrap(batch), (char *)from, sizeof from, (char *)bound,
					sizeof bound);
}

const void *db_batch_bytes(struct db_batch *batch, size_t *length)
{
	return rocksdb_writebatch_data(unwrap(batch), length);
}

struct db_batch *db_batch_from_bytes(const void *bytes, size_t length)
{
	return (struct db_batch *)rocksdb_writebatch_create_from(bytes, length);
}

int db_commit(struct db *db, struct db_batch *batch, struct error *error)
{
	char *message = NULL;
	size_t length;
	db_batch_bytes(batch, &length);
	db->committed_bytes += length;
	rocksdb_write(db->rocks, db->synced, unwrap(batch), &message);
	return failure(message, error, "write");
}
