#include "tiers/store/home/devices.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tiers/io/disks.h"
#include "tiers/io/envelope.h"
#include "tiers/io/persist.h"

#define DEFAULT_NVM_BYTES (512 * MIB)
#define SMALLEST_LOG_BYTES (64 * KIB)

static bool is_listed(const char *list, const char *path)
{
	for (size_t length; *list; list += length + (list[length] == ':')) {
		length = strcspn(list, ":");
		if (length == strlen(path) && strncmp(list, path, length) == 0)
			return true;
	}
	return false;
}

static int add_device(struct home *home, const char *named, bool is_remembered, struct error *error)
{
	if (home->device_count == NVM_MAX_DEVICES)
		return error_set(error, -EINVAL, "nvm= takes at most %d paths", NVM_MAX_DEVICES);
	struct device *device = &home->devices[home->device_count++];
	char kept[PATH_MAX];
	device->media.fd = device->media.direct_fd = -1;
	int result = home_place(home, named, is_remembered, device->path, kept, error);
	if (result && is_remembered && device != home->devices) {
		device->content = DEVICE_LOST;
		memcpy(kept, named, strlen(named) + 1);
		memcpy(device->path, named, strlen(named) + 1);
	} else if (result) {
		return result;
	}
	for (const struct device *other = home->devices; other < device; other++)
		if (strcmp(other->path, device->path) == 0)
			return error_set(error, -EINVAL, "nvm= names %s twice", named);
	if (strcmp(device->path, home->backing) == 0)
		return error_set(error, -EINVAL, "nvm= and backing= both name %s", named);
	device->inside = path_within(device->path, home->path) != NULL;
	device->remembered = !home->is_new && is_listed(home->found.nvm, kept);

	char *list = home->wanted.nvm;
	size_t used = strlen(list);
	if (strchr(kept, ':') || (size_t)snprintf(list + used, PATH_MAX - used, "%s%s",
						  used ? ":" : "", kept) >= PATH_MAX - used)
		return error_set(error, -EINVAL, "the NVM path %s is too long or holds a ':'",
				 kept);
	return 0;
}

/* Such a name would be taken for several, and files made for them in the working directory. */
static int check_colons(const char *list, struct error *error)
{
	char head[PATH_MAX];
	bool is_split = false;
	for (const char *start = list, *colon; !is_split && (colon = strchr(start, ':'));
	     start = colon + 1) {
		int length = (int)strcspn(colon + 1, ":");
		snprintf(head, sizeof head, "%.*s", length, colon + 1);
		is_split = memchr(start, '/', (size_t)(colon - start)) && !strchr(head, '/') &&
			   access(head, F_OK);
	}
	if (is_split || (strchr(list, ':') && access(list, F_OK) == 0))
		return error_set(
			error, -EINVAL,
			"nvm=%s: ':' separates devices, so it cannot be part of a name. Use a link without "
			"one, such as those in /dev/disk/by-id; for several new files, give each its directory",
			list);
	return 0;
}

static int list_devices(struct home *home, const struct options *options, struct error *error)
{
	char list[PATH_MAX];
	bool is_remembered = !options->nvm[0];
	memcpy(list, is_remembered ? home->found.nvm : options->nvm, sizeof list);
	home->wanted.nvm[0] = 0;
	int result = is_remembered ? 0 : check_colons(list, error);
	for (char *rest = list; rest && !result;)
		result = add_device(home, strsep(&rest, ":"), is_remembered, error);
	return result;
}

static unsigned media_flags(const struct options *options)
{
	return (options->nvm_media == NVM_MEDIA_EMULATE ? MEDIA_EMULATE : 0U) |
	       (options->read_only ? MEDIA_READ_ONLY : 0U);
}

/* A log that is made where a disk failed to mount would land on the wrong one. */
static int check_log_disk(const struct home *home, const struct device *device,
			  const struct options *options, struct error *error)
{
	char parent[PATH_MAX];
	struct error ignored;
	if (device != home->devices || !device->remembered || device->inside ||
	    home->found.forming || options->read_only)
		return 0;
	path_parent(parent, device->path);
	unsigned depth = disk_depth(device->path);
	/* Format 1 did not remember it. A bare mount point is empty. */
	bool is_unmounted = home->found.log_depth
				    ? depth > home->found.log_depth
				    : depth > 1 && !options->create &&
					      directory_check_vacant(parent, "", "", &ignored) == 0;
	if (!is_unmounted || disk_is_volatile(parent))
		return 0;
	return error_set(
		error, -ENOENT,
		"the NVM file %s is missing, and the disk that it was on is not mounted; mount "
		"it, or name another file with nvm=, or make that one, empty",
		device->path);
}

