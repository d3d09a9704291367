#include "tests/crash/sim/disk.h"

#include <stdlib.h>

#include "tests/crash/sim/harness.h"

enum { SECTOR_BYTES = 512, PMEM_UNIT_BYTES = 8, CACHE_LINE_BYTES = 64 };

static void content_write(struct content *content, size_t offset, const uint8_t *bytes,
			  size_t length)
{
	size_t end = offset + length;
	if (end > content->filled) {
		content->bytes = must_realloc(content->bytes, end);
		memset(content->bytes + content->filled, 0, end - content->filled);
		content->filled = end;
	}
	memcpy(content->bytes + offset, bytes, length);
	content->size = MAX(content->size, end);
}

static void content_resize(struct content *content, size_t size)
{
	content->size = size;
	content->filled = MIN(content->filled, size);
}

static struct content content_copy(struct content content)
{
	if (content.filled)
		content.bytes =
			memcpy(must_realloc(NULL, content.filled), content.bytes, content.filled);
	else
		content.bytes = NULL;
	return content;
}

static unsigned index_of(const struct names *names, const char *path)
{
	unsigned i = 0;
	while (i < names->count && strcmp(names->items[i].path, path) != 0)
		i++;
	return i;
}

static void remove_name(struct names *names, const char *path)
{
	unsigned i = index_of(names, path);
	if (i < names->count)
		names->items[i] = names->items[--names->count];
}

static void change_names(struct names *names, const struct event *event)
{
	if (event->kind == EVENT_RENAME)
		remove_name(names, event->old_path);
	remove_name(names, event->path);
	if (event->kind == EVENT_UNLINK)
		return;
	assert(names->count < MOST_NAMES);
	names->items[names->count++] = (struct name){event->path, event->file};
}

static bool changes_names(const struct event *event)
{
	return event->kind <= EVENT_UNLINK;
}

unsigned disk_find(const struct disk *disk, const char *path)
{
	unsigned i = index_of(&disk->visible, path);
	return i < disk->visible.count ? disk->visible.items[i].file : NO_FILE;
}

uint64_t disk_used_bytes(const struct disk *disk)
{
	uint64_t bytes = 0;
	for (unsigned i = 0; i < disk->visible.count; i++)
		bytes += disk->files[disk->visible.items[i].file].visible.size;
	return bytes;
}

struct disk *disk_copy(const struct disk *disk)
{
	struct disk *copy = must_realloc(NULL, sizeof *copy);
	memset(copy, 0, offsetof(struct disk, files));
	if (!disk)
		return copy;
	memcpy(copy, disk, offsetof(struct disk, files));
	memcpy(copy->unsynced, disk->unsynced, disk->unsynced_count * sizeof(struct event));

	/* A file that no name can ever lead to again is not worth copying. */
	bool reachable[MOST_FILES + 1] = {0};
	for (unsigned i = 0; i < disk->durable.count; i++)
		reachable[disk->durable.items[i].file] = true;
	for (unsigned i = 0; i < disk->unsynced_count; i++)
		reachable[disk->unsynced[i].file] = true;
	for (unsigned i = 0; i < disk->file_count; i++) {
		const struct file *file = &disk->files[i];
		copy->files[i] =
			reachable[i] ? (struct file){content_copy(file->visible),
						     content_copy(file->durable), file->host_ino}
				     : (struct file){0};
	}
	return copy;
}

void disk_free(struct disk *disk)
{
	for (unsigned i = 0; i < disk->file_count; i++) {
		free(disk->files[i].visible.bytes);
		free(disk->files[i].durable.bytes);
	}
	free(disk);
}

static void change_content(struct content *content, const struct event *event)
{
	if (event->kind == EVENT_RESIZE)
		content_resize(content, event->length);
	else if (event->kind == EVENT_COMMIT)
		content->table = event->table;
	else
		content_write(content, event->offset, event->bytes, event->length);
}

static void make_durable(struct disk *disk, const struct event *event)
{
	if (changes_names(event))
		change_names(&disk->durable, event);
	else
		change_content(&disk->files[event->file].durable, event);
}

static void tear(struct disk *disk, const struct event *event, struct dice *dice)
{
	if (event->kind != EVENT_WRITE && event->kind != EVENT_STORE) {
		if (one_in(dice, 2))
			make_durable(disk, event);
		return;
	}
	struct content *content = &disk->files[event->file].durable;
	size_t unit = event->kind == EVENT_WRITE ? SECTOR_BYTES : PMEM_UNIT_BYTES;
	if (one_in(dice, 3))
		unit = event->kind == EVENT_WRITE ? PAGE_BYTES : CACHE_LINE_BYTES;
	size_t units = howmany(event->length, unit);
	size_t chosen = roll(dice, units);
	enum { SCATTERED, FRONT, BACK, ALL_BUT_ONE, SHAPES } shape = roll(dice, SHAPES);
	for (size_t i = 0; i < units; i++) {
		bool kept = shape == SCATTERED ? one_in(dice, 2)
			    : shape == FRONT   ? i < chosen
			    : shape == BACK    ? i > chosen
					       : i != chosen;
		if (kept)
			content_write(content, event->offset + i * unit, event->bytes + i * unit,
				      MIN(unit, event->length - i * unit));
	}
	/* A file's size can reach the disk before its bytes do. */
	if (one_in(dice, 2))
		content->size = MAX(content->size, event->offset + event->length);
}

