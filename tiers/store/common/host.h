/* What the program around the core supplies, and what the core tells it about the store. */
#pragma once

#include "meta/util/progress.h"
#include "tiers/cache/cache.h"

struct host {
	/* Background trouble and recovery from it. `priority` is syslog's. May be NULL. */
	void (*report)(void *context, int priority, const char *text);
	void *context;
	/*
	 * No threads and no timers: the store checkpoints when asked, or inside the operation that
	 * finds the log full. Only for a single-threaded caller.
	 */
	bool manual;
	/*
	 * The caller audits the records before it lets anything be freed. Opening then reads all of
	 * the database, may rebuild it with losses, and leaves orphans alone.
	 */
	bool audits;
	bool resumes;  /* the kernel may hold inodes, orphans too, from the last daemon */
	bool restores; /* makes the store from the backing that the options name */
	const struct progress *progress; /* of a rebuild while opening; may be NULL */
};

/* Told, under the work lock, of each file whose pending data turns out to be damaged. */
struct loss_listener {
	void (*lost)(void *context, uint64_t ino);
	void *context;
};

struct store_status {
	enum durability durability;
	bool read_only;
	char store[PATH_MAX], backing[PATH_MAX];
	char key_file[KEY_PATH_BYTES];	  /* empty unless the backing is encrypted */
	char credentials[KEY_PATH_BYTES]; /* the file, if one was named */
	struct {
		char path[PATH_MAX];
		enum media_kind kind;
		uint64_t size;
		bool lost; /* missing or unusable at mount; never the first, which holds the log */
		bool on_backing_disk;
		bool is_volatile; /* in memory that a reboot clears */
	} nvm[NVM_MAX_DEVICES];
	unsigned nvm_count;
	bool is_volatile;     /* the store's directory or its backing is */
	uint64_t pending_ns;  /* age of the oldest operation not yet checkpointed */
	uint64_t behind_ns;   /* or not yet in the bucket */
	struct error trouble; /* why writes, checkpoints or the bucket fail; empty when well */
	struct cache_status cache;
};