static int open_device(struct home *home, struct device *device, const struct options *options,
		       struct error *error)
{
	char parent[PATH_MAX];
	int result = media_open(&device->media, device->path, media_flags(options), error);
	if (result != -ENOENT) {
		device->content = DEVICE_BLANK;
		return result;
	}
	path_parent(parent, device->path);
	if (path_within(device->path, "/dev") && !path_within(device->path, "/dev/shm"))
		return error_set(
			error, result,
			"the NVM device %s is missing; attach it, or name another with nvm=",
			device->path);
	if (access(parent, F_OK) && strcmp(parent, home->path) != 0 &&
	    strcmp(parent, home->backing) != 0 && !options->read_only)
		return error_set(error, result,
				 "the directory of the NVM file %s is missing; mount its disk, or "
				 "name another file with nvm=",
				 device->path);
	return check_log_disk(home, device, options, error);
}

static int decide_sizes(struct home *home, const struct options *options, struct error *error)
{
	struct superblock *wanted = &home->wanted;
	const struct media *first = &home->devices[0].media;
	if (options->nvm_size)
		wanted->nvm_size = options->nvm_size;
	else if (!wanted->nvm_size)
		wanted->nvm_size =
			first->is_device ? MIN(first->size, DEFAULT_NVM_BYTES) : DEFAULT_NVM_BYTES;
	if (options->log_size)
		wanted->log_size = options->log_size;
	wanted->nvm_size = align_down(wanted->nvm_size, PAGE_BYTES);
	wanted->log_size = align_down(wanted->log_size, PAGE_BYTES);

	uint64_t size = wanted->nvm_size;
	uint64_t log_size = wanted->log_size ? wanted->log_size : align_down(size / 4, PAGE_BYTES);
	if (log_size > size)
		return error_set(error, -EINVAL,
				 "log_size (%ju bytes) is larger than nvm_size (%ju bytes); raise "
				 "nvm_size or lower log_size",
				 (uintmax_t)log_size, (uintmax_t)size);
	home->log_size = MIN(log_size, size - MIN(size, LABEL_AREA_BYTES));
	if (home->log_size < SMALLEST_LOG_BYTES)
		return error_set(error, -EINVAL,
				 "the log must have at least 64K; raise nvm_size or log_size");
	if (first->is_device && size > first->size)
		return error_set(error, -ENOSPC, "nvm_size is %ju bytes but %s has only %ju",
				 (uintmax_t)size, first->path, (uintmax_t)first->size);
	return 0;
}

/* -ENOTEMPTY unless the range is all zeros. */
static int check_zeros(const struct media *media, uint64_t start, uint64_t end)
{
	uint8_t *bytes = must_realloc(NULL, MIB);
	int result = 0;
	for (uint64_t at = start; at < end && !result; at += MIB) {
		size_t length = MIN(MIB, end - at);
		result = media_read(media, at, bytes, length);
		if (!result && (bytes[0] || memcmp(bytes, bytes + 1, length - 1) != 0))
			result = -ENOTEMPTY;
	}
	free(bytes);
	return result;
}

/* Of a device: what would be written, and both ends, where partition tables and RAID keep theirs.
 */
static int check_blank(const struct home *home, const struct media *media, uint64_t start)
{
	uint64_t end = media->is_device ? MIN(media->size, MAX(home->wanted.nvm_size, 4 * MIB))
					: media->size;
	int result = check_zeros(media, start, end);
	return result ? result
		      : check_zeros(media, MAX(end, media->size - MIN(media->size, MIB)),
				    media->size);
}

static int identify_unlabelled(const struct home *home, struct device *device, bool has_magic,
			       const struct options *options, struct error *error)
{
	const struct media *media = &device->media;
	bool is_own_file = device->remembered &&
			   (device->inside || (options->discard_log && !media->is_device &&
					       media->size == home->found.nvm_size));
	if (is_own_file || (has_magic && device->remembered)) {
		device->content = DEVICE_DAMAGED;
		return 0;
	}
	int result = check_blank(home, media, has_magic ? MAGIC_BYTES : 0);
	if (result == -ENOTEMPTY)
		return error_set(error, -EEXIST,
				 "NVM %s holds other data; name another path, or erase it if "
				 "nothing there is needed",
				 device->path);
	return result ? error_errno(error, result, "cannot read NVM %s", device->path) : 0;
}

