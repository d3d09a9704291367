#include "tests/crash/sim/recorder.h"

#include <errno.h>

#include "tests/crash/sim/harness.h"
#include "tiers/backing/trainer.h"

WRAP(random_u64);
WRAP(clock_gettime);
WRAP(trainer_poll);

static struct recorder {
	struct disk *disk;
	const struct promise *promise;
	struct recording recording;
	size_t capacity;
	struct dice dice;

	struct fault fault;
	bool faulty, paused;
	uint64_t disk_limit;
	uint64_t clock_ns;

	void (*act)(void *context);
	void *act_context;
} recorder;

static enum omission omitted;

void recorder_omit(enum omission omission)
{
	omitted = omission;
}

void recorder_start(const struct disk *disk, const struct promise *promise, struct fault fault,
		    uint64_t seed)
{
	recorder = (struct recorder){.disk = disk_copy(disk),
				     .promise = promise,
				     .recording.first_faulty = SIZE_MAX,
				     .dice = {seed},
				     .fault = fault};
	recorder.clock_ns = (1000000000 + roll(&recorder.dice, 1000000000)) * SECOND;
}

struct recording recorder_stop(bool compare_host_files)
{
	record((struct event){.kind = EVENT_END});
	if (compare_host_files)
		host_files_compare(recorder.disk);
	disk_free(recorder.disk);
	struct recording recording = recorder.recording;
	recording.first_faulty = MIN(recording.first_faulty, recording.count);
	recorder = (struct recorder){0};
	return recording;
}

static bool is_omitted(const struct event *event)
{
	switch (omitted) {
	case OMIT_FENCE:
		return event->kind == EVENT_FENCE && recorder.promise->durable > 0;
	case OMIT_LOG_SYNC:
		return event->kind == EVENT_SYNC && event->path &&
		       strstr(strrchr(event->path, '/'), "nvm") && recorder.promise->durable > 0;
	case OMIT_SEGMENT_SYNC:
		return event->kind == EVENT_SYNC && event->path && strstr(event->path, ".seg");
	case OMIT_CHANGES_SYNC:
		return event->kind == EVENT_SYNC && event->path && strstr(event->path, ".changes");
	case OMIT_BASE_SYNC:
		return event->kind == EVENT_SYNC && event->path && strstr(event->path, ".base") &&
		       recorder.promise->durable > 0;
	case OMIT_DIRECTORY_SYNC:
		return event->kind == EVENT_SYNC_DIRECTORY && recorder.promise->durable > 0;
	default:
		return false;
	}
}

void record(struct event event)
{
	struct recording *recording = &recorder.recording;
	if (is_omitted(&event))
		return;
	if (recording->count == recorder.capacity) {
		recorder.capacity = MAX(64, 2 * recorder.capacity);
		recording->entries = must_realloc(recording->entries,
						  recorder.capacity * sizeof *recording->entries);
	}
	recording->entries[recording->count++] = (struct trace_entry){event, *recorder.promise};
	disk_apply(recorder.disk, &event);
}

size_t recorder_event_count(void)
{
	return recorder.recording.count;
}

unsigned recorder_find(const char *path)
{
	return disk_find(recorder.disk, path);
}

const struct disk *recorder_disk(void)
{
	return recorder.disk;
}

struct dice *recorder_dice(void)
{
	return &recorder.dice;
}

int recorder_fault(enum call call, uint64_t growth)
{
	enum fault_kind kind = recorder.fault.kind;
	if (recorder.paused || (call == CALL_READS) != (kind == FAULT_READ_ONCE))
		return 0;
	bool begins = ++recorder.recording.calls == recorder.fault.at;
	if (begins) {
		recorder.faulty = true;
		recorder.recording.first_faulty = recorder.recording.count;
		recorder.disk_limit = disk_used_bytes(recorder.disk);
	}
	if (!recorder.faulty)
		return 0;
	if (kind == FAULT_DISK_FULL)
		return growth && disk_used_bytes(recorder.disk) + growth > recorder.disk_limit
			       ? -ENOSPC
			       : 0;
	if (!begins && kind != FAULT_IO_OUTAGE)
		return 0;
	return kind == FAULT_NO_SPACE_ONCE ? -ENOSPC : -EIO;
}

bool recorder_is_faulty(void)
{
	return recorder.faulty;
}

bool recorder_disk_is_full(void)
{
	return recorder.faulty && recorder.fault.kind == FAULT_DISK_FULL;
}

void recorder_heal(void)
{
	recorder.faulty = false;
}

void recorder_pause_faults(bool paused)
{
	recorder.paused = paused;
}

void recorder_interleave(void (*act)(void *context), void *context)
{
	recorder.act = recorder.fault.at ? NULL : act;
	recorder.act_context = context;
}

void recorder_let_others_run(void)
{
	if (recorder.act)
		recorder.act(recorder.act_context);
}

/* With entropy and time taken from the seed, it replays a run byte for byte. */
uint64_t __wrap_random_u64(void)
{
	return roll_bits(&recorder.dice);
}

int __wrap_clock_gettime(UNUSED clockid_t clock, struct timespec *now)
{
	*now = timespec_from_ns(recorder.clock_ns += MICROSECOND);
	return 0;
}

/* Training needs megabytes of samples. Any bytes make a dictionary, and these suit the workload. */
struct dictionary __wrap_trainer_poll(UNUSED struct trainer *trainer)
{
	if (!one_in(&recorder.dice, 16))
		return (struct dictionary){0};
	struct dictionary dictionary = {pool_alloc(KIB), KIB};
	roll_bytes(&recorder.dice, dictionary.bytes, dictionary.length, true);
	return dictionary;
}
