#include "tests/crash/sim/explore.h"

#include <stdlib.h>

#include "fs/admin/admin.h"
#include "meta/util/checksum.h"
#include "tests/crash/sim/accident.h"
#include "tests/crash/sim/harness.h"
#include "tests/crash/sim/life.h"

enum {
	DEEPEST = 3, /* crashes in a row */
	STEPS_AFTER_RECOVERY = 8,
	CRASHES_AFTER_FAULT = 2,
};

/* A life that has ended, and the crashes of it that are still to be tried. */
struct run {
	const struct life *life;
	struct recording recording;
	struct disk *disk; /* as it was before the entry `next` */
	size_t next;
	uint32_t spacing; /* one point in this many is tried, from `first` on */
	size_t first;
	uint64_t seed;
};

static const char *describe(const struct event *event)
{
	static const char *const names[] = {[EVENT_CREATE] = "creation",
					    [EVENT_LINK] = "link",
					    [EVENT_RENAME] = "rename",
					    [EVENT_UNLINK] = "unlink",
					    [EVENT_SYNC_DIRECTORY] = "sync",
					    [EVENT_WRITE] = "write",
					    [EVENT_RESIZE] = "resize",
					    [EVENT_SYNC] = "sync",
					    [EVENT_FAILED_SYNC] = "failed sync",
					    [EVENT_STORE] = "store",
					    [EVENT_FENCE] = "fence",
					    [EVENT_COMMIT] = "commit",
					    [EVENT_END] = "end"};
	static char text[128];
	snprintf(text, sizeof text, "%s %s", names[event->kind],
		 event->path ? strrchr(event->path, '/') + 1 : "");
	return text;
}

static void recover(struct life *life, bool goes_on, struct tally *tally)
{
	bool check_first = !goes_on && !one_in(&life->dice, 3) && !life->accident;
	if (check_first)
		life_check(life);
	if (one_in(&life->dice, 16) && (!life->accident || life->accident == ACCIDENT_FORMAT_1))
		life_look(life);
	accident_mount(life);
	tally->page_hits += fs_counters(life->fs)->pages_hits;
	if (goes_on)
		workload_run(life, STEPS_AFTER_RECOVERY);
	if (check_first || one_in(&life->dice, 4))
		life_kill(life);
	else
		life_unmount(life);
	if (!check_first)
		life_check(life);
}

static void restore_elsewhere(struct life *life, const struct disk *disk)
{
	host_files_write(disk);
	recorder_start(disk, &life->promise, (struct fault){0}, 0);
	life_lose_machine(life);
	free(recorder_stop(false).entries);
}

/* Returns the life that followed; its spacing is 0 unless it is to be crashed in its turn. */
static struct run crash(const struct run *run, bool may_go_on, struct tally *tally)
{
	const struct trace_entry *entry = &run->recording.entries[run->next];
	struct dice dice = {checksum_pair(run->seed, run->next)};
	struct disk *disk = disk_copy(run->disk);
	struct promise promise = entry->promise;
	/* After a kill, what was unsynced is still so: the test is the power loss that follows. */
	bool killed = may_go_on && one_in(&dice, 24);
	bool goes_on = killed || (may_go_on && one_in(&dice, 32));
	if (killed) {
		disk_apply(disk, &(struct event){.kind = EVENT_FENCE});
	} else {
		disk_lose_power(disk, &dice);
		promise.returned = promise.durable;
	}
	++*(killed ? &tally->kills : &tally->power_losses);
	trail_push("%s at point %zu, before the %s", killed ? "kill" : "power loss", run->next,
		   describe(&entry->event));

	if (names_bucket(run->life->options.backing) && one_in(&dice, 3))
		restore_elsewhere(life_after(run->life, promise, roll_bits(&dice)), disk);
	struct life *life = life_after(run->life, promise, roll_bits(&dice));
	host_files_write(disk);
	recorder_start(disk, &life->promise, (struct fault){0}, roll_bits(&dice));
	recover(life, goes_on, tally);
	return (struct run){.life = life,
			    .recording = recorder_stop(false),
			    .disk = disk,
			    .spacing = goes_on ? 6 : 0,
			    .seed = roll_bits(&dice)};
}

