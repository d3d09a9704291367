/*
 * A backing in a bucket. The store writes to a local spool, as to any directory, and publishes each
 * commit; the sender then brings the bucket up to it. Thread-safe. A NULL bucket stands for a
 * backing that is a directory: it never waits, and is never in trouble.
 */
#pragma once

#include "tiers/bucket/sender.h"

struct bucket;

struct bucket_config {
	const char *url, *spool;
	const struct s3_options *s3;
	uint64_t patience_ns;
	const struct cipher *cipher;
	uint64_t store_id;
	bool is_new; /* the spool need not exist yet */
	struct counters *counters;
	struct reporter reporter;
};

/* Sends and writes nothing. Borrows what the config points to. */
MUST_CHECK int bucket_open(const struct bucket_config *config, struct bucket **bucket,
			   struct error *error);
void bucket_close(struct bucket *bucket);
/* It lists only what is in the spool. Destroying it does nothing. */
struct backing *bucket_backing(struct bucket *bucket);

/* For a new store: that the prefix holds nothing. Writes nothing. */
MUST_CHECK int bucket_check_vacant(struct bucket *bucket, struct error *error);
/* That the server will do. Leaves nothing there. */
MUST_CHECK int bucket_probe(struct bucket *bucket, struct error *error);
/* And once its spool has been made. */
MUST_CHECK int bucket_claim(struct bucket *bucket, struct error *error);
/*
 * For any other, before the first publication: whether the bucket is as this store left it.
 * -ESTALE if it is fenced, and -ENODATA if the bucket lacks its newest state, unless it `may_mend`.
 */
MUST_CHECK int bucket_check(struct bucket *bucket, bool may_mend, struct error *error);

/* Only before it starts. */
struct bucket_reach bucket_reach(const struct bucket *bucket);

/* Without this, whoever waits for the bucket does the sending. */
MUST_CHECK int bucket_start(struct bucket *bucket);
/* Under the work lock. */
void bucket_publish(struct bucket *bucket, struct publication publication);
/* Waits while the spool holds more than `limit`, and some of that can be sent. */
MUST_CHECK int bucket_await_room(struct bucket *bucket, uint64_t limit, bool outlasts_failures,
				 struct error *error);
/* Returns once the bucket has the last publication, or cannot be given it. */
MUST_CHECK int bucket_flush(struct bucket *bucket, struct error *error);
/* Before closing: from now on nobody waits long for a bucket that is away. */
void bucket_stop_waiting(struct bucket *bucket);

struct bucket_status {
	uint64_t behind_ns;   /* the age of the oldest published change that it lacks */
	struct error trouble; /* empty when well */
};
/* Never waits for the server. */
struct bucket_status bucket_status(struct bucket *bucket);

struct bucket_visitor {
	struct numbers *segments; /* is added to, in no order */
	/* Of one that a machine sent and that was not restored. May be NULL. */
	void (*stray)(void *context, const char *url);
	void *context;
};
/* The segments that have been sent, and are not dead. */
MUST_CHECK int bucket_list(struct bucket *bucket, struct bucket_visitor visitor,
			   struct error *error);
/* Reads back its copy of the metadata. -EUCLEAN if that is damaged; the next flush mends it. */
MUST_CHECK int bucket_verify(struct bucket *bucket, struct error *error);
