#include "tests/unit/support/mounted.h"

#include <errno.h>
#include <stdlib.h>

void mounted_open(struct mounted *mounted)
{
	struct error error;
	if (fs_open(mounted->store, &mounted->options, &(struct host){.manual = true}, &mounted->fs,
		    &error))
		fail_msg("%s", error.text);
}

void mounted_close(struct mounted *mounted)
{
	struct error error;
	struct fs *fs = mounted->fs;
	mounted->fs = NULL;
	if (fs_close(fs, &error))
		fail_msg("%s", error.text);
}

int mounted_set_up(void **state)
{
	struct mounted *mounted = must_calloc(1, sizeof *mounted);
	struct error error;
	*state = mounted;
	mounted->directory = scratch_create();
	snprintf(mounted->store, sizeof mounted->store, "%s/store", mounted->directory);
	options_init(&mounted->options);
	assert_int_equal(options_parse(&mounted->options, "create,nvm_size=4M,log_size=2M,dram=1M",
				       false, &error),
			 0);
	mounted_open(mounted);
	return 0;
}

int mounted_tear_down(void **state)
{
	struct mounted *mounted = *state;
	if (mounted->fs)
		fs_abandon(mounted->fs);
	scratch_remove(mounted->directory);
	free(mounted);
	return 0;
}

uint64_t mounted_make(struct mounted *mounted, uint64_t parent, const char *name, uint32_t mode)
{
	struct attributes made;
	struct creation creation = {.mode = mode, .target = "target"};
	assert_int_equal(fs_create(mounted->fs, parent, name, &creation, &made), 0);
	fs_forget(mounted->fs, made.stat.st_ino, 1);
	return made.stat.st_ino;
}

uint64_t mounted_find(struct mounted *mounted, uint64_t parent, const char *name)
{
	struct attributes found;
	int result = fs_lookup(mounted->fs, parent, name, &found);
	if (result == -ENOENT)
		return 0;
	assert_int_equal(result, 0);
	fs_forget(mounted->fs, found.stat.st_ino, 1);
	return found.stat.st_ino;
}

struct stat mounted_stat(struct mounted *mounted, uint64_t ino)
{
	struct attributes attributes;
	assert_int_equal(fs_getattr(mounted->fs, ino, &attributes), 0);
	return attributes.stat;
}

void mounted_write(struct mounted *mounted, uint64_t ino, uint64_t offset, const void *bytes,
		   size_t length)
{
	for (size_t done = 0; done < length; done += fs_max_write(mounted->fs)) {
		struct writing writing = {.offset = offset + done,
					  .bytes = (const uint8_t *)bytes + done,
					  .length = MIN(length - done, fs_max_write(mounted->fs))};
		assert_int_equal(fs_write(mounted->fs, ino, &writing), 0);
	}
}

void mounted_checkpoint(struct mounted *mounted)
{
	struct error error;
	if (fs_checkpoint(mounted->fs, &error))
		fail_msg("%s", error.text);
}
