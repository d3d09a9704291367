/*
 * A seeded, endless sequence of operations on the files of one directory, and a check that the
 * directory is as some prefix of that sequence leaves it.
 *
 *     ledger run DIRECTORY SEED FROM TO      after each operation prints "DONE SYNCED", two counts
 *     ledger find DIRECTORY SEED FROM TO     prints the first count in FROM..TO that matches
 *
 * Each operation is one FUSE request, so it must be whole or absent after a crash.
 */
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FILES = 12, PAGE = 4096, MOST_PAGES_A_WRITE = 16, LARGEST = 128 * PAGE, POOL = 256 * PAGE };

struct file {
	size_t size;
	bool exists;
	unsigned char bytes[LARGEST + 1]; /* zero past the size; one over, to see a longer file */
};

enum verb { CREATE, WRITE, TRUNCATE, PUNCH, RENAME, UNLINK, SYNC };

struct operation {
	enum verb verb;
	size_t file, target, offset, length;
	const unsigned char *bytes;
};

static struct file model[FILES];
static unsigned char pool[POOL];
static unsigned short random_state[3];

static size_t below(size_t limit)
{
	return (size_t)nrand48(random_state) % limit;
}

static const char *name_of(size_t file)
{
	static char names[FILES][2];

	names[file][0] = (char)('a' + file);
	return names[file];
}

static void begin_sequence(unsigned long seed)
{
	random_state[1] = (unsigned short)seed;
	random_state[2] = (unsigned short)(seed >> 16);
	/* Only the first half compresses. */
	for (size_t i = 0; i < POOL; i++)
		pool[i] = (unsigned char)(1 + below(i < POOL / 2 ? 4 : 255));
}

/* The kernel may split a write at a partial page, so a write is whole pages or lies within one. */
static void choose_write(struct operation *operation)
{
	if (below(2)) {
		operation->length = (1 + below(MOST_PAGES_A_WRITE)) * PAGE;
		operation->offset = below((LARGEST - operation->length) / PAGE + 1) * PAGE;
	} else {
		operation->offset = below(model[operation->file].size % LARGEST + 1);
		operation->length = 1 + below(PAGE - operation->offset % PAGE);
	}
	operation->bytes = pool + below(POOL - operation->length);
}

static struct operation choose(void)
{
	static const enum verb verbs[] = {WRITE, WRITE, WRITE, WRITE,	 WRITE,	 WRITE, WRITE,
					  WRITE, WRITE, WRITE, WRITE,	 WRITE,	 WRITE, WRITE,
					  SYNC,	 SYNC,	PUNCH, TRUNCATE, RENAME, UNLINK};
	struct operation operation = {.file = below(FILES)};

	if (model[operation.file].exists)
		operation.verb = verbs[below(sizeof verbs / sizeof *verbs)];
	operation.target = (operation.file + 1 + below(FILES - 1)) % FILES;
	operation.offset = below(LARGEST);
	operation.length = 1 + below(LARGEST - operation.offset);
	if (operation.verb == WRITE)
		choose_write(&operation);
	return operation;
}

static void resize(struct file *file, size_t size)
{
	if (size < file->size)
		memset(file->bytes + size, 0, file->size - size);
	file->size = size;
}

static void put(struct file *file, size_t offset, const unsigned char *bytes, size_t length)
{
	memcpy(file->bytes + offset, bytes, length);
	if (file->size < offset + length)
		file->size = offset + length;
}

static struct operation advance_model(void)
{
	struct operation operation = choose();
	struct file *file = &model[operation.file], *target = &model[operation.target];

	if (operation.verb == WRITE)
		put(file, operation.offset, operation.bytes, operation.length);
	if (operation.verb == TRUNCATE)
		resize(file, operation.offset);
	if (operation.verb == PUNCH)
		memset(file->bytes + operation.offset, 0, operation.length);
	if (operation.verb == RENAME) {
		resize(target, 0);
		put(target, 0, file->bytes, file->size);
		target->exists = true;
	}
	file->exists = operation.verb != RENAME && operation.verb != UNLINK;
	if (!file->exists)
		resize(file, 0);
	return operation;
}

static bool perform_on(int fd, const struct operation *operation)
{
	const char *name = name_of(operation->file);
	off_t offset = (off_t)operation->offset;

	switch (operation->verb) {
	case WRITE:
		return pwrite(fd, operation->bytes, operation->length, offset) ==
		       (ssize_t)operation->length;
	case TRUNCATE:
		return ftruncate(fd, offset) == 0;
	case PUNCH:
		return fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, offset,
				 (off_t)operation->length) == 0;
	case RENAME:
		return rename(name, name_of(operation->target)) == 0;
	case UNLINK:
		return unlink(name) == 0;
	case SYNC:
		return fsync(fd) == 0;
	default:
		return true;
	}
}

static int run(unsigned long done, unsigned long last)
{
	setlinebuf(stdout);
	for (unsigned long synced = done; done < last;) {
		struct operation operation = advance_model();
		int flags = operation.verb == CREATE ? O_CREAT | O_EXCL : 0;
		int fd =
			open(name_of(operation.file), flags | (done % 2 ? O_RDWR : O_WRONLY), 0644);

		if (fd < 0 || !perform_on(fd, &operation))
			err(errno == ENOTCONN || errno == ECONNABORTED ? 3 : 1, "operation %lu",
			    done);
		done++;
		if (operation.verb == SYNC)
			synced = done;
		printf("%lu %lu\n", done, synced);
		close(fd);
	}
	return 0;
}

static void load(struct file found[FILES])
{
	DIR *listing = opendir(".");

	if (!listing)
		err(1, "opendir");
	for (const struct dirent *entry; (entry = readdir(listing));) {
		size_t index = (size_t)(entry->d_name[0] - 'a');

		if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
			continue;
		if (index >= FILES || entry->d_name[1] || found[index].exists)
			errx(1, "unexpected entry '%s'", entry->d_name);

		int fd = open(entry->d_name, O_RDONLY);
		ssize_t size = fd < 0 ? -1 : read(fd, found[index].bytes, sizeof found->bytes);

		if (size < 0)
			err(1, "%s", entry->d_name);
		found[index].exists = true;
		found[index].size = (size_t)size;
		close(fd);
	}
	closedir(listing);
}

static bool model_equals(const struct file found[FILES])
{
	for (size_t i = 0; i < FILES; i++)
		if (found[i].exists != model[i].exists || found[i].size != model[i].size)
			return false;
	for (size_t i = 0; i < FILES; i++)
		if (memcmp(found[i].bytes, model[i].bytes, model[i].size) != 0)
			return false;
	return true;
}

static int find(unsigned long first, unsigned long last)
{
	static struct file found[FILES];

	load(found);
	for (unsigned long done = first; done <= last; done++, advance_model())
		if (model_equals(found))
			return printf("%lu\n", done) < 0;
	errx(1, "the files match no state from %lu to %lu operations", first, last);
}

int main(int argc, char **argv)
{
	if (argc != 6 || (strcmp(argv[1], "run") != 0 && strcmp(argv[1], "find") != 0))
		errx(2, "usage: ledger run|find DIRECTORY SEED FROM TO");
	if (chdir(argv[2]))
		err(1, "%s", argv[2]);

	unsigned long from = strtoul(argv[4], NULL, 10), to = strtoul(argv[5], NULL, 10);

	begin_sequence(strtoul(argv[3], NULL, 10));
	for (unsigned long i = 0; i < from; i++)
		advance_model();
	return strcmp(argv[1], "run") == 0 ? run(from, to) : find(from, to);
}
