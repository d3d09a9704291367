/* A store from one power-on to the next crash: mounts, operations, and what they promised. */
#pragma once

#include "tests/crash/sim/recorder.h"
#include "tests/crash/sim/tree.h"

enum { LONGEST_HISTORY = 2048 };

/* What befell the store between two mounts. */
enum accident {
	ACCIDENT_NONE,
	ACCIDENT_NO_DATABASE,
	ACCIDENT_FORMAT_1,
	ACCIDENT_ONLY_BACKING,
	ACCIDENTS
};

struct life {
	enum accident accident;
	struct options options;
	struct dice dice;
	struct fs *fs; /* NULL while not mounted */

	/* The tree after each operation. One that failed leaves two: done, then as it was found. */
	const struct tree *history[LONGEST_HISTORY];
	unsigned count;
	struct promise promise;
};

/* Every store that is begun from now on has a key. */
void life_encrypt_all(void);
/* And a bucket. */
void life_use_buckets(void);
/* Of a store yet to be made. The seed's two lowest bits choose the medium and the durability. */
struct life *life_begin(uint64_t seed);
/* What follows a crash of `earlier` that had this promise. */
struct life *life_after(const struct life *earlier, struct promise promise, uint64_t seed);

/* Dies unless it mounts, once faults are healed, with a tree that was promised. */
void life_mount(struct life *life);
void life_unmount(struct life *life);
void life_kill(struct life *life);
/* Dies unless fs_check finds nothing, and writes nothing. */
void life_check(struct life *life);
/* Dies unless a read-only mount shows a tree that was promised, and writes nothing. */
void life_look(struct life *life);

/* Dies unless the bucket alone restores a tree that is no older than the last drain. */
void life_lose_machine(struct life *life);

void life_record(struct life *life, const struct tree *tree);
/* Dies unless `result` is 0, or is an error that an injected fault or capacity= explains. */
void life_excuse(struct life *life, int result, const char *doing, const struct error *error);
void life_verify(struct life *life);

/* workload.c */
void workload_run(struct life *life, unsigned count);
/* Every kind of persistence must work: for after a fault has been healed. */
void workload_prove_working(struct life *life);
const char *life_store_path(void);