static bool is_covered(const struct event *event, const struct event *barrier)
{
	if (barrier->kind == EVENT_FENCE)
		return event->kind == EVENT_STORE;
	if (barrier->kind != EVENT_SYNC_DIRECTORY)
		return !changes_names(event) && event->file == barrier->file;
	size_t length = strlen(barrier->path);
	return changes_names(event) && strncmp(event->path, barrier->path, length) == 0 &&
	       strrchr(event->path, '/') == event->path + length;
}

/* As on Linux, a failed sync leaves pages clean: no later sync writes what it dropped. */
static void pass_barrier(struct disk *disk, const struct event *barrier)
{
	struct dice dice = {barrier->seed};
	unsigned left = 0;
	for (unsigned i = 0; i < disk->unsynced_count; i++) {
		struct event event = disk->unsynced[i];
		if (!is_covered(&event, barrier))
			disk->unsynced[left++] = event;
		else if (barrier->kind != EVENT_FAILED_SYNC)
			make_durable(disk, &event);
		else if (one_in(&dice, 2))
			tear(disk, &event, &dice);
	}
	disk->unsynced_count = left;
}

/* A device writes whole units, with whatever else they hold by then. */
static void widen_to_units(struct event *event, const struct content *content)
{
	size_t unit = event->kind == EVENT_WRITE ? SECTOR_BYTES : PMEM_UNIT_BYTES;
	uint64_t start = align_down(event->offset, unit);
	uint64_t end = MIN(align_up(event->offset + event->length, unit), content->filled);
	if (end - start != event->length)
		event->bytes = pool_copy(content->bytes + start, end - start);
	event->offset = start;
	event->length = end - start;
}

void disk_apply(struct disk *disk, const struct event *event)
{
	struct event unsynced = *event;
	switch (event->kind) {
	case EVENT_CREATE:
		assert(event->file == disk->file_count && event->file < MOST_FILES);
		disk->files[disk->file_count++] = (struct file){.host_ino = event->host_ino};
		/* fall through */
	case EVENT_LINK:
	case EVENT_RENAME:
	case EVENT_UNLINK:
		change_names(&disk->visible, event);
		break;
	case EVENT_WRITE:
	case EVENT_STORE:
		change_content(&disk->files[event->file].visible, event);
		widen_to_units(&unsynced, &disk->files[event->file].visible);
		break;
	case EVENT_RESIZE:
	case EVENT_COMMIT:
		change_content(&disk->files[event->file].visible, event);
		break;
	case EVENT_SYNC_DIRECTORY:
	case EVENT_SYNC:
	case EVENT_FAILED_SYNC:
	case EVENT_FENCE:
		pass_barrier(disk, event);
		return;
	case EVENT_END:
		return;
	}
	assert(disk->unsynced_count < MOST_UNSYNCED);
	disk->unsynced[disk->unsynced_count++] = unsynced;
}

static bool has_parent(const struct names *names, const char *path)
{
	char parent[PATH_MAX];
	harness_path(parent, "root");
	size_t length = (size_t)(strrchr(path, '/') - path);
	if (length == strlen(parent))
		return true;
	*(char *)mempcpy(parent, path, length) = 0;
	return index_of(names, parent) < names->count;
}

void disk_lose_power(struct disk *disk, struct dice *dice)
{
	/* Sparing most of it matters too: a hole with whole records behind it is the hard case. */
	static const struct {
		uint32_t dropped, torn;
	} percents[] = {{100, 0}, {33, 33}, {0, 100}, {50, 0}, {10, 10}, {0, 25}};
	uint32_t severity = roll(dice, COUNT_OF(percents));
	for (unsigned i = 0; i < disk->unsynced_count; i++) {
		uint32_t fate = roll(dice, 100);
		if (fate >= percents[severity].dropped + percents[severity].torn)
			make_durable(disk, &disk->unsynced[i]);
		else if (fate >= percents[severity].dropped)
			tear(disk, &disk->unsynced[i], dice);
	}
	disk->unsynced_count = 0;

	struct names *names = &disk->durable;
	for (unsigned i = 0; i < names->count;) {
		if (has_parent(names, names->items[i++].path))
			continue;
		remove_name(names, names->items[i - 1].path);
		i = 0;
	}
	disk->visible = *names;
	for (unsigned i = 0; i < disk->file_count; i++) {
		free(disk->files[i].visible.bytes);
		disk->files[i].visible = content_copy(disk->files[i].durable);
	}
}
