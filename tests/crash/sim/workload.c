#include <errno.h>

#include "fs/admin/admin.h"
#include "tests/crash/sim/harness.h"
#include "tests/crash/sim/life.h"
#include "tests/crash/sim/operations.h"

static struct tree *latest_copy(const struct life *life)
{
	return pool_copy(life->history[life->count - 1], sizeof(struct tree));
}

/* It must be wholly done or wholly not. Until something later is durable, a crash may show either.
 */
static void settle_failure(struct life *life, const struct tree *before, const struct tree *after)
{
	const struct tree *found = tree_observe(life->fs);
	const struct tree *matched = tree_difference(before, found) ? after : before;
	if (tree_difference(matched, found))
		die("an operation that failed is half done, in %s", tree_difference(after, found));
	/* What became of unnamed files cannot be seen, so they are let go. */
	for (const struct node *node = before->nodes; node < before->nodes + NODES; node++)
		if (node->held)
			fs_forget(life->fs, node->ino, 1);
	life_record(life, found);
}

/* False if the dice found nothing valid to do. */
static bool try_operation(struct life *life, operation *operate, const char *name)
{
	const struct tree *before = life->history[life->count - 1];
	struct actor actor = {life->fs, &life->dice, latest_copy(life)};
	life_record(life, actor.tree);
	int result = operate(&actor);
	if (result == NOT_APPLICABLE) {
		life->promise.issued = --life->count - 1;
		return false;
	}
	life_excuse(life, result, name, NULL);
	if (result == -ENOSPC && operate == do_remove && !recorder_is_faulty())
		die("a full store refuses to delete");

	recorder_pause_faults(true);
	if (result)
		settle_failure(life, before, actor.tree);
	else
		tree_learn(actor.tree, life->fs);
	recorder_pause_faults(false);
	if (result || operate == do_hold_or_forget)
		return true;
	life->promise.returned = life->promise.issued;
	if (life->options.durability == DURABILITY_WRITE)
		life->promise.durable = life->promise.returned;
	return true;
}

static void sync_log(struct life *life)
{
	int result = fs_sync(life->fs);
	life_excuse(life, result, "sync", NULL);
	if (!result)
		life->promise.durable = life->promise.returned;
}

static void act_meanwhile(void *context);

/* What is done while the work goes on is not promised by it. */
static void do_work(struct life *life, int (*work)(struct fs *fs, struct error *error))
{
	struct error error;
	unsigned returned = life->promise.returned;
	recorder_interleave(one_in(&life->dice, 3) ? NULL : act_meanwhile, life);
	int result = work(life->fs, &error);
	recorder_interleave(NULL, NULL);
	life_excuse(life, result, "background work", &error);
	if (!result)
		life->promise.durable = MAX(life->promise.durable, returned);
	if (!result && work == fs_drain)
		life->promise.drained = returned;
}

static void checkpoint(struct life *life)
{
	do_work(life, fs_checkpoint);
}

static void drain(struct life *life)
{
	do_work(life, fs_drain);
}

static int gc(struct fs *fs, struct error *error)
{
	uint64_t freed;
	return fs_gc(fs, NULL, &freed, error);
}

static void collect_garbage(struct life *life)
{
	do_work(life, gc);
}

static void place(struct life *life)
{
	struct actor actor = {life->fs, &life->dice, latest_copy(life)};
	const struct node *file = pick_node(&actor, S_IFREG);
	struct placement placement;
	struct error error;
	enum placing placing = roll(&life->dice, PLACE_EVICT + 1);
	int result = file ? fs_place(life->fs, file->ino, placing, NULL, &placement, &error) : 0;
	/* The caches are too small for many pins. */
	life_excuse(life, result == -ENOSPC ? 0 : result, "placement", &error);
}

