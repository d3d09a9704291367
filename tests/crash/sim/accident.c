#include "tests/crash/sim/accident.h"

#include <errno.h>
#include <stdlib.h>

#include "fs/admin/admin.h"
#include "fs/check/check.h"
#include "tests/crash/sim/harness.h"
#include "tests/unit/support/format_1.h"
#include "tiers/io/files.h"
#include "tiers/io/persist.h"

static const char *backing_path(const struct life *life, char path[PATH_MAX])
{
	return life->options.backing[0] ? life->options.backing
					: harness_path(path, "root/store/backing");
}

static void drain(struct life *life)
{
	struct error error;
	life_excuse(life, fs_drain(life->fs, &error), "draining", &error);
	life->promise.durable = life->promise.returned;
}

static void remove_durably(const char *name, int (*remove_it)(const char *))
{
	char path[PATH_MAX];
	remove_it(harness_path(path, "root/%s", name));
	path_parent(path, path);
	require(persist_sync_directory(path) == 0, path);
}

void accident_befall(struct life *life, enum accident accident)
{
	static const char *const all_but_backing[] = {
		"store/superblock", "store/reserve", "store/encrypted", "store/nvm", "nvm", "nvm2"};
	char path[PATH_MAX];
	struct error error;
	/* Format 1 has no keys. */
	if (accident == ACCIDENT_FORMAT_1 && life->options.key_file[0])
		accident = ACCIDENT_ONLY_BACKING;
	if (accident == ACCIDENT_ONLY_BACKING)
		drain(life);
	if (one_in(&life->dice, 2))
		life_unmount(life);
	else
		life_kill(life);
	life->accident = accident;
	if (accident != ACCIDENT_FORMAT_1)
		remove_durably("store/meta", persist_remove_directory);
	else if (make_format_1(life_store_path(), backing_path(life, path), &error))
		die("%s", error.text);
	for (size_t i = 0; i < COUNT_OF(all_but_backing) && accident == ACCIDENT_ONLY_BACKING; i++)
		remove_durably(all_but_backing[i], persist_unlink);
}

static void restore(const struct life *life)
{
	char path[PATH_MAX];
	struct options options = life->options;
	struct check check = {0};
	struct error error;
	snprintf(options.backing, sizeof options.backing, "%s", backing_path(life, path));
	int result = fs_restore(life_store_path(), &options, &check, &error);
	if (result && !(result == -EEXIST && strstr(error.text, "is a store already")))
		die("the store cannot be restored: %s", error.text);
	if (check.problems != check.repaired)
		die("the restore lacks data");
}

void accident_mount(struct life *life)
{
	if (life->accident == ACCIDENT_ONLY_BACKING)
		restore(life);
	life_mount(life);
	if (life->accident)
		drain(life);
}