static int identify(const struct home *home, struct device *device, const struct options *options,
		    struct error *error)
{
	int result = label_read(&device->media, &device->label);
	if (result == -ENOMSG || result == -EUCLEAN)
		return identify_unlabelled(home, device, result == -EUCLEAN, options, error);
	if (result == -EPROTONOSUPPORT)
		return error_set(error, result,
				 "NVM %s has an unknown format version; upgrade nvtierfs",
				 device->path);
	if (result)
		return error_errno(error, result, "cannot read NVM %s", device->path);
	if (device->label.store_id != home->found.store_id)
		return error_set(error, -EEXIST,
				 "NVM %s belongs to another store; name another path with nvm=, or "
				 "erase it if that store is gone",
				 device->path);
	if (device->label.owner != home->owner && !device->inside && !options->adopt)
		return error_set(
			error, -EEXIST,
			"NVM %s belongs to the store that %s was copied from; give the copy "
			"its own with nvm=, or add the option adopt if that store is gone",
			device->path, home->path);
	device->usable = device->label.size <= device->media.size;
	device->content = device->usable ? DEVICE_LABELLED : DEVICE_DAMAGED;
	return 0;
}

void device_close(struct device *device)
{
	media_close(&device->media);
	device->usable = false;
}

static int inspect(struct home *home, unsigned index, const struct options *options,
		   struct error *error)
{
	struct device *device = &home->devices[index];
	if (device->content == DEVICE_LOST)
		return 0;
	int result = open_device(home, device, options, error);
	if (!result && index == 0)
		result = decide_sizes(home, options, error);
	if (!result && device->content != DEVICE_MISSING)
		result = identify(home, device, options, error);
	if (index == 0 || !device->remembered || home->found.forming)
		return result;
	/* A file made where a disk failed to mount would land on the wrong one. */
	if (result || (device->content == DEVICE_MISSING && !options->create && !device->inside)) {
		device_close(device);
		device->content = DEVICE_LOST;
	}
	return 0;
}

int devices_inspect(struct home *home, const struct options *options, struct error *error)
{
	int result = list_devices(home, options, error);
	for (unsigned i = 0; i < home->device_count && !result; i++)
		result = inspect(home, i, options, error);
	if (!result)
		home->wanted.log_depth =
			home->devices[0].inside
				? 0
				: (uint8_t)MIN(disk_depth(home->devices[0].path), UINT8_MAX);
	return result;
}

static uint64_t size_for(const struct home *home, const struct media *media)
{
	uint64_t size = home->wanted.nvm_size;
	return media->is_device ? MIN(size, align_down(media->size, PAGE_BYTES)) : size;
}

bool device_has_shape(const struct home *home, unsigned index)
{
	const struct device *device = &home->devices[index];
	return device->usable && device->label.size == size_for(home, &device->media) &&
	       device->label.log_size == (index == 0 ? home->log_size : 0);
}

int device_format(struct home *home, unsigned index, const struct options *options,
		  uint64_t position, struct error *error)
{
	struct device *device = &home->devices[index];
	struct media *media = &device->media;
	int result = 0;
	device->usable = false;
	if (device->content == DEVICE_MISSING)
		result =
			media_open(media, device->path, media_flags(options) | MEDIA_CREATE, error);
	if (!result && !media->is_device)
		(void)fchmod(media->fd, S_IRUSR | S_IWUSR);
	if (!result)
		result = media_resize(media, size_for(home, media), error);
	if (result)
		return result;

	char parent[PATH_MAX];
	path_parent(parent, device->path);
	device->label = (struct label){.sequence = device->label.sequence,
				       .store_id = home->found.store_id,
				       .owner = home->owner,
				       .format_id = random_u64(),
				       .size = size_for(home, media),
				       .log_size = index == 0 ? home->log_size : 0,
				       .epoch_start = position,
				       .checkpointed = position,
				       .durable = position};
	result = media->is_device ? 0 : persist_sync_directory(parent);
	if (!result)
		result = label_claim(media);
	if (!result)
		result = label_replace(media, &device->label);
	if (result)
		return error_errno(error, result, "cannot write NVM %s", device->path);
	device->content = DEVICE_LABELLED;
	device->usable = true;
	return 0;
}

int device_prepare_spare(struct home *home, unsigned index, const struct options *options,
			 struct error *error)
{
	struct device *device = &home->devices[index];
	if (device->content == DEVICE_LOST)
		return error_set(error, -ENODEV, "NVM %s is missing or is not this store's",
				 device->path);
	/* Another copy's pages may bear frame ids that this one gives to other data. */
	if (device_has_shape(home, index) && device->label.owner == home->owner)
		return 0;
	int result = device_format(home, index, options, 0, error);
	if (result)
		device_close(device);
	return result;
}
