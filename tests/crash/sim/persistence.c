/* The stand-ins for tiers/io/persist.h. Syncs are only recorded: the simulated disk does them. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/crash/sim/harness.h"
#include "tests/crash/sim/recorder.h"
#include "tiers/io/disks.h"
#include "tiers/io/files.h"
#include "tiers/io/persist.h"

WRAP(disk_measure);
WRAP(persist_open);
WRAP(persist_read);
WRAP(persist_write);
WRAP(persist_allocate);
WRAP(persist_truncate);
WRAP(persist_sync);
WRAP(persist_mkdir);
WRAP(persist_link);
WRAP(persist_rename);
WRAP(persist_unlink);
WRAP(persist_remove_directory);
WRAP(persist_sync_directory);
WRAP(persist_map);
WRAP(persist_unmap);
WRAP(persist_store);
WRAP(persist_fence);

static struct name descriptors[1024];
static struct mapping {
	uint8_t *start;
	uint64_t length;
	struct name name;
} mappings[16];

static struct name name_of(const char *path)
{
	return (struct name){pool_copy(path, strlen(path) + 1), recorder_find(path)};
}

static struct event event_on(enum event_kind kind, struct name name)
{
	return (struct event){.kind = kind, .path = name.path, .file = name.file};
}

static uint64_t size_of(struct name name)
{
	return recorder_disk()->files[name.file].visible.size;
}

static uint64_t growth(int fd, uint64_t end)
{
	return end - MIN(end, size_of(descriptors[fd]));
}

static void record_size(int fd)
{
	struct stat status;
	require(fstat(fd, &status) == 0, "fstat");
	struct event event = event_on(EVENT_RESIZE, descriptors[fd]);
	event.length = (uint64_t)status.st_size;
	if (event.length != size_of(descriptors[fd]))
		record(event);
}

static void record_creation(struct name *name, uint64_t host_ino)
{
	name->file = recorder_disk()->file_count;
	struct event event = event_on(EVENT_CREATE, *name);
	event.host_ino = host_ino;
	record(event);
}

int __wrap_persist_open(const char *path, int flags)
{
	struct name name = name_of(path);
	int fd = recorder_fault(flags & O_CREAT ? CALL_WRITES : CALL_READS, name.file == NO_FILE);
	if (!fd)
		fd = __real_persist_open(path, flags);
	if (fd < 0)
		return fd;
	if (name.file == NO_FILE && flags & O_CREAT)
		record_creation(&name, 0);
	assert((size_t)fd < COUNT_OF(descriptors));
	descriptors[fd] = name;
	if (flags & O_TRUNC)
		record_size(fd);
	return fd;
}

ssize_t __wrap_persist_read(int fd, void *buffer, size_t length, uint64_t offset)
{
	int result = recorder_fault(CALL_READS, 0);
	return result ? result : __real_persist_read(fd, buffer, length, offset);
}

/* One that fails has written none, some or all of its bytes. */
int __wrap_persist_write(int fd, const struct iovec *parts, int count, uint64_t offset)
{
	size_t length = 0;
	for (int i = 0; i < count; i++)
		length += parts[i].iov_len;
	struct writer joined = writer_of(pool_alloc(length), length);
	for (int i = 0; i < count; i++)
		put_bytes(&joined, parts[i].iov_base, parts[i].iov_len);

	int result = recorder_fault(CALL_WRITES, growth(fd, offset + length));
	if (result && (result == -ENOSPC || one_in(recorder_dice(), 3)))
		length = 0;
	else if (result && one_in(recorder_dice(), 2))
		length = align_down(roll(recorder_dice(), length + 1), PAGE_BYTES);
	if (length == 0)
		return result;

	/* The copy is not aligned for direct I/O, which makes no difference on tmpfs. */
	require(fcntl(fd, F_SETFL, 0) == 0, "fcntl");
	if (__real_persist_write(fd, &(struct iovec){joined.start, length}, 1, offset))
		die("cannot write %s", descriptors[fd].path);
	struct event event = event_on(EVENT_WRITE, descriptors[fd]);
	event.offset = offset;
	event.length = length;
	event.bytes = joined.start;
	record(event);
	return result;
}

int __wrap_persist_allocate(int fd, uint64_t length)
{
	int result = recorder_fault(CALL_WRITES, growth(fd, length));
	if (!result && growth(fd, length))
		require(ftruncate(fd, (off_t)length) == 0, "ftruncate");
	record_size(fd);
	return result;
}

int __wrap_persist_truncate(int fd, uint64_t length)
{
	int result = __real_persist_truncate(fd, length);
	record_size(fd);
	return result;
}

