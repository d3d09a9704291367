#include "tests/sweep/specimen.h"

#include "fs/admin/admin.h"
#include "tests/crash/wrap.h"
#include "tests/sweep/verdict.h"
#include "tiers/store/history/history.h"

WRAP(history_wants_base);

enum { SEVERAL = 2, BASE_ROUNDS = 3, LEAST_BASE_BYTES = 5 * PAGE_BYTES, MOST_FILLERS = 100 };

static bool keeps_changes; /* which a new base would replace */

bool __wrap_history_wants_base(const struct history *history, const struct store_state *state,
			       bool is_idle)
{
	return !keeps_changes && __real_history_wants_base(history, state, is_idle);
}

struct options specimen_options(void)
{
	struct options options;
	options_init(&options);
	options.log_size = 256 * KIB;
	options.nvm_size = 320 * KIB;
	options.segment_size = 64 * KIB;
	options.meta_cache = 8 * MIB;
	/* Caches would hide the damage below them. */
	options.cache.policy = POLICY_LOGGING;
	options.cache.dram = 0;
	return options;
}

const char *specimen_backing(const struct specimen *specimen)
{
	return specimen->has_outside_backing ? "backing" : STORE "/backing";
}

static struct error error;

static void expect_success(int result)
{
	if (result)
		verdict_fail("%s", error.text);
}

static struct fs *mount_store(const struct options *options)
{
	struct fs *fs;
	expect_success(fs_open(STORE, options, &(struct host){.manual = true}, &fs, &error));
	return fs;
}

static void commit_round(struct fs *fs, unsigned *round)
{
	workload_round(fs, (*round)++);
	expect_success(fs_drain(fs, &error));
}

static bool has_full_base(void)
{
	struct files files = files_load();
	bool found = false;
	for (size_t i = 0; i < files.count; i++)
		found |= files.items[i].part == PART_BASE &&
			 files.items[i].length >= LEAST_BASE_BYTES;
	files_free(&files);
	return found;
}

/* A base is written once the changes outweigh the last. */
static void commit_until_base(struct fs *fs)
{
	for (uint32_t i = 0; !has_full_base(); i++) {
		struct attributes changed;
		REQUIRE(i < MOST_FILLERS);
		REQUIRE(fs_setattr(fs, ROOT_INO, &(struct changing){.fields = CHANGE_GID, .gid = i},
				   NULL, &changed) == 0);
		expect_success(fs_drain(fs, &error));
	}
}

static void log_operations(struct specimen *specimen, struct fs *fs)
{
	specimen->trees[0] = tree_record(fs);
	for (unsigned i = 0; i < LOGGED_OPERATIONS; i++) {
		workload_logged_operation(fs, i);
		REQUIRE(fs_sync(fs) == 0);
		specimen->trees[i + 1] = tree_record(fs);
	}
}

void specimen_build(struct specimen *specimen, bool is_killed, bool has_outside_backing)
{
	*specimen = (struct specimen){.is_killed = is_killed,
				      .has_outside_backing = has_outside_backing};
	struct options options = specimen_options();
	unsigned round = 0;
	options.create = true;
	if (has_outside_backing)
		snprintf(options.backing, sizeof options.backing, "%s", specimen_backing(specimen));
	files_clear(".");

	/* Each mount leaves a table and a file of changes. */
	struct fs *fs = mount_store(&options);
	while (round < BASE_ROUNDS)
		commit_round(fs, &round);
	commit_until_base(fs);
	expect_success(fs_close(fs, &error));
	specimen->older[0] = files_load();
	keeps_changes = true;

	fs = mount_store(&options);
	commit_round(fs, &round);
	expect_success(fs_close(fs, &error));

	fs = mount_store(&options);
	commit_round(fs, &round);
	specimen->older[1] = files_load();
	/* A log that is just one commit old is what a crash after that commit leaves. */
	commit_round(fs, &round);
	commit_round(fs, &round);
	log_operations(specimen, fs);
	if (is_killed)
		fs_abandon(fs);
	else
		expect_success(fs_close(fs, &error));

	keeps_changes = false;
	specimen->files = files_load();
	REQUIRE(has_full_base());
	REQUIRE(files_count(&specimen->files, PART_TABLE) >= SEVERAL);
	REQUIRE(files_count(&specimen->files, PART_SEGMENT) >= SEVERAL);
	REQUIRE(files_count(&specimen->files, PART_CHANGES) >= SEVERAL);
}
