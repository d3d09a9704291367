/* Takes the place of tiers/io/persist.h: does what is asked, keeps a trace of it, and can fail it.
 */
#pragma once

#include "tests/crash/sim/disk.h"
#include "tests/crash/wrap.h"

/* What a crash at some moment may leave, as indexes into the history of the tree. */
struct promise {
	unsigned drained;  /* the backing alone has this one or a later */
	unsigned durable;  /* power loss leaves this one or a later */
	unsigned returned; /* a kill leaves this one or a later */
	unsigned issued;   /* and neither leaves one later than this */
};

struct trace_entry {
	struct event event;
	struct promise promise; /* just before it */
};

struct recording {
	struct trace_entry *entries; /* the last is an EVENT_END */
	size_t count;
	size_t first_faulty; /* the first entry after a call was failed; `count` if none was */
	uint64_t calls;	     /* that could have been failed */
};

struct fault {
	uint64_t at; /* the number of the first call to fail, from 1; 0 for none */
	enum fault_kind {
		FAULT_NO_SPACE_ONCE,
		FAULT_IO_ONCE,
		FAULT_IO_OUTAGE, /* of writes and syncs, until recorder_heal */
		FAULT_DISK_FULL, /* no file grows beyond what others give up, until then */
		FAULT_READ_ONCE, /* counts the calls that read, and not the others */
		FAULT_KINDS,
	} kind;
};

/* Barriers to leave out of the trace, as if the code lacked them: a test of the simulator. */
enum omission {
	OMIT_NOTHING,
	OMIT_FENCE,
	OMIT_LOG_SYNC,
	OMIT_SEGMENT_SYNC,
	OMIT_CHANGES_SYNC,
	OMIT_BASE_SYNC,
	OMIT_DIRECTORY_SYNC,
	OMISSIONS,
};
void recorder_omit(enum omission omission);

/* The host's files are what `disk` shows. `promise` is read at each event. */
void recorder_start(const struct disk *disk, const struct promise *promise, struct fault fault,
		    uint64_t seed);
/* The caller frees the entries. */
struct recording recorder_stop(bool compare_host_files);
size_t recorder_event_count(void);
/* Whether a call has failed, or the disk has been full, since the start or recorder_heal. */
bool recorder_is_faulty(void);
bool recorder_disk_is_full(void);
void recorder_heal(void);
/* While paused, no call fails or is counted. */
void recorder_pause_faults(bool paused);

/*
 * Has `act` called just before and after each commit, as other threads would run during a
 * checkpoint; NULL for none. Not with a fault planned, since recovering from one needs the work
 * lock.
 */
void recorder_interleave(void (*act)(void *context), void *context);

/* For the other stand-ins. */
void recorder_let_others_run(void);
enum call { CALL_READS, CALL_WRITES };
/* The error that a call must fail with, or 0. `growth` is the space it takes. */
int recorder_fault(enum call call, uint64_t growth);
void record(struct event event);
unsigned recorder_find(const char *path);
const struct disk *recorder_disk(void);
struct dice *recorder_dice(void);
