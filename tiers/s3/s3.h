/*
 * The objects under one prefix of a bucket, by the S3 protocol. Thread-safe. The only user of
 * libcurl, expat and libcrypto.
 *
 * Whatever may pass is tried again, for as long as the call's patience lasts, and is then
 * -EHOSTUNREACH. A refusal is -EREMOTEIO. No message shows a secret.
 */
#pragma once

#include <sys/types.h>

#include "tiers/options/options.h"
#include "tiers/stats/counters.h"

struct s3;

enum { S3_NAME_BYTES = 64 };

struct s3_call {
	uint64_t patience_ns;
	struct error *error;
};

/* Checks the names, and sends nothing. Borrows the counters. */
MUST_CHECK int s3_open(const char *url, const struct s3_options *options, struct counters *counters,
		       struct s3 **s3, struct error *error);
void s3_close(struct s3 *s3);
/* As s3://BUCKET/PREFIX, with no slash at the end. */
const char *s3_url(const struct s3 *s3);
/* How many calls are worth making at once. */
unsigned s3_parallelism(const struct s3 *s3);
/* From now on, calls under way included: nobody has more patience. With 0, all fail at once. */
void s3_limit_patience(struct s3 *s3, uint64_t ns);
/* For how long no request has been answered, if the last one was not; otherwise 0. */
uint64_t s3_silent_ns(const struct s3 *s3);

struct s3_range {
	uint64_t offset;
	size_t length;
	uint8_t *buffer;
	uint64_t object_bytes; /* out; 0 if the range lies beyond the end */
};
/* Returns the length, short only at the end of the object. -ENOENT if there is none. */
MUST_CHECK ssize_t s3_get(struct s3 *s3, const char *name, struct s3_range *range,
			  struct s3_call call);
MUST_CHECK int s3_put(struct s3 *s3, const char *name, const void *bytes, size_t length,
		      struct s3_call call);
/* Unless it exists: -EEXIST, which may also follow an attempt whose answer was lost. */
MUST_CHECK int s3_create(struct s3 *s3, const char *name, const void *bytes, size_t length,
			 struct s3_call call);
/* It need not exist. */
MUST_CHECK int s3_delete(struct s3 *s3, const char *name, struct s3_call call);

struct s3_listing {
	const char *folder; /* ends with a slash, or is empty */
	const char *after;  /* a name, or NULL */
	bool first_page_only;
	/* The name includes the folder. */
	void (*visit)(void *context, const char *name);
	void *context;
};
MUST_CHECK int s3_list(struct s3 *s3, const struct s3_listing *listing, struct s3_call call);
