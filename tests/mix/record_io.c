/* Reads, writes and syncs of records, by any path. */
#include <errno.h>
#include <fcntl.h>
#include <stdalign.h>

#include "tests/mix/attributes.h"
#include "tests/mix/random.h"
#include "tests/mix/records.h"

enum { BUFFER_BYTES = MOST_RECORDS * RECORD };

static alignas(PAGE) unsigned char buffer[BUFFER_BYTES];
static struct snapshot snapshot;

static struct span span_of(const struct extent *extent)
{
	return (struct span){(uint32_t)(extent->offset / RECORD),
			     (uint32_t)(extent->length / RECORD)};
}

static void add_extent(struct transfer *transfer, struct span span, unsigned char *bytes)
{
	struct extent *extent = &transfer->extents[transfer->count++];

	*extent = (struct extent){.offset = offset_of(span.first),
				  .length = (size_t)span.count * RECORD};
	extent->bytes = bytes;
}

/* The spans of a write are claimed, and those that another writer holds are left out. */
static void choose_extents(const struct file *file, struct transfer *transfer)
{
	const struct path *path = transfer->path;
	uint32_t depth = path->move_all && one_in(2) ? 1 + below(DEPTH) : 1;
	size_t used = 0;

	for (uint32_t i = 0; i < depth; i++) {
		struct span span = choose_span(file, path->traits & DIRECT ? SECTOR / RECORD : 1);
		size_t length = (size_t)span.count * RECORD;

		if (used + length > BUFFER_BYTES || (transfer->writes && !claim_span(file, span)))
			continue;
		add_extent(transfer, span, buffer + used);
		used += length;
	}
}

static void write_extents(const struct file *file, struct transfer *transfer)
{
	bool direct = transfer->path->traits & DIRECT;

	join_writers(file, direct);
	for (size_t i = 0; i < transfer->count; i++)
		begin_version(file, span_of(&transfer->extents[i]), transfer->extents[i].bytes);
	struct timespec started = file_clock();

	perform(transfer);
	for (size_t i = 0; i < transfer->count; i++)
		acknowledge_version(file, span_of(&transfer->extents[i]),
				    is_durable_on_return(transfer));
	leave_writers(file, direct);
	/* A store moves the time only when its page is written back. */
	if (!(transfer->path->traits & MAPPED) && one_in(8))
		expect_modified_since(file->name, started);
}

void write_claimed(const struct file *file, struct span span, const struct path *path)
{
	struct transfer transfer = {file->name, path, choose_way(path, false), .writes = true};

	add_extent(&transfer, span, buffer);
	write_extents(file, &transfer);
}

void write_records(const struct file *file, bool durably)
{
	const struct path *path = choose_path(0, 0);
	struct transfer transfer = {file->name, path, choose_way(path, durably), .writes = true};

	choose_extents(file, &transfer);
	if (transfer.count == 0)
		return;
	write_extents(file, &transfer);
	for (size_t i = 0; i < transfer.count; i++)
		release_span(file, span_of(&transfer.extents[i]));
	if (syncs_whole_file(transfer.way))
		sync_records(file, transfer.way);
}

static void read_extents(const struct file *file, struct transfer *transfer, enum fault fault)
{
	for (size_t i = 0; i < transfer->count; i++)
		take_snapshot(file, span_of(&transfer->extents[i]), &snapshot);
	perform(transfer);
	for (size_t i = 0; i < transfer->count; i++)
		check_extent(file, &snapshot, &transfer->extents[i], fault);
}

void read_records(const struct file *file)
{
	struct transfer transfer = {.file = file->name, .path = choose_path(0, 0)};

	choose_extents(file, &transfer);
	read_extents(file, &transfer, COHERENCE);
}

void read_whole_file(const struct file *file, enum fault fault)
{
	struct transfer transfer = {.file = file->name, .path = choose_path(0, 0)};

	add_extent(&transfer, (struct span){0, file->records}, buffer);
	read_extents(file, &transfer, fault);
}

/* Otherwise a good page in the kernel could hide bad bytes below it for the whole run. */
void evict_records(const struct file *file)
{
	announce("eviction of %s", file->name);
	struct handle *handle = get_handle(file->name, O_RDONLY);

	errno = posix_fadvise(handle->fd, 0, 0, POSIX_FADV_DONTNEED);
	must(-errno, "posix_fadvise");
	/* That started writeback, which must not move the times after this worker has come to rest.
	 */
	must(sync_file_range(handle->fd, 0, 0, SYNC_FILE_RANGE_WAIT_BEFORE), "sync_file_range");
	put_handle(handle);
}

void sync_records(const struct file *file, enum way way)
{
	take_snapshot(file, (struct span){0, file->records}, &snapshot);
	sync_file(file->name, way);
	for (uint32_t i = 0; i < file->records; i++)
		raise_durable(&model_of(file)->records[i].versions, snapshot.acknowledged[i]);
}
