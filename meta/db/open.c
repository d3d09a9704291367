/* Opens, closes and copies a database. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "meta/db/private.h"

#define LONGEST_COMPACTION_WAIT (3 * SECOND)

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
	/* A table opened in the middle of a scan could fail unnoticed: see read.c. */
	rocksdb_options_set_max_open_files(options, -1);
	rocksdb_options_set_max_file_opening_threads(options, 1);
	rocksdb_options_set_skip_stats_update_on_db_open(options, 1);
	rocksdb_options_set_max_manifest_file_size(options, 16 * MIB);
	rocksdb_options_set_compression(options, config->on_dax ? rocksdb_no_compression
								: rocksdb_lz4_compression);
	/* Tables full of deletions slow every listing that crosses them. */
	rocksdb_options_add_compact_on_deletion_collector_factory(options, 16384, 8192);
	rocksdb_options_set_stats_dump_period_sec(options, 0);
	rocksdb_options_set_stats_persist_period_sec(options, 0);
	return options;
}

/* Not the plain call, which may choose an implementation that ignores range deletions. */
static rocksdb_t *open_for_reading(const rocksdb_options_t *options, const char *path,
				   char **message)
{
	rocksdb_column_family_handle_t *family = NULL;
	rocksdb_t *rocks = rocksdb_open_for_read_only_column_families(
		options, path, 1, &(const char *){"default"}, &options, &family, 0, message);
	if (family)
		rocksdb_column_family_handle_destroy(family);
	return rocks;
}

int db_open(const char *path, const struct db_config *config, struct db **db, struct error *error)
{
	char *message = NULL;
	rocksdb_options_t *options = create_options(config, &message);
	rocksdb_t *rocks = NULL;
	struct info_log info_log = {.directory = -1};
	if (!message && config->access == DB_CREATE)
		rocksdb_destroy_db(options, path, &message);
	if (config->access != DB_READ)
		info_log_divert(&info_log, options, path);
	if (!message)
		rocks = config->access == DB_READ ? open_for_reading(options, path, &message)
						  : rocksdb_open(options, path, &message);
	rocksdb_options_destroy(options);
	info_log_unlink(&info_log);
	if (message) {
		info_log_close(&info_log);
		return db_failure(NULL, message, error, "open");
	}

	*db = must_calloc(1, sizeof **db);
	(*db)->rocks = rocks;
	(*db)->info_log = info_log;
	(*db)->sweeper = config->access == DB_READ ? NULL : sweeper_create(rocks);
	return 0;
}

void db_close(struct db *db)
{
	if (!db)
		return;
	sweeper_destroy(db->sweeper);
	rocksdb_close(db->rocks);
	info_log_close(&db->info_log);
	patch_free(&db->patch);
	free(db);
}

int db_salvage(const char *path, struct error *error)
{
	char *message = NULL;
	rocksdb_options_t *options =
		create_options(&(struct db_config){.memory_bytes = 64 * MIB}, &message);
	struct info_log info_log;
	info_log_divert(&info_log, options, path);
	if (!message)
		rocksdb_repair_db(options, path, &message);
	info_log_unlink(&info_log);
	info_log_close(&info_log);
	rocksdb_options_destroy(options);
	return db_failure(NULL, message, error, "salvage");
}

int db_clone(struct db *db, const char *path, struct error *error)
{
	char *message = NULL;
	rocksdb_checkpoint_t *checkpoint = rocksdb_checkpoint_object_create(db->rocks, &message);
	if (!message) {
		rocksdb_checkpoint_create(checkpoint, path, 0, &message);
		rocksdb_checkpoint_object_destroy(checkpoint);
	}
	return db_failure(db, message, error, "copy");
}

static uint64_t property(struct db *db, const char *name)
{
	uint64_t value = 0;
	rocksdb_property_int(db->rocks, name, &value);
	return value;
}

static bool is_busy(struct db *db)
{
	return property(db, "rocksdb.compaction-pending") ||
	       property(db, "rocksdb.num-running-compactions") ||
	       property(db, "rocksdb.num-immutable-mem-table");
}

int db_flush(struct db *db, struct error *error)
{
	char *message = NULL;
	rocksdb_flushoptions_t *options = rocksdb_flushoptions_create();
	rocksdb_flush(db->rocks, options, &message);
	rocksdb_flushoptions_destroy(options);
	for (uint64_t end = monotonic_ns() + LONGEST_COMPACTION_WAIT;
	     !message && is_busy(db) && !property(db, "rocksdb.background-errors") &&
	     monotonic_ns() < end;)
		nanosleep(&(struct timespec){.tv_nsec = 2 * MILLISECOND}, NULL);
	return db_failure(db, message, error, "flush");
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

struct db_size db_measure(struct db *db)
{
	uint64_t entries = property(db, "rocksdb.num-entries-active-mem-table");
	/* With fewer than before it has been flushed since. */
	if (entries < db->measured_entries)
		db->committed_bytes = entries ? db->committed_bytes - db->measured_bytes : 0;
	db->measured_entries = entries;
	db->measured_bytes = db->committed_bytes;
	/* The write-ahead log holds the same records. An empty memtable reports a block of memory.
	 */
	uint64_t unflushed =
		MIN(property(db, "rocksdb.cur-size-all-mem-tables"), db->committed_bytes);
	return (struct db_size){.stored_bytes =
					property(db, "rocksdb.live-sst-files-size") + unflushed,
				.unflushed_bytes = unflushed,
				.is_busy = is_busy(db)};
}
