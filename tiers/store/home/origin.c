#include "tiers/store/home/origin.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "tiers/backing/block.h"
#include "tiers/backing/catalog.h"
#include "tiers/backing/directory.h"

bool origin_has_database(const struct home *home)
{
	return home->fd >= 0 && faccessat(home->fd, HOME_DATABASE, F_OK, 0) == 0;
}

/* A backing does not get to choose the key that vouches for it. */
static void forget_key_file(struct home *home)
{
	home->found.key_file[0] = 0;
}

static bool read_label_inside(struct home *home, const char *name)
{
	char inside[PATH_MAX];
	struct error ignored;
	bool worn;
	return path_join(inside, home->path, name, &ignored) == 0 &&
	       backing_label_read(inside, &home->label, &worn) == 0;
}

/* An empty directory proves nothing: its disk may not be mounted. */
bool origin_recall(struct home *home, const struct options *options)
{
	bool worn;
	bool has_label = options->backing[0] && !names_bucket(options->backing)
				 ? backing_label_read(options->backing, &home->label, &worn) == 0
				 : read_label_inside(home, HOME_BACKING) ||
					   read_label_inside(home, HOME_SPOOL);
	if (!has_label || !origin_has_database(home) || home->label.superblock.is_outdated)
		return false;
	home->found = home->label.superblock;
	forget_key_file(home);
	home->superblock_worn = true;
	return true;
}

/* Every page of the history carries it. 0 if none can be read. */
static uint64_t find_salt(const char *directory)
{
	struct counters counters = {0};
	struct catalog catalog = {0};
	struct error ignored;
	struct block_reader *reader;
	struct block block;
	struct backing *backing = directory_backing_create(directory, &counters);
	uint64_t salt = 0;
	if (catalog_load(&catalog, backing, &ignored) == 0 &&
	    block_reader_open(backing, 0,
			      (struct object){OBJECT_BASE, catalog_newest(&catalog, OBJECT_BASE)},
			      &reader) == 0) {
		salt = block_reader_next(reader, &block) > 0 ? block_reader_salt(reader) : 0;
		block_reader_close(reader);
	}
	catalog_free(&catalog);
	backing->ops->destroy(backing);
	return salt;
}

static int read_origin(struct home *home, const char *backing, bool has_key,
		       struct superblock *origin, struct error *error)
{
	bool worn;
	int result = backing_label_read(backing, &home->label, &worn);
	if (result == -EPROTONOSUPPORT)
		return error_set(
			error, result,
			"the backing directory %s has an unknown format version; upgrade nvtierfs",
			backing);
	if (result == -EACCES)
		return error_errno(error, result, "cannot read the backing directory %s", backing);
	if (result && has_key)
		return error_set(
			error, result,
			"%s/" BACKING_LABEL
			" is missing or damaged, and the key cannot be derived without it; "
			"put a copy back",
			backing);
	*origin = result ? (struct superblock){.store_id = random_u64()} : home->label.superblock;
	if (!origin->salt)
		origin->salt = find_salt(backing);
	if (origin->salt)
		return 0;
	if (!result)
		return error_set(
			error, -EINVAL,
			"the backing directory %s is of format 1, which keeps no metadata; "
			"mount its own store once to upgrade it",
			backing);
	return error_set(error, -ENOENT,
			 "%s is not a backing directory; name the one that holds 'label' and the "
			 ".base file, which by default is STORE/" HOME_BACKING
			 ". An encrypted one needs its label",
			 backing);
}

static int check_holds_only(const struct home *home, const char *backing, struct error *error)
{
	const char *inside = path_within(backing, home->path);
	char allowed[2 * NAME_MAX] = "";
	/* It may be what is left of the backing's own store. */
	if (inside)
		snprintf(allowed, sizeof allowed,
			 "/%.*s/" HOME_NVM "/" HOME_RESERVE "/" HOME_SPARE_INODES "/" HOME_KEY_MARK
			 "/",
			 (int)strcspn(inside, "/"), inside);
	return directory_check_only(home->path, SUPERBLOCK_NAME, allowed,
				    "the new store's directory", error);
}

int origin_restore(struct home *home, const struct options *options, int found, struct error *error)
{
	/* A restore that was cut short goes on. */
	if (!found && home->found.restoring)
		return 0;
	if (!found)
		return error_set(
			error, -EEXIST,
			"%s is a store already: mounting it rebuilds its metadata from its "
			"backing. To make another, name a directory that is empty or missing",
			home->path);
	if (found != -ENOENT)
		return found;
	char backing[PATH_MAX];
	struct superblock origin;
	bool is_bucket = names_bucket(options->backing);
	int result = is_bucket ? path_join(backing, home->path, HOME_SPOOL, error)
			       : path_resolve(backing, options->backing, error);
	if (!result)
		result = read_origin(home, backing, options->key_file[0], &origin, error);
	if (!result && !is_bucket && superblock_has_bucket(&origin))
		return error_set(error, -EINVAL,
				 "%s is only the spool of a bucket; restore from %s", backing,
				 origin.backing);
	if (!result)
		result = check_holds_only(home, backing, error);
	if (result)
		return result;
	home->found = superblock_derive(&origin);
	forget_key_file(home);
	home->found.restoring = home->is_new = true;
	return 0;
}
