#include "tiers/store/home/home.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "tiers/io/disks.h"
#include "tiers/io/persist.h"
#include "tiers/store/home/devices.h"
#include "tiers/store/home/key.h"
#include "tiers/store/home/origin.h"
#include "tiers/store/home/place.h"

static int lock_home(struct home *home, struct error *error)
{
	int fd = directory_lock(home->path);
	if (fd == -EBUSY)
		return error_set(error, fd,
				 "the store in %s is in use: it is mounted or being checked",
				 home->path);
	if (fd < 0)
		return error_errno(error, fd, "cannot open the store %s", home->path);
	home->fd = fd;
	int result = directory_identity(fd, "", &home->owner, &home->disk);
	return result ? error_errno(error, result, "cannot examine %s", home->path) : 0;
}

static int check_vacant(const struct home *home, struct error *error)
{
	int result = directory_check_vacant(home->path, SUPERBLOCK_NAME,
					    "not an nvtierfs store: the directory", error);
	if (result == -ENOTEMPTY &&
	    faccessat(home->fd, HOME_BACKING "/" BACKING_LABEL, F_OK, 0) == 0 &&
	    !origin_has_database(home))
		return error_set(
			error, result,
			"not an nvtierfs store: the directory %s has only a backing, from which nvtier-ctl restore makes one",
			home->path);
	if (result == -ENOTEMPTY && origin_has_database(home))
		return error_set(
			error, result,
			"not an nvtierfs store: the directory %s has no superblock. If it was one, name its "
			"backing directory with backing=, which has another",
			home->path);
	return result;
}

static int find_superblock(struct home *home, const struct options *options, bool restores,
			   struct error *error)
{
	int result = lock_home(home, error);
	if (!result)
		result = superblock_read(home->path, &home->found, &home->superblock_worn, error);
	if (restores)
		return origin_restore(home, options, result, error);
	if ((result == -ENOENT || result == -EUCLEAN || result == -EIO) &&
	    origin_recall(home, options))
		return 0;
	if (result == -ENOENT) {
		home->is_new = true;
		home->found = (struct superblock){.store_id = random_u64(),
						  .salt = random_u64(),
						  .forming = true,
						  .nvm = HOME_NVM,
						  .backing = HOME_BACKING};
		result = check_vacant(home, error);
	}
	return result;
}

static int check_may_create(const struct home *home, const struct options *options,
			    struct error *error)
{
	if (!options->create)
		return error_set(error, -ENOENT,
				 "there is no store in %s: it is %s. Mount its disk, or add the "
				 "option create to make a new one",
				 home->path,
				 home->fd < 0	? "missing"
				 : home->is_new ? "empty"
						: "left from a creation that did not finish");
	if (options->read_only)
		return error_set(error, -EROFS, "a store cannot be created read-only; drop ro");
	return 0;
}

int home_relabel(struct home *home, struct error *error)
{
	home->label.superblock = home->wanted;
	home->label.superblock.forming = home->label.superblock.restoring = false;
	home->label.owner = home->owner;
	return backing_label_write(home->backing, &home->label, home->cipher, error);
}

static int lock_backing(struct home *home, struct error *error)
{
	struct stat status;
	int fd = directory_lock(home->backing);
	if (fd < 0)
		return error_errno(error, fd, "cannot open the backing directory %s",
				   home->backing);
	home->backing_fd = fd;
	home->is_volatile = disk_is_volatile(home->path) || disk_is_volatile(home->backing);
	if (fstat(fd, &status) == 0)
		home->backing_disk = status.st_dev;
	return 0;
}

static int note_lost_label(struct home *home, int result, struct error *error)
{
	home->label = (struct backing_label){0};
	if (result == -ENOENT && superblock_has_bucket(&home->wanted))
		error_format(
			error,
			"the spool %s is missing; nvtier-ctl restore makes a new store from %s",
			home->backing, home->wanted.backing);
	else if (result == -ENOENT)
		error_format(error,
			     "the store's data is not in the backing directory %s; mount its "
			     "disk, or name its new place with backing=",
			     home->backing);
	else if (result == -ENOMSG || result == -EUCLEAN || result == -EPROTONOSUPPORT)
		error_format(error, "the label of the backing directory %s %s", home->backing,
			     result == -EPROTONOSUPPORT ? "has an unknown format version"
							: "is damaged or is not nvtierfs's");
	else
		error_format_errno(error, result, "cannot read the backing directory %s",
				   home->backing);
	if (home->found.forming || result == -EPROTONOSUPPORT || access(home->backing, R_OK))
		return result;
	home->label_loss = *error;
	return lock_backing(home, error);
}

