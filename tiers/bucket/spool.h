/*
 * The local half of a bucket: a backing directory with the label, all of the history, and the
 * segments that have not been sent. N.dead there says that a segment is to be deleted from the
 * bucket. The store uses it as a backing; the rest is for the sender.
 */
#pragma once

#include "meta/util/error.h"
#include "meta/util/numbers.h"
#include "tiers/backing/backing.h"
#include "tiers/bucket/publication.h"

struct spool;

/* As backing_ops, for the segments that have left the spool. */
struct sent_segments {
	ssize_t (*read)(void *context, uint32_t segment, uint64_t offset, uint8_t *buffer,
			size_t length);
	int (*size)(void *context, uint32_t segment, uint64_t *size);
	void (*name)(void *context, uint32_t segment, char name[OBJECT_PATH_BYTES]);
	void *context;
};

/* Touches nothing yet. Borrows the path and the counters. */
struct spool *spool_create(const char *path, struct sent_segments sent, struct counters *counters);
void spool_destroy(struct spool *spool);
struct backing *spool_backing(struct spool *spool);

/* Returns a ticket, which rises unless nothing has changed. From the thread that writes. */
uint64_t spool_publish(struct spool *spool, struct publication publication);
/* Of the oldest change that is published and not sent; 0 for none. Never waits. */
uint64_t spool_unsent_since_ns(const struct spool *spool);

/* What the last publication needs. None of it is removed until spool_release. */
struct cut {
	uint64_t ticket;
	struct publication publication;
	ARRAY_OF(struct held {
		struct object object;
		uint64_t size;
		bool is_growing;
	})
	held;		     /* sorted */
	struct numbers dead; /* segments; only some, if there are very many */
	ARRAY_OF(uint8_t) label;
};
/* One at a time. Release it whatever this returns. */
MUST_CHECK int spool_take(struct spool *spool, struct cut *cut, struct error *error);
void spool_release(struct spool *spool, struct cut *cut, bool is_sent);

/* Whole pages, into aligned memory. Only what has long been unreadable becomes zeros. Thread-safe.
 */
MUST_CHECK int spool_load(struct spool *spool, struct object object, uint64_t offset,
			  uint8_t *bytes, size_t length, struct error *error);
/* The bucket has the segment. Thread-safe. */
void spool_evict(struct spool *spool, uint32_t segment);
/* The bucket no longer has the dead segment. Thread-safe. */
MUST_CHECK int spool_forget(struct spool *spool, uint32_t segment, struct error *error);
bool spool_is_dead(const struct spool *spool, uint32_t segment);
/* `spool` is the directory. Durable once that is synced. */
MUST_CHECK int spool_mark_dead(const char *spool, uint32_t segment);
