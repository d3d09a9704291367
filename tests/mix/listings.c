/* Listings that advance one getdents at a time, so that they overlap each other and any changes. */
#include <dirent.h>
#include <fcntl.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/mix/names.h"
#include "tests/mix/random.h"

enum { LISTINGS_A_WORKER = 3, SMALLEST_READ = 128, LARGEST_READ = 2 * PAGE };

struct sighting {
	uint32_t before, times;
	uint8_t type;
	ino_t inode;
};

struct listing {
	const struct directory *directory; /* NULL while it is closed */
	int fd;
	struct sighting names[NAMES];
};

static void start(struct listing *listing)
{
	for (uint32_t name = 0; name < NAMES; name++)
		listing->names[name] =
			(struct sighting){.before = model->names[name].versions.acknowledged};
}

static void open_listing(struct listing *listing, const struct directory *directory)
{
	announce("opening of %s", directory->name);
	start(listing);
	listing->directory = directory;
	listing->fd = (int)must(open(directory->name, O_RDONLY | O_DIRECTORY), "open");
}

static void close_listing(struct listing *listing)
{
	must(close(listing->fd), "close");
	listing->directory = NULL;
}

static void note_entry(struct listing *listing, const struct dirent64 *entry, enum fault fault)
{
	const struct directory *directory = listing->directory;
	unsigned long name = strtoul(entry->d_name, NULL, 10);

	if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
		return;
	if (name - directory->first >= directory->count ||
	    strcmp(entry->d_name, pathname_of((uint32_t)name).text + strlen(directory->name) + 1) !=
		    0)
		fail(fault, "%s/%s was never made", directory->name, entry->d_name);
	listing->names[name].times++;
	listing->names[name].type = entry->d_type;
	listing->names[name].inode = entry->d_ino;
}

static void check_listing(const struct listing *listing, enum fault fault)
{
	const struct directory *directory = listing->directory;

	for (uint32_t name = directory->first; name < directory->first + directory->count; name++) {
		const struct sighting *seen = &listing->names[name];

		if (seen->times > 1 && model->names[name].versions.begun == seen->before)
			fail(fault, "%s is shown %u times", pathname_of(name).text, seen->times);
		check_name(name, seen->before, seen->type, seen->inode, fault);
	}
}

/* False once the listing has ended and been checked. */
static bool advance(struct listing *listing, enum fault fault)
{
	static alignas(struct dirent64) char entries[LARGEST_READ + sizeof(struct dirent64)];
	size_t room = SMALLEST_READ + below(LARGEST_READ - SMALLEST_READ);

	announce("listing of %s", listing->directory->name);
	long length = must(getdents64(listing->fd, entries, room), "getdents64");

	for (long at = 0; at < length;) {
		const struct dirent64 *entry = (const struct dirent64 *)(entries + at);

		note_entry(listing, entry, fault);
		at += entry->d_reclen;
	}
	if (length == 0)
		check_listing(listing, fault);
	return length > 0;
}

void list_everything(enum fault fault)
{
	static struct listing listing;

	for (size_t i = 0; i < DIRECTORIES; i++) {
		open_listing(&listing, &directories[i]);
		while (advance(&listing, fault))
			;
		close_listing(&listing);
	}
}

static void step(const struct workload *workload)
{
	static struct listing listings[LISTINGS_A_WORKER];
	struct listing *listing = &listings[below(LISTINGS_A_WORKER)];

	(void)workload;
	if (!listing->directory)
		open_listing(listing, &directories[!one_in(4)]);
	/* Now and then one is given up half way. */
	if (!one_in(64) && advance(listing, LISTING))
		return;
	if (one_in(2)) {
		close_listing(listing);
	} else {
		start(listing);
		must(lseek(listing->fd, 0, SEEK_SET), "lseek");
	}
}

static void inspect(const struct workload *workload)
{
	(void)workload;
	list_everything(LISTING);
}

const struct workload listings_workload = {
	.name = "listings", .prepare = prepare_names, .step = step, .inspect = inspect};
