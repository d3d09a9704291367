#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tiers/io/persist.h"
#include "tiers/store/database/private.h"

struct database *database_create(const struct store_env *env, const struct home *home,
				 struct reserve *reserve, uint64_t memory_bytes)
{
	struct database *database = must_calloc(1, sizeof *database);
	*database = (struct database){
		.env = env, .home = home, .reserve = reserve, .memory_bytes = memory_bytes};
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
	if (locks_are_taken_over())
		unlinkat(database->home->fd, HOME_DATABASE "/" DB_LOCK_FILE, 0);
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

int database_open(struct database *database, enum db_access access, bool is_mounting,
		  struct error *error)
{
	database_close(database);
	if (access == DB_WRITE)
		reserve_lend_to_metadata(database->reserve, MIB);
	int result = try_open(database, access, error);
	if (result == -ENOSPC && access == DB_WRITE) {
		reserve_lend_generously(database->reserve);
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

int database_flush(struct database *database, struct error *error)
{
	struct db_size size = db_measure(database->db);
	reserve_lend_to_metadata(database->reserve, MIN(size.stored_bytes, database->memory_bytes));
	int result = db_flush(database->db, error);
	database->is_in_doubt = result != 0;
	return result;
}

void database_prefetch(const struct database *database)
{
	char path[PATH_MAX];
	struct error ignored;
	if (path_join(path, database->home->path, HOME_DATABASE, &ignored) == 0)
		db_prefetch(path, 2 * database->env->options.meta_cache);
}
