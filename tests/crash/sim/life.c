#include "tests/crash/sim/life.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fs/check/check.h"
#include "tests/crash/sim/harness.h"

static const struct host manual_host = {.manual = true};

const char *life_store_path(void)
{
	static char path[PATH_MAX];
	return harness_path(path, "root/store");
}

static void choose_layout(struct options *options, struct dice *dice)
{
	char second[PATH_MAX];
	if (one_in(dice, 2))
		harness_path(options->nvm, "root/nvm");
	if (options->nvm[0] && one_in(dice, 2))
		harness_path(options->nvm, "root/nvm:%s", harness_path(second, "root/nvm2"));
	if (one_in(dice, 3))
		harness_path(options->backing, "root/far/backing");
	options->log_size = 64 * KIB + roll(dice, 9) * (uint64_t)PAGE_BYTES;
	options->nvm_size = options->log_size + (one_in(dice, 6) ? 16 : 160) * KIB;
	options->segment_size = (uint64_t)FRAME_BYTES << roll(dice, 3);
	options->capacity = one_in(dice, 8) ? 192 * KIB : 0;
}

static void choose_tiers(struct options *options, struct dice *dice)
{
	static const enum policy_kind policies[] = {POLICY_ADAPTIVE, POLICY_LRU,    POLICY_2Q,
						    POLICY_TINYLFU,  POLICY_PAGING, POLICY_PAGING};
	options->cache.policy = policies[roll(dice, COUNT_OF(policies))];
	options->cache.dram = 32 * KIB * roll(dice, 3);
	options->cache.nvm_admission = one_in(dice, 4);
	options->compress_level = !one_in(dice, 4);
	options->meta_cache = 8 * MIB;
}

static char key_file[KEY_PATH_BYTES];

void life_encrypt_all(void)
{
	/* Outside the simulated disk, which is emptied for each state. */
	int fd = memfd_create("key", MFD_CLOEXEC);
	require(fd >= 0 && dprintf(fd, "passphrase") > 0, "the key");
	snprintf(key_file, sizeof key_file, "/proc/self/fd/%d", fd);
}

static bool has_bucket;

void life_use_buckets(void)
{
	has_bucket = true;
}

static void choose_bucket(struct options *options, struct dice *dice)
{
	strcpy(options->backing, "s3://simulated");
	strcpy(options->s3.endpoint, "http://127.0.0.1:1");
	options->spool_size = 128 * KIB << roll(dice, 2);
}

struct life *life_begin(uint64_t seed)
{
	struct life *life = memset(pool_alloc(sizeof *life), 0, sizeof *life);
	life->dice = (struct dice){seed};
	options_init(&life->options);
	life->options.nvm_media = seed & 1 ? NVM_MEDIA_EMULATE : NVM_MEDIA_AUTO;
	life->options.durability = seed & 2 ? DURABILITY_WRITE : DURABILITY_FSYNC;
	memcpy(life->options.key_file, key_file, sizeof key_file);
	choose_layout(&life->options, &life->dice);
	choose_tiers(&life->options, &life->dice);
	if (has_bucket)
		choose_bucket(&life->options, &life->dice);

	struct tree *empty = memset(pool_alloc(sizeof *empty), 0, sizeof *empty);
	empty->nodes[ROOT_NODE] = (struct node){
		.mode = S_IFDIR | 0755, .uid = geteuid(), .gid = getegid(), .links = 2};
	life_record(life, empty);
	return life;
}

struct life *life_after(const struct life *earlier, struct promise promise, uint64_t seed)
{
	struct life *life = pool_copy(earlier, sizeof *earlier);
	life->dice = (struct dice){seed};
	life->count = promise.issued + 1;
	life->promise = promise;
	return life;
}

void life_record(struct life *life, const struct tree *tree)
{
	assert(life->count < LONGEST_HISTORY);
	life->promise.issued = life->count;
	life->history[life->count++] = tree;
}

void life_excuse(struct life *life, int result, const char *doing, const struct error *error)
{
	bool explained = recorder_is_faulty() ? result == -EIO || result == -ENOSPC
					      : life->options.capacity && result == -ENOSPC;
	if (result && !explained)
		die("%s failed: %s", doing, error ? error->text : strerror(-result));
}

