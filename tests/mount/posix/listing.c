/* Reading directories, also while they change. */
#include <dirent.h>

#include "tests/mount/posix/posix.h"

/* Several kernel buffers' worth. */
enum { ENTRIES = 600 };

static const char *entry_name(int number)
{
	static char name[128];

	snprintf(name, sizeof name, "%0120d", number);
	return name;
}

static DIR *open_listing(const char *path)
{
	DIR *listing = opendir(path);

	assert_non_null(listing);
	return listing;
}

/* Half the entries are checkpointed and half pending. */
static DIR *populate(void)
{
	for (int i = 0; i < ENTRIES; i++) {
		ok(mknod(entry_name(i), S_IFREG | 0644, 0));
		if (i == ENTRIES / 2)
			drain();
	}
	return open_listing(".");
}

/* -1 at the end. */
static int next_number(DIR *listing)
{
	errno = 0;
	for (const struct dirent *entry; (entry = readdir(listing));)
		if (entry->d_name[0] != '.')
			return (int)strtol(entry->d_name, NULL, 10);
	assert_int_equal(errno, 0);
	return -1;
}

TEST(deleting_while_listing_skips_nothing)
{
	DIR *listing = populate();
	int removed = 0;

	for (int number; (number = next_number(listing)) >= 0;) {
		ok(unlink(entry_name(number)));
		if (++removed == ENTRIES / 3)
			drain();
	}
	assert_int_equal(removed, ENTRIES);
	rewinddir(listing);
	assert_int_equal(next_number(listing), -1);
	ok(closedir(listing));
}

TEST(creating_while_listing_repeats_nothing)
{
	DIR *listing = populate();
	int seen[ENTRIES] = {0};

	for (int number; (number = next_number(listing)) >= 0;) {
		if (number >= ENTRIES)
			continue;
		seen[number]++;
		ok(mknod(entry_name(ENTRIES + number), S_IFREG | 0644, 0));
	}
	for (int i = 0; i < ENTRIES; i++)
		assert_int_equal(seen[i], 1);
	ok(closedir(listing));
}

TEST(a_position_outlives_its_handle_and_earlier_entries)
{
	DIR *listing = populate();

	for (int i = 0; i < ENTRIES / 2; i++)
		ok(unlink(entry_name(next_number(listing))));

	long position = telldir(listing);
	int expected = next_number(listing);

	ok(closedir(listing));
	remount();
	listing = open_listing(".");
	seekdir(listing, position);
	assert_int_equal(next_number(listing), expected);
	ok(closedir(listing));
}

static void expect_entry(const char *directory, const char *name, const char *same_as)
{
	DIR *listing = open_listing(directory);
	struct stat expected = status_of(same_as);
	int matches = 0;

	for (const struct dirent *entry; (entry = readdir(listing));)
		matches += strcmp(entry->d_name, name) == 0 && entry->d_ino == expected.st_ino &&
			   entry->d_type == IFTODT(expected.st_mode);
	ok(closedir(listing));
	if (matches != 1)
		fail_msg("%s lists %s as %s %d times", directory, name, same_as, matches);
}

TEST(entries_carry_their_inode_and_type)
{
	ok(mkdir("a", 0777));
	ok(mkdir("b", 0777));
	ok(symlink("a", "link"));
	expect_entry(".", "link", "link");
	expect_entry("a", ".", "a");
	expect_entry("a", "..", ".");
	ok(rename("a", "b/a"));
	make_file("file", "");
	ok(rename("file", "link"));
	expect_entry(".", "link", "link");
	expect_entry("b/a", "..", "b");
}

int test_listing(void)
{
	const struct CMUnitTest tests[] = {
		CASE(deleting_while_listing_skips_nothing),
		CASE(creating_while_listing_repeats_nothing),
		CASE(a_position_outlives_its_handle_and_earlier_entries),
		CASE(entries_carry_their_inode_and_type),
	};

	return RUN(tests);
}
