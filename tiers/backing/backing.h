/*
 * Where the segments and the metadata's history are kept: numbered objects that grow until they
 * are sealed, one of each kind at a time. Reading is thread-safe. The rest is for one thread at a
 * time.
 */
#pragma once

#include <limits.h>
#include <sys/uio.h>

#include "meta/util/base.h"
#include "tiers/stats/counters.h"

#define BACKING_LABEL "label"

enum {
	LONGEST_LABEL_FILE = 24 * 1024,
	OBJECT_NAME_BYTES = 32,
	OBJECT_PATH_BYTES = PATH_MAX + OBJECT_NAME_BYTES
};

struct backing;

enum object_kind { OBJECT_SEGMENT, OBJECT_CHANGES, OBJECT_BASE, OBJECT_KINDS };

struct object {
	enum object_kind kind;
	uint64_t number;
};

static inline struct object segment_object(uint32_t number)
{
	return (struct object){OBJECT_SEGMENT, number};
}

/* -ENOENT, from any of them, says that there is no such object. */
struct backing_ops {
	/* Offset, length and buffer are page-aligned. Short only at the end of the object. */
	ssize_t (*read)(struct backing *backing, struct object object, uint64_t offset,
			uint8_t *buffer, size_t length);
	int (*size)(struct backing *backing, struct object object, uint64_t *size);
	/* Its path or URL, for messages. */
	void (*name)(struct backing *backing, struct object object, char name[OBJECT_PATH_BYTES]);
	/* In no order. */
	int (*list)(struct backing *backing, void (*visit)(void *context, struct object object),
		    void *context);

	/* Begins an object that does not exist. */
	int (*create)(struct backing *backing, struct object object);
	/* Whole pages, at the end of the growing object of that kind. */
	int (*append)(struct backing *backing, enum object_kind kind, const struct iovec *pages,
		      uint64_t offset);
	/* Makes it durable so far, its name included. */
	int (*sync)(struct backing *backing, enum object_kind kind);
	/* It never grows again. What was not synced may or may not be there. */
	void (*seal)(struct backing *backing, enum object_kind kind);
	/* Durably takes from a sealed object what lies beyond `length`. */
	int (*cut)(struct backing *backing, struct object object, uint64_t length);
	/* Makes a sealed object durable as it reads now, even if a sync of it from `offset` failed.
	 */
	int (*settle)(struct backing *backing, struct object object, uint64_t offset);

	/* The caller knows that it has no readers. Durable after sync_removals. */
	int (*remove)(struct backing *backing, struct object object);
	int (*sync_removals)(struct backing *backing);

	/* Whether another store has the segment too, so that removing it would free nothing. */
	bool (*is_shared)(struct backing *backing, uint32_t number);
	/* Puts a sealed segment in a backing directory without copying it, if it can. */
	int (*share)(struct backing *backing, uint32_t number, const char *directory);
	void (*destroy)(struct backing *backing);
};

/* The head of each implementation's own struct. */
struct backing {
	const struct backing_ops *ops;
	const char *location; /* for messages */
	struct counters *counters;
};

/* For whoever holds up checkpoints while it waits. */
#define BRIEF_PATIENCE (2 * SECOND)

/*
 * Limits how long the calling thread's reads wait for a bucket, and returns the limit before. With
 * 0, what is only in a bucket is -EREMOTE.
 */
uint64_t backing_set_patience(uint64_t ns);
uint64_t backing_patience(void);
/* Whether a read's error says nothing about the data, because it could not be reached. */
bool backing_is_out_of_reach(int result);

/* ops->read, counted. What lies beyond the end reads as zeros, which no checksum passes. */
MUST_CHECK int backing_read(struct backing *backing, uint32_t segment, uint64_t offset,
			    uint8_t *buffer, size_t length);
/*
 * Reads as much of any object as can be read, and leaves zeros for the rest. Returns how many pages
 * could not be read, or an error that is no fault of any page.
 */
MUST_CHECK ssize_t backing_salvage(struct backing *backing, struct object object, uint64_t offset,
				   uint8_t *buffer, size_t length);
/* Removes any object of that name, which the caller knows to be dead, and begins it afresh. */
MUST_CHECK int backing_recreate(struct backing *backing, struct object object);