static const struct tree *expect_promised(struct life *life, struct fs *fs)
{
	recorder_pause_faults(true);
	const struct tree *found = tree_observe(fs);
	recorder_pause_faults(false);
	struct promise promise = life->promise;
	for (unsigned i = promise.issued + 1; i-- > promise.returned;)
		if (!tree_difference(life->history[i], found))
			return found;
	for (unsigned i = promise.returned; i-- > 0;)
		if (!tree_difference(life->history[i], found))
			die("acknowledged operations are lost: the tree is state %u, not %u to %u",
			    i, promise.returned, promise.issued);
	die("the tree is no prefix of the operations: of states %u to %u, the last differs in %s",
	    promise.returned, promise.issued,
	    tree_difference(life->history[promise.issued], found));
}

void life_verify(struct life *life)
{
	const struct tree *tree = life->history[life->count - 1];
	recorder_pause_faults(true);
	const char *difference = tree_difference(tree, tree_observe(life->fs));
	if (difference)
		die("the mounted tree differs from the model in %s", difference);
	tree_verify_unnamed(tree, life->fs);
	recorder_pause_faults(false);
}

/* Until a mount has returned, there need be no store. */
static bool may_be_missing(const struct life *life)
{
	return life->promise.durable == 0;
}

static void expect_no_orphans(struct life *life, const struct tree *tree)
{
	struct statvfs space;
	fs_statfs(life->fs, &space);
	if (space.f_files - space.f_ffree != tree_node_count(tree) && !recorder_is_faulty())
		die("%ju inodes are in use and %u have names",
		    (uintmax_t)(space.f_files - space.f_ffree), tree_node_count(tree));
}

void life_mount(struct life *life)
{
	struct error error;
	life->options.create = may_be_missing(life);
	int result = fs_open(life_store_path(), &life->options, &manual_host, &life->fs, &error);
	if (result && recorder_is_faulty()) {
		if (recorder_disk_is_full() && !may_be_missing(life))
			die("a full disk prevents mounting: %s", error.text);
		recorder_heal();
		result =
			fs_open(life_store_path(), &life->options, &manual_host, &life->fs, &error);
	}
	if (result)
		die("the store does not mount: %s", error.text);

	/* What a mount has shown must not be taken back by a later crash. */
	const struct tree *found = expect_promised(life, life->fs);
	life_record(life, found);
	life->promise.durable = life->promise.returned = life->promise.issued;
	expect_no_orphans(life, found);
}

void life_unmount(struct life *life)
{
	struct error error;
	int result = fs_close(life->fs, &error);
	life->fs = NULL;
	life_excuse(life, result, "unmounting", &error);
	if (!result)
		life->promise.drained = life->promise.durable = life->promise.returned;
}

void life_kill(struct life *life)
{
	fs_abandon(life->fs);
	life->fs = NULL;
}

static void die_of_finding(UNUSED void *context, const struct finding *finding)
{
	die("the check found a problem: %s: %s", finding->path ? finding->path : "the store",
	    finding->text);
}

static struct options reading_options(const struct life *life)
{
	struct options options = life->options;
	options.create = false;
	return options;
}

void life_check(struct life *life)
{
	struct error error;
	struct check check = {.found = die_of_finding};
	struct options options = reading_options(life);
	size_t events = recorder_event_count();
	recorder_pause_faults(true);
	if (fs_check(life_store_path(), &options, false, &check, &error) && !may_be_missing(life))
		die("the store cannot be checked: %s", error.text);
	recorder_pause_faults(false);
	if (check.problems || recorder_event_count() != events)
		die("the check counted problems, or wrote");
}

void life_look(struct life *life)
{
	if (may_be_missing(life))
		return;
	struct fs *fs;
	struct error error;
	struct options options = reading_options(life);
	options.read_only = true;
	size_t events = recorder_event_count();
	if (fs_open(life_store_path(), &options, &manual_host, &fs, &error))
		die("the store does not mount read-only: %s", error.text);
	expect_promised(life, fs);
	if (fs_close(fs, &error) || recorder_event_count() != events)
		die("a read-only mount wrote, or did not close");
}

void life_lose_machine(struct life *life)
{
	char path[PATH_MAX];
	struct fs *fs;
	struct error error;
	struct check check = {0};
	struct options options = reading_options(life);
	options.nvm[0] = 0;
	int result = fs_restore(harness_path(path, "root/restored"), &options, &check, &error);
	if (result == -ENOENT && !life->promise.drained)
		return;
	if (result || check.problems != check.repaired)
		die("the bucket alone does not restore: %s", result ? error.text : "it lacks data");
	if (fs_open(path, &options, &manual_host, &fs, &error))
		die("the restored store does not mount: %s", error.text);
	life->promise.returned = life->promise.drained;
	expect_promised(life, fs);
	if (fs_close(fs, &error))
		die("the restored store does not close: %s", error.text);
}
