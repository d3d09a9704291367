/* Puts a new database in the place of the old one. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "meta/util/checksum.h"
#include "meta/util/numbers.h"
#include "tiers/io/persist.h"
#include "tiers/store/database/private.h"

#define RETIRED HOME_DATABASE ".old"

/* RocksDB removes and makes its own directory, which must not be where others could take its name.
 */
static int choose_scratch(struct draft *draft, struct error *error)
{
	const char *directory = secure_getenv("TMPDIR");
	directory = directory && *directory ? directory : "/var/tmp";
	int result = path_join(draft->root, directory, "nvtierfs-meta.XXXXXX", error);
	if (!result && !mkdtemp(draft->root))
		return error_errno(error, -errno,
				   "cannot rebuild the metadata database in %s, which TMPDIR names",
				   directory);
	return result ? result : path_join(draft->path, draft->root, HOME_DATABASE, error);
}

static int choose_place(const struct database *database, struct draft *draft, struct error *error)
{
	draft->db = NULL;
	if (database->env->options.read_only)
		return choose_scratch(draft, error);
	int result = path_join(draft->path, database->home->path, HOME_DRAFT, error);
	if (result)
		return result;
	memcpy(draft->root, draft->path, sizeof draft->root);
	persist_remove_directory(draft->root);
	return result;
}

int database_begin_draft(const struct database *database, struct draft *draft, struct error *error)
{
	struct db_config config = database_config(database, DB_CREATE);
	int result = choose_place(database, draft, error);
	reserve_lend_to_metadata(database->reserve, database->memory_bytes / 2);
	if (!result && (result = db_open(draft->path, &config, &draft->db, error)))
		persist_remove_directory(draft->root);
	return result;
}

void database_discard_draft(struct draft *draft)
{
	db_close(draft->db);
	draft->db = NULL;
	persist_remove_directory(draft->root);
}

/* Of a table, from its end: that has the id which RocksDB gives each one. 0 for other files. */
static uint64_t table_fingerprint(const char *path, uint64_t size)
{
	uint8_t bytes[4 * PAGE_BYTES];
	int fd = fnmatch("*.sst", path, 0) ? -1 : persist_open(path, O_RDONLY);
	if (fd < 0)
		return 0;
	ssize_t length = persist_read(fd, bytes, sizeof bytes, size - MIN(size, sizeof bytes));
	persist_close(fd);
	return length > 0 ? checksum(bytes, (size_t)length, size) : 0;
}

/* Given one table under two names, RocksDB's repair makes a database whose scans abort. */
static bool is_repeated(struct numbers *seen, uint64_t fingerprint)
{
	if (fingerprint && numbers_contain(seen, fingerprint))
		return true;
	numbers_add(seen, fingerprint);
	numbers_sort(seen);
	return false;
}

static int link_files(const char *from, const char *to)
{
	DIR *directory = opendir(from);
	if (!directory)
		return -errno;
	struct numbers tables = {0};
	int result = persist_mkdir(to);
	for (const struct dirent *entry; !result && (entry = readdir(directory));) {
		char old_path[PATH_MAX];
		char new_path[PATH_MAX];
		struct error ignored;
		struct stat status;
		if (path_join(old_path, from, entry->d_name, &ignored) ||
		    path_join(new_path, to, entry->d_name, &ignored))
			result = -ENAMETOOLONG;
		else if (stat(old_path, &status) == 0 && S_ISREG(status.st_mode) &&
			 !is_repeated(&tables,
				      table_fingerprint(old_path, (uint64_t)status.st_size)))
			result = persist_link(old_path, new_path);
	}
	numbers_free(&tables);
	closedir(directory);
	return result;
}

/* RocksDB's repair renames and deletes files but writes into none, so links keep the original. */
int database_salvage_draft(const struct database *database, struct draft *draft,
			   struct error *error)
{
	char path[PATH_MAX];
	struct db_config config = database_config(database, DB_WRITE);
	int result = path_join(path, database->home->path, HOME_DATABASE, error);
	if (!result)
		result = choose_place(database, draft, error);
	if (result)
		return result;
	result = link_files(path, draft->path);
	if (result)
		error_format_errno(error, result, "cannot copy %s", path);
	if (!result)
		result = db_salvage(draft->path, error);
	if (!result)
		result = db_open(draft->path, &config, &draft->db, error);
	if (result)
		database_discard_draft(draft);
	return result;
}

/* Every table is open, so the files need no names, and not even a kill leaves them behind. */
static int open_in_place(struct database *database, struct draft *draft, struct error *error)
{
	struct db_config config = database_config(database, DB_READ);
	int result = db_open(draft->path, &config, &database->db, error);
	database_discard_draft(draft);
	return result;
}

static int choose_retirement(const struct home *home, bool is_dead, char path[PATH_MAX],
			     struct error *error)
{
	int result = path_join(path, home->path, RETIRED, error);
	if (!result)
		persist_remove_directory(path);
	for (unsigned number = 1; !result && !is_dead; number++) {
		char name[32];
		snprintf(name, sizeof name, HOME_DATABASE ".aside.%u", number);
		result = path_join(path, home->path, name, error);
		if (access(path, F_OK))
			break;
	}
	return result;
}

/* A crash between the two renames leaves no database, and the next mount builds it again. */
static int swap(const struct database *database, const struct draft *draft, bool is_dead,
		struct error *error)
{
	const struct home *home = database->home;
	char path[PATH_MAX];
	char retired[PATH_MAX];
	int result = path_join(path, home->path, HOME_DATABASE, error);
	if (!result)
		result = choose_retirement(home, is_dead, retired, error);
	if (result)
		return result;
	result = persist_rename(path, retired);
	bool existed = result == 0;
	if (!result || result == -ENOENT)
		result = persist_sync_directory(home->path);
	if (!result)
		result = persist_rename(draft->path, path);
	if (!result)
		result = persist_sync_directory(home->path);
	if (result)
		return error_errno(error, result, "cannot replace %s", path);
	if (existed && is_dead)
		persist_remove_directory(retired);
	else if (existed)
		health_report(
			database->env->health, LOG_WARNING,
			"the old metadata database is set aside in %s; delete it once nothing is missed",
			retired);
	return 0;
}

int database_adopt_draft(struct database *database, struct draft *draft, bool is_dead,
			 struct error *error)
{
	db_close(draft->db);
	draft->db = NULL;
	database_close(database);
	database->is_in_doubt = true;
	int result = database->env->options.read_only ? open_in_place(database, draft, error)
						      : swap(database, draft, is_dead, error);
	if (result)
		return result;
	database->was_damaged = false;
	database->is_in_doubt = !database->db;
	counter_add(&database->env->counters->meta_rebuilds, 1);
	return 0;
}
