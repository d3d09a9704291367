/* Listings of one directory that overlap, with changes between their starts. */
#include <dirent.h>

#include "tests/kernel/cases/cases.h"

/* Names are numbers. The first CHANGED are removed, and as many are made after the last. */
enum { NAMES = 3000, CHANGED = 100 };

struct listing {
	DIR *stream;
	unsigned times_seen[NAMES + CHANGED];
};

static const char *name_of(unsigned number)
{
	static char name[16];

	snprintf(name, sizeof name, "%u", number);
	return name;
}

static void begin_listing(struct listing *listing)
{
	*listing = (struct listing){.stream = opendir(".")};
	assert_non_null(listing->stream);
}

static void list_some(struct listing *listing, unsigned count)
{
	for (const struct dirent *entry; count && (entry = readdir(listing->stream)); count--) {
		unsigned long number = strtoul(entry->d_name, NULL, 10);

		assert_true(number < COUNT_OF(listing->times_seen));
		listing->times_seen[number] += entry->d_name[0] != '.';
	}
}

static void finish_listing(struct listing *listing)
{
	list_some(listing, UINT32_MAX);
	ok(closedir(listing->stream));
}

static void expect_seen(const struct listing *listing, unsigned first, unsigned end, unsigned times)
{
	for (unsigned i = first; i < end; i++)
		if (listing->times_seen[i] != times)
			fail_msg("%u was listed %u times, not %u", i, listing->times_seen[i],
				 times);
}

TEST(a_listing_shows_the_changes_made_before_it_began)
{
	static struct listing earlier, later;

	for (unsigned i = 0; i < NAMES; i++)
		ok(mknod(name_of(i), S_IFREG | 0644, 0));
	begin_listing(&earlier);
	list_some(&earlier, NAMES * 5 / 6);
	for (unsigned i = 0; i < CHANGED; i++) {
		ok(mknod(name_of(NAMES + i), S_IFREG | 0644, 0));
		ok(unlink(name_of(i)));
	}
	begin_listing(&later);
	list_some(&later, 1);
	finish_listing(&earlier);
	finish_listing(&later);
	expect_seen(&earlier, CHANGED, NAMES, 1);
	expect_seen(&later, CHANGED, NAMES + CHANGED, 1);
	expect_seen(&later, 0, CHANGED, 0);
}

int test_overlapping_listings(void)
{
	const struct CMUnitTest tests[] = {CASE(a_listing_shows_the_changes_made_before_it_began)};

	return RUN(tests);
}
