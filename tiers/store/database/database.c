#include "tiers/store/database/database.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tiers/io/persist.h"

struct database {
	const struct store_env *env;
	const struct home *home;
	uint64_t memory_bytes;
	struct db *db;
	bool is_in_doubt, has_reserve;
};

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
	struct db_config config = {.access = access,
				   .memory_bytes = database->memory_bytes,
				   .in_place = database->home->on_dax};
	char path[PATH_MAX];
	int result = path_join(path, database->home->path, HOME_DATABASE, error);
	return result ? result : db_open(path, &config, &database->db, error);
}

int database_open(struct database *database, enum db_access access, bool is_mounting,
		  struct error *error)
{
	db_close(database->db);
	database->db = NULL;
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

int database_commit(struct database *database, struct db_batch *batch, struct error *error)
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

void database_release_reserve(struct database *database)
{
	char path[PATH_MAX];
	struct error ignored;
	if (path_join(path, database->home->path, HOME_RESERVE, &ignored) == 0)
		persist_unlink(path);
	database->has_reserve = false;
}

void database_keep_reserve(struct database *database, uint64_t bytes)
{
	char path[PATH_MAX];
	struct error ignored;
	if (database->has_reserve || path_join(path, database->home->path, HOME_RESERVE, &ignored))
		return;
	int fd = persist_open(path, O_WRONLY | O_CREAT);
	if (fd < 0)
		return;
	database->has_reserve = persist_allocate(fd, bytes) == 0;
	persist_close(fd);
}

void database_prefetch(const struct database *database)
{
	char path[PATH_MAX];
	struct error ignored;
	if (path_join(path, database->home->path, HOME_DATABASE, &ignored) == 0)
		db_prefetch(path, 2 * database->env->options.meta_cache);
}
