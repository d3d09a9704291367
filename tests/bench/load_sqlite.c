/* SQLite in WAL mode with synchronous=FULL: each operation commits one new row. */
#include <err.h>
#include <sqlite3.h>
#include <string.h>

#include "tests/bench/load.h"

enum { ROW_BYTES = 200 };

static void check(sqlite3 *database, int result, int expected)
{
	if (result != expected)
		errx(1, "sqlite: %s", sqlite3_errmsg(database));
}

/* SQLite keeps its old journal mode, without an error, where it cannot use a WAL. */
static int require_wal(void *context, int columns, char **values, char **names)
{
	(void)context;
	(void)names;
	return columns != 1 || strcmp(values[0], "wal") != 0;
}

static void open_database(struct job *job)
{
	static const char setup[] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;"
				    "CREATE TABLE events(id INTEGER PRIMARY KEY, body BLOB)";
	static const char statement[] = "INSERT INTO events(body) VALUES(?)";
	sqlite3 *database;
	sqlite3_stmt *insert;

	if (sqlite3_open("events.db", &database) != SQLITE_OK)
		errx(1, "sqlite: cannot open events.db");
	check(database, sqlite3_exec(database, setup, require_wal, NULL, NULL), SQLITE_OK);
	check(database, sqlite3_prepare_v2(database, statement, -1, &insert, NULL), SQLITE_OK);
	job->state = insert;
}

static void commit_row(struct job *job, uint64_t number)
{
	sqlite3_stmt *insert = job->state;
	sqlite3 *database = sqlite3_db_handle(insert);

	(void)number;
	check(database, sqlite3_bind_blob(insert, 1, payload(job), ROW_BYTES, SQLITE_STATIC),
	      SQLITE_OK);
	check(database, sqlite3_step(insert), SQLITE_DONE);
	check(database, sqlite3_reset(insert), SQLITE_OK);
}

static void close_database(struct job *job)
{
	sqlite3 *database = sqlite3_db_handle(job->state);

	check(database, sqlite3_finalize(job->state), SQLITE_OK);
	check(database, sqlite3_close(database), SQLITE_OK);
}

const struct workload sqlite_workloads[] = {
	{"sqlite", "WAL commits with synchronous=FULL", open_database, commit_row, close_database},
	{0},
};