int __wrap_persist_sync(int fd)
{
	int result = recorder_fault(CALL_WRITES, 0);
	struct event event = event_on(result ? EVENT_FAILED_SYNC : EVENT_SYNC, descriptors[fd]);
	event.seed = roll_bits(recorder_dice());
	record(event);
	return result;
}

int __wrap_persist_mkdir(const char *path)
{
	struct name name = name_of(path);
	int result = recorder_fault(CALL_WRITES, name.file == NO_FILE);
	if (!result)
		result = __real_persist_mkdir(path);
	if (result)
		return result;
	struct stat status;
	require(stat(path, &status) == 0, path);
	record_creation(&name, status.st_ino);
	return 0;
}

static int give_name(enum event_kind kind, int (*call)(const char *, const char *),
		     const char *from, const char *to)
{
	struct name old = name_of(from);
	int result = recorder_fault(CALL_WRITES, 0);
	if (!result)
		result = call(from, to);
	if (!result)
		record((struct event){.kind = kind,
				      .path = name_of(to).path,
				      .old_path = old.path,
				      .file = old.file});
	return result;
}

int __wrap_persist_link(const char *from, const char *to)
{
	return give_name(EVENT_LINK, __real_persist_link, from, to);
}

/* Not atomic, so only for a directory's move that is not crashed. */
static void move_contents(const char *from, const char *to)
{
	struct names names = recorder_disk()->visible;
	for (unsigned i = 0; i < names.count; i++) {
		char path[PATH_MAX];
		struct error error;
		const char *inside = path_within(names.items[i].path, from);
		if (inside && path_join(path, to, inside, &error) == 0)
			record((struct event){.kind = EVENT_RENAME,
					      .path = name_of(path).path,
					      .old_path = names.items[i].path,
					      .file = names.items[i].file});
	}
}

int __wrap_persist_rename(const char *from, const char *to)
{
	int result = give_name(EVENT_RENAME, __real_persist_rename, from, to);
	if (!result && recorder_disk()->files[recorder_find(to)].host_ino)
		move_contents(from, to);
	return result;
}

int __wrap_persist_unlink(const char *path)
{
	struct name name = name_of(path);
	int result = name.file == NO_FILE ? 0 : recorder_fault(CALL_WRITES, 0);
	if (!result)
		result = __real_persist_unlink(path);
	if (!result)
		record(event_on(EVENT_UNLINK, name));
	return result;
}

/* Only databases are removed, and the disk knows none of their files. */
int __wrap_persist_remove_directory(const char *path)
{
	struct name name = name_of(path);
	int result = name.file == NO_FILE ? -ENOENT : recorder_fault(CALL_WRITES, 0);
	if (result)
		return result;
	host_files_park(path);
	record(event_on(EVENT_UNLINK, name));
	return 0;
}

int __wrap_persist_sync_directory(const char *path)
{
	char resolved[PATH_MAX];
	int result = realpath(path, resolved) ? recorder_fault(CALL_WRITES, 0) : -errno;
	if (!result)
		record(event_on(EVENT_SYNC_DIRECTORY, name_of(resolved)));
	return result;
}

static struct mapping *mapping_at(const uint8_t *address)
{
	for (struct mapping *mapping = mappings; mapping < mappings + COUNT_OF(mappings); mapping++)
		if (address == mapping->start ||
		    (uintptr_t)address - (uintptr_t)mapping->start < mapping->length)
			return mapping;
	die("a store lies outside every mapping");
}

int __wrap_persist_map(const char *path, uint8_t **map, uint64_t *length, bool *is_pmem)
{
	int fd = open(path, O_RDWR | O_CLOEXEC);
	struct stat status = {0};
	require(fd >= 0 && fstat(fd, &status) == 0, path);
	*length = (uint64_t)status.st_size;
	*map = mmap(NULL, *length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	require(*map != MAP_FAILED, path);
	close(fd);
	*is_pmem = false;
	*mapping_at(NULL) = (struct mapping){*map, *length, name_of(path)};
	return 0;
}

void __wrap_persist_unmap(uint8_t *map, uint64_t length)
{
	*mapping_at(map) = (struct mapping){0};
	munmap(map, length);
}

void __wrap_persist_store(uint8_t *to, const void *from, size_t length)
{
	const struct mapping *mapping = mapping_at(to);
	struct event event = event_on(EVENT_STORE, mapping->name);
	event.offset = (uint64_t)(to - mapping->start);
	event.length = length;
	event.bytes = pool_copy(from, length);
	assert(event.offset + length <= mapping->length);
	memcpy(to, from, length);
	if (length)
		record(event);
}

void __wrap_persist_fence(void)
{
	record((struct event){.kind = EVENT_FENCE});
}

/* The simulated disk fills only by faults, so the store holds no reserve on the host's. */
bool __wrap_disk_measure(UNUSED const char *path, UNUSED struct disk_space *space)
{
	return false;
}