/* Moves to the next point that is to be tried. False at the end. */
static bool seek_point(struct run *run)
{
	for (; run->spacing && run->next < run->recording.count; run->next++) {
		if (run->next >= run->first &&
		    checksum_pair(run->next, run->seed) % run->spacing == 0)
			return true;
		disk_apply(run->disk, &run->recording.entries[run->next].event);
	}
	return false;
}

static void crash_everywhere(struct run first, unsigned deepest, struct tally *tally)
{
	struct run runs[DEEPEST + 1] = {first};
	size_t marks[DEEPEST + 1];
	for (unsigned depth = 0;;) {
		if (seek_point(&runs[depth])) {
			marks[depth] = pool_mark();
			tally->in_recovery += depth > 0;
			runs[depth + 1] = crash(&runs[depth], depth + 1 < deepest, tally);
			depth++;
			continue;
		}
		disk_free(runs[depth].disk);
		free(runs[depth].recording.entries);
		if (depth-- == 0)
			return;
		trail_pop();
		pool_release(marks[depth]);
		struct run *run = &runs[depth];
		disk_apply(run->disk, &run->recording.entries[run->next++].event);
	}
}

static struct run live(uint64_t seed, unsigned steps, struct fault fault)
{
	struct life *life = life_begin(seed);
	struct disk *disk = disk_copy(NULL);
	host_files_reset();
	recorder_start(disk, &life->promise, fault, ~seed);
	life_mount(life);
	workload_run(life, steps);
	workload_prove_working(life);
	life_verify(life);
	life_unmount(life);
	life_check(life);
	return (struct run){.life = life,
			    .recording = recorder_stop(true),
			    .disk = disk,
			    .spacing = 1,
			    .seed = seed};
}

void explore_crashes(uint64_t seed, unsigned steps, struct tally *tally)
{
	size_t mark = pool_mark();
	crash_everywhere(live(seed, steps, (struct fault){0}), DEEPEST, tally);
	pool_release(mark);
}

void explore_accidents(uint64_t seed, unsigned steps, struct tally *tally)
{
	size_t mark = pool_mark();
	struct life *life = life_begin(seed);
	struct run run = {.life = life, .disk = disk_copy(NULL), .spacing = 1, .seed = seed};
	host_files_reset();
	recorder_start(run.disk, &life->promise, (struct fault){0}, ~seed);
	life_mount(life);
	workload_run(life, steps);
	accident_befall(life, (enum accident)(1 + seed % (ACCIDENTS - 1)));
	run.first = recorder_event_count();
	accident_mount(life);
	life_verify(life);
	workload_run(life, STEPS_AFTER_RECOVERY);
	life_unmount(life);
	life_check(life);
	run.recording = recorder_stop(true);
	crash_everywhere(run, DEEPEST, tally);
	pool_release(mark);
}

/* False if the workload ends before that call. */
static bool try_fault(uint64_t seed, unsigned steps, struct fault fault, struct tally *tally)
{
	static const char *const names[FAULT_KINDS] = {"ENOSPC once", "EIO once", "EIO for a while",
						       "a full disk", "EIO on a read"};
	size_t mark = pool_mark();
	trail_push("%s at call %ju", names[fault.kind], (uintmax_t)fault.at);
	struct run run = live(seed, steps, fault);
	bool reached = run.recording.calls >= fault.at;
	tally->faults += reached;

	/* Harm is likeliest soon after the fault, before a checkpoint writes everything again. */
	run.first = run.recording.first_faulty;
	run.recording.count = MIN(run.recording.count, run.first + 24);
	run.spacing = 24 / CRASHES_AFTER_FAULT;
	run.seed = checksum_pair(seed, fault.at * FAULT_KINDS + fault.kind);
	crash_everywhere(run, 1, tally);
	trail_pop();
	pool_release(mark);
	return reached;
}

void explore_faults(uint64_t seed, unsigned steps, struct tally *tally)
{
	for (enum fault_kind kind = 0; kind < FAULT_KINDS; kind++)
		for (uint64_t at = 1; try_fault(seed, steps, (struct fault){at, kind}, tally);)
			at++;
}
