/* A message is all that RocksDB's C API says about a failure. */
#include <errno.h>
#include <string.h>

#include "meta/db/private.h"

static bool begins(const char *message, const char *start)
{
	return strncmp(message, start, strlen(start)) == 0;
}

static bool tells_of_bad_sector(const char *message)
{
	static const int codes[] = {EIO, ENODATA, EILSEQ, EBADMSG, EUCLEAN};
	bool tells = false;
	for (size_t i = 0; i < COUNT_OF(codes); i++)
		tells |= strstr(message, strerror(codes[i])) != NULL;
	return tells;
}

static bool tells_of_damage(const char *message)
{
	bool is_read = strstr(message, "While pread") || strstr(message, "While reading") ||
		       strstr(message, "While open a file for random read") ||
		       strstr(message, "While opening a file for sequentially reading");
	return begins(message, "Corruption") || begins(message, "Invalid argument") ||
	       strstr(message, strerror(ENOENT)) || (is_read && tells_of_bad_sector(message));
}

int db_failure(struct db *db, char *message, struct error *error, const char *doing)
{
	if (!message)
		return 0;
	int code = -EIO;
	if (strstr(message, strerror(ENOSPC)) || strstr(message, strerror(EDQUOT)))
		code = -ENOSPC;
	else if (tells_of_damage(message))
		code = -EUCLEAN;
	if (db && code == -EUCLEAN)
		db->is_damaged = true;
	if (error)
		error_format(error, "cannot %s the metadata database: %s", doing, message);
	rocksdb_free(message);
	return code;
}

bool db_is_damaged(const struct db *db)
{
	return db->is_damaged;
}
