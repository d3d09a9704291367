#include "tests/mix/handles.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/mix/random.h"
#include "tests/mix/report.h"
#include "tools/client/nvtier.h"

enum { KEPT_HANDLES = 128 };

static struct handle kept[KEPT_HANDLES], fresh;

static void open_handle(struct handle *handle, const char *file, int flags)
{
	*handle = (struct handle){.file = file, .flags = flags, .kept = handle != &fresh};
	handle->fd = (int)must(open(file, flags), "open");
}

static void close_handle(struct handle *handle)
{
	if (!handle->file)
		return;
	if (handle->mapping)
		must(munmap(handle->mapping, MAPPING_BYTES), "munmap");
	nvtier_detach(handle->fd);
	must(close(handle->fd), "close");
	handle->file = NULL;
}

static struct handle *find_kept(const char *file, int flags)
{
	struct handle *spare = &kept[below(KEPT_HANDLES)];

	for (struct handle *handle = kept; handle < kept + KEPT_HANDLES; handle++) {
		if (!handle->file)
			spare = handle;
		else if (handle->flags == flags && strcmp(handle->file, file) == 0)
			return handle;
	}
	close_handle(spare);
	open_handle(spare, file, flags);
	return spare;
}

struct handle *get_handle(const char *file, int flags)
{
	if (!one_in(8))
		return find_kept(file, flags);
	open_handle(&fresh, file, flags);
	return &fresh;
}

void put_handle(struct handle *handle)
{
	if (!handle->kept)
		close_handle(handle);
}

void keep_handle(const char *file, int flags)
{
	find_kept(file, flags);
}

void close_handles(void)
{
	for (size_t i = 0; i < KEPT_HANDLES; i++)
		close_handle(&kept[i]);
}

unsigned char *mapping_of(struct handle *handle)
{
	if (!handle->mapping) {
		int protection =
			PROT_READ | ((handle->flags & O_ACCMODE) == O_RDWR ? PROT_WRITE : 0);

		handle->mapping = mmap(NULL, MAPPING_BYTES, protection, MAP_SHARED, handle->fd, 0);
		must(handle->mapping == MAP_FAILED ? -1 : 0, "mmap");
	}
	return handle->mapping;
}

int create_file(const char *file)
{
	int fd = (int)must(open(file, O_WRONLY | O_CREAT | O_TRUNC, 0644), "open");

	sync_directory(".");
	return fd;
}

void remove_file(const char *file)
{
	if (unlink(file) != 0 && errno != ENOENT)
		must(-1, "unlink");
}

void sync_directory(const char *directory)
{
	int fd = (int)must(open(directory, O_RDONLY | O_DIRECTORY), "open");

	must(fsync(fd), "fsync");
	must(close(fd), "close");
}