static int inspect_backing(struct home *home, const struct options *options, bool restores,
			   struct error *error)
{
	struct backing_label *label = &home->label;
	int result = backing_label_read(home->backing, label, &home->label_worn);
	if (result == -ENOENT && home->found.forming)
		return directory_check_vacant(home->backing, BACKING_LABEL, "the backing directory",
					      error);
	if (result)
		return note_lost_label(home, result, error);
	if (label->superblock.store_id != home->found.store_id)
		return error_set(error, -EEXIST,
				 "the backing directory %s belongs to another store%s",
				 home->backing,
				 home->is_new ? "; nvtier-ctl restore makes a store from it" : "");
	if (home->cipher && !backing_label_is_authentic(label, home->cipher))
		return error_set(error, -EBADMSG,
				 "%s/" BACKING_LABEL
				 " was changed by somebody without the key. Put a true copy back; "
				 "a store that still has its superblock also mounts without it",
				 home->backing);
	home->backing_claimed = !home->is_new && label->owner == home->owner;
	bool is_disputed = !home->backing_claimed && !options->adopt && !restores;
	if (is_disputed && superblock_has_bucket(&home->wanted))
		return error_set(
			error, -EEXIST,
			"%s belongs to the store that %s was copied from. If that store is gone, add the option adopt",
			home->wanted.backing, home->path);
	if (is_disputed && !path_within(home->backing, home->path))
		return error_set(
			error, -EEXIST,
			"the backing directory %s belongs to the store that %s was copied "
			"from, or to one restored from it. If that store is gone, or this is a copy of its backing "
			"directory too, add the option adopt",
			home->backing, home->path);
	/* It has been mounted, so a superblock that says otherwise is an old one. */
	if (label->lineage_count)
		home->wanted.forming = home->found.forming = false;
	return lock_backing(home, error);
}

static void note_dax(struct home *home)
{
	struct statx status;
	home->on_dax = statx(home->fd, SUPERBLOCK_NAME, 0, 0, &status) == 0 &&
		       status.stx_attributes & STATX_ATTR_DAX;
}

int home_inspect(struct home *home, const char *path, const struct options *options, bool restores,
		 struct error *error)
{
	memset(home, 0, sizeof *home);
	home->fd = home->backing_fd = -1;
	int result = path_resolve(home->path, path, error);
	if (!result)
		result = find_superblock(home, options, restores, error);
	if (result)
		return result;
	note_dax(home);
	home->wanted = home->found;
	result = place_backing(home, options, error);
	if (!result)
		result = key_unlock(home, options, error);
	if (!result)
		result = inspect_backing(home, options, restores, error);
	if (home->found.forming && (!result || !options->create))
		result = check_may_create(home, options, error);
	return result ? result : devices_inspect(home, options, error);
}

int home_remember(struct home *home, struct error *error)
{
	home->wanted.is_outdated = false;
	if (!home->is_new && !home->superblock_worn && !home->found.is_outdated &&
	    superblock_equal(&home->found, &home->wanted))
		return 0;
	int result = superblock_write(home->path, &home->wanted, error);
	if (result)
		return result;
	home->found = home->wanted;
	home->is_new = home->superblock_worn = false;
	note_dax(home);
	return 0;
}

/* The superblock comes first, so that an interrupted creation knows what it made as its own. */
static int form_home(struct home *home, struct error *error)
{
	int result = directory_make(home->path, error);
	if (!result && home->fd < 0) {
		result = lock_home(home, error);
		if (!result)
			result = check_vacant(home, error);
	}
	return result ? result : home_remember(home, error);
}

static int form_backing(struct home *home, struct error *error)
{
	int result = directory_make(home->backing, error);
	return result || home->backing_fd >= 0 ? result : lock_backing(home, error);
}

/* A daemon killed just after a rename leaves a superblock or label that is not yet durable. */
static int settle_names(const char *directory, struct error *error)
{
	int result = persist_sync_directory(directory);
	return result ? error_errno(error, result, "cannot sync %s", directory) : 0;
}

int home_prepare(struct home *home, struct error *error)
{
	int result = home->found.forming || home->is_new ? form_home(home, error) : 0;
	if (!result)
		result = key_mark(home, error);
	if (!result)
		result = settle_names(home->path, error);
	if (!result && home->found.forming)
		result = form_backing(home, error);
	if (!result && !home->backing_claimed)
		result = home_relabel(home, error);
	return result ? result : settle_names(home->backing, error);
}

void home_close(struct home *home)
{
	for (unsigned i = 0; i < home->device_count; i++)
		device_close(&home->devices[i]);
	cipher_destroy(home->cipher);
	if (home->backing_fd >= 0)
		close(home->backing_fd);
	if (home->fd >= 0)
		close(home->fd);
}
