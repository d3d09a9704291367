#include "tiers/store/home/home.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "meta/util/checksum.h"
#include "tiers/io/envelope.h"
#include "tiers/io/persist.h"
#include "tiers/store/home/devices.h"

#define BACKING_LABEL "label"
static const char BACKING_MAGIC[] = "nvtBACKG";
enum { BACKING_LABEL_BYTES = ENVELOPE_BYTES + 16 };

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

	/* A rename keeps both of these; a copy gets new ones. */
	struct statx status;
	if (statx(fd, "", AT_EMPTY_PATH, STATX_INO | STATX_BTIME, &status))
		return error_errno(error, -errno, "cannot examine %s", home->path);
	struct statx_timestamp born =
		status.stx_mask & STATX_BTIME ? status.stx_btime : (struct statx_timestamp){0};
	home->owner = checksum_pair(status.stx_ino, (uint64_t)born.tv_sec * SECOND + born.tv_nsec);
	return 0;
}

static int check_vacant(const struct home *home, struct error *error)
{
	return directory_check_vacant(home->path, SUPERBLOCK_NAME,
				      "not an nvtierfs store: the directory", error);
}

static int find_superblock(struct home *home, const struct options *options, struct error *error)
{
	int result = lock_home(home, error);
	if (!result)
		result = superblock_read(home->path, &home->found, &home->superblock_worn, error);
	if (result == -ENOENT) {
		home->is_new = true;
		home->found = (struct superblock){.store_id = random_u64(),
						  .salt = random_u64(),
						  .forming = true,
						  .nvm = HOME_NVM,
						  .backing = HOME_BACKING};
		result = check_vacant(home, error);
	}
	if (result || !home->found.forming)
		return result;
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

int backing_label_write(const char *backing, uint64_t store_id, uint64_t owner, struct error *error)
{
	uint8_t bytes[2 * BACKING_LABEL_BYTES];
	struct writer out = envelope_begin(bytes, BACKING_LABEL_BYTES, BACKING_MAGIC);
	put_u64(&out, store_id);
	put_u64(&out, owner);
	memcpy(bytes + BACKING_LABEL_BYTES, bytes, envelope_end(&out));
	return file_replace(backing, BACKING_LABEL, bytes, sizeof bytes, error);
}

static int lock_backing(struct home *home, struct error *error)
{
	struct stat status;
	int fd = directory_lock(home->backing);
	if (fd < 0)
		return error_errno(error, fd, "cannot open the backing directory %s",
				   home->backing);
	home->backing_fd = fd;
	if (fstat(fd, &status) == 0)
		home->backing_disk = status.st_dev;
	return 0;
}

static int inspect_backing(struct home *home, const struct options *options, struct error *error)
{
	uint8_t bytes[2 * BACKING_LABEL_BYTES] = {0};
	struct reader in;
	ssize_t length = file_load(home->backing, BACKING_LABEL, bytes, sizeof bytes);
	if (length == -ENOENT && home->found.forming)
		return directory_check_vacant(home->backing, BACKING_LABEL, "the backing directory",
					      error);
	if (length == -ENOENT)
		return error_set(error, -ENOENT,
				 "the store's data is not in the backing directory %s; mount its "
				 "disk, or name its new place with backing=",
				 home->backing);
	if (length < 0)
		return error_errno(error, (int)length, "cannot read the backing directory %s",
				   home->backing);
	int result = envelope_open(bytes, BACKING_LABEL_BYTES, BACKING_MAGIC, &in);
	if (result &&
	    envelope_open(bytes + BACKING_LABEL_BYTES, BACKING_LABEL_BYTES, BACKING_MAGIC, &in))
		return error_set(error, result, "the label of the backing directory %s %s",
				 home->backing,
				 result == -EPROTONOSUPPORT ? "has an unknown format version"
							    : "is damaged or is not nvtierfs's");
	if (take_u64(&in) != home->found.store_id)
		return error_set(error, -EEXIST,
				 "the backing directory %s belongs to another store",
				 home->backing);
	bool owned = take_u64(&in) == home->owner;
	if (!owned && !options->adopt && !path_within(home->backing, home->path))
		return error_set(error, -EEXIST,
				 "the backing directory %s belongs to the store that %s was copied "
				 "from. If that store is gone, or this is a copy of its backing "
				 "directory too, add the option adopt",
				 home->backing, home->path);
	home->backing_claimed =
		owned && memcmp(bytes, bytes + BACKING_LABEL_BYTES, BACKING_LABEL_BYTES) == 0;
	return lock_backing(home, error);
}

static void note_dax(struct home *home)
{
	struct statx status;
	home->on_dax = statx(home->fd, SUPERBLOCK_NAME, 0, 0, &status) == 0 &&
		       status.stx_attributes & STATX_ATTR_DAX;
}

int home_inspect(struct home *home, const char *path, const struct options *options,
		 struct error *error)
{
	memset(home, 0, sizeof *home);
	home->fd = home->backing_fd = -1;
	int result = path_resolve(home->path, path, error);
	if (!result)
		result = find_superblock(home, options, error);
	if (result)
		return result;
	note_dax(home);
	home->wanted = home->found;
	bool is_remembered = !options->backing[0];
	result = home_place(home, is_remembered ? home->found.backing : options->backing,
			    is_remembered, home->backing, home->wanted.backing, error);
	if (!result)
		result = inspect_backing(home, options, error);
	return result ? result : devices_inspect(home, options, error);
}

int home_remember(struct home *home, struct error *error)
{
	if (!home->is_new && !home->superblock_worn &&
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
	int result = home->found.forming ? form_home(home, error) : 0;
	if (!result)
		result = settle_names(home->path, error);
	if (!result && home->found.forming)
		result = form_backing(home, error);
	if (!result && !home->backing_claimed)
		result = backing_label_write(home->backing, home->found.store_id, home->owner,
					     error);
	return result ? result : settle_names(home->backing, error);
}

void home_close(struct home *home)
{
	for (unsigned i = 0; i < home->device_count; i++)
		device_close(&home->devices[i]);
	if (home->backing_fd >= 0)
		close(home->backing_fd);
	if (home->fd >= 0)
		close(home->fd);
}
