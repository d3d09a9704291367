#include <err.h>

#include "tests/kernel/cases/cases.h"

static int run_group(const char *name)
{
	static const struct {
		const char *name;
		int (*run)(void);
	} groups[] = {
		{"mappings", test_mappings},
		{"following", test_following},
		{"listings", test_overlapping_listings},
		{"attributes", test_attributes},
		{"storms", test_storms},
		{"stopping", test_stopping},
		{"losses", test_losses},
		{"uncached", test_uncached},
		{"syncfs", test_syncfs},
	};

	for (size_t i = 0; i < COUNT_OF(groups); i++)
		if (strcmp(groups[i].name, name) == 0)
			return groups[i].run();
	errx(2, "no group of tests is named '%s'", name);
}

int main(int argc, char **argv)
{
	double seconds = argc < 3 ? 0 : strtod(argv[1], NULL);
	int failures = 0;

	if (seconds <= 0 || !getenv("mnt"))
		errx(2, "usage: kernel_test SECONDS GROUP...; cases.sh runs it");
	set_race_duration((uint64_t)(seconds * SECOND));
	setlinebuf(stdout);
	for (int i = 2; i < argc; i++)
		failures += run_group(argv[i]);
	return failures != 0;
}
