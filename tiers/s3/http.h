/* One attempt at one signed request, on connections that are kept. */
#pragma once

#include <stdatomic.h>

#include "meta/util/array.h"
#include "tiers/s3/credentials.h"

struct http;
struct http *http_create(void);
void http_destroy(struct http *http);

struct http_request {
	const char *method, *url, *region;
	const struct credentials *credentials;
	int64_t clock_error; /* seconds to add to this machine's */
	const void *body;    /* of a PUT */
	bool only_if_absent;
	size_t body_bytes;
	const char *body_hash;
	uint8_t *buffer; /* for a range */
	uint64_t offset;
	size_t length;
	uint64_t hedge_ns;		  /* after this, race it with a second; 0 for never */
	uint64_t stall_ns;		  /* give up after so long with no byte moved, */
	const _Atomic uint64_t *limit_ns; /* or after this, if it is less */
};

struct http_response {
	long status;	   /* 0 if none came whole */
	char failure[256]; /* then why */
	bool is_untrusted; /* and that is the server's certificate */
	bool was_hedged;
	size_t received; /* into the buffer */
	uint64_t range_start, object_bytes;
	int64_t date; /* the server's; 0 if it gave none */
	uint64_t retry_after_ns;
	char region[64];
	ARRAY_OF(char) document; /* any other body; the caller frees it */
};

void http_perform(struct http *http, const struct http_request *request,
		  struct http_response *response);

enum { BODY_HASH_BYTES = 65 };
void http_hash_body(const void *bytes, size_t length, char hash[BODY_HASH_BYTES]);