/* Unlike life_verify, this one can meet a fault. */
static void read_a_file(struct life *life)
{
	struct actor actor = {life->fs, &life->dice, latest_copy(life)};
	const struct node *file = pick_node(&actor, S_IFREG);
	if (!file || !file->data.length)
		return;
	size_t offset = roll(&life->dice, file->data.length);
	size_t length = 1 + roll(&life->dice, file->data.length - offset);
	uint8_t *bytes = pool_alloc(length);
	ssize_t got = fs_read_into(life->fs, file->ino, offset, bytes, length);
	if (got < 0 && (got != -EIO || !recorder_is_faulty() || recorder_disk_is_full()))
		die("cannot read inode %ju: %s", (uintmax_t)file->ino, strerror((int)-got));
	if (got >= 0 &&
	    ((size_t)got != length || memcmp(bytes, file->data.bytes + offset, length) != 0))
		die("a read of inode %ju gave other bytes", (uintmax_t)file->ino);
}

static void remount(struct life *life)
{
	if (one_in(&life->dice, 2))
		life_unmount(life);
	else
		life_kill(life);
	life_mount(life);
}

static const struct step {
	const char *name;
	unsigned weight;
	operation *operate;
	void (*maintain)(struct life *life);
} steps[] = {
	{"write", 60, do_write, NULL},	    {"create", 18, do_create, NULL},
	{"link", 4, do_link, NULL},	    {"remove", 14, do_remove, NULL},
	{"rename", 20, do_rename, NULL},    {"hold or forget", 10, do_hold_or_forget, NULL},
	{"truncate", 8, do_truncate, NULL}, {"fallocate", 8, do_fallocate, NULL},
	{"setattr", 3, do_setattr, NULL},   {"xattr", 6, do_xattr, NULL},
	{"sync", 10, NULL, sync_log},	    {"checkpoint", 2, NULL, checkpoint},
	{"drain", 4, NULL, drain},	    {"gc", 1, NULL, collect_garbage},
	{"place", 2, NULL, place},	    {"read", 8, NULL, read_a_file},
	{"verify", 2, NULL, life_verify},   {"remount", 2, NULL, remount},
};

static const struct step *pick_step(struct dice *dice)
{
	const struct step *picked = steps;
	unsigned total = 0;
	for (const struct step *step = steps; step < steps + COUNT_OF(steps); step++)
		if (roll(dice, total += step->weight) < step->weight)
			picked = step;
	return picked;
}

/* This thread holds the work lock, so it does only what cannot need a checkpoint. */
static void act_meanwhile(void *context)
{
	struct life *life = context;
	for (unsigned left = roll(&life->dice, 4); left > 0; left--) {
		const struct counters *counters = fs_counters(life->fs);
		if (life->options.capacity || life->count > LONGEST_HISTORY / 2 ||
		    counters->log_used_bytes > counters->log_capacity_bytes / 8 * 5)
			return;
		const struct step *step = pick_step(&life->dice);
		trail_push("meanwhile, %s", step->name);
		if (step->operate)
			try_operation(life, step->operate, step->name);
		else
			(step->maintain == sync_log ? sync_log : life_verify)(life);
		trail_pop();
	}
}

void workload_run(struct life *life, unsigned count)
{
	for (unsigned done = 0; done < count;) {
		const struct step *step = pick_step(&life->dice);
		trail_push("step %u, %s", done, step->name);
		if (step->maintain)
			step->maintain(life);
		done += step->maintain || try_operation(life, step->operate, step->name);
		trail_pop();
		if (recorder_is_faulty() && one_in(&life->dice, recorder_disk_is_full() ? 40 : 8))
			workload_prove_working(life);
	}
}

void workload_prove_working(struct life *life)
{
	if (!recorder_is_faulty())
		return;
	trail_push("after the fault has passed");
	recorder_heal();
	/* A timer does this in a store that has threads. */
	checkpoint(life);
	try_operation(life, do_setattr, "setattr");
	sync_log(life);
	trail_pop();
}
