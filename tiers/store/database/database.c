#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tiers/io/disks.h"
#include "tiers/io/persist.h"
#include "tiers/store/database/private.h"

#define BACKING_RESERVE_BYTES MIB
#define LEAST_TO_OPEN MIB

struct database *database_create(const struct store_env *env, const struct home *home,
				 uint64_t memory_bytes)
{
	struct database *database = must_calloc(1, sizeof *database);
	*database = (struct database){.env = env, .home = home, .memory_bytes = memory_bytes};
	return database;
}

void database_destroy(struct database *database)
{
	db_close(database->db);
	free(database);
}

static int try_open(struct database *database, enum db_access access, struct error *error)
{
	struct db_config config = database_config(database, access);
	char path[PATH_MAX];
	int result = path_join(path, database->home->path, HOME_DATABASE, error);
	if (!result)
		result = db_open(path, &config, &database->db, error);
	if (result == -EUCLEAN)
		database->was_damaged = true;
	return result;
}

void database_close(struct database *database)
{
	database->was_damaged = database_is_damaged(database);
	db_close(database->db);
	database->db = NULL;
}

static bool has_room(const char *directory, uint64_t bytes)
{
	uint64_t total;
	uint64_t available;
	return !disk_measure(directory, &total, &available) || available >= bytes;
}

int database_open(struct database *database, enum db_access access, bool is_mounting,
		  struct error *error)
{
	database_close(database);
	/* RocksDB aborts if it cannot write even its text log. */
	if (access == DB_WRITE && !has_room(database->home->path, LEAST_TO_OPEN))
		database_release_reserve(database);
	int result = try_open(database, access, error);
	if (result == -ENOSPC && access == DB_WRITE) {
		database_release_reserve(database);
		result = try_open(database, access, error);
	}
	database->is_in_doubt = result != 0;
	if (!result || access != DB_WRITE)
		return result;
	/* A mount reuses the log up to what it reads here, which a kill may have left unsynced. */
	if (is_mounting)
		(void)syncfs(database->home->fd);
	struct error ignored;
	(void)try_open(database, DB_READ, &ignored);
	return result;
}

struct db *database_handle(const struct database *database)
{
	return database->db;
}

int database_commit(struct database *database, const struct db_batch *batch, struct error *error)
{
	int result = persist_commit(database->db, batch, error);
	database->is_in_doubt = result != 0;
	return result;
}

bool database_is_in_doubt(const struct database *database)
{
	return database->is_in_doubt;
}

void database_doubt(struct database *database)
{
	database->is_in_doubt = true;
}

bool database_is_damaged(const struct database *database)
{
	return database->was_damaged || (database->db && db_is_damaged(database->db));
}

void database_note_damage(struct database *database)
{
	database->was_damaged = true;
}

static void remove_reserve(const char *directory)
{
	char path[PATH_MAX];
	struct error ignored;
	if (path_join(path, directory, HOME_RESERVE, &ignored) == 0)
		persist_unlink(path);
}

void database_release_reserve(struct database *database)
{
	remove_reserve(database->home->path);
	remove_reserve(database->home->backing);
	database->has_reserve = false;
}

static bool make_reserve(const char *directory, uint64_t bytes)
{
	char path[PATH_MAX];
	struct error ignored;
	int fd = has_room(directory, 2 * bytes) ? path_join(path, directory, HOME_RESERVE, &ignored)
						: -ENOSPC;
	if (!fd)
		fd = persist_open(path, O_WRONLY | O_CREAT);
	if (fd < 0)
		return false;
	int result = persist_allocate(fd, bytes);
	persist_close(fd);
	return result == 0;
}

void database_keep_reserve(struct database *database, uint64_t bytes)
{
	const struct home *home = database->home;
	if (!database->has_reserve)
		database->has_reserve =
			make_reserve(home->path, bytes) &&
			(home->backing_disk == home->disk ||
			 make_reserve(home->backing, MIN(bytes, BACKING_RESERVE_BYTES)));
}

void database_prefetch(const struct database *database)
{
	char path[PATH_MAX];
	struct error ignored;
	if (path_join(path, database->home->path, HOME_DATABASE, &ignored) == 0)
		db_prefetch(path, 2 * database->env->options.meta_cache);
}
